"""Matching stacks and cutting windows, on files whose amplitudes tell where they came from."""

import pickle
import re
import tomllib
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import TypeAdapter

from jaxava import InputError, InputWarning
from jaxava.io import Segy
from jaxava.workflow import run_project
from jaxava.workflow._inputs import _survey
from jaxava.workflow._inputs._grid import Grid
from jaxava.workflow._project._schema._stacks import StackList, TracesSection

DT = 0.004
LINES = np.stack(np.mgrid[10:13, 20:28:2], axis=-1).reshape(-1, 2)
X, Y = 400_000 + 25 * LINES[:, 0], 6_000_000 + 10 * LINES[:, 1]
HEADERS = {189: LINES[:, 0], 193: LINES[:, 1], 181: X, 185: Y}
TRACES = 1000.0 * np.arange(1, 13)[:, None] + np.arange(40)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("stacks")


def stack(path, headers=HEADERS, traces=TRACES, rows=slice(None), **keys):
    spec = segyio.spec()
    rows = np.arange(len(traces))[rows]
    spec.format, spec.tracecount, spec.samples = 1, len(rows), 4.0 * np.arange(traces.shape[1])
    with segyio.create(path, spec) as file:
        for index, row in enumerate(rows):
            file.header[index] = {
                b: np.broadcast_to(v, len(traces))[row] for b, v in headers.items()
            }
            file.trace[index] = traces[row].astype(np.float32)
    return {"file": str(path), **({} if "groups" in keys else {"angles": 10}), **keys}


class SurveyWindow:
    """Samples 10 to 19, shifted by whatever the test puts in `samples`."""

    start, end, samples = 10 * DT, 19 * DT, 0

    def __init__(self, *arguments, **options):
        pass

    def shifts(self, positions, xy, dt):
        return dt * np.broadcast_to(self.samples, len(positions))


def survey_of(*entries):
    sections = TypeAdapter(StackList).validate_python(list(entries), context={"folder": Path()})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_survey, "SurveyWindow", SurveyWindow)
        return _survey.Survey(SimpleNamespace(stacks=sections))


@pytest.fixture(scope="module")
def muted(folder):
    traces = TRACES.copy()
    traces[1, :14], traces[2, 17:], traces[3], traces[4, 10], traces[5, 12] = 0, 0, 0, 0, 0
    expected = np.where(traces == 0, np.nan, traces)
    expected[4, 10] = expected[5, 12] = 0
    return survey_of(
        stack(folder / "muted.sgy", traces=traces, rows=slice(None, None, -1))
    ), expected


@given(
    st.lists(st.integers(-25, 35) | st.just(np.nan), min_size=12, max_size=12) | st.just([0] * 12)
)
def test_each_trace_is_cut_at_its_own_shift(muted, shifts):
    survey, traces = muted
    survey.window.samples = shifts
    padded = np.pad(traces, ((0, 0), (50, 50)), constant_values=np.nan)
    starts = np.nan_to_num(60 + np.array(shifts)).astype(int)
    expected = [trace[start : start + 10] for trace, start in zip(padded, starts, strict=True)]
    assert_array_equal(survey.gathers(LINES)[:, 0], expected)
    assert_array_equal(survey.traces(LINES)[1][:, 0], traces)


def test_traces_may_start_at_different_times(tmp_path):
    late = np.arange(12) % 2
    survey = survey_of(stack(tmp_path / "near.sgy", HEADERS | {109: 48 * late}))
    delayed = np.pad(TRACES[:, :8], ((0, 0), (2, 0)), constant_values=np.nan)
    expected = np.where(late[:, None], delayed, TRACES[:, 10:20])
    assert_array_equal(survey.gathers(LINES)[:, 0], expected)


