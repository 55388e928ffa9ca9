import numpy as np
import pytest
from bruges.rockphysics import backus
from hypothesis import given
from hypothesis import strategies as st

from jaxava import FaciesPrior, InputError, Well

DEPTH = 2000 + 0.1 * np.arange(3000)


def laminated(**options):
    """Beds of 20 cm, far thinner than a cell."""
    hard = np.arange(DEPTH.size) // 2 % 2 == 1
    curves = {"vp": (2200, 4500), "vs": (900, 2600), "rho": (2100, 2600)}
    arrays = {name: np.where(hard, b, a).astype(float) for name, (a, b) in curves.items()}
    return Well(**{**arrays, "depth": DEPTH, **options})


@pytest.mark.parametrize(
    ("times", "grid", "words"),
    [
        ([2000, 2001, 2002], 0.002, "two-way seconds"),
        ([2.0, 2.01, 2.02], 2.0, "interval is in seconds"),
        ([2.0, 2.01, 2.02], [2.0, 2.005, 2.02], "even steps"),
    ],
)
def test_times_in_another_unit_or_uneven_are_refused(times, grid, words):
    with pytest.raises(InputError, match=words):
        Well(vp=[3000] * 3, vs=[1500] * 3, rho=[2400] * 3, times=times).upscale(grid)


def test_upscaling_is_the_backus_average():
    well = laminated()
    coarse = well.upscale(0.016)
    expected = backus(well.vp, well.vs, well.rho, 24, 0.1)
    for ours, theirs in zip((coarse.vp, coarse.vs, coarse.rho), expected, strict=True):
        np.testing.assert_allclose(ours[1:-2], theirs[1500], rtol=0.005)
    assert coarse.vp[3] < 2 / (1 / 2200 + 1 / 4500) - 100


@given(st.floats(0.0002, 0.02), st.floats(0.1, 3))
def test_a_uniform_rock_stays_itself_on_any_grid(dt, step):
    ones = np.ones(2000)
    depth = step * np.arange(2000)
    coarse = Well(vp=3000 * ones, vs=1500 * ones, rho=2300 * ones, depth=depth).upscale(dt)
    assert coarse.usable[1:-1].all()
    np.testing.assert_allclose(coarse.vs[coarse.usable], 1500)
    assert np.ptp(coarse.times) == pytest.approx(2 * depth[-1] / 3000, abs=2 * dt)


def test_gaps_stay_gaps_and_the_thickest_facies_wins():
    times = 1 + 0.0001 * np.arange(100)
    vp = np.where((times > 1.00295) & (times < 1.00495), np.nan, 3000)
    facies = np.where(times < 1.00635, 1.0, np.where(times < 1.008, 2.0, np.nan))
    well = Well(vp=vp, vs=vp / 2, rho=0 * vp + 2300, times=times, facies=facies)
    coarse = well.upscale(1 + 0.002 * np.arange(1, 6) - 0.0003)
    assert coarse.facies.tolist() == ["1", "", "1", "2", ""]
    assert np.isnan(coarse.vp).tolist() == [False, True, False, False, False]


def test_a_curve_outlasts_the_others_and_impossible_shear_is_dropped():
    short = laminated(vs=np.select([DEPTH > 2200, DEPTH > 2150], [np.nan, 9000], 800))
    whole = laminated().upscale(0.004)
    coarse = short.upscale(whole.times)
    np.testing.assert_allclose([coarse.vp, coarse.rho], [whole.vp, whole.rho])
    assert np.isnan(coarse.vs[coarse.depth > 2155]).all() and coarse.usable[1:20].all()


def test_saturation_is_averaged_by_pore_volume():
    porous = laminated().vp < 3000
    coarse = laminated(porosity=np.where(porous, 0.3, 0.1), sw=np.where(porous, 0.2, 1)).upscale(
        0.02
    )
    assert coarse.porosity[3] == pytest.approx(0.2, abs=0.005)
    assert coarse.sw[3] == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"rho": np.full(3000, 2.3)}, "median rho is 2.3; give kg/m³"),
        ({"vs": np.full(3000, 5000)}, "swapped"),
        ({"vp": np.full(3000, np.nan)}, "vp has no value"),
        ({"depth": DEPTH[::-1]}, "depth must rise"),
        ({"depth": None}, "give depth, times or both"),
        ({"facies": ["a", "b"]}, "facies has shape"),
        ({"porosity": np.full(3000, 22)}, "percent"),
    ],
)
def test_refusals_name_the_well_and_the_cause(options, message):
    with pytest.raises(InputError, match=f"well A: .*{message}"):
        laminated(name="A", **options)


def test_a_well_without_vs_or_density_upscales_its_other_curves():
    depth = np.arange(2000.0, 2300, 0.5)
    vp = np.where(depth % 2 < 1, 2000.0, 4000.0)
    whole = Well(vp=vp, vs=vp / 2, rho=2300 + 0 * vp, depth=depth).upscale(0.004)
    partial = Well(vp=vp, vs=None, rho=None, depth=depth).upscale(0.004)
    np.testing.assert_allclose(partial.vp, whole.vp)
    assert np.isnan([partial.vs, partial.rho]).all()


def test_a_predicted_vs_widens_the_prior_by_its_scatter():
    depth = np.arange(2000.0, 3000, 0.5)
    vp, rho = np.exp(0.02 * np.random.default_rng(0).normal(size=(2, 200)).repeat(10, axis=1))
    logs = {"vp": 3000 * vp, "vs": 1500 * vp, "rho": 2300 * rho, "depth": depth}
    sure, unsure = (
        FaciesPrior.fit(Well(**logs, vs_scatter=x), dt=0.004, marginals="gaussian", between_wells=0)
        for x in (None, 0.08)
    )
    before, after = (np.asarray(x.marginals._spreads())[0] for x in (sure, unsure))
    np.testing.assert_allclose(after, [before[0], np.hypot(before[1], 0.08), before[2]], rtol=0.05)
    middles = [np.median(x.marginals.quantiles, axis=-1) for x in (sure, unsure)]
    np.testing.assert_allclose(*middles, atol=1e-4)
    assert sure.score_correlation[0, 0, 1] > 0.99 and unsure.score_correlation[0, 0, 1] < 0.4
