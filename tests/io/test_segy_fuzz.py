"""Damaged SEG-Y ends in a result or in an InputError, within little memory."""

import json
import tracemalloc

import numpy as np
import pytest
from segy_bytes import write_bytes

from jaxava import InputError
from jaxava.io import Segy, describe, write_segy
from jaxava.io._internal import GatherFile, VolumeHeaders, gather_heads

FILE_BYTES = (3217, 3221, 3225, 3255, 3269, 3273, 3297, 3501, 3505, 3507, 3513, 3521, 3529)
TRACE_BYTES = (5, 9, 13, 17, 21, 29, 37, 71, 73, 77, 81, 85, 89, 105, 109, 115, 117, 169)
TRACE_BYTES += (181, 185, 189, 193, 215, 221)
EXTREMES = (0, 1, 2, 3, 4, 8, 25, 256, 512, -1, -100, 2**15 - 1, 2**15, 2**16, 2**31 - 1, 2**31)
EXTREMES += (0x7FC00000, 0x7F800000, 0x41200000, 0x4B000000, 2**63 - 1)


def sound_files(folder):
    """Of 12 traces each: a cube of ours, gathers of a line, and a cube with header floats."""
    rows, columns = np.divmod(np.arange(12), 4)
    x, y, path = 4e5 + 25 * columns, 6e6 + 25 * rows, folder / "sound.sgy"
    traces, times = np.cos(np.arange(120)).reshape(12, 10), 1 + 0.004 * np.arange(10)
    write_segy(path, traces, times=times, inlines=rows + 1, crosslines=columns + 1, x=x, y=y)
    yield path.read_bytes()
    line = {9: rows - columns, 21: rows, 37: 100 * columns, 73: x, 77: y, 81: x + 99, 85: y}
    yield write_bytes(path, 12, line, order="<", binary={3501: 2}).read_bytes()
    floats = {181: ("ibm", x), 185: ("ibm", y), 189: ("f4", rows), 193: ("f4", columns)}
    yield write_bytes(path, 12, floats, text=["Depth min: 0"]).read_bytes()


def damaged(content, random):
    data, stride = bytearray(content), (len(content) - 3600) // 12

    def put(start, size):
        value = int(random.choice(np.array(EXTREMES, object))) % 256**size
        word = value.to_bytes(size, random.choice(["big", "little"], p=[0.8, 0.2]))
        return start, random.bytes(size) if random.random() < 0.3 else word

    for _ in range(random.integers(1, 5)):
        how, size = random.integers(6), int(random.choice([2, 2, 4, 4, 8]))
        starts = 3599 + random.choice(TRACE_BYTES) + stride * np.arange(12)
        word = put(0, size)[1]
        for start, new in (
            [put(random.choice(FILE_BYTES) - 1, size)],
            [put(random.choice(starts), size)],
            [put(start, size) for start in starts],
            [(start, word) for start in starts],
            [put(random.integers(len(data)), size) for _ in range(20)],
            [(3500, b"\2\0"), put(random.choice(FILE_BYTES) - 1, size)],
        )[how]:
            data[start : start + size] = new
    ends = [len(content), random.integers(len(content)), 3600 + stride * random.integers(12)]
    return bytes(data[: random.choice(ends, p=[0.85, 0.05, 0.1])])


def use(path, random):
    """All that a project does with a file. Returns whether it could."""
    named = {"inline_byte": int(random.integers(1, 238))} if random.random() < 0.1 else {}
    try:
        json.dumps(describe(path, kind="segy", **named), allow_nan=False)
        file, _ = GatherFile.of(gather_heads(path, **named), None)
        file.read(np.arange(file.folds.size))
        segy = Segy(path, **named)
        rows, lines = np.arange(len(segy)), np.column_stack([segy.inlines, segy.crosslines])
        xy = np.column_stack([segy.x, segy.y])
        headers = VolumeHeaders(path, segy.times, lines=lines, xy=xy, places=rows, source=segy)
        headers.inherited(rows, segy, rows)
        assert len(headers.of_file([])) == 3600
    except InputError:
        return False
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [30, pytest.param(300, marks=pytest.mark.slow)])
def test_damaged_files_are_read_or_refused(tmp_path, count):
    random, path, outcomes = np.random.default_rng(count), tmp_path / "damaged.sgy", set()
    tracemalloc.start()
    try:
        for content in list(sound_files(tmp_path)) * count:
            path.write_bytes(damaged(content, random))
            outcomes.add(use(path, random))
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert outcomes == {True, False}
