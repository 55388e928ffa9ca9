"""What other packages find in the headers of the volumes that we write."""

import numpy as np
import pytest
import segyio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from segy_bytes import write_bytes

from jaxava.io import Segy
from jaxava.io._internal import Volume, VolumeHeaders

INLINES, CROSSLINES = (grid.ravel() for grid in np.mgrid[31:34, 70:78:2])
X, Y = 381_000.25 + 25 * CROSSLINES, 7_104_000.5 + 25 * INLINES
TIMES = 1.5 + 0.004 * np.arange(6)
VALUES = np.random.default_rng(0).random((12, 6), np.float32)
FIELDS = sorted(map(int, segyio.TraceField.enums()))
# Lines at 9 and 21, X and Y at 73 and 77, and something in every other field but 181 to 196.
STALE = dict.fromkeys((*range(1, 181, 2), *range(197, 241, 2)), ("i2", 3))
STALE = {byte: word for byte, word in STALE.items() if byte not in (115, 117)}
STALE |= {9: INLINES, 21: CROSSLINES, 73: 100 * X, 77: 100 * Y, 81: 0, 85: 0, 41: -96}
STALE |= {29: ("i2", 1), 71: ("i2", -100), 89: ("i2", 1), 33: ("i2", 48)}
STALE = dict(sorted(STALE.items(), key=lambda item: not isinstance(item[1], tuple)))


def written_after(source, path, *, lines=None, text=("A RESULT",)):
    rows = np.arange(len(source))
    lines = np.column_stack([source.inlines, source.crosslines]) if lines is None else lines
    xy = np.column_stack([source.x, source.y])
    headers = VolumeHeaders(path, TIMES, lines=lines, xy=xy, places=rows, source=source)
    with path.open("wb") as file:
        volume = Volume(file, headers, text)
        volume.write(rows, headers.inherited(rows, source, rows), VALUES[rows])
    return path


def fields_of(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return {byte: file.attributes(byte)[:] for byte in FIELDS}


@pytest.mark.parametrize("order", "><")
def test_only_fields_that_still_hold_are_written(tmp_path, order):
    source = Segy(write_bytes(tmp_path / "in.sgy", 12, STALE, order=order, binary={3257: 2}))
    fields = fields_of(written_after(source, tmp_path / "out.sgy"))
    expected = {1: np.arange(1, 13), 5: np.arange(1, 13), 25: 1, 29: 1, 35: 1, 71: -100, 89: 1}
    expected |= dict.fromkeys((9, 189), INLINES) | dict.fromkeys((21, 193), CROSSLINES)
    expected |= dict.fromkeys((73, 81, 181), 100 * X) | dict.fromkeys((77, 85, 185), 100 * Y)
    expected |= {105: -1500, 109: 1500, 115: 6, 117: 4000, 215: 1, 33: 48, 41: -96, 69: 3, 201: 3}
    expected |= dict.fromkeys((13, 17, 45, 53, 57, 61, 65, 197), 3 * 65537)
    for byte in FIELDS:
        assert_array_equal(fields[byte], expected.get(byte, 0), f"byte {byte}")
    with segyio.open(tmp_path / "out.sgy") as file:
        binary = {int(key): value for key, value in file.bin.items() if value}
        text = file.text[0].decode()
    stacked = {3213: 1, 3217: 4000, 3221: 6, 3225: 5, 3227: 1, 3229: 4, 3255: 1}
    assert binary == stacked | {3501: 1, 3503: 1}
    for words in "189-192, AND 9-12. FROM 31 TO 33", "193-196", "X: BYTES 181-184", "AT 1500 MS":
        assert words in text


@pytest.mark.filterwarnings("ignore")
def test_segysak_loads_a_volume_by_its_standard_bytes(tmp_path):
    pytest.importorskip("segysak")
    path = written_after(Segy(write_bytes(tmp_path / "in.sgy", 12, STALE)), tmp_path / "out.sgy")
    cube = xr.open_dataset(
        path,
        engine="sgy_engine",
        dim_byte_fields={"iline": 189, "xline": 193},
        extra_byte_fields={"cdp_x": 181, "cdp_y": 185},
    )
    cube.segysak.scale_coords()
    assert_array_equal(cube["data"], VALUES.reshape(3, 4, 6))
    assert_allclose(cube["samples"], 1000 * TIMES)
    assert_allclose([cube["cdp_x"].values.ravel(), cube["cdp_y"].values.ravel()], [X, Y], 1e-7)


def test_a_gathers_shot_and_offset_are_not_the_volumes(tmp_path):
    cdps, channels = np.divmod(np.arange(12), 3)
    words = {9: 50 + cdps - channels, 13: channels, 21: 7 + cdps, 37: 100 + 200 * channels, 45: 12}
    source = Segy(write_bytes(tmp_path / "in.sgy", 12, words), offset=300)
    fields = fields_of(written_after(source, tmp_path / "out.sgy"))
    assert not np.any([fields[byte] for byte in (9, 13, 37, 45)])
    assert_array_equal([fields[21], fields[193]], [[7, 8, 9, 10]] * 2)


def test_a_renumbered_stack_loses_its_old_numbers(tmp_path):
    words = {9: INLINES, 21: CROSSLINES, 189: INLINES, 193: CROSSLINES}
    source = Segy(write_bytes(tmp_path / "in.sgy", 12, words))
    lines = np.column_stack([INLINES + 500, CROSSLINES])
    fields = fields_of(written_after(source, tmp_path / "out.sgy", lines=lines))
    assert_array_equal([fields[189], fields[9]], [INLINES + 500, np.zeros(12)])


@pytest.mark.parametrize(
    ("words", "binary", "said"),
    [
        ({181: X.round(), 185: Y.round()}, {3255: 2}, "IN FEET, TIMES 100"),
        ({181: 32_000_000 + X.round(), 185: Y.round()}, {}, "IN METRES, TIMES 10 "),
        ({181: ("f4", X), 185: ("f4", Y)}, {}, "IN METRES"),
        ({181: X, 185: Y, 71: ("i2", -1000), 89: ("i2", 2)}, {}, "IN SECONDS OF ARC"),
        ({}, {}, "UNKNOWN, AND ZERO"),
    ],
)
def test_coordinates_keep_their_unit(tmp_path, words, binary, said):
    words = words | {189: ("i2", INLINES), 191: ("i2", CROSSLINES)}
    source = Segy(write_bytes(tmp_path / "in.sgy", 12, words, binary=binary))
    path = written_after(source, tmp_path / "out.sgy", text=["A FACIES"] * 60)
    ours = Segy(path)
    assert_allclose([ours.x, ours.y], [source.x, source.y], rtol=1e-12)
    assert_array_equal(fields_of(path)[193], CROSSLINES)
    assert said in path.read_bytes()[:3200].decode("cp037")
