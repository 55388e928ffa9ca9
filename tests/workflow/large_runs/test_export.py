"""What segyio and lasio find in the exported files."""

import lasio
import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError, InputWarning
from jaxava.workflow import run_project
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._outputs._export import true_times
from jaxava.workflow._outputs._folder import file_names

KEPT = (9, 21, 33, 41, 71, 181, 185)


def as_a_contractor_would(path, dead):
    """Crossline-sorted and little-endian, with its lines at bytes 9 and 21."""
    with segyio.open(path) as file:
        order = np.arange(42).reshape(6, 7).T.ravel().tolist()
        headers, traces = [dict(file.header[n]) for n in order], file.trace.raw[:][order]
        spec = segyio.spec()
        spec.format, spec.samples, spec.tracecount, spec.endian = 5, file.samples, 42, "little"
    traces[dead] = 0
    with segyio.create(path, spec) as file:
        for number, header in enumerate(headers):
            moved = {9: header[189], 21: header[193], 189: 0, 193: 0}
            file.header[number] = header | moved | {41: -300 - number, 33: 12}
        file.trace = traces


def test_volumes_keep_the_headers_and_the_order_of_the_input(run, copy, tmp_path):
    path = copy(extra='[output]\nsegy = ["facies_probability", "most_probable_facies", "VP"]')
    for name in "near", "mid", "far":
        as_a_contractor_would(tmp_path / f"{name}.sgy", dead=1)
    with pytest.warns(InputWarning, match="1 of 42 traces have no data"):
        done = run(tmp_path / "run", path)
    assert len(done.files) == 3 + 1 + 5 + 1
    summary = done.result.summary.sel(time=slice(1.9999, 2.1201))
    for name, values in {
        "probability_gas_sand": summary["facies_probability"].sel(facies="gas sand"),
        "most_probable_facies": summary["most_probable_facies"] + 1,
        "vp_p90": summary["vp_p90"],
    }.items():
        with (
            segyio.open(tmp_path / "near.sgy", iline=9, xline=21, endian="little") as theirs,
            segyio.open(tmp_path / f"run/result_segy/{name}.sgy") as ours,
        ):
            assert ours.sorting == theirs.sorting == segyio.TraceSortingFormat.CROSSLINE_SORTING
            np.testing.assert_equal([ours.ilines, ours.xlines], [theirs.ilines, theirs.xlines])
            np.testing.assert_allclose(ours.samples, 1000 * summary["time"])
            for byte in KEPT:
                np.testing.assert_equal(ours.attributes(byte)[:], theirs.attributes(byte)[:])
            assert ours.attributes(29)[:3].tolist() == [1, 2, 1]
            cube = segyio.tools.cube(ours).swapaxes(0, 1).reshape(42, -1)
            np.testing.assert_array_equal(cube, values.fillna(0))
            assert (b"3 = gas sand" in ours.text[0]) == (name == "most_probable_facies")


def test_windows_that_follow_a_horizon_are_written_in_true_time(run, study, tmp_path, monkeypatch):
    monkeypatch.setattr(Survey, "shifts", lambda _, positions: 0.004 * (positions[:, 1] - 202))
    done = run(tmp_path)
    window = done.result.summary.sel(time=slice(1.9999, 2.1201))
    with segyio.open(tmp_path / "result_segy/vp_mean.sgy") as file:
        assert (file.samples[0], file.samples[-1]) == (1996, 2140)
        for trace in 0, 6:
            values = file.trace[trace]
            true = window["time"] + window["time_shift"][trace]
            np.testing.assert_allclose(file.samples[values > 0], 1000 * true)
            np.testing.assert_array_equal(values[values > 0], window["vp_mean"][trace])

    las, logs = lasio.read(tmp_path / "result_las/Crest.las"), study.wells[0].logs
    np.testing.assert_allclose(
        las["TWT"], np.interp(las["DEPT"], logs.depth, logs.times), atol=1e-6
    )
    at_well = window["vp_p10"][3 * 7 + 3].assign_coords(time=window["time"] + 0.008)
    nearest = at_well.sel(time=las["TWT"] + 5e-7, method="nearest")
    assert np.isclose(las["VP_P10"], nearest, rtol=1e-6).mean() > 0.99
    assert las["TWT"].min() == pytest.approx(2.006, abs=3e-4)
    assert done.scores["Crest"]["correlation"].sel(quantity="p_impedance") > 0.8


def test_a_wells_curves_are_written_at_its_measured_depths(edited, tmp_path):
    path = edited(('"crest.las"\n', '"crest.las"\nelevation = 300\n'))
    run_project(path, out=tmp_path / "run", method="linear", progress=False)
    las = lasio.read(tmp_path / "run/result_las/Crest.las")
    shots = np.loadtxt(tmp_path / "crest_checkshots.txt", skiprows=1)
    np.testing.assert_allclose(las["TWT"], np.interp(las["DEPT"], *shots.T) / 1000, atol=0.008)


def test_an_unknown_output_is_refused_before_the_run(run, copy, tmp_path):
    with pytest.raises(InputError, match=r"output\.segy: .* no 'porosity'"):
        run(tmp_path / "run", copy(extra='[output]\nsegy = ["porosity"]'))
    assert not (tmp_path / "run").exists()


def test_shifts_between_the_models_samples_refine_the_axis():
    axis = true_times(2 + 0.008 * np.arange(3), np.array([-0.004, 0.008]))
    np.testing.assert_allclose(axis, 1.996 + 0.004 * np.arange(8))


@given(
    st.lists(st.text(max_size=60) | st.sampled_from(["a", "A", "a_2", "../a", "NUL"]), max_size=6)
)
def test_any_names_give_distinct_plain_stems(names):
    stems = file_names(names)
    assert len({stem.lower() for stem in stems} - {"nul", ""}) == len(names)
    assert all(
        stem.isascii() and stem.replace("_", "").replace("-", "").isalnum() for stem in stems
    )
