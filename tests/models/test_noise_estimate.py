"""Noise from neighbouring gathers."""

import numpy as np
import pytest
from scipy import signal

from jaxava import InputError
from jaxava.models import estimate_noise

STD = np.array([0.01, 0.02, 0.04])


def test_levels_are_found_under_a_changing_signal_and_through_gaps():
    generator = np.random.default_rng(0)
    base, slope = generator.normal(0, 0.1, (2, 3, 100))
    gathers = base + slope * np.arange(80)[:, None, None]
    gathers += STD[:, None] * generator.standard_normal(gathers.shape)
    gathers[10], gathers[:, 2, :30] = np.nan, np.nan
    noise = estimate_noise(gathers)
    np.testing.assert_allclose(noise.std, STD, rtol=0.04)
    assert noise.stack_correlation is None and noise.time_correlation is None


def test_a_cube_is_read_along_its_smoother_direction():
    generator = np.random.default_rng(1)
    cube = generator.normal(0, 0.1, (8, 1, 3, 100)) + generator.normal(0, 0.01, (8, 12, 3, 100))
    for one in cube, cube.swapaxes(0, 1):
        np.testing.assert_allclose(estimate_noise(one).std, 0.01, rtol=0.04)


def test_correlations_are_found():
    across = np.array([[1, 0.6, 0.2], [0.6, 1, 0.5], [0.2, 0.5, 1]])
    white = np.linalg.cholesky(across) @ np.random.default_rng(2).standard_normal((200, 3, 120))
    gathers = signal.lfilter([0.8], [1, -0.6], white)[..., 20:]
    noise = estimate_noise(
        gathers, dt=0.004, stack_correlation=True, time_correlation="exponential"
    )
    np.testing.assert_allclose(noise.stack_correlation, across, atol=0.04)
    assert noise.time_correlation(0.004) == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize(
    ("gathers", "options", "message"),
    [
        (np.ones((2, 3, 50)), {}, "three or more"),
        (np.ones((5, 3, 50)), {}, "do not differ"),
        (np.full((5, 3, 50), np.nan), {}, "fewer than 30"),
        (np.ones((5, 3, 50)), {"time_correlation": "gaussian"}, "needs dt"),
    ],
)
def test_bad_input_is_refused(gathers, options, message):
    with pytest.raises(InputError, match=message):
        estimate_noise(gathers, **options)
