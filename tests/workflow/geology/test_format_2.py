"""Format 2 honours every key of format 1, and format 1 refuses those of format 2."""

import pickle

import numpy as np
import pandas
import pytest
from layered_field import CONTACT, ROCKS, time_at

from jaxava import InputError, InputWarning, io
from jaxava.priors import DepthTrend, OffsetCorrelation, Trend
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._geology._sites import trace_sites
from jaxava.workflow._study._identity import changes, identify

pytestmark = pytest.mark.filterwarnings("ignore:.*prior may be too narrow")
NO_GAS = ', 2 = "gas sand"', ""
GAS = '[[substitutions]]\nname = "gas"\nsource = "brine sand"\nfluid = "gas"\n'
CONTACTS = '[[contacts]]\nabove = "gas sand"\nbelow = "brine sand"\n'
ZONES = """[[zones]]
name = "cap"
facies = ["shale"]
[[zones]]
name = "reservoir"
top = "top"
{}
[[zones]]
name = "floor"
top = "base"
"""


def in_facies(text):
    return "[prior]", f"{text}\n[prior]"


def test_each_format_has_its_own_default_trend(field):
    assert read_project(field()).prior.trend == "auto"
    assert read_project(field(("[prior]", ""))).prior.trend == "auto"
    assert read_project(field(prior='trend = "none"')).prior.trend == "none"
    assert read_project(field(("format = 2", ""))).prior.trend == "none"


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"prior": 'trend = "auto"'}, 'prior.trend = "auto"'),
        ({"prior": "unknown_rock = 0.01"}, "prior.unknown_rock"),
        ({"extra": CONTACTS}, "contacts"),
        ({"extra": ZONES.format("proportions = { shale = 0.5 }")}, r"zones\[2\].proportions"),
    ],
)
def test_format_1_refuses_a_later_key(field, keys, name):
    read_project(field(**keys))
    with pytest.raises(InputError, match=f"format 1 has no {name}; remove it, or put format = 2"):
        read_project(field(("format = 2", "format = 1"), **keys))


def test_the_defaults_know_the_zones(study, shares, medians):
    plain = study()
    table = shares(plain, 4)
    assert table["shale"][1.952] > 0.95 > 0.4 > table["shale"][2.0]
    cap, floor = (medians(plain, 4, "shale", time)[0] for time in (1.95, 2.05))
    assert floor / cap == pytest.approx(1.08, abs=0.02)
    assert plain.model.unknown_rock == 0.01


@pytest.mark.parametrize(
    ("trend", "kind"), [("none", type(None)), ("linear", Trend), ("depth", DepthTrend)]
)
def test_a_stated_trend(study, trend, kind):
    assert isinstance(study(prior=f'trend = "{trend}"').geology.prior.trend, kind)


def test_the_other_keys_of_the_prior(study):
    keys = """dt = 0.002
    marginals = "gaussian"
    correlation = "spherical"
    correlation_length = 0.02
    between_wells = 0
    horizon_uncertainty = 0.001
    unknown_rock = 0.05"""
    model = study(('"base.txt"', '"base.txt"\nuncertainty = 0.008'), prior=keys).model
    assert (model.prior.dt, model.unknown_rock) == (0.002, 0.05)
    assert model.prior.marginals.normal_scores.size == 2
    assert not isinstance(model.prior.correlation, OffsetCorrelation)
    assert model.prior.correlation.length == 0.02
    assert model.stratigraphy.uncertainty.tolist() == [0.001, 0.008]


def test_a_longer_memory_makes_thicker_beds(study):
    short, long = (study(prior=text).model.stratigraphy for text in ("", "facies_memory = 0.04"))
    np.testing.assert_allclose(short.proportions, long.proportions)
    assert np.trace(long._pairs).mean() > np.trace(short._pairs).mean() + 0.002


def test_a_stated_transition_holds_in_zones_that_state_none(study, shares):
    whole = "transition = [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]]"
    own = 'facies = ["gas sand", "shale"]\ntransition = [[0.9, 0.1], [0.3, 0.7]]'
    table = shares(study(in_facies(whole), extra=ZONES.format(own)), 1)
    expected = [[1, 0, 0], [0.25, 0, 0.75], [1 / 3] * 3]
    np.testing.assert_allclose(table.loc[[1.98, 2.032, 2.08]], expected, atol=1e-3)


def test_a_forbidden_step_may_name_an_added_facies(study):
    model = study(NO_GAS, in_facies('forbidden = [["gas", "shale"]]'), extra=GAS).model
    steps = np.exp(model._trace_prior.log_transitions)
    reached = model._trace_prior.facies_probabilities()[:-1, :, None] * steps
    assert reached[:, 2::3, ::3].max() < 1e-6 < 1e-3 < reached[:, ::3, 2::3].max()


def test_gas_by_substitution_lies_over_a_stated_contact(study, shares, medians):
    contact = f"{CONTACTS.replace('gas sand', 'gas')}depth = {CONTACT}\n"
    made = study(NO_GAS, extra=GAS + contact + ZONES.format(""))
    gas = shares(made, 1)["gas"]
    assert gas[1.98] == 0 and gas[2.016] > 0.1 and gas[time_at(CONTACT + 35) :].max() < 1e-3
    new, old = (medians(made, 1, name, 2.02) for name in ("gas", "brine sand"))
    assert new[0] < 0.95 * old[0]
    assert new[1] ** 2 * new[2] == pytest.approx(old[1] ** 2 * old[2], rel=0.02)


