"""Wells in depth, in time and on the map."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError, io
from jaxava.workflow._inputs._despike import despike
from jaxava.workflow._inputs._grid import Grid
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._tie._at_wells import gather_along

PINNED = "\ninline = 101\ncrossline = 203"
SHOTS = 'checkshots = "crest_checkshots.txt"'


def crest_of(path):
    project = read_project(path)
    return load_wells(project, Survey(project))[0]


def grid_of(positions, xy):
    return Grid(SimpleNamespace(positions=positions, places=lambda _: xy))


def test_a_slanted_well_keeps_its_vertical_times_and_crosses_the_traces(edited, tmp_path):
    upright = crest_of(edited())
    logs, lean = upright.logs, np.deg2rad(20)
    curves = {
        "VP": (logs.vp, "m/s", ""),
        "VS": (logs.vs, "m/s", ""),
        "RHOB": (logs.rho, "kg/m3", ""),
    }
    io.write_las(
        tmp_path / "slant.las", name="Slant", depth=logs.depth / np.cos(lean), curves=curves
    )
    (tmp_path / "path.csv").write_text("MD (m),Inclination,Azimuth\n0,20,90\n3000,20,90\n")
    rows = [f"{logs.depth[i] - 30},{logs.times[i]}" for i in (500, 900)]
    (tmp_path / "shots.csv").write_text("\n".join(["TVDSS (m),TWT (s)", *rows]))
    head = 450_050 - np.tan(lean) * np.interp(2.06, logs.times, logs.depth)
    keys = f'\ndeviation = "path.csv"\nx = {head}\ny = 6780010\nelevation = 30'
    changes = ("crest.las", "slant.las"), ("crest_checkshots.txt", "shots.csv"), (PINNED, keys)
    project = read_project(edited(*changes))
    survey = Survey(project)
    wells = load_wells(project, survey)

    np.testing.assert_allclose(wells[0].logs.times, logs.times, atol=2e-4)
    assert wells[0].elevation == 30
    np.testing.assert_allclose(wells[0].logs.depth, logs.depth - 30, atol=0.01)
    assert wells[0].position.tolist() == [101, 203]
    east = head + np.tan(lean) * np.interp(survey.record, logs.times, logs.depth)
    crosslines = np.clip(201 + (east - 450_000) / 25, 201, 205)
    np.testing.assert_allclose(wells[0].track(survey.record)[:, 1], crosslines, atol=0.02)
    nearest = np.round(wells[0].track(survey.record)[:, 1]).astype(int) - 201
    expected = survey.traces(survey.positions)[1][nearest, :, np.arange(len(nearest))].T
    assert np.ptp(nearest) == 4
    np.testing.assert_array_equal(gather_along(project, survey, wells[0]), expected)


def test_a_well_that_turns_level_keeps_what_descends(edited, tmp_path):
    rows = "MD (m),Inclination,Azimuth\n0,0,0\n2150,0,0\n2300,90,0\n2600,95,0\n"
    (tmp_path / "path.csv").write_text(rows)
    well = crest_of(edited((SHOTS, 'anchor = { md = 2100, time = 2.0 }\ndeviation = "path.csv"')))
    assert well.md[-1] <= 2300 and well.logs.depth[-1] == pytest.approx(2150 + 300 / np.pi, abs=0.2)
    assert well.logs.upscale(0.002).usable[1:-1].all()


def test_a_well_hangs_on_a_time_or_a_horizon(edited, tmp_path):
    true = crest_of(edited())
    time = float(true.time_at(2200.0))
    picks = [f"101,{crossline},{time + 0.01 * (crossline - 203)}" for crossline in range(201, 206)]
    (tmp_path / "top.csv").write_text("\n".join(["inline,crossline,TWT (s)", *picks]))
    horizon = '[[horizons]]\nname = "top"\nfile = "top.csv"'
    for key in f"time = {time}", 'horizon = "top"':
        hung = crest_of(edited((SHOTS, f"anchor = {{ md = 2200, {key} }}"), extra=horizon))
        np.testing.assert_allclose(hung.logs.times, true.logs.times, atol=3e-4)


def test_one_way_times_taken_for_two_way_are_refused(edited, tmp_path):
    shots = np.loadtxt(tmp_path / "crest_checkshots.txt", skiprows=1) * [1, 0.5]
    np.savetxt(tmp_path / "half.csv", shots, delimiter=",", header="MD (m),TWT (ms)", comments="")
    with pytest.raises(InputError, match=r"0\.5 times as long as the sonic"):
        crest_of(edited(("crest_checkshots.txt", "half.csv")))


def test_a_well_far_from_the_line_is_not_placed_unless_allowed(edited):
    far = "\nx = 450025\ny = 6780500"
    well = crest_of(edited((PINNED, far)))
    assert well.position is None and "500 m from the nearest trace" in well.notes[-1]
    assert crest_of(edited((PINNED, far + "\nmax_distance = 600"))).position.tolist() == [101, 202]


@given(st.floats(0, 6.3), st.sampled_from([1, -1]), st.integers(1, 4), st.floats(6, 50))
def test_a_cube_maps_to_its_lines_however_it_lies(turn, hand, every, side):
    positions = np.mgrid[0:9, 0:7].reshape(2, -1).T * [every, 1] + [1000, 40]
    steps = np.array([[np.cos(turn), np.sin(turn)], [-hand * np.sin(turn), hand * np.cos(turn)]])
    steps *= [[25 / every], [side]]
    grid = grid_of(positions, (positions @ steps + [5e5, 7e6]).round(2))
    between = np.array([[1001.3, 43.6], [990.0, 60.0]])
    np.testing.assert_allclose(grid.lines(between @ steps + [5e5, 7e6]), between, atol=0.02)


def test_a_crooked_line_is_followed_and_a_survey_without_coordinates_is_refused():
    positions = np.column_stack([np.ones(100, int), np.arange(100)])
    grid = grid_of(
        positions, 800 * np.column_stack([np.cos(np.arange(100) / 30), np.sin(np.arange(100) / 30)])
    )
    beside = 850 * np.array([[np.cos(70.4 / 30), np.sin(70.4 / 30)]])
    np.testing.assert_allclose(grid.lines(beside), [[1, 70.4]], atol=0.02)
    with pytest.raises(InputError, match="no map coordinates"):
        grid_of(positions, np.zeros((100, 2))).lines(beside)


@given(st.integers(10, 80), st.integers(1, 3), st.sampled_from([0.5, 2.0]))
def test_spikes_go_and_beds_and_gaps_stay(place, width, factor):
    clean = np.r_[np.full(100, 2500.0), np.full(8, 4500.0), np.full(40, 2500.0)]
    clean[120:125] = np.nan
    spiked = clean.copy()
    spiked[place : place + width] *= factor
    np.testing.assert_array_equal(despike(0.15 * np.arange(148), spiked, "vp"), clean)


def test_boreas_is_found_from_its_own_files(shared, tmp_path):
    data = shared / "data/poseidon"
    (tmp_path / "project.toml").write_text(f"""
        window = {{ start = 3.16, end = 3.328 }}
        [[stacks]]
        file = '{data}/NS2990-2200_3000-2210.sgy'
        angles = [6, 18]
        [[wells]]
        file = '{data}/Boreas1Decim.las'
        checkshots = '{data}/Boreas1_vel.txt'
        deviation = '{data}/Boreas1_dev.txt'
        x = 424077.28
        y = 8490107.52
        elevation = 21.8""")
    well = crest_of(tmp_path / "project.toml")
    assert well.position.tolist() == [2993, 2207]
    # The velocity survey lists this level's vertical depth too.
    assert well.elevation == 21.8
    assert np.interp(5114.0, well.md, well.logs.depth) == pytest.approx(5089.8, abs=1)
