"""Zones, depth trends and the spread between wells."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.special import ndtri

import jaxava as ja
from jaxava.priors import DepthTrend, OffsetCorrelation, Zone, Zones
from jaxava.priors._fitting import Series

CAP = Zone("cap", facies=["shale"])
RESERVOIR = Zone("reservoir", facies=["sand", "shale"], transition=[[0.9, 0.1], [0.3, 0.7]])
BASE = Zone("base", facies=["lime", "shale"], transition=[[0.5, 0.5], [0.2, 0.8]])
FACIES = ["shale", "sand", "lime"]
TIMES = 1 + 0.004 * np.arange(20)


def shares_of(zones):
    first, steps = zones._chain(FACIES, TIMES)
    shares = [first]
    for step in steps:
        shares.append(shares[-1] @ step)
    return np.array(shares), steps


def test_each_zone_has_its_own_facies_and_transitions():
    shares, steps = shares_of(Zones([CAP, RESERVOIR, BASE], [1.018, 1.05], uncertainty=0))
    np.testing.assert_allclose(shares[:5], [[1, 0, 0]] * 5)
    np.testing.assert_allclose(shares[5:13], [[0.25, 0.75, 0]] * 8)
    np.testing.assert_allclose(shares[13:], [[5 / 7, 0, 2 / 7]] * 7)
    np.testing.assert_allclose(steps[8, :2, :2], [[0.7, 0.3], [0.1, 0.9]])


@given(top=st.floats(0.98, 1.1), thickness=st.floats(0, 0.05), error=st.floats(0.001, 0.02))
def test_uncertain_picks_average_the_shares_of_exact_ones(top, thickness, error):
    zones, horizons = [CAP, RESERVOIR, BASE], np.array([top, top + thickness])
    shares, steps = shares_of(Zones(zones, horizons, uncertainty=error))
    moved = horizons + error * ndtri((np.arange(500) + 0.5) / 500)[:, None]
    zone = (TIMES[:, None, None] >= moved).sum(axis=-1)
    table = np.array([[1, 0, 0], [0.25, 0.75, 0], [5 / 7, 0, 2 / 7]])
    np.testing.assert_allclose(shares, table[zone].mean(axis=1), atol=0.005)
    np.testing.assert_allclose(steps.sum(axis=-1), 1)


def test_a_zone_is_fitted_to_the_facies_met_in_it():
    zone = Zone.fit("z", [["a"] * 30 + ["b"] * 10 + ["a"] * 30, ["a", "", "b"]])
    assert zone.facies == ("a", "b")
    assert zone.proportions[1] == pytest.approx(10 / 69, abs=0.02)
    assert 1 / zone.transition[1, 0] == pytest.approx(8, abs=2)
    with pytest.raises(ja.InputError, match="no well has facies in zone z"):
        Zone.fit("z", [[""]], facies=["a", "b"])
    with pytest.raises(ja.InputError, match="has the facies 'lime'"):
        Zones([CAP, BASE], 1.02)._chain(["shale"], TIMES)


def wells(count, between, samples=200, seed=0):
    """Unit variance within a well, and a memory of 0.6."""
    generator = np.random.default_rng(seed)
    noise = signal.lfilter([0.8], [1, -0.6], generator.normal(size=(count, 3, samples)))
    values = 8 + 0.05 * (noise + between * generator.normal(size=(count, 3, 1)))
    return [Series(0.004 * np.arange(samples), None, x) for x in values]


def test_the_spread_between_wells_is_recovered():
    prior = ja.FaciesPrior.fit(wells(40, 0.7), dt=0.004, marginals="gaussian")
    assert prior.correlation.share == pytest.approx(0.49 / 1.49, abs=0.06)
    assert prior.correlation.local(0.004) == pytest.approx(0.6, abs=0.04)
    assert prior.correlation(1.0) == pytest.approx(prior.correlation.share)
    alike = ja.FaciesPrior.fit(wells(40, 0.0), dt=0.004, marginals="gaussian")
    assert alike.correlation(1.0) < 0.02


def test_two_wells_predict_a_third_with_the_right_variance():
    def variance(seed, between_wells):
        options = {"marginals": "gaussian", "between_wells": between_wells}
        prior = ja.FaciesPrior.fit(wells(2, 1.0, seed=seed), dt=0.004, **options)
        return np.mean((np.diff(prior.marginals.quantiles) / 2 / 0.05) ** 2)

    # Within a well, between wells, and the error of the mean of two: 1 + 1 + 1/2.
    assert np.mean([variance(seed, "fit") for seed in range(30)]) == pytest.approx(2.5, abs=0.5)
    assert np.mean([variance(seed, 0) for seed in range(30)]) == pytest.approx(1.5, abs=0.2)


def test_one_well_takes_a_typical_or_a_stated_spread():
    def correlation(**options):
        return ja.FaciesPrior.fit(wells(1, 0), dt=0.004, **options).correlation

    chance = (1 + 0.6) / (1 - 0.6) / 200
    assert correlation().share == pytest.approx(1 - 1 / (1.5 + chance), abs=0.005)
    assert correlation(between_wells=1).share == pytest.approx(1 - 1 / (3 + chance), abs=0.005)
    assert not isinstance(correlation(between_wells=0), OffsetCorrelation)
    with pytest.raises(ja.InputError, match="between_wells is 'fit'"):
        ja.FaciesPrior.fit(wells(1, 0), dt=0.004, between_wells=-1)


def test_each_facies_has_its_own_depth_trend():
    generator, depth = np.random.default_rng(0), np.linspace(1000, 3000, 4000)
    sand = np.sin(depth / 30) > 0
    vp = 3000 * np.exp(np.where(sand, 3e-4, 1e-4) * (depth - 2000))
    vp, vs, rho = [vp, vp / 2, 2300 + 0 * vp] * np.exp(0.02 * generator.normal(size=(3, 4000)))
    well = ja.Well(vp=vp, vs=vs, rho=rho, depth=depth, facies=np.where(sand, "sand", "shale"))
    prior = ja.FaciesPrior.fit(well, dt=0.002, trend="depth", marginals="gaussian")
    assert isinstance(prior.trend, DepthTrend)
    slopes = np.diff(prior.trend([1500, 2500]))[..., 0] / 1000
    np.testing.assert_allclose(slopes, [[3e-4, 3e-4, 0], [1e-4, 1e-4, 0]], atol=1.5e-5)

    seismic = ja.Convolution(ja.ricker(30), angles=[10], times=TIMES)
    model = ja.IntervalModel(prior, seismic, ja.Noise(0.01), depth=np.array([[0, 2], [2400, 2600]]))
    level = model.prior.moments()[0][:, 0] + model.prior.trend([1.0])[:, 0, 0]
    np.testing.assert_allclose(np.exp(level), 3000 * np.exp([0.15, 0.05]), rtol=0.01)
    with pytest.raises(ja.InputError, match="give the depth of the trace"):
        ja.IntervalModel(prior, seismic, ja.Noise(0.01))