def test_a_rock_is_fitted_within_the_zones(study, shares, medians):
    rocky = study(extra="[rock]\n" + CONTACTS)
    assert rocky.model.prior.properties[0] == "logit_porosity"
    np.testing.assert_allclose(
        medians(rocky, 1, "gas sand", 2.02), ROCKS["gas sand"][:3], rtol=0.03
    )
    cap, floor = (medians(rocky, 1, "shale", time)[0] for time in (1.98, 2.08))
    assert floor / cap == pytest.approx(1.08, abs=0.025)
    assert shares(rocky, 1)["gas sand"][2.016] > 0.6
    shallow, deep = (rocky.model_at(rocky.positions[n]).rock._depths for n in (4, 3))
    # 50 ms of relief lies between the average velocity down to the wells and that within them.
    assert (deep - shallow > 50).all() and (deep - shallow < 70).all()


def test_a_background_from_the_wells_is_counted_once(study, medians):
    hung = study(prior='trend = "background"')
    for trace, top in (3, 2.02), (4, 1.97):
        for time, factor in (top - 0.02, 1), (top + 0.08, 1.083):
            assert medians(hung, trace, "shale", time)[0] == pytest.approx(2850 * factor, rel=0.02)


def test_a_background_from_cubes_sets_each_traces_level(study, medians, tmp_path):
    times, levels = 1.5 + 0.008 * np.arange(120), np.array([1, 1, 1, 1, 1.2])[:, None]
    places = {"inlines": [1] * 5, "crosslines": np.arange(1, 6), "x": [0] * 5, "y": [0] * 5}
    for name, value in ("vp", 2800), ("vs", 1400), ("rho", 2300):
        io.write_segy(tmp_path / f"{name}.sgy", value * levels + 0 * times, times=times, **places)
    cubes = study(prior='background = { vp = "vp.sgy", vs = "vs.sgy", rho = "rho.sgy" }')
    assert medians(cubes, 1, "shale", 1.98)[0] == pytest.approx(2850, rel=0.015)
    assert medians(cubes, 4, "shale", 1.95)[0] == pytest.approx(1.2 * 2850, rel=0.015)


def test_clusters_find_the_cap(study, shares):
    names = 'curve = "FACIES"\nnames = { 0 = "shale", 1 = "brine sand", 2 = "gas sand" }'
    table = shares(study((names, "clusters = 3")), 1)
    assert table.loc[1.98].max() > 0.9 and table[table.loc[1.98].idxmax()][2.032] < 0.4


def test_a_well_outside_the_prior_gives_depths_if_no_other_has_times(study, shares):
    untimed = [
        (f'checkshots = "{name}_shots.csv"\ninline = 1\ncrossline = {number}\n', "")
        for number, name in enumerate("ABC", 1)
    ]
    tops = [
        (f'"{name}.txt"', f'"{name}.txt"\ntops = {{ A = {z}, B = {z + 14}, C = {z + 28} }}')
        for name, z in (("top", 1986), ("base", 2070))
    ]
    blind = "crossline = 4", "crossline = 4\nprior = false"
    gas = shares(study(*untimed, *tops, blind, extra=CONTACTS), 3)["gas sand"]
    assert gas[2.028] > 0.4 and gas[2.06] < 0.01


def test_a_facies_that_the_wells_lack_is_left_out_wherever_it_is_named(study, shares):
    oil = '"gas sand" }', '"gas sand", 3 = "oil" }\nforbidden = [["oil", "gas sand"]]'
    own = 'facies = ["oil", "shale", "gas sand"]\nproportions = { oil = 0.5, shale = 0.1 }'
    with pytest.warns(InputWarning) as caught:
        lacking = study(oil, extra=ZONES.format(own) + CONTACTS.replace("gas sand", "oil"))
    said = " ".join(str(warning.message) for warning in caught)
    assert "'oil' has no sample" in said and "oil on brine sand is not applied" in said
    np.testing.assert_allclose(shares(lacking, 1).loc[2.032], [0.2, 0, 0.8], atol=0.01)


@pytest.mark.parametrize(
    "extra", ["", "[rock.facies]\nshale = {}\n'brine sand' = {}\n'gas sand' = {}\ncoal = {}"]
)
def test_a_scarce_facies_borrows(study, tmp_path, extra):
    logs = pandas.read_csv(tmp_path / "A.csv")
    logs.loc[30:41, "FACIES"] = 3
    logs.to_csv(tmp_path / "A.csv", index=False)
    with pytest.warns(InputWarning, match="'coal' has 2 samples.*borrows the shape of 'shale'"):
        prior = study(('"gas sand" }', '"gas sand", 3 = "coal" }'), extra=extra).model.prior
    spreads = prior.marginals._spreads()
    assert (spreads[3] > spreads[0]).all()


def test_a_dead_trace_still_has_a_site(study):
    plain = study()
    sites = trace_sites(plain.survey, plain.positions[:2])
    holes = sites._replace(picks=np.array([[np.nan] * 2, [2.1, np.inf]]), shifts=np.r_[np.nan, 0.1])
    np.testing.assert_allclose(plain.geology.site(holes).horizons, [[2, 2.06], [2.1, 2.16]])


def test_a_study_is_sent_whole_and_known_by_its_stratigraphy(study, shares):
    first = study(extra=CONTACTS)
    sent = pickle.loads(pickle.dumps(first))
    pandas.testing.assert_frame_equal(shares(sent, 4), shares(first, 4))
    identity = identify(first, "mcmc", {})
    assert changes(identity, identify(sent, "mcmc", {})) == ""
    deeper = identify(study(extra=f"{CONTACTS}depth = 2060"), "mcmc", {})
    assert "contacts[1].depth" in changes(identity, deeper)
    assert "stratigraphy" in changes(identity, identity | {"model": deeper["model"]})