def test_stacks_may_differ_in_order_extent_start_and_dead_traces(tmp_path):
    dead = np.arange(12) == 5
    far = {byte: np.where(dead, 0, values) for byte, values in HEADERS.items()} | {29: 1 + dead}
    survey = survey_of(
        stack(tmp_path / "near.sgy", rows=slice(0, 9)),
        stack(tmp_path / "far.sgy", far | {109: 8}, -TRACES[:, 2:], rows=slice(11, 1, -1)),
    )
    assert_array_equal(survey.positions, LINES)
    expected = np.stack([TRACES, -TRACES], axis=1)
    expected[9:, 0] = expected[[0, 1, 5], 1] = expected[:, 1, :2] = np.nan
    assert_array_equal(survey.gathers(LINES), expected[..., 10:20])
    times, traces = survey.traces(LINES)
    assert_allclose(times, DT * np.arange(40))
    assert_array_equal(traces, expected)
    assert np.isnan(survey.gathers(np.array([[9, 20]]))).all()
    assert_array_equal(survey.indices(LINES[[0, 11]], 1), [-1, 0])
    assert_array_equal(survey.coordinates(LINES)["y"], Y)
    position, note = Grid(survey).crossing(times[:1], np.array([[X[7] + 3, Y[7] - 4]]), None)
    assert position.tolist() == LINES[7].tolist() and " 5 m from the trace" in note


@pytest.mark.parametrize(
    "numbers", [{189: LINES[:, 0] + 1}, {193: LINES[:, 1] + 500}, {189: 0, 193: 0}]
)
def test_another_numbering_is_matched_by_x_and_y(tmp_path, numbers):
    far = stack(tmp_path / "far.sgy", HEADERS | numbers, rows=slice(None, None, -1))
    with pytest.warns(InputWarning, match="12 of its 12 traces were matched by X and Y"):
        survey = survey_of(stack(tmp_path / "near.sgy"), far)
    assert_array_equal(survey.positions, LINES)
    assert_array_equal(survey.gathers(LINES)[:, 1], TRACES[:, 10:20])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({181: X + 12}, r'lie 12 m apart; if X and Y are wrong, set match = "lines"'),
        (
            {189: LINES[:, 0] + 50, 181: X + 900},
            "it has inlines 60 to 62.*first stack inlines 10 to",
        ),
        ({189: LINES[:, 0] + 50, 181: 0, 185: 0}, "shares no trace with the first stack"),
        ({109: 2}, r"stacks\[2\] is sampled every 0.004 s from 0.002 s"),
        ({109: 48}, "reaches outside .*far.sgy, which runs from 0.048"),
        ({193: 20, 37: LINES[:, 1]}, "several traces at one position.*set groups"),
    ],
)
def test_a_difference_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        survey_of(stack(tmp_path / "near.sgy"), stack(tmp_path / "far.sgy", HEADERS | change))


def test_wrong_coordinates_can_be_ignored(tmp_path):
    far = stack(tmp_path / "far.sgy", HEADERS | {71: -10}, match="lines")
    gathers = survey_of(stack(tmp_path / "near.sgy"), far).gathers(LINES)
    assert_array_equal(gathers[:, 0], gathers[:, 1])


def test_lines_without_numbers_are_matched_only_if_equally_long(tmp_path):
    near = stack(tmp_path / "near.sgy", {})
    survey = survey_of(near, stack(tmp_path / "far.sgy", {}))
    assert_array_equal(survey.gathers(survey.positions)[:, 1], TRACES[:, 10:20])
    with pytest.raises(InputError, match="match its 11 traces to the 12"):
        survey_of(near, stack(tmp_path / "far.sgy", {}, rows=slice(1, None)))


