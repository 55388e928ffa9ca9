"""Stacks from offset gathers whose amplitudes tell their true angle of incidence."""

import pickle
import tracemalloc

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from offset_earth import Gradient, traced, write_gathers

from jaxava import InputError, InputWarning
from jaxava.io import write_segy
from jaxava.workflow._inputs._overburden import Overburden
from jaxava.workflow._inputs._rays import incidence_angles
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._well_velocities import well_velocities
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._project._schema._stacks import OffsetToAngleSection

pytestmark = pytest.mark.filterwarnings("error::jaxava.InputWarning")

EARTH, TIMES, OFFSETS = Gradient(), 1.8 + 0.004 * np.arange(120), np.arange(100, 3001, 100)
FROM_ZERO = np.round(0.02 * np.arange(151), 9)
MIDDLES = np.array([10, 20, 30])[None, :, None]
GROUPS = "groups = [[5, 15], [15, 25], [25, 35]]"
WELL = 'offset_to_angle = { well = "A" }'
PROJECT = """format = 2
[[stacks]]
file = "gathers.sgy"
{keys}
[window]
start = 2.0
end = 2.2
[[wells]]
name = "A"
file = "well.csv"
{well}
{extra}
"""


def function(kind, factor=1.0, times=FROM_ZERO, more=""):
    vp = factor * (EARTH.rms(times) if kind == "rms" else EARTH.vp(times))
    return f'{{ kind = "{kind}", times = {times.tolist()}, vp = {vp.tolist()}{more} }}'


def through(velocities):
    return f"{GROUPS}\noffset_to_angle.velocities = {velocities}"


class Files:
    """Four gathers along a line and a well, which a test may write anew."""

    def __init__(self, folder):
        self.folder = folder
        self.gathers()
        times = np.linspace(1.7, 2.5, 800)
        log = {"DEPTH (m)": EARTH.depth(times), "VP (m/s)": EARTH.vp(times)}
        pandas.DataFrame(log).to_csv(folder / "well.csv", index=False)
        self.shots(0.1)

    def shots(self, first, deeper=0):
        times = np.arange(first, 2.5, 0.1)
        shots = {"MD (m)": EARTH.depth(times) + deeper, "TWT (s)": times}
        pandas.DataFrame(shots).to_csv(self.folder / "shots.csv", index=False)

    def gathers(self, offsets=(OFFSETS,) * 4, earths=None, change=None, order=None, **options):
        earths = earths or [EARTH] * len(offsets)
        traces = np.vstack([e.angles(TIMES, x) for e, x in zip(earths, offsets, strict=True)])
        number = np.repeat(np.arange(len(offsets)), [len(x) for x in offsets])
        headers = {189: 1 + 0 * number, 193: 1 + number, 37: np.concatenate(offsets)}
        if change:
            change(traces, headers)
        rows = slice(None) if order is None else order(headers)
        headers = {byte: values[rows] for byte, values in headers.items()}
        write_gathers(self.folder / "gathers.sgy", traces[rows], TIMES, headers, **options)

    def cube(self, rows, crosslines, times=FROM_ZERO):
        lines = {"inlines": 1, "crosslines": crosslines, "x": 0, "y": 0}
        write_segy(self.folder / "vp.sgy", rows, times=times, **lines)

    def survey(self, keys=f"{GROUPS}\n{WELL}", well='checkshots = "shots.csv"', extra=""):
        (self.folder / "project.toml").write_text(PROJECT.format(keys=keys, well=well, extra=extra))
        survey = Survey(read_project(self.folder / "project.toml"))
        survey.check_live(survey.positions)
        return survey


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def assert_at_their_angles(survey, tolerance=0.05):
    stacks = survey.gathers(survey.positions)
    assert_allclose(stacks, np.broadcast_to(MIDDLES, stacks.shape), atol=tolerance)


@pytest.mark.parametrize(
    ("kind", "factor"), [("rms", 1), ("interval", 1), ("rms", 1e-3), ("interval", 1 / 0.3048)]
)
def test_a_velocity_function_gives_the_angles_in_any_unit(files, kind, factor):
    assert_at_their_angles(files.survey(through(function(kind, factor))))


