"""Velocities from processing: their slabs, their likelihood, and their calibration at wells."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxava import InputError, Well
from jaxava.models import Site, Velocities
from jaxava.models._interval._velocity_errors import fit_errors

PICKS = 0.1 * np.arange(1, 31)
MODEL_TIMES = np.linspace(2.0, 2.3, 76)
layers = st.lists(st.floats(1600, 5000), min_size=30, max_size=30).map(np.array)


def rms_of(interval):
    return np.sqrt(np.cumsum(interval**2) / np.arange(1, 31))


def well_of(vp, top=2.0, base=2.4):
    times = np.arange(top, base, 0.001)
    return Well(vp=vp + 0 * times, vs=vp / 2 + 0 * times, rho=2300 + 0 * times, times=times)


@settings(max_examples=30)
@given(layers, st.integers(-5, 5))
def test_dix_undoes_the_rms_average_wherever_the_window_lies(interval, steps):
    velocities = Velocities(PICKS, rms_of(interval), kind="rms")
    found = velocities._data(MODEL_TIMES, Site(time_shift=0.1 * steps))
    np.testing.assert_allclose(np.exp(found[0]), interval[20 + steps : 23 + steps])


def test_each_site_has_its_own_velocities_less_their_bias():
    velocities = Velocities([1.9, 2.5], [3000, 3600], bias=0.1)
    found = velocities._data(MODEL_TIMES, Site(velocities=[[3000, 3600], [2200, 2200]]))
    np.testing.assert_allclose(1.1 * np.exp(found), [[3150, 3250, 3350], [2200] * 3])


def test_a_slab_that_is_not_spanned_or_impossible_is_missing():
    short = Velocities([1.9, 2.21, 2.4], [3000, 3000, np.nan])
    falling = Velocities([1.9, 2.1, 2.2, 2.4], [3000, 3000, 2800, 2800], kind="rms")
    missing = [np.isnan(x._data(MODEL_TIMES, Site()))[0].tolist() for x in (short, falling)]
    assert missing == [[False, False, True], [False, True, False]]


def test_the_likelihood_is_that_of_the_slabs_means():
    velocities = Velocities([1.9, 2.5], [3000, 3600], error=0.03, error_correlation=0.8, bias=0.02)
    term, logs = velocities._term(MODEL_TIMES, Site()), np.log([[1], [0.5], [0.8]])
    covariance, found, expected = 0.03**2 * (0.8 + 0.2 * np.eye(3)), [], []
    for slope in 0.0, 0.4:
        log_vp = np.log(3100) + slope * (MODEL_TIMES - 2)
        found.append(term.noise.log_density_of(term.residuals(jnp.asarray(logs + log_vp), {})))
        means = np.log(3100 * 1.02) + slope * np.array([0.05, 0.15, 0.25])
        expected.append(
            stats.multivariate_normal(means, covariance).logpdf(np.log([3150, 3250, 3350]))
        )
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=0.01)


def test_wells_give_the_bias_and_more_of_them_a_smaller_error():
    velocities, well = Velocities([1.9, 2.5], [3180, 3180]), well_of(3000)
    none, one, many = (
        velocities.calibrated([well] * count, vp=np.full((count, 2), 3180)) for count in (0, 1, 8)
    )
    assert none.bias == 0 < 0.04 < one.bias < many.bias == pytest.approx(0.06, abs=0.002)
    assert none.error == pytest.approx(0.08, abs=0.005)
    assert none.error > one.error > 0.03 > many.error
    assert velocities.calibrated([well]).error == pytest.approx(2 * one.error)


def test_wells_that_disagree_give_an_error_that_all_slabs_share():
    wells, levels = [well_of(3000)] * 6, 3000 * np.exp([-0.08, 0.08] * 3)
    fitted = Velocities([1.9, 2.5], [3000] * 2).calibrated(wells, vp=np.outer(levels, [1, 1]))
    assert abs(fitted.bias) < 0.001 and 0.075 < fitted.error < 0.11
    assert fitted.error_correlation > 0.9


def test_a_well_beyond_the_velocities_or_too_short_says_nothing():
    velocities = Velocities([1.9, 2.5], [3300, 3300])
    fitted = velocities.calibrated([well_of(3000, 2.6, 2.9), well_of(3000, 2.0, 2.03)])
    assert (fitted.bias, fitted.error) == (0, velocities.calibrated([]).error)


@pytest.mark.parametrize("wells", [1, 3, 10])
@pytest.mark.parametrize(("of_place", "of_slab"), [(0.01, 0.02), (0.04, 0.03)])
def test_the_calibrated_error_holds_at_a_new_place(wells, of_place, of_slab):
    random, inside = np.random.default_rng(0), []
    for _ in range(100):
        errors = random.normal(0, of_slab, (wells + 50, 3))
        errors += random.normal(0, 0.05) + random.normal(0, of_place, (wells + 50, 1))
        bias, error, _ = fit_errors(list(errors[:wells]))
        inside.append(np.mean(np.abs(errors[wells:] - bias) < stats.norm.ppf(0.9) * error))
    # Few wells cannot show that the velocities are good, so they may leave the error too wide.
    assert 0.7 < np.mean(inside) < (0.88 if wells == 10 else 0.99)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1900, 2500]}, "two-way seconds"),
        ({"vp": [3.0, 3.6]}, "give m/s"),
        ({"vp": [3000]}, "one vp for each"),
        ({"kind": "average"}, "'interval' or 'rms'"),
        ({"error": 5}, "error is a fraction"),
        ({"bias": 5}, "bias is a fraction"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Velocities(**{"times": [1.9, 2.5], "vp": [3000, 3600]} | options)


def test_a_sites_velocities_are_checked_too():
    velocities = Velocities([1.9, 2.5], [3000, 3600])
    for own, message in ([3000] * 3, "needs 2 velocities"), ([3.0, 3.6], "give m/s"):
        with pytest.raises(InputError, match=message):
            velocities._data(MODEL_TIMES, Site(velocities=own))
