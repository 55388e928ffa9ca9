"""A project's tie: wells that are stretched or moved, the picture, and stated values in doubt."""

import json
import warnings

import numpy as np
import pytest

from jaxava import InputError, InputWarning, io
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._geology._sites import well_site
from jaxava.workflow._study._tie._record import TieRecord, to_text
from jaxava.workflow._study._tie._tie import tie_study

STACKS = "near", "mid", "far"
FORMAT_2, UNTIED = ("format = 1", "format = 2"), ("prior = false", "tie = false")


def tie_of(path):
    project = read_project(path)
    survey = Survey(project)
    return tie_study(project, survey, survey.positions, load_wells(project, survey), source=path)


def warnings_of(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        tie_of(path)
    return " ".join(str(x.message) for x in caught if x.category is InputWarning)


def stating(text):
    return [(f'"{name}.sgy"', f'"{name}.sgy"\n{text}') for name in STACKS]


def save(tie, path):
    path.with_suffix(".tie.json").write_text(to_text(tie._content))


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_stretch_reaches_the_wells_times_its_tops_and_the_picture(edited, tmp_path):
    right = tie_of(edited())._wells[0]
    shots = np.loadtxt(tmp_path / "crest_checkshots.txt", skiprows=1)
    shots[:, 1] += 0.045 * (shots[:, 1] - 2070)
    header = {"header": "MD (m)\tTWT (ms)", "comments": ""}
    np.savetxt(tmp_path / "crest_checkshots.txt", shots, "%.2f", "\t", **header)
    assert "stretch" not in tie_of(edited()).fits["Crest"]
    assert "stretch" not in tie_of(edited(FORMAT_2, extra="[tie]\nmax_stretch = 0")).fits["Crest"]

    md = round(float(np.interp(2.16, right.logs.times, right.md)))
    (tmp_path / "base.txt").write_text(
        "Inline Crossline TWT(ms)\n" + "".join(f"101 {201 + n} 2160\n" for n in range(5))
    )
    horizon = f'[[horizons]]\nname = "$Base"\nfile = "base.txt"\ntops = {{ Crest = {md} }}'
    tie = tie_of(path := edited(FORMAT_2, extra=horizon))
    inside = np.abs(right.logs.times - 2.07) < 0.1
    assert np.abs(tie._wells[0].logs.times - right.logs.times)[inside].max() < 0.0015
    project = read_project(path)
    assert well_site(project, Survey(project), tie._wells[0]).picks == pytest.approx(
        2.16, abs=0.0015
    )
    assert "It is stretched by" in str(tie)

    panels = tie.plot_well("Crest").axes
    assert panels[0].texts[0].get_text() == r"\$Base"
    assert panels[0].texts[0].get_position()[1] == pytest.approx(2.16, abs=0.0015)
    (depths,) = (child for axes in panels for child in axes.child_axes)
    marked = [float(label.get_text()) for label in depths.get_yticklabels()]
    np.testing.assert_allclose(
        depths.get_yticks(), tie._wells[0].time_at(np.array(marked)), atol=5e-4
    )

    save(tie, path)
    saved = tie_of(path)
    assert "saved in" in str(saved)
    np.testing.assert_array_equal(saved._wells[0].logs.times, tie._wells[0].logs.times)


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_misplaced_well_moves_to_its_trace_within_the_radius(edited, tmp_path):
    for name in STACKS:
        stack = io.Segy(tmp_path / f"{name}.sgy")
        traces = stack.read(np.arange(len(stack)))
        traces[[0, 1, 3, 4]] = traces[[0, 1, 3, 4], ::-1]
        headers = {key: getattr(stack, key) for key in ("inlines", "crosslines", "x", "y")}
        io.write_segy(tmp_path / f"{name}.sgy", traces, times=stack.times, **headers)
    misplaced = "crossline = 203", "crossline = 205"
    near = tie_of(edited(FORMAT_2, misplaced, extra="[tie]\nsearch_radius = 30"))
    assert near._wells[0].position[1] != 203
    tie = tie_of(path := edited(FORMAT_2, misplaced))
    assert "moved 50 m (+0 in inline and -2 in crossline), to the best of 2 traces" in str(tie)
    save(tie, path)
    well = tie_of(path)._wells[0]
    assert well.position.tolist() == well.track(np.array([2.05]))[0].tolist() == [101, 203]
    assert "made from other" in warnings_of(edited(misplaced))


def test_a_right_well_ties_in_format_2_as_in_format_1_and_an_older_tie_holds(edited):
    first, second = tie_of(edited()), tie_of(path := edited(FORMAT_2))
    assert second.summary.identical(first.summary)
    content = json.loads(to_text(first._content))
    del content["stacks"]["scale_std"]
    path.with_suffix(".tie.json").write_text(
        to_text(TieRecord.of(content).content(content["inputs"]))
    )
    assert not warnings_of(path) and "An earlier release made it" in str(tie_of(path))
    with pytest.raises(InputError, match=r"format 1 has no tie\.max_stretch"):
        read_project(edited(extra="[tie]\nmax_stretch = 0.05"))


def test_a_search_with_no_trace_in_reach_says_so(edited):
    assert "no other trace lies" in warnings_of(edited(FORMAT_2, extra="[tie]\nsearch_radius = 4"))


@pytest.mark.parametrize(
    ("stated", "tied", "untied"),
    [
        ("scale = 10000\nnoise = 220", "", ""),
        ("scale = 1", "stated scale is far", "stated scale is far"),
        ("scale = 1e6\nnoise = 220", "stated scale is far", "stated scale is far"),
        ("scale = 10000\nnoise = 3000", "noise is far above", "noise is larger than the data"),
        ("scale = 10000\nnoise = 20", "noise is far below", ""),
    ],
)
def test_a_stated_scale_or_noise_is_checked_with_a_well_and_without(edited, stated, tied, untied):
    for changes, expected in ((), tied), ((UNTIED,), untied):
        told = warnings_of(edited(*stating(stated), *changes))
        assert expected in told and told.count("a stated") == bool(expected)