def test_a_well_gives_the_angles_and_the_report_says_how(files):
    survey = files.survey()
    assert_at_their_angles(survey, 0.1)
    (note,) = survey.notes
    assert "offsets of about 100 to 3000 m (the unit is assumed)" in note
    fold = np.sum(np.abs(EARTH.angles([2.1], OFFSETS) - 30) <= 5)
    assert "velocities of well A" in note and f"stacks[3] holds about {fold} offsets" in note
    survey.check_live(survey.positions)
    assert survey.notes == [note]


def test_the_projects_own_velocities_serve_and_stacks_may_have_their_own_tables(files):
    keys = '\noffset_to_angle = {}\n[[stacks]]\nfile = "gathers.sgy"\n'.join(
        ["angles = 10", "angles = [12, 28]", "angles = [25, 35]\noffset_to_angle = {}"]
    )
    files.cube([EARTH.rms(FROM_ZERO)] * 2, [1, 4])
    assert_at_their_angles(files.survey(keys, extra='[velocities]\nfile = "vp.sgy"\nkind = "rms"'))


@pytest.mark.parametrize("kind", ["rms", "interval"])
def test_each_gather_has_the_velocities_of_its_place(files, kind):
    earths = [Gradient(surface) for surface in (1550, 1650, 1750, 1850)]
    files.gathers(earths=earths)
    files.cube([(e.rms if kind == "rms" else e.vp)(FROM_ZERO) for e in earths], [1, 2, 3, 4])
    survey = files.survey(through(f'{{ file = "vp.sgy", kind = "{kind}" }}'))
    assert_at_their_angles(pickle.loads(pickle.dumps(survey)))


def test_gathers_beyond_the_cube_give_no_data(files):
    files.cube([EARTH.vp(FROM_ZERO)] * 2, [1, 2])
    with pytest.warns(InputWarning, match="missing or impossible in about 25% of the window"):
        survey = files.survey(through('{ file = "vp.sgy", kind = "interval" }'))
    assert np.isnan(survey.gathers(survey.positions)).all(axis=(1, 2)).tolist() == [0, 0, 0, 1]


def test_an_overburden_without_checkshots_is_assumed_and_warned_of(files):
    files.shots(1.8)
    with pytest.warns(InputWarning, match="times of well A start at 1.7 s"):
        assert_at_their_angles(files.survey(), 0.5)
    with pytest.warns(InputWarning, match="times of well A start at 1.7 s"):
        anchor = f"anchor = {{ md = {EARTH.depth(2.0)}, time = 2.0 }}"
        assert_at_their_angles(files.survey(well=anchor), 0.5)
    with pytest.raises(InputError, match="not the seismic's datum"):
        files.survey(well='checkshots = "shots.csv"\nelevation = 900')


@pytest.mark.parametrize(
    "order",
    [
        None,
        lambda headers: np.argsort(headers[37], kind="stable"),
        lambda headers: np.random.default_rng(0).permutation(len(headers[37])),
    ],
)
def test_offsets_may_have_any_sign_spacing_and_order(files, order):
    uneven = np.r_[np.arange(50, 1500, 35), np.arange(1500, 3100, 260)]
    files.gathers([-OFFSETS, np.r_[-OFFSETS, 0, OFFSETS], uneven, OFFSETS[::-2] + 13], order=order)
    survey = files.survey(through(function("rms")))
    assert_at_their_angles(survey)
    stack = survey.stacks[2]
    headers = stack._layout.records(stack._traces[survey.indices(survey.positions, 2)])
    assert headers[:, 195].tolist() == [1, 2, 3, 4]


def test_traces_at_one_distance_count_alike(files):
    def by_azimuth(traces, headers):
        traces += np.tile(np.repeat([1, -2, 1], len(OFFSETS)), 4)[:, None]

    files.gathers([np.tile(OFFSETS, 3)] * 4, change=by_azimuth)
    assert_at_their_angles(files.survey(), 0.1)


