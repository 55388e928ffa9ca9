"""The stratigraphic prior: what is fitted, what is stated, and the chain on a trace."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layered_field import ROCKS, TIMES, at, fit, laid_out, layered_well, layered_wells

from jaxava import InputError, InputWarning
from jaxava.priors import (
    Contact,
    DepthTrend,
    Stratigraphy,
    Well,
    add_stated_facies,
    fit_stratigraphy,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(too narrow|borrows the shape)")
GAS_ON_BRINE = Contact("gas sand", "brine sand")
COAL = {"vp": 2300, "vs": 1000, "rho": 1600, "std": [150, 80, 100]}


@pytest.fixture(scope="module")
def fitted():
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return fit(*layered_wells(), zones=["cap", "reservoir", "floor"])


def test_the_sand_lies_between_its_horizons_however_far_apart(fitted):
    for top, base in (2.0, 2.06), (1.97, 2.09), (2.03, 2.06):
        shale = laid_out(*fitted, (top, base))[0][:, 0]
        assert shale[(top - 0.012 > TIMES) | (base + 0.012 < TIMES)].min() > 0.95
        assert shale[(top + 0.012 < TIMES) & (base - 0.012 > TIMES)].max() < 0.4


def test_a_facies_has_its_own_properties_in_each_zone(fitted):
    vp = np.exp(laid_out(*fitted)[2][:, 0, 0])
    np.testing.assert_allclose(vp[[at(1.96), at(2.1)]], [2850, 2850 * np.exp(0.08)], rtol=0.015)


def test_a_zone_that_pinches_out_has_no_sand(fitted):
    assert laid_out(*fitted, (2.03, 2.03))[0][:, 0].min() > 0.95


def test_a_zone_that_no_well_met_has_the_rock_of_all():
    wells, tops = layered_wells()
    with pytest.warns(InputWarning, match="no well has logs in zone below wedge"):
        prior, stratigraphy = fit(wells, {"wedge": tops["top"]} | tops)
    shale = laid_out(prior, stratigraphy, (1.96, 2.0, 2.06))[0][:, 0]
    overall = np.mean(np.concatenate([well.facies for well in wells]) == "shale")
    assert shale[at(1.98)] == pytest.approx(overall, abs=0.03)


def test_without_horizons_the_shares_are_the_wells():
    wells = layered_wells()[0]
    prior, stratigraphy = fit(wells)
    labels = np.concatenate([well.upscale(0.004).facies for well in wells])
    expected = [np.mean(labels[labels != ""] == name) for name in ROCKS]
    np.testing.assert_allclose(laid_out(prior, stratigraphy, ())[0], [expected] * 45, atol=0.01)


def test_a_depth_trend_is_found_where_the_wells_show_one():
    wells, tops = layered_wells((1.85, 1.95, 2.05, 2.15), slope=4e-4)
    trend = fit(wells, tops)[0].trend
    assert isinstance(trend, DepthTrend)
    np.testing.assert_allclose(np.diff(trend([1900, 2100]))[0, :, 0], [0.08, 0.08, 0], atol=0.012)
    level = fit(*layered_wells((1.85, 1.95, 2.05, 2.15)))[0].trend
    assert level is None or np.abs(np.diff(level([1900, 2100]))).max() < 0.012


@settings(max_examples=8)
@given(st.data())
def test_any_wells_give_a_proper_chain(data):
    """Wells may lack a top, a curve or their times, end above a horizon, or lose the reservoir."""
    wells, tops = [], {"top": {}, "base": {}}
    for name in "ABC"[: data.draw(st.integers(1, 3))]:
        thickness = data.draw(st.sampled_from([0.06, 0.008, 0.0]))
        well, own = layered_well(name, 2.02, thickness=thickness)
        fault = data.draw(st.sampled_from(["", "top", "base", "short", "vs", "times"]))
        own[1] = np.inf if fault == "short" else own[1]
        for horizon, depth in zip(tops, own, strict=True):
            tops[horizon] |= {} if fault == horizon else {name: depth}
        if fault == "vs":
            well = replace(well, vs=np.where(well.depth < 1990, well.vs, np.nan))
        wells.append(replace(well, times=None) if fault == "times" else well)
    contact = Contact("gas sand", "brine sand", flat_in="time")
    options = {"contacts": [contact], "partial_logs": data.draw(st.booleans())}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        prior, stratigraphy = fit(wells, tops, **options)
    np.testing.assert_allclose(stratigraphy.proportions.sum(axis=1), 1)
    horizons = sorted(data.draw(st.tuples(st.floats(1.8, 2.2), st.floats(1.8, 2.2))))
    means = laid_out(prior, stratigraphy, horizons)[2]
    expected = np.log([ROCKS[name][:3] for name in prior.facies])
    assert np.abs(means - expected).max() < 0.25


def test_a_well_that_lacks_a_curve_gives_its_facies_and_its_other_curves():
    wells, tops = layered_wells()
    fast = replace(wells[3], vp=1.1 * wells[3].vp, vs=np.where(wells[3].depth < 1892, 1300, np.nan))
    options = {"trend": None, "marginals": "gaussian", "partial_logs": True}
    without = fit(wells[:3], {k: {n: x[n] for n in "ABC"} for k, x in tops.items()}, **options)
    given_too = fit([*wells[:3], fast], tops, **options)
    change = (laid_out(*given_too)[2] - laid_out(*without)[2])[at(1.96), 0]
    np.testing.assert_allclose(change, [np.log(1.1) / 4, 0, 0], atol=0.01)


@pytest.mark.parametrize("contacts", [[], [GAS_ON_BRINE]])
def test_a_forbidden_step_never_occurs(contacts):
    forbidden = [("brine sand", "gas sand"), ("shale", "brine sand")]
    shares, pairs, _ = laid_out(*fit(*layered_wells(), forbidden=forbidden, contacts=contacts))
    assert pairs[:, [1, 0], [2, 1]].max() < 1e-6
    assert shares[:, 1].max() > 0.3


@settings(max_examples=25)
@given(st.lists(st.integers(0, 10), min_size=3, max_size=3).filter(any), st.integers(0, 2))
def test_stated_proportions_hold_all_through_their_zone(fitted, parts, zone):
    prior, stratigraphy = fitted
    shares = np.divide(parts, sum(parts))
    stated = stratigraphy.with_zone(
        stratigraphy.zones[zone], proportions=dict(zip(ROCKS, shares, strict=True))
    )
    rows = [slice(at(1.98)), slice(at(2.02), at(2.044)), slice(at(2.08), None)][zone]
    assert np.abs(laid_out(prior, stated)[0][rows] - shares).max() < 0.01
    others = np.arange(3) != zone
    np.testing.assert_array_equal(stated.proportions[others], stratigraphy.proportions[others])


def test_unnamed_facies_share_what_is_left_as_in_the_wells(fitted):
    before = fitted[1].proportions[1]
    after = fitted[1].with_zone("reservoir", proportions={"shale": 0.6}).proportions[1]
    np.testing.assert_allclose(after, [0.6, *(0.4 * before[1:] / before[1:].sum())], atol=0.01)


def test_a_stated_transition_is_the_chain_within_its_zone(fitted):
    matrix = np.array([[0.9, 0.1], [0.3, 0.7]])
    stated = fitted[1].with_zone("floor", facies=["gas sand", "shale"], transition=matrix)
    pairs = laid_out(fitted[0], stated)[1][at(2.1)][np.ix_([2, 0], [2, 0])]
    np.testing.assert_allclose(pairs, [[0.75], [0.25]] * matrix, atol=1e-6)


def test_a_new_facies_takes_its_share_in_its_zones(fitted):
    prior = add_stated_facies(fitted[0], "coal", **COAL)
    shares, _, means = laid_out(prior, fitted[1].with_facies("coal", share=0.2, zones=["floor"]))
    np.testing.assert_allclose(shares[[at(1.96), at(2.03), at(2.1)], 3], [0, 0, 0.2], atol=0.005)
    np.testing.assert_allclose(np.exp(means[at(2.1), 3]), [2300, 1000, 1600], rtol=0.005)


@pytest.mark.parametrize("on_top", [None, True, False])
def test_a_facies_made_from_another_takes_its_share_of_that_one(fitted, on_top):
    prior = add_stated_facies(fitted[0], "tight", **COAL)
    split = fitted[1].with_facies("tight", source="brine sand", share=0.25, on_top=on_top)
    before, (after, pairs, _) = laid_out(*fitted)[0], laid_out(prior, split)
    np.testing.assert_allclose(after[:, [1, 3]], before[:, [1]] * [0.75, 0.25], atol=0.03)
    steps = pairs[at(2.02) : at(2.044), [3, 1], [1, 3]].max(axis=0) > 1e-4
    assert steps.tolist() == [on_top is not False, on_top is not True]


def test_a_saved_stratigraphy_is_the_same_and_can_still_be_edited(fitted, tmp_path):
    square = [[0, 0], [9, 0], [9, 9], [0, 9]]
    contacts = [GAS_ON_BRINE, Contact("gas sand", "brine sand", time=2.02, polygon=square)]
    prior, stratigraphy = fitted[0], fitted[1].with_contacts(contacts)
    stratigraphy.save(path := tmp_path / "stratigraphy.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = Stratigraphy.load(path)
    assert repr(loaded) == repr(stratigraphy)

    def edited(one):
        return one.with_zone("cap", facies=["shale"]).with_contacts([GAS_ON_BRINE])

    for xy, edit in ((5, 5), replace), ((20, 5), replace), ((5, 5), edited):
        found, expected = (laid_out(prior, edit(x), xy=xy) for x in (loaded, stratigraphy))
        np.testing.assert_equal(found, expected)
    with pytest.raises(InputError, match="exists"):
        stratigraphy.save(path)
    prior.save(tmp_path / "prior.json")
    with pytest.raises(InputError, match="is not a jaxava stratigraphy"):
        Stratigraphy.load(tmp_path / "prior.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tops": {"top": {"E": 2000}}}, "'E' must name exactly one of the wells"),
        ({"tops": {"top": {"A": 2050}, "base": {"A": 2000}}}, "tops must deepen"),
        ({"tops": {"top": {"A": 2000}}, "zones": ["one"]}, "need 2 zones"),
        ({"tops": {"top": {"A": 2000}}, "uncertainty": 4}, "in seconds"),
        ({"coordinates": {"A": [1, 2, 3]}}, "x and y"),
        ({"trend": "background"}, "trend is 'auto'"),
        ({"facies": ["coal"]}, "no logged sample has one of the facies"),
        ({"contacts": [Contact("oil", "brine sand")]}, "'oil' is not among the facies"),
    ],
)
def test_mistakes_in_a_fit_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(layered_wells()[0], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proportions": {"shale": 60}}, "fractions that sum to 1"),
        ({"proportions": {"shale": np.nan}}, "fractions that sum to 1"),
        ({"proportions": dict.fromkeys(ROCKS, 0.2)}, "fractions that sum to 1"),
        ({"facies": ["shale"], "proportions": {"gas sand": 0.2}}, "a facies that the zone lacks"),
        ({"facies": ["coal"]}, "'coal' is not among the facies"),
        ({"facies": []}, "at least one"),
        ({"transition": np.eye(3), "proportions": {"shale": 1}}, "only one of them"),
    ],
)
def test_mistakes_in_a_zone_are_named(fitted, options, message):
    with pytest.raises(InputError, match=message):
        fitted[1].with_zone("cap", **options)


@pytest.mark.parametrize("other", [0.9, 1.1])
def test_a_facies_that_is_thick_in_one_well_and_thin_in_another_lies_between_them(other):
    random, depth, wells = np.random.default_rng(0), np.arange(1800.0, 2300), []
    for name, base, factor in ("A", 2250, 1.0), ("B", 2025, other):
        is_sand = (depth > 2000) & (depth < base)
        means = np.where(is_sand[:, None], [3000 * factor, 1600 * factor, 2200], [2800, 1300, 2400])
        vp, vs, rho = means.T * random.normal(1, 0.06, (3, len(depth)))
        facies = np.where(is_sand, "sand", "shale")
        wells.append(Well(vp=vp, vs=vs, rho=rho, depth=depth, facies=facies, name=name))
    prior, _ = fit_stratigraphy(wells, dt=0.004, marginals="gaussian")
    own = [np.log(x.vp[x.facies == "sand"]).mean() for x in (w.upscale(0.004) for w in wells)]
    assert min(own) < prior.marginals.quantiles[prior.facies.index("sand"), 0].mean() < max(own)
