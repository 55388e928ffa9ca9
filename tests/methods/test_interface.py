"""The mixture inversion of a single interface."""

import functools

import numpy as np
import pytest

import jaxava as ja
from jaxava.methods import invert_interface
from jaxava.priors import GaussianMixture

ANGLES = np.array([5.0, 20.0, 35.0])
STD = np.array([0.02, 0.025, 0.03])
PRIOR = GaussianMixture(
    facies=["shale", "gas"],
    proportions=[0.7, 0.3],
    means=[[0, 0, 0], [-0.06, 0.1, -0.05]],
    covariances=[np.diag([0.04, 0.06, 0.02]) ** 2, np.diag([0.06, 0.05, 0.03]) ** 2 + 4e-4],
)
invert = functools.partial(
    invert_interface, PRIOR, angles=ANGLES, noise=ja.Noise(STD), vs_over_vp=0.5
)


def test_it_matches_importance_sampling_from_the_prior():
    generator = np.random.default_rng(0)
    gas = generator.random(300_000) < 0.3
    laws = zip(PRIOR.means, PRIOR.covariances, strict=True)
    contrasts = np.where(
        ~gas[:, None], *(generator.multivariate_normal(*x, len(gas)) for x in laws)
    )
    sin2, tan2 = np.sin(np.deg2rad(ANGLES)) ** 2, np.tan(np.deg2rad(ANGLES)) ** 2
    predicted = contrasts @ np.array([(1 + tan2) / 2, -sin2, (1 - sin2) / 2])
    data = np.array([[-0.03, -0.04, -0.06], [-0.02, -0.03, np.nan], [np.nan] * 3])
    result = invert(data, draws=4000)
    for trace, amplitudes in enumerate(data):
        weights = np.exp(-np.nansum(((amplitudes - predicted) / STD) ** 2, axis=1) / 2)
        one = result.trace(trace)
        found = one.facies_probability.sel(facies="gas").item()
        assert found == pytest.approx(np.average(gas, weights=weights), abs=0.006)
        assert one.posterior["facies_index"].mean() == pytest.approx(found, abs=0.03)
        for values, name in zip(contrasts.T, ["vp", "vs", "rho"], strict=True):
            mean, high = (one.summary[f"{name}_contrast_{x}"].item() for x in ("mean", "p90"))
            assert mean == pytest.approx(np.average(values, weights=weights), abs=1e-3)
            assert np.average(values < high, weights=weights) == pytest.approx(0.9, abs=0.005)
            assert (one.posterior[f"{name}_contrast"] < high).mean() == pytest.approx(0.9, abs=0.02)


def test_one_trace_has_no_trace_dimension_and_is_seeded_by_its_position():
    data = np.array([[0.01, 0.0, -0.01], [-0.03, -0.04, -0.06]])
    both = invert(data, draws=5, positions=[[1, 2], [3, 4]])
    alone = invert(data[1], draws=5, positions=[3, 4])
    assert alone.facies_probability.dims == ("facies",)
    assert "posterior by mixture" in repr(alone)
    picked = both.trace(inline=3, crossline=4)
    np.testing.assert_allclose(alone.posterior["vp_contrast"], picked.posterior["vp_contrast"])


def test_bad_input_is_refused():
    with pytest.raises(ja.InputError, match="3 angles"):
        invert(np.zeros((3, 4)))
    with pytest.raises(ja.InputError, match="vs_over_vp"):
        invert(np.zeros(3), vs_over_vp=2.0)
