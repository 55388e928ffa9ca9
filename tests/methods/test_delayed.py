import dataclasses
from functools import partial

import numpy as np
import pytest
from samplers.known import assert_mean

import jaxava as ja
from jaxava.models import MARS, MapModel, MapPrior, SurrogateResponse
from jaxava.priors import Variogram, gaussian_field

VARIOGRAM, NOISE = Variogram("gaussian", 1.5), 0.8
PRIOR = MapPrior.gaussian([0.0], [1.0], properties=["x"], field=gaussian_field((2, 2), VARIOGRAM))
GAIN = np.array([[1.0, 0.8], [1.2, 1.0]])
DATA = np.array([[[2.0, 0.3], [1.0, np.nan]]])


def slow(x, gain):
    assert type(x) is np.ndarray and len(x) == 3, "only the cells with data are evaluated"
    return gain * np.exp(x)


def biased(x, gain):
    """Wrong in a way that no shift mends."""
    return gain * np.exp(x) + 0.5 + 0.8 * np.cos(2.5 * x)


def model_for(function):
    rough = SurrogateResponse.fit(biased, PRIOR, attributes="a", covariates=[GAIN], samples=1000)
    return MapModel(PRIOR, dataclasses.replace(rough, function=function), ja.Noise(NOISE))


def features(x):
    """Enough to see the bias, which is periodic."""
    return np.concatenate([x, x**2, np.cos(2.5 * x), np.sin(2.5 * x)], axis=-1)


def expected(function, data):
    """By importance sampling from the prior, with an error far below the chains'."""
    cells = np.indices((2, 2)).reshape(2, -1).T
    factor = np.linalg.cholesky(VARIOGRAM.covariance(cells[:, None] - cells))
    x = np.random.default_rng(0).normal(size=(500_000, 4)) @ factor.T
    weights = np.exp(-np.nansum((function(x, GAIN.ravel()) - data.ravel()) ** 2, 1) / NOISE**2 / 2)
    return weights @ features(x) / weights.sum()


def draws(data, **options):
    options = {"warmup": 80, "draws": 1000, "ess": 1, "progress": False} | options
    result = ja.invert(model_for(slow), data, sampler="delayed", **options)
    x = result.posterior["x"].values
    return features(x.reshape(*x.shape[:2], 4)), result.summary


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the residuals are")
def test_a_biased_surrogate_gives_the_functions_own_posterior():
    seen, summary = draws(DATA)
    assert_mean(seen, expected(lambda x, gain: gain * np.exp(x), DATA), least_ess=150)
    with pytest.raises(AssertionError):
        assert_mean(seen, expected(biased, DATA), least_ess=0)
    assert 0.2 < summary["acceptance"] < 0.9
    assert summary["exact_calls"] == 4 * summary["iterations"]


@pytest.mark.slow
def test_without_data_it_gives_the_prior():
    with pytest.warns(ja.InputWarning, match="prior"):
        seen, _ = draws(DATA * np.nan)
    assert_mean(seen, expected(biased, DATA * np.nan))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning", "ignore:the residuals are")
def test_an_interrupted_run_carries_on_from_its_checkpoint(tmp_path):
    whole, _ = draws(DATA, max_iterations=100, draws=100, ess=1e6)
    draws(DATA, max_iterations=50, draws=100, ess=1e6, checkpoint=tmp_path / "run")
    resumed, _ = draws(DATA, max_iterations=100, draws=100, ess=1e6, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed, whole)


def test_a_function_that_is_never_finite_is_refused():
    model = model_for(lambda x, gain: x * np.nan)
    with pytest.raises(ja.InputError, match="not finite"):
        ja.invert(model, DATA, sampler="delayed", warmup=8, progress=False)


@pytest.mark.filterwarnings("error::jaxava.InputWarning")
def test_a_surrogate_that_errs_as_much_as_the_noise_brings_a_warning():
    rough = SurrogateResponse.fit(
        biased, PRIOR, attributes="a", covariates=[GAIN], regression=partial(MARS.fit, max_terms=3)
    )
    for sampler, harm in (None, "not the exact posterior"), ("delayed", "may never propose"):
        with pytest.raises(ja.InputWarning, match=harm):
            ja.invert(MapModel(PRIOR, rough, ja.Noise(0.1)), DATA, sampler=sampler)
