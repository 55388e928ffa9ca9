"""Unknown rock and horizons, from the blocks of a run to its files and its report."""

import re

import lasio
import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from jaxava import InputWarning, Result, io
from jaxava.methods._interval._analytic._methods import Analytic
from jaxava.workflow import _survey_task, run_project, validate_project, write_demo
from jaxava.workflow._outputs._unknown_rock import unknown_bodies, warn_of_unknown_rock

NAME = "<b>Top $and$"
PROJECT = f"""
format = 2
stacks = [
    {{ file = "near.sgy", angles = [5, 15] }},
    {{ file = "mid.sgy", angles = [15, 25] }},
    {{ file = "far.sgy", angles = [25, 35] }},
]
wavelet.ricker = 30
window = {{ start = 2.0, end = 2.12 }}
horizons = [{{ name = "{NAME}", file = "top.txt", tops = {{ North = 2200, South = 2200 }} }}]
wells = [
    {{ file = "crest.las", checkshots = "crest_checkshots.txt", inline = 101, crossline = 204 }},
    {{ file = "north.las" }},
    {{ file = "south.las" }},
]
facies = {{ curve = "FACIES", names = {{ 1 = "shale", 2 = "unknown", 3 = "gas sand" }} }}
inversion.method = "mixture"
output.segy = ["most_probable_facies"]
"""


@pytest.fixture(scope="module")
def zoned(tmp_path_factory):
    """A line of six traces, the first of which has no pick."""
    path = write_demo(tmp_path_factory.mktemp("zoned"), traces=6)
    path.write_text(PROJECT, encoding="utf-8")
    rows = [f"101 {201 + n} {2040 + 3 * (n - 3) ** 2}" for n in range(1, 6)]
    path.with_name("top.txt").write_text("\n".join(["Inline Crossline TWT(ms)", *rows]))
    return path


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_unknown_rock_and_horizons_outlive_an_interruption(zoned, tmp_path, monkeypatch):
    def interrupt(at):
        if at.done >= 2:
            raise KeyboardInterrupt

    study = _survey_task.prepare(_survey_task.read_project(zoned), _survey_task.Mixture(), zoned)
    monkeypatch.setattr(_survey_task, "prepare", lambda *_: study)
    monkeypatch.setattr(Analytic, "_largest_block", 2)
    with pytest.raises(KeyboardInterrupt):
        run_project(zoned, out=tmp_path, progress=interrupt)
    run = run_project(zoned, out=tmp_path, progress=False)
    run.result.save(tmp_path / "copy.zarr")
    summary, live = Result.load(tmp_path / "copy.zarr").summary, study.positions[1:]
    whole = study.invert(live, study.survey.gathers(live), _survey_task.Mixture(), progress=False)
    assert summary["horizon"].to_numpy().tolist() == [NAME]
    for name in "horizon_time_mean", "horizon_time_std", "unknown_probability":
        np.testing.assert_allclose(summary[name][1:], whole.summary[name], atol=1e-4)
        assert summary[name][0].isnull().all()

    lines = {"inlines": study.positions[:, 0], "crosslines": study.positions[:, 1]}
    mean, spread, pick = (summary[f"horizon_time_{x}"][:, 0] for x in ("mean", "std", "pick"))
    stem = tmp_path / "result_maps/horizon_b_Top_and"
    np.testing.assert_allclose(io.read_horizon(f"{stem}_mean.txt").sample(**lines), mean, atol=1e-6)
    for kind, values in ("std", spread), ("move", mean - pick):
        found = io.read_horizon(f"{stem}_{kind}.txt", domain="attribute").sample(**lines)
        np.testing.assert_allclose(found, 1000 * values, atol=1e-3)

    unknown = summary["unknown_probability"].sel(time=slice(1.9999, 2.1201))
    with segyio.open(tmp_path / "result_segy/unknown_probability.sgy") as file:
        np.testing.assert_array_equal(file.trace.raw[:], unknown.fillna(0).astype(np.float32))
    las = lasio.read(tmp_path / "result_las/Crest.las")
    assert las["UNKNOWN_PROBABILITY"].max() == pytest.approx(float(unknown[3].max()), rel=1e-5)
    assert las["PROBABILITY_UNKNOWN"].max() > 0.5 > las["UNKNOWN_PROBABILITY"].max()
    page = run.report.read_text()
    assert "<h2>Horizons</h2>" in page and NAME not in page and not re.search(r">[+-]?nan", page)
    assert "unknown" not in "".join(run.scores["Crest"]["quantity"].to_numpy())


@pytest.mark.slow
def test_a_project_of_format_2_is_validated_at_each_wells_own_tops(zoned, tmp_path):
    found = validate_project(zoned, out=tmp_path, progress=False)
    assert found.scores["data"].to_numpy().tolist()[:3] == ["stacks, own tie", *["synthetic"] * 2]
    for case in found.cases["North"]:
        top = np.interp(2200, case.logs.depth, case.logs.times)
        pick = case.result.summary["horizon_time_pick"] - case.model._site.time_shift
        assert pick.item() == pytest.approx(top, abs=1e-4)
    assert found.scores["brier"][-1] < found.scores["prior_brier"][-1]


def survey(cube, shifts=0.0):
    """Of probabilities ``[inline, crossline, time]``, on every second crossline."""
    inline, crossline = np.indices(cube.shape[:2]).reshape(2, -1)
    values = ("trace", "time"), cube.reshape(len(inline), -1)
    places = {"inline": 10 + inline, "crossline": 100 + 2 * crossline}
    places["time_shift"] = shifts + 0.0 * inline
    coordinates = {name: ("trace", x) for name, x in places.items()}
    coordinates["time"] = 2 + 0.004 * np.arange(cube.shape[2])
    return xr.Dataset({"unknown_probability": values, "facies_probability": values}, coordinates)


def test_the_warning_says_where_in_true_time_and_passes_over_specks():
    cube = np.zeros((50, 50, 30))
    cube[0], cube[5, 5, 3], cube[20, 7, 9] = np.nan, 0.8, 0.7
    assert unknown_bodies(survey(cube)) == ([], 0, 0)
    cube[38:43, 10:14, 10:15], cube[39, 11, 25] = 0.9, 1.0
    told = (
        "likely at 20 of 2,500 traces: inlines 48 to 52, crosslines 120 to 126, 2.138 to 2.158 s "
        "(up to 0.90); inline 49, crossline 122, 2.198 to 2.202 s (up to 1.00)."
    )
    with pytest.warns(InputWarning, match=re.escape(told)):
        warn_of_unknown_rock(survey(cube, 0.1))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.tuples(st.integers(1, 5), st.integers(1, 5), st.integers(2, 12)), st.integers(0, 999))
def test_bodies_are_the_connected_samples(shape, seed):
    cube = 1.0 * (np.random.default_rng(seed).random(shape) < 0.15)
    _, count, traces = unknown_bodies(survey(cube))
    assert count == ndimage.label(cube, np.ones((3, 3, 3)))[1]
    assert traces == cube.any(axis=2).sum()
