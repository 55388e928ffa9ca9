"""Draws of the earth at many sites, from the fitted prior and from pseudo-wells."""

import dataclasses
import functools
import itertools

import equinox as eqx
import jax
import layered_field as field
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layered_field import TIMES, at

import jaxava as ja
from jaxava.models import Site, add_fluid_facies, fit_petrophysical_stratigraphy
from jaxava.models._internal import Earths
from jaxava.physics.rock import Fluid, GranularRock
from jaxava.priors import Contact, PseudoWells, add_stated_facies

pytestmark = pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
slow = pytest.mark.slow
COUNT = 2000
SHALE, BRINE, GAS = range(3)
SITE = Site(horizons=[2.0, 2.06])
CAP, RESERVOIR, FLOOR = slice(at(1.98)), slice(at(2.016), at(2.048)), slice(at(2.08), None)
SPLICED = PseudoWells(fitted_share=0)
COPIES = PseudoWells(
    length=2, stretch=0, slip=0.001, scatter=0, offset=0, rock_offset=0, fitted_share=0
)
CONTACT = Contact("gas sand", "brine sand", time=2.03, uncertainty=0.001)


@functools.cache
def fitted():
    return field.fit(*field.layered_wells(slope=4e-4), trend="depth", contacts=[CONTACT])


def model_of(prior, stratigraphy, site=SITE, **options):
    seismic = ja.Convolution(ja.ricker(30), angles=[10, 30], times=TIMES, model_times=TIMES)
    options |= {"stratigraphy": stratigraphy, "site": site}
    return ja.IntervalModel(prior, seismic, ja.Noise(0.02), **options)


@eqx.filter_jit
def _draw(earths, site):
    def one(key):
        zone, facies, properties, rock = earths.draw(key, site)
        return zone, facies, rock.log_elastic(facies, properties)

    return jax.vmap(one)(jax.random.split(jax.random.key(0), COUNT))


def draw(earths, site=0):
    """Zones and facies [draw, sample], and the logarithms [draw, 3, sample]."""
    zone, facies, logs = map(np.asarray, _draw(earths, np.array(site)))
    assert np.isfinite(logs).all()
    return zone, facies, logs.astype(float)


def pseudo_wells(prior, stratigraphy, amounts=SPLICED, site=SITE):
    return draw(Earths(model_of(prior, stratigraphy, site), pseudo_wells=amounts))


def shares(facies, count=3):
    return np.bincount(facies.ravel(), minlength=count) / facies.size


def mean_of(logs, chosen):
    return logs.swapaxes(1, 2)[chosen].mean(axis=0)


def steps_of(facies):
    return set(zip(facies[:, :-1].ravel().tolist(), facies[:, 1:].ravel().tolist(), strict=True))


def assert_is_the_prior(model, earths, site):
    """Within five standard errors of the chain's own probabilities, and of the model's draws."""
    prior, (_, facies, logs) = model._trace_prior, draw(earths, site)
    exact = prior.merged(prior.facies_probabilities())
    error = np.sqrt((exact * (1 - exact)).clip(0) / COUNT) + 1 / COUNT
    assert (np.abs(np.eye(exact.shape[1])[facies].mean(axis=0) - exact) < 5 * error).all()

    states, latent = prior.draw_on_host(np.random.default_rng(0), COUNT)
    own = np.asarray(_log_elastic(prior, model.rock, states, latent.astype(np.float32)), float)
    centre = own.mean(axis=0)
    for figure in lambda x: x, np.square, lambda x: np.diff(x) ** 2:
        ours, theirs = figure(logs - centre), figure(own - centre)
        error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / COUNT)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 5 * error).all()


@eqx.filter_jit
def _log_elastic(prior, rock, states, latent):
    def one(states, latent):
        return rock.log_elastic(prior.facies_of(states), prior.to_properties(states, latent))

    return jax.vmap(one)(states, latent)


