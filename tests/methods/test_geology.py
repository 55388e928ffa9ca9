"""Inversions under an unknown noise level, an offset between wells, zones and a background."""

import itertools

import jax
import numpy as np
import pytest
from methods.exact_posteriors import (
    COVARIANCES,
    MEANS,
    TRANSITION,
    Exact,
    assert_matches,
    enumerate_posterior,
    short_gather,
    short_model,
    standard_errors,
)
from scipy import special, stats

import jaxava as ja
from jaxava.models._position import Position
from jaxava.priors import ExponentialCorrelation, OffsetCorrelation, Zone, Zones

OFFSET = OffsetCorrelation(ExponentialCorrelation(0.005), 0.5)


def with_noise(model, noise):
    return ja.IntervalModel(model.prior, model.seismic, noise)


@pytest.mark.parametrize("sampler", [None, pytest.param("hmc", marks=pytest.mark.slow)])
def test_an_unknown_noise_level_under_an_offset_matches_enumeration(sampler):
    """The stated level is a third of the true one. Correlated stacks share one factor."""
    known = short_model(OFFSET, samples=4)
    gather = short_gather(known)
    model = with_noise(known, ja.Noise(0.008, stack_correlation=0.0, uncertainty=2.5))
    level = model._gather_noise.level
    factors = np.geomspace(0.1, 60, 40)
    parts = [enumerate_posterior(with_noise(known, ja.Noise(0.008 * s)), gather) for s in factors]
    log_prior = stats.gamma.logpdf(factors**-2, level.shape, scale=1 / level.rate)
    weights = special.softmax(log_prior - 2 * np.log(factors) + [x.log_evidence for x in parts])
    probability, mean, variance, *_ = (np.array(column) for column in zip(*parts, strict=True))
    centre = np.tensordot(weights, mean, 1)
    spread = np.tensordot(weights, variance + (mean - centre) ** 2, 1)

    result = ja.invert(model, gather, sampler=sampler, ess=3000, progress=False)
    assert_matches(result, Exact(np.tensordot(weights, probability, 1), centre, spread))
    logs = np.log(result.posterior["noise_std"].sel(angle=20))
    assert abs(standard_errors(logs, weights @ np.log(0.008 * factors))) < 4
    assert result.summary["misfit"] < 1.3


def test_without_data_an_unknown_noise_level_follows_its_prior():
    model = with_noise(short_model(samples=4), ja.Noise(0.01, uncertainty=2))
    posterior = model._given(np.full(model.gather_shape, np.nan))
    position = Position(*posterior.prior.draw(jax.random.key(1)))

    def draw(key):
        return posterior.describe(posterior.with_noise_levels(key, position))["noise_std"]

    levels = jax.jit(jax.vmap(draw))(jax.random.split(jax.random.key(0), 4000))
    np.testing.assert_allclose(np.quantile(levels, [0.1, 0.9]), [0.005, 0.02], rtol=0.06)


def test_the_facies_move_keeps_the_prior_under_an_offset():
    model = short_model(samples=4)
    overlapping = ja.FaciesPrior.gaussian(
        MEANS, 30 * COVARIANCES, facies="abc", transition=TRANSITION, correlation=OFFSET, dt=0.004
    )
    prior = ja.IntervalModel(overlapping, model.seismic, model.noise)._trace_prior

    def moved(key):
        first, second = jax.random.split(key)
        before = prior.draw(first)
        return before[0], *prior.redraw_facies(second, *before)

    count = 100_000
    before, facies, latent = map(
        np.asarray, jax.jit(jax.vmap(moved))(jax.random.split(jax.random.key(0), count))
    )
    assert (before != facies).mean() > 0.02
    for step in range(4):
        assert (
            stats.chisquare(np.bincount(facies[:, step]), count * overlapping.proportions).pvalue
            > 1e-4
        )
    for row, k in itertools.product(range(3), repeat=2):
        chosen = latent[facies[:, 0] == k, row]
        errors = chosen.T @ chosen / len(chosen) - prior.correlation
        assert np.abs(errors).max() < 4.5 * np.sqrt(2 / len(chosen))


@pytest.mark.parametrize("method", ["mixture", "mcmc"])
def test_zones_keep_each_facies_where_it_may_be(method):
    sands = Zone("sands", facies=["brine", "gas"], transition=[[0.8, 0.2], [0.4, 0.6]])
    zones = Zones([Zone("cap", facies=["shale"]), sands], 0.006, uncertainty=0)
    model = short_model(zones=zones)
    result = ja.invert(model, short_gather(model), method=method, progress=False)
    np.testing.assert_allclose(result.facies_probability[:, 0], [1, 1, 0, 0, 0, 0], atol=1e-6)
    assert result.converged


@pytest.mark.parametrize("method", ["mixture", "least-squares"])
def test_a_background_for_each_trace_is_that_traces_trend(method):
    model = short_model()
    gathers = np.stack([short_gather(model)] * 2)
    background = np.random.default_rng(0).normal(0, 0.05, (2, 3, 6))
    options = {"method": method, "progress": False}
    both = ja.invert(model, gathers, background=background, **options)
    alone = ja.invert(model.with_background(background[1]), gathers[1], **options)
    # The expected amplitude is the model's own, whatever each trace adds to it.
    for name, values in alone.summary.drop_vars(["residual", "amplitude_ratio"]).items():
        np.testing.assert_allclose(both.trace(1).summary[name], values, rtol=2e-3, atol=1e-4)
    assert not np.allclose(*both.summary["vp_mean"], rtol=0.01)
    with pytest.raises(ja.InputError, match="finite and small"):
        ja.invert(model, gathers, background=background + 8, **options)
