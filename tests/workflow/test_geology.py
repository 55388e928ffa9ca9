"""Horizons, zones, trends, backgrounds and added facies, from the project file."""

import numpy as np
import pytest

from jaxava import InputError, InputWarning, io
from jaxava.methods import MCMC, Mixture
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

# The demo's main sand, on its five traces.
SINK = np.array([0.018, 0.004, 0, 0.004, 0.018])
FOLLOW = ("start = 2.000\nend = 2.120", 'horizon = "top"\nstart = -0.04\nend = 0.06')
CREST_IN_PRIOR = ("prior = false ", "prior = true ")
ZONES = """
[[zones]]
name = "cap"
facies = ["shale", "brine sand"]
[[zones]]
name = "reservoir"
top = "top"
facies = ["brine sand", "gas sand"]
transition = [[0.9, 0.1], [0.2, 0.8]]
[[zones]]
name = "below"
top = "base"
"""


@pytest.fixture
def study(edited, tmp_path):
    def make(*changes, extra="", top=2.04 + SINK, base=2.072 + 2 * SINK, tops=""):
        for name, times in ("top", top), ("base", base):
            rows = [f"101 {201 + n} {1000 * t:.1f}" for n, t in enumerate(times) if t > 0]
            (tmp_path / f"{name}.txt").write_text("\n".join(["inline crossline twt", *rows]))
            extra += f'\n[[horizons]]\nname = "{name}"\nfile = "{name}.txt"\n{tops}\n'
        return prepare(read_project(edited(*changes, extra=extra)), Mixture())

    return make


def inverted(study):
    gathers = study.survey.gathers(study.positions)
    return study.invert(study.positions, gathers, "mixture", progress=False).summary


def prior_key(text):
    return "[prior]\n", f"[prior]\n{text}\n"


def test_a_window_follows_its_horizon(study, tmp_path):
    flat = study(FOLLOW)
    summary = inverted(flat)
    np.testing.assert_allclose(summary["time_shift"], SINK - 0.004, atol=0.0021)
    near = io.Segy(tmp_path / "near.sgy")
    for trace, shift in enumerate(summary["time_shift"].to_numpy()):
        expected = np.interp(flat.survey.times + shift, near.times, near.read([trace])[0])
        np.testing.assert_allclose(summary["observed"][trace, 0], expected, atol=0.1)
    longer = study((FOLLOW[0], FOLLOW[1].replace("end = 0.06", 'end_horizon = "base"\nend = 0')))
    assert longer.survey.times[-1] == pytest.approx(2.044 + 0.05, abs=0.004)


def test_a_hole_in_a_horizon_leaves_its_trace_without_data(study):
    with pytest.warns(InputWarning, match="1 of the survey's 5 traces lack a pick"):
        holed = study(FOLLOW, top=np.r_[-1, 2.04 + SINK[1:]])
    assert np.isnan(holed.survey.gathers(holed.positions)).all(axis=(1, 2)).tolist() == [
        1,
        0,
        0,
        0,
        0,
    ]


def test_zones_move_with_their_horizons(study):
    zoned = study(CREST_IN_PRIOR, FOLLOW, prior_key("horizon_uncertainty = 0"), extra=ZONES)
    assert zoned.geology.zones[2].facies == ("shale", "brine sand")
    summary = inverted(zoned)
    true = (summary["time"] + summary["time_shift"]).transpose("trace", "time").to_numpy()
    top, base = 2.04 + SINK[:, None], 2.072 + 2 * SINK[:, None]
    shale, gas = (
        summary["facies_probability"].sel(facies=x).to_numpy() for x in ("shale", "gas sand")
    )
    assert (shale[(true > top + 0.001) & (true < base - 0.001)] < 1e-6).all()
    assert (gas[(true < top - 0.001) | (true > base + 0.001)] < 1e-6).all()
    assert gas[2].max() > 0.9
    assert summary["crossline"].to_numpy().tolist() == [201, 202, 203, 204, 205]


def test_tops_place_wells_outside_the_survey_in_zones(study):
    zones = '[[zones]]\nname = "all"\n[[zones]]\nname = "deep"\ntop = "base"\nfacies = ["shale"]\n'
    with pytest.raises(InputError, match=r"zones\[1\]: no well has facies in zone all"):
        study(extra=zones)
    found = study(extra=zones, tops="tops = { North = inf, South = inf }").geology
    np.testing.assert_allclose(found.zones[0].transition, found.prior.transition, atol=0.01)