def test_earths_have_the_prior_of_each_site():
    model = model_of(*fitted())
    sites = Site(horizons=[[2.0, 2.06], [2.02, 2.024], [2.3, 2.4]], time_shift=[0, 0.012, 0])
    placed = [model.at(sites[row]) for row in range(3)]
    assert len({own._trace_prior.facies_count for own in placed}) == 3
    background = np.random.default_rng(0).normal(0, 0.05, (3, 3, len(TIMES)))
    earths = Earths(model, sites, background)
    for row in 0, 1:
        assert_is_the_prior(placed[row].with_background(background[row]), earths, row)
    assert (draw(earths, 2)[0] == 0).all()


@slow
def test_earths_have_the_rock_of_each_sites_depth():
    wells, tops = field.layered_wells()
    rock = GranularRock()
    prior, stratigraphy, rock = fit_petrophysical_stratigraphy(
        wells, dt=0.004, tops=tops, rock=rock
    )
    model = model_of(prior, stratigraphy, rock=rock)
    sites = Site(horizons=[[2.0, 2.06], [2.5, 2.56]], time_shift=[0, 0.5])
    earths = Earths(model, sites)
    for row in 0, 1:
        assert_is_the_prior(model.at(sites[row]), earths, row)
    spliced = Earths(model, sites, pseudo_wells=SPLICED)
    for row in 0, 1:
        means = [draw(x, row)[2][..., CAP].mean(axis=(0, 2)) for x in (earths, spliced)]
        np.testing.assert_allclose(*means, atol=0.01)


