"""Trace headers as contractors and packages fill them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from segy_bytes import SAMPLES, ibm, write_bytes

from jaxava import InputError
from jaxava.io import Segy
from jaxava.io._internal import GatherFile, gather_heads
from jaxava.io._segy._words import from_ibm

INLINES, CROSSLINES = (grid.ravel() for grid in np.mgrid[1021:1026, 507:519:2])
LINES = {189: INLINES, 193: CROSSLINES}
X, Y = 612_000 + 20 * INLINES + 15 * CROSSLINES, 5_930_000 - 15 * INLINES + 20 * CROSSLINES
# Eight CDPs of a 2-D line, each with five traces.
CDPS, CHANNELS = (grid.ravel() for grid in np.mgrid[840:848, 1:6])
OFFSETS = 50 + 250 * CHANNELS


@pytest.fixture
def read(tmp_path):
    def open_file(words, options=None, **more):
        count = max(np.size(v[1] if isinstance(v, tuple) else v) for v in words.values())
        return Segy(write_bytes(tmp_path / "file.sgy", count, words, **more), **options or {})

    return open_file


@given(st.floats(2.0**-60, 2.0**60), st.sampled_from([-1, 0, 1]))
def test_ibm_floats_are_decoded(size, sign):
    assert from_ibm(ibm([sign * size]))[0] == pytest.approx(sign * size, rel=1e-6)


def test_ibm_floats_beyond_single_precision():
    words = np.array([0xC276A000, 0x7FFFFFFF, 0x7F000000, 0x00100000], ">u4")
    assert_array_equal(from_ibm(words), [-118.625, np.inf, 0, 0])


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("scalar", [0, 1, -100])
@pytest.mark.parametrize(("kind", "name"), [("f4", "IEEE floats"), ("ibm", "IBM floats")])
def test_floats_in_the_headers(read, kind, name, scalar, order):
    numbers = {181: X, 185: Y, **LINES}
    segy = read({b: (kind, v) for b, v in numbers.items()} | {71: ("i2", scalar)}, order=order)
    assert_array_equal([segy.x, segy.y, segy.inlines, segy.crosslines], list(numbers.values()))
    assert sum(name in note for note in segy.notes) == 2


def test_large_integers_are_no_floats(read):
    x, y = 1_100_000_000 + 25_000 * INLINES, 1_200_000_000 + 25_000 * CROSSLINES
    segy = read({189: 10_000_000 + INLINES, 193: CROSSLINES, 181: x, 185: y, 71: ("i2", -1000)})
    assert_allclose([segy.x, segy.y, segy.inlines], [x / 1000, y / 1000, 10_000_000 + INLINES])


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("starts", "more", "is_named"),
    [
        ((189, 191), {}, False),
        ((189, 193), {}, False),
        ((191, 195), {}, False),
        ((189, 193), {191: ("i2", 7), 195: ("i2", 1 + np.arange(30) * 37)}, False),
        ((9, 21), {}, False),
        ((171, 173), {175: ("i2", np.arange(30))}, True),
        ((223, 221), {}, True),
    ],
)
def test_line_numbers_of_two_bytes(read, starts, more, is_named, order):
    words = {starts[0]: ("i2", INLINES), starts[1]: ("i2", CROSSLINES)} | more
    options = {"inline_byte": starts[0], "crossline_byte": starts[1]} if is_named else {}
    segy = read(words, options, order=order)
    assert_array_equal([segy.inlines, segy.crosslines], [INLINES, CROSSLINES])


def test_coordinates_at_189_are_not_halved_into_line_numbers(read):
    inlines, crosslines = np.divmod(np.arange(1600), 40)
    x, y = 61_200_000 + 4001 * inlines + 2999 * crosslines, 4001 * crosslines - 2999 * inlines
    segy = read({9: inlines, 21: crosslines, 189: x, 193: 593_000_000 + y})
    assert_array_equal([segy.inlines, segy.crosslines], [inlines, crosslines])


@pytest.mark.parametrize("kind", ["f4", "ibm", "i2"])
def test_offsets_that_are_no_long_integers(read, kind):
    segy = read({21: CDPS, 37: (kind, OFFSETS)})
    assert_array_equal(segy.offsets, OFFSETS)
    file, _ = GatherFile.of(gather_heads(segy.path), None)
    assert_array_equal(file.read(np.array([3]))[1], OFFSETS[:5])


@pytest.mark.parametrize(
    "others",
    [
        {181: 1200, 185: 131_072},
        {181: ("f4", 0.002), 185: ("f4", 12.5)},
        {181: 450_000, 185: 7_000_000},
        {181: INLINES, 185: CROSSLINES},
        {181: np.arange(30), 185: 0},
        {181: 65_536 * CROSSLINES, 185: 65_536 * INLINES},
    ],
)
def test_other_numbers_at_181_give_way_to_coordinates(read, others):
    segy = read(LINES | others | {73: X, 77: Y})
    assert_array_equal([segy.x, segy.y], [X, Y])
    assert "at 181 and 185 place the traces less well" in " ".join(segy.notes)


@pytest.mark.parametrize(
    "others",
    [{73: X + 500, 77: Y}, {73: X - 90, 77: Y, 81: X + 900, 85: Y}, {73: 4, 77: 9}],
)
def test_the_cdps_own_coordinates_come_first(read, others):
    segy = read(LINES | others | {181: X, 185: Y})
    assert_array_equal([segy.x, segy.y], [X, Y])


@pytest.mark.parametrize("origin", [0, 5_000_000])
def test_gathers_lie_at_their_midpoints(read, origin):
    x, y = 2000 + origin // 10 + 25 * CDPS, np.full(40, origin + 3000)
    segy = read({21: CDPS, 37: OFFSETS, 73: x - OFFSETS // 2, 77: y, 81: x + OFFSETS // 2, 85: y})
    assert_array_equal([segy.x, segy.y], [x, y])


def test_other_numbers_in_the_receivers_bytes_make_no_midpoint(read):
    segy = read(LINES | {73: X, 77: Y, 81: INLINES, 85: CROSSLINES})
    assert_array_equal([segy.x, segy.y], [X, Y])


@pytest.mark.parametrize("by_shot", [False, True])
@pytest.mark.parametrize("byte", [9, 17])
@pytest.mark.parametrize("offsets", [OFFSETS, 250 * abs(CHANNELS - 3), OFFSETS + CDPS % 3])
def test_the_shots_of_a_line_are_no_inlines(read, offsets, byte, by_shot):
    shots = CDPS // 2 - CHANNELS
    order = np.argsort(shots, kind="stable") if by_shot else np.arange(40)
    words = {byte: shots, 13: CHANNELS, 21: CDPS, 37: offsets, 181: 25 * CDPS}
    segy = read({b: values[order] for b, values in words.items()})
    for file in segy, gather_heads(segy.path):
        assert_array_equal(file.inlines, 1)
        assert_array_equal(np.unique(file.crosslines), np.unique(CDPS))


@pytest.mark.parametrize(
    "more",
    [
        {37: np.random.default_rng(0).integers(100, 3000, 30)},
        {37: 7 * INLINES + CROSSLINES, 181: X, 185: Y},
    ],
)
def test_a_stack_with_left_over_offsets_stays_a_cube(read, more):
    assert_array_equal(read({9: INLINES, 21: CROSSLINES} | more).inlines, INLINES)


@pytest.mark.parametrize(
    "binary",
    [
        {3501: 2, 3269: ("i4", 123_456), 3507: 31},
        {3501: 512, 3507: 7},  # these extra headers would make whole traces too
        {3501: 512, 3521: ("u8", 4000), 3273: ("f8", 777.0)},
        {3501: 256, 3505: 3},
    ],
)
def test_a_stray_revision_is_passed_over(read, binary):
    segy = read(LINES, binary=binary)
    assert (len(segy), segy.times.size, segy.dt) == (30, SAMPLES, 0.002)
    assert "read as revision 0" in " ".join(segy.notes)


@pytest.mark.parametrize(
    ("words", "start", "note"),
    [
        ({105: -1400}, 1.4, "from the lag at byte 105"),
        ({105: 8}, -0.008, "from the lag at byte 105"),
        ({105: -14005, 215: -10}, 1.4005, "from the lag at byte 105"),
        ({105: -1400, 109: 1400}, 1.4, "from byte 109"),
        ({105: -300, 109: 1400}, 1.4, "from byte 109"),
        ({105: 1400}, 0, "gives no start time"),
        ({105: -INLINES}, 0, "gives no start time"),
    ],
)
def test_a_start_given_as_a_lag(read, words, start, note):
    words = LINES | {byte: ("i2", values) for byte, values in words.items()}
    segy = read(words)
    assert segy.times[0] == start
    assert note in " ".join(segy.notes)
    assert_allclose(read(words, {"start_time": 0.25}).times, 0.25 + 0.002 * np.arange(SAMPLES))


def test_a_start_in_milliseconds_is_refused(read):
    with pytest.raises(InputError, match="`start_time` is 1400; give it in seconds"):
        read(LINES, {"start_time": 1400})


@pytest.mark.parametrize(
    ("text", "words", "domain"),
    [
        (["NEAR ANGLES", "Depth min: -3105.00 max: -1995.00 delta: 1110.00"], {}, "depth"),
        (["FINAL STACK", "DOMAIN: DEPTH"], {}, "depth"),
        ([], {29: ("i2", 25)}, "depth"),
        (["PRE-STACK DEPTH MIGRATION, STRETCHED TO TIME", "CABLE DEPTH 8 M"], {}, "time"),
        ([], {}, "time"),
    ],
)
def test_a_volume_in_depth_is_known(read, text, words, domain):
    segy = read(LINES | words, text=text)
    assert segy.domain == domain
    assert any("in depth" in note for note in segy.notes) == (domain == "depth")


def test_an_interval_in_metres_is_refused_as_depth(read):
    with pytest.raises(InputError, match="in depth, so convert it to time"):
        read(LINES | {117: ("i2", 5)}, binary={3217: 5}, text=["DOMAIN: DEPTH"])
