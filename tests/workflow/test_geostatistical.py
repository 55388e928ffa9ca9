from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from layered_project import project_writer

from jaxava import InputError, InputWarning, Well
from jaxava.io import write_segy
from jaxava.workflow import _estimate, estimate_project, run_project
from jaxava.workflow._cube._run import (
    _spacing,
    check_options,
    method_from,
)
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._study._hard_wells import hard_wells, placed_wells

OPTIONS = """
[inversion.geostatistical]
lateral_length = 100
models = 4
max_iterations = 12
draws = 12
neighbours = 12
true_facies = "truth.sgy"
"""


@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_a_project_runs_and_reports(edited, tmp_path, monkeypatch):
    times = 1.96 + 0.004 * np.arange(56)
    lines = {"inlines": np.full(5, 101), "crosslines": 201 + np.arange(5)}
    lines |= {"x": np.zeros(5), "y": np.zeros(5)}
    write_segy(tmp_path / "truth.sgy", np.tile(1.0 + (times > 2.05), (5, 1)), times=times, **lines)
    path = edited(extra=OPTIONS)
    run = run_project(path, out=tmp_path / "run", method="geostatistical", progress=False)

    summary, page = run.result.summary, run.report.read_text(encoding="utf-8")
    assert summary.attrs["variogram_lengths"][:2] == [100, 100]
    assert set(summary["crossline"].values[summary["hard_data"].values.any(axis=1)]) == {203}
    (scores,) = run.scores.values()
    assert scores["rms_error"].sel(quantity="vp") < 1
    known = summary["true_facies"].sel(time=[2.0, 2.1], method="nearest")
    assert (known.values == [0, 1]).all()
    for text in "not a posterior", "Against the truth", "It is hard data", "100 and 100 m":
        assert text in page
    assert "one best fit" not in page and "inverted alone" not in page
    assert "at face value" not in page

    # The dry run has all of its pace after a few generations, and stops there.
    monkeypatch.setattr(_estimate, "_SECONDS_OF_A_TRIAL", 0)
    seen, options = [], {"out": tmp_path / "dry", "method": "geostatistical"}
    estimate = estimate_project(path, progress=seen.append, **options)
    assert max(at.done for at in seen) == 4 and not (tmp_path / "dry").exists()
    assert "Traces: 5, which were timed together" in str(estimate)
    assert estimate.segy == sum(x.stat().st_size for x in run.files if x.suffix == ".sgy")
    held = sum(group.nbytes for group in (summary, *run.result.groups.values()))
    assert estimate.store == pytest.approx(held, rel=0.3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_a_held_out_well_is_shown_beside_the_prior_and_unknown_rock(tmp_path):
    options = OPTIONS.replace('true_facies = "truth.sgy"', "")
    held_out = 'name = "A"', 'name = "<i>A"\ncondition = false'
    path = project_writer(tmp_path)(held_out, extra=options)
    with pytest.warns(InputWarning):
        run = run_project(path, out=tmp_path / "run", method="geostatistical", progress=False)
    page = run.report.read_text(encoding="utf-8")
    assert page.count("Ensemble, prior and logs") == page.count("prior alone in brackets") == 1
    assert "where unknown rock is likely" in page and "<i>" not in page
    assert "unknown_probability.sgy" in {file.name for file in run.files}


def study_with_a_slanted_well():
    """Four traces whose windows step down by 4 ms, and a well that crosses into a fifth."""
    times = 2 + 0.001 * np.arange(200)
    logs = Well(vp=2000 + 5 * np.arange(200), vs=times * 600, rho=times * 1100, times=times)
    lines = np.column_stack([np.ones(200), np.linspace(-0.49, 4.49, 200)])
    section = SimpleNamespace(condition=True)
    well = ProjectWell(section, logs, (), times, position=np.array([1, 2]), lines=lines)
    positions = np.column_stack([np.ones(6, int), np.arange(6)])
    survey = SimpleNamespace(positions=positions, shifts=lambda at: 0.004 * at[:, 1])
    outside = replace(well, logs=replace(logs, name="far"), position=None)
    model = SimpleNamespace(times=2 + 0.004 * np.arange(45))
    return SimpleNamespace(
        wells=[well, outside], survey=survey, positions=positions[:4], model=model
    )


def test_a_deviated_well_is_put_on_each_traces_own_clock():
    study = study_with_a_slanted_well()
    ((logs, track),) = placed_wells(study).values()
    inside = np.isfinite(track[:, 1])
    assert np.unique(track[inside, 1]).tolist() == [0, 1, 2, 3] and not inside[-5:].any()
    true = study.model.times[inside] + 0.004 * track[inside, 1]
    vp = np.interp(study.model.times[inside], logs.times, logs.vp)
    np.testing.assert_allclose(2 + (vp - 2000) / 5000, true, atol=0.0021)


def test_a_well_that_does_not_condition_is_held_out():
    study = study_with_a_slanted_well()
    assert list(hard_wells(study)) == ["unnamed"]
    study.wells[0].section.condition = False
    assert not hard_wells(study) and list(placed_wells(study)) == ["unnamed"]


def test_lengths_are_in_metres_only_where_there_are_coordinates():
    positions = np.argwhere(np.ones((3, 4))) * [2, 1]
    xy, section = positions * [12.5, 20], check_options({"lateral_length": 5})
    assert _spacing(positions, xy, section) == ([12.5, 20], "m")
    assert _spacing(positions, xy, check_options({"unit": "lines"})) == ([1, 1], "lines")
    with pytest.raises(InputError, match='unit = "lines"'):
        _spacing(positions, 0 * xy, section)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"modles": 4}, "did you mean models"),
        ({"models": 1}, "at least 2"),
        ({"vertical_length": 8}, "in seconds"),
        ({"lateral_length": -1}, "lateral_length"),
        ({"sweeps": -1}, "sweeps"),
        ({"azimuth": 30}, "two lateral lengths"),
    ],
)
def test_bad_options_name_their_key(table, message):
    with pytest.raises(InputError, match=f"inversion.geostatistical.*{message}"):
        method_from(table)
