import pickle
import struct
import tracemalloc

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jaxava._errors import InputError
from jaxava.io import Segy, describe, write_segy

INLINES, CROSSLINES = (grid.ravel() for grid in np.mgrid[10:13, 20:28:2])
LINES = {189: INLINES, 193: CROSSLINES}
TRACES = np.random.default_rng(0).integers(1, 100, (12, 30)).astype(np.float32)


def create(path, fields=LINES, traces=TRACES, *, code=5, endian="big", binary=None):
    """A file written by segyio, with header fields by byte."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = code, endian, len(traces)
    spec.samples = 4.0 * np.arange(traces.shape[1])
    columns = {byte: np.broadcast_to(values, len(traces)) for byte, values in fields.items()}
    with segyio.create(path, spec) as file:
        file.bin.update(binary or {})
        for index, trace in enumerate(traces):
            file.header[index] = {byte: values[index] for byte, values in columns.items()}
            file.trace[index] = trace.astype(file.dtype)
    return path


def patch(path, byte, data):
    content = path.read_bytes()
    path.write_bytes(content[: byte - 1] + data + content[byte - 1 + len(data) :])
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cube.sgy"


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_every_format_and_byte_order(path, code, endian):
    segy = Segy(create(path, code=code, endian=endian))
    traces = segy.read([5, 0, 1, 1, 11], samples=slice(2, 20, 3))
    assert traces.dtype == np.float32
    assert_array_equal(traces, TRACES[[5, 0, 1, 1, 11], 2:20:3])
    assert_array_equal([segy.inlines, segy.crosslines], [INLINES, CROSSLINES])
    assert_allclose(segy.times, 0.004 * np.arange(30))


@given(order=st.permutations(range(12)), count=st.integers(1, 12))
def test_traces_are_found_in_any_order_and_missing_ones_are_nan(save, order, count):
    kept = order[:count]
    segy = Segy(create(save(""), {189: INLINES[kept], 193: CROSSLINES[kept]}, TRACES[kept]))
    present = np.isin(np.arange(12), kept)
    indices = segy.locate(INLINES, CROSSLINES)
    assert_array_equal(indices >= 0, present)
    assert_array_equal(segy.read(indices), np.where(present[:, None], TRACES, np.nan))


def test_locate_broadcasts_and_does_not_round(path):
    segy = Segy(create(path))
    assert_array_equal(segy.locate([[10], [11]], [22, 22.5, np.nan]), [[1, -1, -1], [5, -1, -1]])
    assert segy.read([]).shape == (0, 30)
    for indices in ([12], [-2], [0.5]):
        with pytest.raises(InputError, match="0 to 11"):
            segy.read(indices)


@pytest.mark.parametrize("pair", [(9, 21), (5, 21), (17, 13), (9, 13), (181, 185)])
def test_customary_line_bytes_are_detected(path, pair):
    segy = Segy(create(path, dict(zip(pair, (INLINES, CROSSLINES), strict=True))))
    assert_array_equal([segy.inlines, segy.crosslines], [INLINES, CROSSLINES])
    assert not segy.x.any()
    assert f"byte {pair[0]} and crosslines at byte {pair[1]}" in " ".join(segy.notes)


def test_other_line_bytes_can_be_named(path):
    segy = Segy(create(path, {41: INLINES, 45: CROSSLINES}), inline_byte=41, crossline_byte=45)
    assert_array_equal([segy.inlines, segy.crosslines], [INLINES, CROSSLINES])


@pytest.mark.parametrize(
    ("fields", "crosslines"),
    [
        ({}, np.arange(1, 13)),
        ({181: 25 * INLINES, 185: 25 * CROSSLINES}, np.arange(1, 13)),
        ({21: np.arange(100, 112), 5: np.arange(12)}, np.arange(100, 112)),
        ({37: np.arange(12)}, np.ones(12)),
        ({37: CROSSLINES}, INLINES - 9),
        ({9: INLINES, 21: INLINES, 13: CROSSLINES, 37: 2 * CROSSLINES}, INLINES),
    ],
)
def test_files_without_lines_are_inline_one(path, fields, crosslines):
    segy = Segy(create(path, fields))
    assert_array_equal([segy.inlines, segy.crosslines], [np.ones(12), crosslines])


def test_one_angle_of_gathers(path):
    create(path, {189: INLINES, 193: 7, 37: CROSSLINES})
    gathers, stack = Segy(path), Segy(path, offset=22)
    assert_array_equal(stack.read(stack.locate([12, 10], 7)), TRACES[[9, 1]])
    assert_array_equal(gathers.locate([12, 10], 7, offset=22), [9, 1])
    with pytest.raises(InputError, match="set `offset` to one of 20, 22, 24, 26"):
        gathers.locate(10, 7)


def test_gathers_without_offsets_are_counted(path):
    segy = Segy(create(path, {189: INLINES, 193: 7}))
    assert_array_equal(segy.offsets, np.tile(np.arange(4), 3))


def test_scalars_and_feet(path):
    scalars = np.tile([-100, 0, 10], 4)
    fields = {**LINES, 71: scalars, 73: 500, 77: 1000, 109: 12345, 215: -10}
    segy = Segy(create(path, fields, binary={3255: 2}))
    assert_allclose([segy.x[:3], segy.y[:3]], 0.3048 * np.array([[5, 500, 5e3], [10, 1e3, 1e4]]))
    assert segy.times[0] == 1.2345


def test_dead_traces_may_have_blank_headers(path):
    live = np.arange(12) > 1
    fields = {189: INLINES * live, 193: CROSSLINES * live, 109: 100 * live, 29: 2 - live}
    segy = Segy(create(path, fields))
    assert_array_equal(segy.dead, ~live)
    assert (segy.times[0], segy.locate(10, 24)) == (0.1, 2)


def test_traces_that_start_at_different_times_share_one_axis(path):
    shifts = np.arange(12) % 5
    segy = Segy(create(path, LINES | {109: 1000 + 40 * shifts, 215: -10}))
    assert_allclose(segy.times, 0.1 + 0.004 * np.arange(34))
    expected = np.full((12, 34), np.nan)
    np.put_along_axis(expected, shifts[:, None] + np.arange(30), TRACES, axis=1)
    assert_array_equal(segy.read(range(12)), expected)
    assert_array_equal(segy.read([4, 1], samples=slice(2, 33, 3)), expected[[4, 1], 2:33:3])
    summary = describe(path)
    assert summary["rms"] == pytest.approx(np.sqrt(np.mean(TRACES**2)))
    assert "not finite" not in " ".join(summary["notes"])


def test_another_number_in_the_time_scalars_bytes_is_no_scalar(path):
    segy = Segy(create(path, LINES | {109: 100, 215: INLINES}))
    assert_allclose(segy.times, 0.1 + 0.004 * np.arange(30))


@pytest.mark.parametrize(("code", "base"), [(3, 2.0), (5, 1.0)])
def test_integers_alone_are_weighted(path, code, base):
    powers = np.arange(12) - 3
    segy = Segy(create(path, LINES | {169: powers}, code=code))
    assert_array_equal(segy.read(range(12)), TRACES * base ** -powers[:, None])


@pytest.mark.parametrize("trailers", [2, -1])
@pytest.mark.parametrize(("endian", "mark"), [("big", ">"), ("little", "<")])
def test_the_fields_of_revision_2_override_the_older_ones(path, endian, mark, trailers):
    content = create(path, LINES | {181: 5, 185: 7}, endian=endian).read_bytes()
    records = np.frombuffer(content[3600:], np.uint8).reshape(12, -1)
    places = np.column_stack([4e5 + INLINES / 7, 6e6 + CROSSLINES / 7])
    extension = np.zeros((12, 240), np.uint8)
    extension[:, 160:176] = places.astype(f"{mark}f8").view(np.uint8)
    extension[:, 232:] = list(b"SEG00001")
    traces = np.hstack([records[:, :240], extension, records[:, 240:]]).tobytes()
    path.write_bytes(content[:3600] + bytes(100) + traces + b" " * 6400)
    patch(path, 3273, struct.pack(f"{mark}d", 312.5))
    patch(path, 3501, struct.pack(f"{mark}2B2hih2Qi", 2, 0, 1, 0, 1, 0, 12, 3700, trailers))
    segy = Segy(path)
    assert segy.dt == 312.5e-6
    assert_array_equal(segy.read(range(12)), TRACES)
    assert_array_equal([segy.x, segy.y], places.T)
    with pytest.raises(InputError, match="swapped in pairs"):
        Segy(patch(path, 3297, bytes([2, 1, 4, 3])))


def test_the_survey_type_of_revision_2_1_counts_no_headers(path):
    patch(create(path, LINES), 3501, struct.pack(">2B4h", 2, 1, 1, 0, 0, 2))
    assert_array_equal(Segy(path).read(range(12)), TRACES)


def test_extended_textual_headers_are_stepped_over(path):
    content = create(path).read_bytes()
    assert_array_equal(Segy(patch(path, 3505, b"\0\1")).read(range(12)), TRACES)  # revision 0
    text = ("((Anything))".ljust(3200) + "((SEG: ENDTEXT))".ljust(3200)).encode("cp037")
    path.write_bytes(content[:3600] + text + content[3600:])
    assert_array_equal(Segy(patch(path, 3501, b"\1\0\0\1\xff\xff")).read(range(12)), TRACES)


def test_it_survives_pickling_and_a_change_of_folder(path, monkeypatch):
    monkeypatch.chdir(create(path).parent)
    pickled = pickle.dumps(Segy(path.name))
    monkeypatch.chdir(path.anchor)
    assert_array_equal(pickle.loads(pickled).read([3]), TRACES[[3]])


def test_ieee_floats_labelled_ibm_are_caught(path):
    traces = np.random.default_rng(1).normal(size=(12, 100)).astype(np.float32)
    assert_allclose(Segy(create(path, LINES, traces, code=1)).read([0]), traces[:1], rtol=1e-5)
    patch(create(path, LINES, traces), 3225, b"\0\1")
    with pytest.raises(InputError, match="`sample_format`"):
        Segy(path)
    assert_array_equal(Segy(path, sample_format="ieee").read([0]), traces[:1])


@pytest.mark.parametrize(
    ("fields", "options", "cause"),
    [
        ({117: 2000}, {}, "2000 µs and 4000 µs; set `dt`"),
        ({109: INLINES}, {}, "do not fit one axis of 0.004 s steps"),
        ({115: np.r_[30, 29, 31, [30] * 9]}, {}, "differ in length"),
        ({}, {"dt": 4}, "in seconds"),
        ({}, {"offset": 5}, "no trace has the `offset` 5"),
        ({}, {"inline_byte": 240}, "`inline_byte` is 240"),
        ({}, {"inline_byte": 9, "crossline_byte": 13}, "zero in every trace"),
    ],
)
def test_refusals(path, fields, options, cause):
    with pytest.raises(InputError, match=cause):
        Segy(create(path, LINES | fields), **options)


@pytest.mark.parametrize(
    ("size", "cause"), [(0, "too few"), (3000, "too few"), (3600, "no traces"), (-7, "truncated")]
)
def test_truncation_is_refused(path, size, cause):
    path.write_bytes(create(path).read_bytes()[:size])
    with pytest.raises(InputError, match=cause):
        describe(path)


def test_the_cube_is_streamed(path):
    create(path, {}, np.full((1, 5000), 3.0))
    content = path.read_bytes()
    path.write_bytes(content + content[3600:] * 3999)
    tracemalloc.start()
    summary = describe(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (summary["traces"], summary["rms"]) == (4000, 3)
    assert peak < path.stat().st_size / 3


@pytest.mark.parametrize("start", [0, -0.1, 1.0005, 5.2])
def test_written_files_are_read_back_here_and_by_segyio(path, start):
    times, x = start + 0.0005 * np.arange(30), 423985.91 + 12.5 * CROSSLINES
    traces = np.where(np.arange(12)[:, None] == 3, np.nan, TRACES)
    write_segy(path, traces, times=times, inlines=INLINES, crosslines=CROSSLINES, x=x, y=8490049.2)
    segy = Segy(path)
    assert_allclose(segy.times, times, atol=1e-9)
    assert_allclose([segy.x, segy.y], [x, np.full(12, 8490049.2)], rtol=1e-12)
    assert_array_equal(np.flatnonzero(segy.dead), [3])
    with segyio.open(path) as file:
        assert_array_equal(segyio.tools.cube(file), np.nan_to_num(traces).reshape(3, 4, 30))
        assert_allclose(file.samples, 1000 * times, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"times": np.arange(30) * 4.0}, "`times`"),
        ({"times": np.arange(29) * 0.004}, "shape"),
        ({"times": np.arange(30) ** 2 * 1e-4}, "equal steps"),
        ({"x": np.nan}, "`x`"),
        ({"inlines": [1, 2]}, "`inlines`"),
        ({}, "cannot be written"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, change, cause):
    options = {"times": np.arange(30) * 0.004, "inlines": 1, "crosslines": 1, "x": 0, "y": 0}
    with pytest.raises(InputError, match=cause):
        write_segy(tmp_path / "absent" / "cube.sgy", TRACES, **options | change)


def test_a_file_of_several_blocks_is_written_in_order_and_outlives_a_refusal(path):
    numbers = np.arange(2500)
    traces = np.outer(numbers, [1, -1])
    where = {"inlines": 1, "crosslines": numbers, "x": 0, "y": 0}
    write_segy(path, traces, times=[0, 0.004], **where)
    with pytest.raises(InputError, match="`times`"):
        write_segy(path, traces, times=[0, 4], **where)
    with segyio.open(path) as file:
        assert_array_equal(file.trace.raw[:], traces)
        assert_array_equal(file.xlines, numbers)
