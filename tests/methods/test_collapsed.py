"""The default sampler leaves the exact posterior invariant."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from methods.exact_posteriors import (
    COVARIANCES,
    MEANS,
    assert_matches,
    enumerate_posterior,
    short_gather,
    short_model,
    skewed_model,
    standard_errors,
)
from scipy import special

import jaxava as ja
from jaxava.methods._interval._collapsed import _layout
from jaxava.models import Rock
from jaxava.models._position import Position
from jaxava.priors import ExponentialCorrelation, GaussianCorrelation, OffsetCorrelation
from jaxava.results import rhat_and_ess

LONG = {"ess": 3000, "progress": False}
OFFSET = OffsetCorrelation(ExponentialCorrelation(0.006), 0.4)


@pytest.fixture
def in_windows(monkeypatch):
    """Windows of three samples, so that a short trace is sampled as a long one is."""
    monkeypatch.setattr(_layout, "_size", lambda posterior: 3)


def test_matches_enumeration():
    model = short_model()
    gather = short_gather(model)
    assert_matches(ja.invert(model, gather, **LONG), enumerate_posterior(model, gather))


class FaciesMeans(Rock):
    def log_elastic(self, facies, properties):
        return properties + jnp.asarray(MEANS - MEANS[0])[facies].T


def test_a_users_rock_may_read_the_facies_without_saying_so():
    same = short_model()
    prior = ja.FaciesPrior.gaussian(
        MEANS[[0, 0, 0]],
        COVARIANCES,
        facies=same.prior.facies,
        transition=same.prior.transition,
        correlation=same.prior.correlation,
        dt=same.prior.dt,
    )
    model = ja.IntervalModel(prior, same.seismic, same.noise, rock=FaciesMeans())
    gather = short_gather(same)
    assert_matches(ja.invert(model, gather, **LONG), enumerate_posterior(same, gather))


class Undefined(Rock):
    def log_elastic(self, facies, properties):
        return jnp.where(properties[:1] > MEANS[0, 0] + 0.2, jnp.nan, properties)


def test_a_rock_that_fails_in_the_priors_tail_is_named():
    short = short_model()
    model = ja.IntervalModel(short.prior, short.seismic, short.noise, rock=Undefined())
    with pytest.raises(ja.InputError, match=r"the rock gives no .* facies number 1"):
        ja.invert(model, short_gather(short), progress=False)


def test_windows_match_enumeration_under_an_offset(in_windows):
    model = short_model(OFFSET)
    gather = short_gather(model)
    assert_matches(ja.invert(model, gather, **LONG), enumerate_posterior(model, gather))


@pytest.mark.slow
def test_windows_sample_the_prior_with_the_likelihood_off(in_windows):
    model = short_model(OFFSET)
    gather = np.full(model.gather_shape, np.nan)
    with pytest.warns(ja.InputWarning, match="its result is the prior"):
        result = ja.invert(model, gather, **LONG)
    assert_matches(result, enumerate_posterior(model, gather))


@pytest.mark.slow
def test_a_bed_thicker_than_a_window_changes_facies(in_windows):
    short = short_model(samples=12)
    prior = ja.FaciesPrior.gaussian(
        MEANS[:2],
        COVARIANCES[:2],
        facies=["shale", "sand"],
        transition=[[1 - 1e-7, 1e-7], [9e-7, 1 - 9e-7]],
        correlation=GaussianCorrelation(0.008),
        dt=short.prior.dt,
    )
    model = ja.IntervalModel(prior, short.seismic, short.noise)
    with pytest.warns(ja.InputWarning, match="its result is the prior"):
        result = ja.invert(model, np.full(model.gather_shape, np.nan), progress=False)
    assert np.abs(standard_errors(result.posterior["facies_index"], 0.1)).max() < 4.5


@pytest.mark.parametrize("favour", [0, 6])
def test_jumps_alone_match_enumeration_under_a_smooth_correlation_with_gaps_and_weights(favour):
    """Shale at the third sample is a far mode of 0.15%, which `favour` makes common."""
    log_weights = np.zeros((6, 3))
    log_weights[1, 1], log_weights[4, 2], log_weights[2, 0] = -np.inf, 1.5, favour
    model = short_model(GaussianCorrelation(0.008), facies_log_weights=log_weights)
    gather = short_gather(model)
    gather[2, :2] = np.nan
    result = ja.invert(model, gather, **LONG)
    assert_matches(result, enumerate_posterior(model, gather, log_weights))
    assert result.facies_probability[1, 1] == 0


@pytest.mark.parametrize(
    "correlation", [None, pytest.param(GaussianCorrelation(0.008), marks=pytest.mark.slow)]
)
def test_samples_the_prior_with_the_likelihood_off(correlation):
    model = short_model(correlation)
    gather = np.full(model.gather_shape, np.nan)
    with pytest.warns(ja.InputWarning, match="its result is the prior"):
        result = ja.invert(model, gather, **LONG)
    assert_matches(result, enumerate_posterior(model, gather))


@pytest.mark.slow
@pytest.mark.parametrize("windowed", [False, True])
@pytest.mark.parametrize("correlation", [ExponentialCorrelation(0.006), GaussianCorrelation(0.008)])
def test_matches_importance_sampling_where_the_surrogate_is_wrong(correlation, windowed, request):
    if windowed:
        request.getfixturevalue("in_windows")
    model = skewed_model(correlation)
    gather = model.simulate(seed=0).gather
    posterior = model._given(gather)

    def weighted_draw(key):
        facies, latent = posterior.prior.draw(key)
        values = posterior.log_elastic(facies, latent), jax.nn.one_hot(facies, 3).T
        return jnp.concatenate(values), posterior.log_likelihood(Position(facies, latent))

    batch = jax.jit(lambda key: jax.vmap(weighted_draw)(jax.random.split(key, 500_000)))
    parts = [jax.device_get(batch(key)) for key in jax.random.split(jax.random.key(0), 8)]
    values, log_weights = map(np.concatenate, zip(*parts, strict=True))
    counted = log_weights > log_weights.max() - 20
    values, weights = (
        values[counted].astype(float),
        special.softmax(log_weights[counted].astype(float)),
    )
    assert 1 / (weights**2).sum() > 2000
    expected = np.tensordot(weights, values, 1)
    variance = np.tensordot(weights**2, (values - expected) ** 2, 1)

    draws = ja.invert(model, gather, **LONG).posterior
    logs = [np.log(draws[name]) for name in ("vp", "vs", "rho")]
    sampled = np.stack(logs + [draws["facies_index"] == k for k in range(3)], axis=2, dtype=float)
    # A facies too rare for the chains to meet has the error of a single draw.
    own = sampled.var(axis=(0, 1)) / rhat_and_ess(sampled, ranks=False)[1]
    variance += np.nan_to_num(own, nan=sampled[..., 0, 0].size ** -2.0)
    assert np.abs((sampled.mean(axis=(0, 1)) - expected) / variance**0.5).max() < 4.5
