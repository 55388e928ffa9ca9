"""Stacks of converted waves, against bruges."""

from itertools import pairwise

import equinox as eqx
import numpy as np
import pytest
from bruges import reflection

from jaxava import InputError
from jaxava.physics import Convolution, ricker

pytestmark = pytest.mark.usefixtures("x64")

MODEL_TIMES = 0.002 * np.arange(40)
TIMES = MODEL_TIMES[1:] - 0.001
LOGS = np.exp(np.random.default_rng(0).normal(np.log([2800, 1400, 2250]), 0.06, (40, 3)))


def by_bruges(element, angles, frequency):
    """The mean coefficients over those angles, convolved with Ricker's formula."""
    coefficients = [
        np.mean([reflection.zoeppritz_element(*a, *b, angle, element) for angle in angles]).real
        for a, b in pairwise(LOGS)
    ]
    square = (np.pi * frequency * np.subtract.outer(TIMES, TIMES)) ** 2
    return (1 - 2 * square) * np.exp(-square) @ coefficients


def test_each_stack_has_its_own_wave_wavelet_and_scale():
    seismic = Convolution(
        [ricker(30), ricker(30), ricker(18), ricker(16)],
        angles=[(5, 15), 30, (12, 30), 30],
        waves=["pp", "pp", "ps", "ps"],
        scale=[1, 1, 2, -3],
        times=TIMES,
        model_times=MODEL_TIMES,
    )
    expected = [
        by_bruges("PdPu", np.arange(5.25, 15, 0.5), 30),
        by_bruges("PdPu", [30], 30),
        2 * by_bruges("PdSu", np.arange(12.25, 30, 0.5), 18),
        -3 * by_bruges("PdSu", [30], 16),
    ]
    np.testing.assert_allclose(seismic(*LOGS.T), expected, atol=2e-4)
    np.testing.assert_allclose(eqx.filter_jit(seismic)(*LOGS.T), expected, atol=2e-4)


def test_ps_alone_is_negative_where_vs_rises_and_nothing_at_normal_incidence():
    seismic = Convolution(
        ricker(20), angles=[0, 25], waves="ps", times=TIMES, model_times=MODEL_TIMES
    )
    vs = np.where(seismic.model_times > 0.039, 1500.0, 1300.0)
    normal, oblique = np.asarray(seismic(0 * vs + 2800, vs, 0 * vs + 2250))
    assert not normal.any()
    assert oblique[np.abs(oblique).argmax()] == pytest.approx(
        reflection.zoeppritz_element(2800, 1300, 2250, 2800, 1500, 2250, 25, "PdSu").real, rel=1e-3
    )
    assert oblique.min() < -0.04


@pytest.mark.parametrize(
    ("waves", "message"),
    [("sp", '"pp" or "ps"'), (["pp"], "each of 2"), (["ps", "pp"], "before")],
)
def test_refusals(waves, message):
    with pytest.raises(InputError, match=message):
        Convolution(ricker(30), angles=[10, 20], waves=waves, times=TIMES)
