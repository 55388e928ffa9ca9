"""Every sampler under zones, a depth trend, a contact and velocities, against enumeration."""

import numpy as np
import pytest
from methods.exact_posteriors import assert_matches
from methods.exact_stratigraphy import (
    SITE,
    VELOCITIES,
    enumerate_layered,
    horizon_of,
    layered_model,
)

import jaxava as ja
from jaxava.methods._interval._collapsed import _layout
from jaxava.models import Site

LONG = {"ess": 3000, "progress": False}
ANY_ORDER = np.ones((3, 3))
slow = pytest.mark.slow


def assert_horizon_matches(model, result, exact):
    plain = layered_model(site=model._site)
    prior = enumerate_layered(plain, np.full(model.gather_shape, np.nan))
    (before, wide), (after, narrow) = horizon_of(prior.below), horizon_of(exact.below)
    found = result.summary.sel(horizon="top")
    moved = float(found["horizon_time_mean"] - found["horizon_time_pick"])
    assert moved == pytest.approx(0.004 * (after - before), abs=2.5e-4)
    assert float(found["horizon_time_std"]) == pytest.approx(0.003 * narrow / wide, rel=0.08)


def test_the_problem_has_an_open_horizon_and_contact_and_velocities_that_matter():
    model = layered_model(velocities=VELOCITIES)
    gather = model.simulate(seed=1).gather
    exact, without = enumerate_layered(model, gather), enumerate_layered(layered_model(), gather)
    assert (np.abs(exact.below - 0.5) < 0.45).any()
    assert (np.abs(exact.probability - 0.5) < 0.45).any(axis=0).all()
    assert (np.abs(exact.mean - without.mean) > 0.2 * np.sqrt(exact.variance)).any()


def test_the_default_sampler_matches_enumeration_at_another_site():
    model = layered_model(
        velocities=VELOCITIES, site=Site(horizons=[2.012, 2.3]), unknown_rock=0.01
    )
    placed = layered_model(velocities=VELOCITIES)
    gather = placed.simulate(seed=1).gather
    result, exact = ja.invert(model, gather, sites=SITE, **LONG), enumerate_layered(placed, gather)
    assert_matches(result, exact, allowed=ANY_ORDER)
    assert_horizon_matches(placed, result, exact)
    assert result.summary["unknown_probability"].shape == model.times.shape


@pytest.mark.filterwarnings("ignore:a gather has no samples")
@pytest.mark.parametrize("velocities", [VELOCITIES, pytest.param(None, marks=slow)])
def test_without_a_gather_the_default_sampler_follows_the_prior(velocities):
    model = layered_model(velocities=velocities)
    gather = np.full(model.gather_shape, np.nan)
    result, exact = ja.invert(model, gather, **LONG), enumerate_layered(model, gather)
    assert_matches(result, exact, allowed=ANY_ORDER)
    assert_horizon_matches(model, result, exact)


@slow
@pytest.mark.filterwarnings("ignore:a gather has no samples")
@pytest.mark.parametrize("has_data", [True, False])
@pytest.mark.parametrize("sampler", ["windows", "hmc", "aleardi-2018", "aleardi-salusti"])
def test_every_sampler_matches_enumeration(sampler, has_data, monkeypatch):
    if sampler == "windows":
        monkeypatch.setattr(_layout, "_size", lambda posterior: 3)
    model = layered_model(velocities=VELOCITIES)
    gather = model.simulate(seed=1).gather * (1 if has_data else np.nan)
    options = {"sampler": sampler, "max_iterations": 200_000} if sampler != "windows" else {}
    result = ja.invert(model, gather, ess=1500, progress=False, **options)
    exact = enumerate_layered(model, gather)
    assert_matches(result, exact, pooled=sampler == "aleardi-salusti", allowed=ANY_ORDER)