def test_a_depth_trend_follows_each_traces_burial(study):
    deep = study(FOLLOW, prior_key('trend = "depth"'), top=2.04 + 3 * SINK, base=2.1 + 3 * SINK)
    prior, crest = deep.geology.prior, deep.wells[0].logs
    for position, shift in zip(deep.positions, deep.survey.shifts(deep.positions), strict=True):
        model = deep.model_at(position)
        expected = prior.trend(np.interp(model.times + shift, crest.times, crest.depth))
        errors = np.tensordot(prior.proportions, model._trace_prior._trend - expected, 1)
        assert np.abs(errors).max() < 0.02 * np.ptp(expected)


def test_a_background_from_a_well_runs_along_the_horizons(study):
    out = [(f'"{name}.las"\n', f'"{name}.las"\nprior = false\n') for name in ("north", "south")]
    facies = ('3 = "gas sand" }\nforbidden', '3 = "brine sand" }\n# forbidden')
    changes = CREST_IN_PRIOR, *out, facies, prior_key('trend = "background"')
    one = study(*changes, base=2.072 + SINK)
    times, crest = one.model.times, one.wells[0].logs
    flank, centre = (one.model_at(one.positions[n])._trace_prior._trend[0, 0] for n in (0, 2))
    np.testing.assert_allclose(np.interp(times[:-5] + 0.018, times, flank), centre[:-5], atol=1e-3)
    width = np.sqrt(np.log(2) / 2) / (np.pi * 6)
    weights = np.exp(-((times[:, None] - crest.times) ** 2) / (2 * width**2)) / crest.vp
    np.testing.assert_allclose(centre, weights @ np.log(crest.vp) / weights.sum(1), atol=0.015)
    with pytest.raises(InputError, match="well North has no pick of any horizon"):
        study(prior_key('trend = "background"'))


def test_a_background_from_cubes_sets_each_traces_level(study, tmp_path):
    times, levels = 1.5 + 0.008 * np.arange(120), np.array([0.9, 1, 1.2])
    places = {"inlines": [101] * 3, "crosslines": [201, 203, 205], "x": [0] * 3, "y": [0] * 3}
    for name, value in ("vp", 2.8), ("vs", 1400), ("rho", 2.3):
        cube = value * levels[:, None] ** (name != "rho") + 0 * times
        io.write_segy(tmp_path / f"{name}.sgy", cube, times=times, **places)
    cubes = 'background = { vp = "vp.sgy", vs = "vs.sgy", rho = "rho.sgy" }'
    with pytest.raises(InputError, match="well North has no pick of any horizon"):
        study(prior_key(cubes))
    placed = study(prior_key(cubes), tops="tops = { North = 2300, South = 2300 }")
    plain, scaled = inverted(study()), inverted(placed)
    ratio = (scaled["vp_mean"] / plain["vp_mean"]).mean("time")[::2]
    np.testing.assert_allclose(ratio / ratio[1], levels, rtol=0.01)


def test_gas_that_no_well_met_is_found_by_substitution(study):
    unseen = (', 3 = "gas sand" }\nforbidden', " }\n# forbidden")
    extra = '[[substitutions]]\nname = "gas"\nsource = "brine sand"\nfluid = "gas"\n'
    gas = inverted(study(unseen, extra=extra))["facies_probability"].sel(facies="gas")
    assert (
        gas[2].sel(time=slice(2.043, 2.055)).mean() > 0.5 > gas[2].sel(time=slice(2.08, 2.12)).max()
    )


def test_the_noise_level_is_an_unknown_on_request(edited):
    path = edited(extra="[noise]\nuncertainty = 2\n")
    assert prepare(read_project(path), MCMC()).model.noise.uncertainty == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"extra": '[[zones]]\nname = "a"\n[[zones]]\nname = "b"\ntop = "Top"'},
            "must name one of",
        ),
        ({"extra": '[[zones]]\nname = "a"\ntop = "top"'}, "the first has no top"),
        ({"extra": '[[zones]]\nname = "a"\nfacies = ["coal"]'}, "'coal' is not among the facies"),
        ({"top": 2.2 + SINK}, "base lies above top"),
        ({"tops": "tops = { Nort = 2100 }"}, "'Nort' is not one of"),
    ],
)
def test_mistakes_are_named(study, options, message):
    with pytest.raises(InputError, match=message):
        study(**options)


def test_facies_memory_is_one_step_unless_the_project_gives_it(study):
    default, one_step, longer = (
        study(prior_key(text)).model.prior.transition
        for text in ("", "facies_memory = 0.004", "facies_memory = 0.04")
    )
    np.testing.assert_array_equal(default, one_step)
    assert np.abs(longer - default).max() > 0.01
    with pytest.raises(InputError, match=r"prior.facies_memory.*in seconds"):
        study(prior_key("facies_memory = 40"))