@pytest.mark.parametrize(
    "headers", [{189: 1, 193: np.arange(12) // 4}, {21: np.arange(12) // 4}, {}]
)
def test_one_entry_groups_the_angles_of_gathers(tmp_path, headers):
    traces = TRACES.copy()
    traces[1, :12] = 0
    headers = headers | {37: 5 + 10 * (np.arange(12) % 4)}
    survey = survey_of(stack(tmp_path / "a.sgy", headers, traces, groups=[[5, 25], 35]))
    expected = TRACES.reshape(3, 4, -1)[:, [1, 3], 10:20]
    expected[0, 0, :2] = np.nan
    assert_array_equal(survey.gathers(survey.select(TracesSection())), expected)
    single = survey_of(stack(tmp_path / "b.sgy", headers, rows=slice(4), groups=[5, 15]))
    assert_array_equal(single.gathers(single.positions), TRACES[None, :2, 10:20])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"groups": [[5, 15], [15, 25]]}, "rising and apart"),
        ({"groups": [0.1, 0.3]}, "in degrees"),
        ({"groups": [[0, 20], [21, 30]], "offset": 5}, "groups takes the place of offset"),
        ({"groups": [[5, 24]]}, "have a mean of 10, off the middle"),
        ({"groups": [6]}, "no trace has an offset or angle of 6; the file has 5, 15, 25, 35"),
    ],
)
def test_bad_groups_are_refused(tmp_path, keys, message):
    with pytest.raises(ValueError, match=message):
        survey_of(stack(tmp_path / "a.sgy", {37: 5 + 10 * (np.arange(12) % 4)}, **keys))


def test_choosing_traces_reads_no_samples(tmp_path):
    survey = survey_of(stack(tmp_path / "a.sgy"))
    (tmp_path / "a.sgy").unlink()
    chosen = survey.select(TracesSection(inlines=[10, 12], crosslines=[21, 26], every=2))
    assert chosen.tolist() == [[10, 22], [10, 26], [12, 22], [12, 26]]
    with pytest.raises(InputError, match=r"no trace at \[10, 21\]; the stacks have inlines 10 to"):
        survey.select(TracesSection(at=[[10, 20], [10, 21]]))


def test_a_stack_with_no_data_in_the_window_is_refused(tmp_path):
    traces = TRACES * (np.arange(12) == 7)[:, None]
    survey = survey_of(stack(tmp_path / "a.sgy"), stack(tmp_path / "b.sgy", traces=traces))
    survey.check_live(LINES)
    with pytest.raises(InputError, match=r"stacks\[2\] is dead, muted or absent"):
        survey.check_live(LINES[:7])


def test_a_pickle_holds_no_amplitudes_and_reading_needs_little_memory(tmp_path):
    count = 1000
    traces = np.broadcast_to(np.arange(1.0, 8001), (count, 8000))
    survey = survey_of(stack(tmp_path / "a.sgy", {189: 1, 193: np.arange(count)}, traces))
    content = pickle.dumps(survey)
    assert len(content) < 60 * count + survey.record.nbytes
    tracemalloc.start()
    gathers = pickle.loads(content).gathers(survey.positions)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * (tmp_path / "a.sgy").stat().st_size
    assert_array_equal(gathers[:, 0], traces[:, 10:20])
    assert len(pickle.loads(content).stacks[0]) == count


@pytest.mark.parametrize("count", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_gathers_without_line_numbers_are_inverted(edited, tmp_path, count):
    """The demo's stacks as one file of gathers: a single one at the well, and a 2-D line."""
    text = (path := edited()).read_text()
    crossline = tomllib.loads(text)["wells"][0]["crossline"]
    files = [Segy(tmp_path / f"{name}.sgy") for name in ("near", "mid", "far")]
    rows = np.flatnonzero((files[0].crosslines == crossline) | (count > 1))
    traces = np.stack([file.read(rows) for file in files], axis=1)
    headers = {37: np.tile([10, 20, 30], count), 109: round(1000 * files[0].times[0])}
    headers[117] = round(1e6 * files[0].dt)
    stack(tmp_path / "gathers.sgy", headers, traces.reshape(3 * count, -1))
    entry = '[[stacks]]\nfile = "gathers.sgy"\ngroups = [10, 20, 30]\n\n'
    text = re.sub(r"(?ms)^\[\[stacks.*?^(?=\[(?!\[stacks))", entry, text, count=1)
    place = 1 + files[0].crosslines[rows].tolist().index(crossline)
    text = re.sub(r"(?m)^inline = .*\ncrossline = .*", f"inline = 1\ncrossline = {place}", text)
    path.write_text(text)
    run = run_project(path, out=tmp_path / "run", method="linear", progress=False)
    assert run.result.summary["crossline"].values.tolist() == list(range(1, count + 1))
    assert min(tie["correlation"].min() for tie in run.tie.fits.values()) > 0.8