@pytest.mark.parametrize("byte", [21, 9, None])
def test_gathers_need_no_standard_line_numbers(files, byte):
    def renumbered(traces, headers):
        numbers, _ = headers.pop(193), headers.pop(189)
        if byte:
            headers[byte] = numbers
        east = 1000 + 25 * numbers
        headers |= {73: east - headers[37] // 2, 81: east + headers[37] // 2}

    files.gathers(change=renumbered)
    survey = files.survey(f"{GROUPS}\n{WELL}" + "\ncrossline_byte = 9" * (byte == 9))
    assert survey.places(survey.positions)[:, 0].tolist() == [1025, 1050, 1075, 1100]
    assert_at_their_angles(survey, 0.1)


def test_gathers_are_told_apart_where_only_an_unusual_byte_changes(files):
    def by_crossline(traces, headers):
        number, _ = headers.pop(193) - 1, headers.pop(189)
        headers |= {9: 1 + number % 2, 21: 1 + number // 2}
        traces += number[:, None]

    files.gathers(change=by_crossline)
    survey = files.survey()
    assert survey.positions.tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert_allclose(survey.gathers(survey.positions)[:, 0, 0], [10, 12, 11, 13], atol=0.1)


def test_dead_traces_and_lost_offsets_are_bridged_but_not_a_wide_gap(files):
    def spoil(traces, headers):
        flagged, count = np.isin(np.arange(120), [0, 7, 8]), len(OFFSETS)
        traces[flagged], traces[count + 12], traces[count + 18, 60:70] = 1e6, 0, 0
        headers[37][[2 * count + 10, 2 * count + 20]] = 0
        traces[3 * count + 7 : 3 * count + 17] = 0
        headers |= {189: 1 - flagged, 193: headers[193] * ~flagged, 29: 1 + flagged}

    files.gathers(change=spoil)
    with pytest.warns(InputWarning, match=r"stacks\[[123]\] is muted in about"):
        survey = files.survey(f"groups = [[0, 10], [15, 25], [30, 36]]\n{WELL}")
    stacks = survey.gathers(survey.positions)
    assert_allclose(stacks[:3, 1:], np.broadcast_to([[20], [33]], (3, 2, 51)), atol=0.1)
    assert np.isnan(stacks[3]).all(axis=1).tolist() == [0, 1, 0] and (stacks[:3, 0] < 6).all()


def test_a_mute_ends_a_stack_before_it_stands_for_another_angle(files):
    def mute(traces, headers):
        traces[TIMES[None] < 2.0 + (headers[37][:, None] - 1700) / 6000] = 0

    files.gathers(change=mute)
    with pytest.warns(InputWarning, match=r"stacks\[3\] is muted in about \d+% .* 25° to 35°"):
        survey = files.survey(through(function("rms")))
    far = survey.gathers(survey.positions)[0, 2]
    assert np.isnan(far[:15]).all() and np.isfinite(far[-10:]).all()
    assert np.nanmax(np.abs(far - 30)) < 0.3


def test_feet_come_from_the_header_or_the_project_and_are_not_taken_for_metres(files):
    def in_feet(traces, headers):
        headers[37] = np.round(headers[37] / 0.3048)

    files.gathers(change=in_feet, feet=True)
    assert_at_their_angles(files.survey(), 0.1)
    files.gathers(change=in_feet)
    stated = f'{GROUPS}\noffset_to_angle = {{{{ well = "A", offset_unit = "{{}}" }}}}'
    assert_at_their_angles(files.survey(stated.format("ft")), 0.1)
    with pytest.raises(InputError, match=r'as if feet were taken for metres.*offset_unit = "ft"'):
        files.survey()
    with pytest.warns(InputWarning, match="as if feet were taken for metres"):
        files.survey(stated.format("m"))
    files.gathers()
    with pytest.raises(InputError, match=r'do not cover 15° to 25°.*which is now "ft"'):
        files.survey(stated.format("ft"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("groups = [[0, 20], [21, 40]]", "offsets and no angles; add offset_to_angle"),
        (GROUPS, "gathers by offset also need offset_to_angle"),
        ("angles = 10", "several traces at one position.*set offset_to_angle"),
        (f"groups = [10, [45, 55]]\n{WELL}", r"stacks\[2\].* 45° to 55°.* cover about 2° to 4\d°"),
        (f'{GROUPS}\n{WELL}\nwave = "ps"', "converted wave"),
        (f"angles = 10\noffset = 100\n{WELL}", "leave offset out"),
        (f"{GROUPS}\n{WELL}\noffset_byte = 41", "every offset of gathers.sgy is 0"),
        (f"{GROUPS}\n{WELL}\noffset_byte = 193", "run only from 1 to 4; if they are angles"),
        (f"{GROUPS}\n{WELL}\ninline_byte = 193\ncrossline_byte = 37", "holds no gathers"),
        (f"{GROUPS}\noffset_to_angle = {{}}", r"the project has no \[velocities\]"),
        (f'{GROUPS}\noffset_to_angle.well = "B"', r"one of the \[\[wells\]\], A; got 'B'"),
        (through(function("interval", times=TIMES)), "start at 1.8 s.*from time zero"),
        (through(function("rms", times=FROM_ZERO[:50])), "end at 0.98 s, give no possible"),
        (through(function("rms", 1e-3, more=', unit = "m/s"')), 'set unit = "km/s"'),
        (through(function("rms", 2.5)), "or state their unit"),
    ],
    ids=range(15),
)
def test_a_mistake_is_named(files, keys, message):
    with pytest.raises(InputError, match=message):
        files.survey(keys)


def test_a_well_without_times_is_refused(files):
    with pytest.raises(InputError, match=r"stacks\[1\].offset_to_angle: well A has no checkshots"):
        files.survey(well="")


@pytest.mark.parametrize(
    ("velocities", "message"),
    [
        (function("rms").replace("rms", "interval"), r"differ from the wells' by -2\d%"),
        (function("rms", times=FROM_ZERO[:100]), "end at 1.98 s and the window at 2.2 s"),
    ],
    ids=["kind", "short"],
)
def test_doubtful_velocities_are_warned_of(files, velocities, message):
    with pytest.warns(InputWarning, match=message):
        files.survey(through(velocities))


def test_a_cut_does_not_depend_on_what_is_cut_with_it(files):
    files.gathers([OFFSETS, OFFSETS[::2], OFFSETS + 50, OFFSETS[:-3]])
    survey = files.survey()
    whole = survey.traces(survey.positions)[1]
    whole = np.pad(whole, ((0, 0), (0, 0), (50, 50)), constant_values=np.nan)
    rows, starts = np.array([3, 0, 0, 2]), np.array([-7, 13, 100, 41])
    expected = [whole[row, :, 50 + n : 80 + n] for row, n in zip(rows, starts, strict=True)]
    assert_array_equal(survey.cut(survey.positions[rows], starts, 30), expected)
    lost = survey.cut(np.array([[1, 1], [1, 2], [9, 9]]), np.array([np.nan, 500, 0]), 5)
    assert np.isnan(lost).all()


def test_a_pickle_and_the_memory_grow_with_the_stacks_and_not_with_the_gathers(files):
    sizes, peaks = [], []
    for count in 100, 400:
        files.gathers([OFFSETS] * count)
        survey = files.survey()
        sizes.append(len(content := pickle.dumps(survey)))
        tracemalloc.start()
        stacks = pickle.loads(content).gathers(survey.positions)
        peaks.append(tracemalloc.get_traced_memory()[1] - 3 * stacks.nbytes)
        tracemalloc.stop()
        assert_array_equal(stacks, survey.gathers(survey.positions))
    assert np.diff(sizes) / 300 < 4 * len(OFFSETS)
    assert peaks[1] < 1.05 * peaks[0]


def test_the_angles_at_a_real_well_agree_with_rays_through_its_unsmoothed_overburden(files, shared):
    """Boreas 1 has deep water, and fast carbonates above slow shale."""
    data = shared / "data/poseidon"
    well = f"""[[wells]]
file = '{data}/Boreas1Decim.las'
checkshots = {{ file = '{data}/Boreas1_vel.txt', time = "one-way" }}
deviation = '{data}/Boreas1_dev.txt'
"""
    files.survey(extra=well)
    project = read_project(files.folder / "project.toml")
    rough, layers = well_velocities(project.wells[1]), np.arange(0.001, 3.1, 0.002)
    overburden = Overburden(OffsetToAngleSection(well="Boreas 1"), project, None)
    smooth = overburden.at(np.zeros((1, 2)), np.zeros((1, 2)), 156)[0]
    angles = incidence_angles(smooth, np.array([[155]]), np.array([[1000.0, 2500, 4000]]))[0, 0]
    vp = np.r_[np.interp(layers, rough.times, rough.vp), smooth[0, -1]]
    thickness = np.r_[0.001 * vp[:-1], 0]
    assert_allclose(angles, [traced(thickness, vp, x) for x in (1000, 2500, 4000)], atol=0.1)