@given(st.floats(1.9, 2.1), st.floats(0, 0.1), st.floats(-0.05, 0.05))
def test_margins_are_those_of_the_chain(top, thickness, shift):
    prior, stratigraphy = fitted()
    model = _usual_model().at(Site(horizons=[top, top + thickness], time_shift=shift))
    margins, own = model._geology.margins(model._site), model._trace_prior
    states = own.facies_probabilities()
    # The chain's pairs are balanced in a few rounds, which leave a little over.
    np.testing.assert_allclose(margins.shares[:, 0].T, own.merged(states), atol=0.01)
    assert not own.merged(states)[margins.shares[:, 0].T == 0].any()
    _, _, zones, shifts, spreads = (x[0] for x in own.as_column())
    passed = [(states * (n < zones.T)).sum(axis=1) for n in range(len(stratigraphy.horizons))]
    np.testing.assert_allclose(margins.passed[:, 0], passed, atol=1e-3)
    medians = np.tile(prior.marginals._medians(), (len(zones) // 3, 1))[..., None]
    level = np.einsum("tk,kpt->pt", states, shifts + spreads * medians)
    np.testing.assert_allclose(margins.shifts[:, 0], level, atol=0.003)


@functools.cache
def _usual_model():
    return model_of(*fitted())


def test_a_forbidden_step_stays_so_where_a_zone_has_little_else():
    prior, stratigraphy = field.fit(
        *field.layered_wells(), forbidden=[("brine sand", "gas sand")], uncertainty=0
    )
    rare = {"gas sand": 0.999, "shale": 0.001}
    stratigraphy = stratigraphy.with_zone("below base", facies=list(rare), proportions=rare)
    assert not Earths(model_of(prior, stratigraphy)).allowed[BRINE, GAS]
    forced = stratigraphy.with_zone("below base", facies=["gas sand"])
    assert Earths(model_of(prior, forced)).allowed[BRINE, GAS]


def test_they_honour_the_zones_the_contact_and_the_depth_trend():
    prior, stratigraphy = fitted()
    sites = Site(horizons=[[2.0, 2.06], [1.98, 2.04]], time_shift=[0, -0.02])
    model = model_of(prior, stratigraphy)
    earths = Earths(model, sites, pseudo_wells=SPLICED)
    for row in 0, 1:
        zone, facies, logs = draw(earths, row)
        times = TIMES + sites.time_shift[row]
        assert (np.diff(zone) >= 0).all() and not (facies[:, times > 2.036] == GAS).any()
        assert shares(facies[:, RESERVOIR][:, times[RESERVOIR] < 2.026])[GAS] > 0.7
        assert shares(facies[zone != 1])[SHALE] > 0.95
        # The wells' own law, in which shale is 8% faster in the floor.
        for part, step in (CAP, 0), (FLOOR, 0.08):
            true = np.log(2850) + step + 4e-4 * (field.depth_at(times[part]) - 2000)
            vp = np.ma.array(logs[:, 0, part], mask=facies[:, part] != SHALE).mean(axis=0)
            assert np.sqrt(np.mean((vp - true) ** 2)) < 0.01


def test_copies_are_the_wells_logs_from_the_same_place():
    """Wells that differ only in their noise, so that nothing is relabelled in the shales."""
    wells, tops = field.layered_wells()
    prior, stratigraphy = field.fit(wells, tops, uncertainty=0, trend=None)
    _, facies, logs = pseudo_wells(prior, stratigraphy, COPIES, Site(horizons=[1.999, 2.059]))
    for part, horizon, pick in (CAP, "top", 1.999), (FLOOR, "base", 2.059):
        drawn = logs[(facies[:, part] == SHALE).all(axis=1), 0][:, part]
        likeness = []
        for well in wells:
            coarse = well.upscale(0.004)
            own = TIMES[part] - pick + field.time_at(tops[horizon][well.name])
            # A copy lies within a sample of its place, and has the level of all wells.
            nearest = np.abs(coarse.times[:, None] - own).argmin(axis=0)
            rows = [np.log(coarse.vp[nearest + lag]) for lag in (-1, 0, 1)]
            likeness.append(np.max([np.corrcoef(row, drawn)[0, 1:] for row in rows], axis=0))
        is_copy = np.array(likeness) > 0.95
        # One draw in 500 is cut at each sample, and any well is as likely as another.
        assert is_copy.any(axis=0).mean() > 0.9
        np.testing.assert_allclose(is_copy.mean(axis=1), 0.25, atol=0.06)


def test_they_honour_a_zones_stated_facies_and_proportions():
    prior, stratigraphy = fitted()
    stratigraphy = stratigraphy.with_zone("below top", proportions={"shale": 0.6})
    stratigraphy = stratigraphy.with_zone("below base", facies=["brine sand"])
    zone, facies, logs = pseudo_wells(prior, stratigraphy)
    assert shares(facies[zone == 1])[SHALE] == pytest.approx(0.6, abs=0.04)
    assert (facies[:, FLOOR] == BRINE).all()
    usual = pseudo_wells(prior, stratigraphy, None)[2]
    assert logs[:, 2, FLOOR].mean() == pytest.approx(usual[:, 2, FLOOR].mean(), abs=0.01)


def test_contacts_hold_within_their_polygons_and_elsewhere_none_does():
    prior, stratigraphy = fitted()
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    contacts = [
        dataclasses.replace(CONTACT, time=time, polygon=square + corner)
        for time, corner in ((2.04, 0), (2.08, 5))
    ]
    sites = Site(horizons=[2.0, 2.06], xy=[[0.5, 0.5], [5.5, 5.5], [9, 9]])
    model = model_of(prior, stratigraphy.with_contacts(contacts), sites[0])
    earths, margins = Earths(model, sites, pseudo_wells=SPLICED), model._geology.margins(sites)
    deep = [(draw(earths, row)[1] == GAS).mean(axis=0)[at(2.048)] for row in range(3)]
    assert deep[0] == 0 and min(deep[1:]) > 0.1
    np.testing.assert_allclose(deep, margins.shares[GAS, :, at(2.048)], atol=0.05)


@slow
def test_a_substituted_fluid_takes_its_place_in_a_chain_of_contacts():
    prior, stratigraphy = fitted()
    fluids = {"old": Fluid(2.8e9, 1030), "new": Fluid(1e9, 750)}
    prior = add_fluid_facies(prior, "oil sand", source="brine sand", **fluids)
    stratigraphy = stratigraphy.with_facies("oil sand", source="brine sand", share=0.5, on_top=True)
    contacts = [
        Contact("gas sand", "oil sand", time=2.038, uncertainty=0.0001),
        Contact("oil sand", "brine sand", time=2.05, uncertainty=0.0001),
    ]
    model = model_of(prior, stratigraphy.with_contacts(contacts))
    _, facies, logs = draw(Earths(model, pseudo_wells=SPLICED))
    assert not (facies[:, TIMES > 2.038] == GAS).any()
    assert not (facies[:, (TIMES < 2.038) | (TIMES > 2.05)] == 3).any()
    _, fitted_facies, fitted_logs = draw(Earths(model))
    assert (facies == 3).mean() == pytest.approx((fitted_facies == 3).mean(), rel=0.25)
    np.testing.assert_allclose(
        mean_of(logs, facies == 3), mean_of(fitted_logs, fitted_facies == 3), atol=0.01
    )


@slow
@pytest.mark.parametrize("name", ["coal", "brine sand"])
def test_a_stated_facies_has_its_stated_rock(name):
    prior, stratigraphy = fitted()
    means, spreads = np.array([2300, 1000, 1600]), np.array([150, 80, 100])
    prior = add_stated_facies(prior, name, vp=2300, vs=1000, rho=1600, std=spreads)
    stratigraphy = stratigraphy.with_facies(name, share=0.2, zones=["below top"])
    zone, facies, logs = pseudo_wells(prior, stratigraphy)
    is_stated = facies == prior.facies.index(name)
    rock = np.exp(logs.swapaxes(1, 2)[is_stated])
    assert (np.abs(rock.mean(axis=0) - means) < 0.25 * spreads).all()
    np.testing.assert_allclose(rock.std(axis=0), spreads, rtol=0.25)
    if name == "coal":
        assert is_stated[zone == 1].mean() == pytest.approx(0.2, abs=0.04)
        assert not is_stated[:, CAP].any() and not is_stated[:, FLOOR].any()


@slow
def test_they_make_no_forbidden_step_although_the_wells_do():
    wells, tops = field.layered_wells()
    free = pseudo_wells(*field.fit(wells, tops))[1]
    bound = pseudo_wells(*field.fit(wells, tops, forbidden=[("gas sand", "brine sand")]))[1]
    assert (GAS, BRINE) in steps_of(free) and (GAS, BRINE) not in steps_of(bound)
    np.testing.assert_allclose(shares(bound), shares(free), atol=0.04)


def _changed(well, **changes):
    names = "vp", "vs", "rho", "depth", "times", "facies", "name"
    return ja.Well(**{name: getattr(well, name) for name in names} | changes)


@slow
@pytest.mark.parametrize("lack", ["vs", "times", "floor", "other wells", "horizons", "facies"])
def test_wells_that_lack_something_give_the_fitted_level_and_spread(lack):
    wells, tops = field.layered_wells()
    options, site = {}, SITE
    if lack in ("vs", "times"):
        wells[0] = _changed(wells[0], **{lack: None})
    elif lack == "floor":
        tops["base"]["A"] = np.inf
    elif lack == "other wells":
        wells, tops = wells[:1], {name: {"A": own["A"]} for name, own in tops.items()}
    elif lack == "horizons":
        tops, site = None, Site()
    else:
        wells, options = [_changed(well, facies=None) for well in wells], {"facies": None}
    model = model_of(*field.fit(wells, tops, **options), site)
    (_, facies, logs), (_, usual, own) = (
        draw(Earths(model, pseudo_wells=x)) for x in (SPLICED, None)
    )
    for part in CAP, RESERVOIR, FLOOR:
        np.testing.assert_allclose(shares(facies[:, part]), shares(usual[:, part]), atol=0.1)
        ours, theirs = (x[..., part].swapaxes(0, 1).reshape(3, -1) for x in (logs, own))
        # A part holds a dozen beds of each well, whose own mean a pseudo-well keeps.
        assert (np.abs(ours.mean(axis=1) - theirs.mean(axis=1)) < 0.5 * theirs.std(axis=1)).all()
        np.testing.assert_allclose(ours.std(axis=1), theirs.std(axis=1), rtol=0.3)


def test_a_wells_offset_reflects_nothing_and_a_rocks_offset_does():
    def logs(**amounts):
        return pseudo_wells(*fitted(), dataclasses.replace(COPIES, **amounts))[1:]

    facies, plain = logs()
    of_well, of_rock = logs(offset=1)[1] - plain, logs(rock_offset=1)[1] - plain
    assert of_well[..., 0].std(axis=0).min() > 0.005 and np.abs(np.diff(of_well)).max() < 1e-5
    steps, is_shale = np.abs(np.diff(of_rock[:, 0])), facies == SHALE
    assert steps[np.diff(is_shale)].mean() > 5 * steps[~np.diff(is_shale)].mean()


def test_the_amounts_follow_how_much_the_wells_differ():
    well, (top, base) = field.layered_well("A", 2.0)
    tops = {"top": dict.fromkeys("ABCD", top), "base": dict.fromkeys("ABCD", base)}

    def amounts(wells, tops=tops, **stated):
        return PseudoWells(**stated).fitted(*field.fit(wells, tops, trend=None))

    def shifted(size):
        factors = np.exp(size * np.array([-1.5, -0.5, 0.5, 1.5]))
        return [
            _changed(well, name=name, vp=well.vp * x, vs=well.vs * x, rho=well.rho * x)
            for name, x in zip("ABCD", factors, strict=True)
        ]

    alike, apart, unrelated = (
        amounts(shifted(0)),
        amounts(shifted(0.02)),
        amounts(*field.layered_wells(), fitted_share=0),
    )
    assert (np.array(apart.offset) > 1.5 * np.array(alike.offset)).all()
    assert unrelated.scatter > 1.5 * alike.scatter
    one = amounts([well], {name: {"A": own["A"]} for name, own in tops.items()})
    assert alike.fitted_share < min(one.fitted_share, amounts(shifted(0), None).fitted_share)
    assert PseudoWells(scatter=0).fitted(*fitted()).scatter == 0


@slow
def test_a_share_of_one_is_the_fitted_prior_and_the_seed_fixes_a_draw():
    model = _usual_model()
    assert_is_the_prior(model, Earths(model, pseudo_wells=PseudoWells(fitted_share=1)), 0)
    draws = [model.simulate(seed=seed, pseudo_wells=SPLICED).gather for seed in (0, 0, 1)]
    assert [np.array_equal(*pair) for pair in itertools.pairwise(draws)] == [True, False]


@pytest.mark.parametrize(
    ("amounts", "message"),
    [
        ({"length": 60}, "length is in seconds"),
        ({"stretch": 1.5}, "stretch is a fraction"),
        ({"scatter": float("nan")}, "scatter is in spreads"),
        ({"slip": 20.0}, "slip is in seconds"),
    ],
)
def test_a_bad_amount_is_named(amounts, message):
    with pytest.raises(ja.InputError, match=message):
        PseudoWells(**amounts)


def test_what_they_cannot_be_made_of_is_refused():
    prior, stratigraphy = fitted()
    with pytest.raises(ja.InputError, match="fitted together"):
        SPLICED.fitted(prior, stratigraphy.with_facies("coal"))
    with pytest.raises(ja.InputError, match="fit_stratigraphy"):
        model_of(prior, None, None, depth=2000).simulate(pseudo_wells=SPLICED)
    with pytest.raises(ja.InputError, match="facies_log_weights"):
        model_of(prior, stratigraphy, facies_log_weights=[0, 1, 0]).simulate(pseudo_wells=SPLICED)
