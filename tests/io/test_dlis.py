import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from dliswriter import DLISFile

from jaxava import InputError
from jaxava.io import describe, read_checkshots, read_log

DEPTH = 1000 + 0.5 * np.arange(40)
SLOWNESS = np.where(np.arange(40) == 3, -999.25, 100 + np.arange(40)).astype("f4")


def write(path, frames):
    """`frames` has, for each frame, its channels' names, units, descriptions and values."""
    file = DLISFile()
    logical = file.add_logical_file()
    logical.add_origin("ORIGIN", well_name="Kestrel-2")
    logical.add_parameter("EKB", values={"value": [100.0], "units": "ft"})
    for name, channels in frames.items():
        added = [
            logical.add_channel(mnemonic, units=unit, long_name=words, data=values)
            for mnemonic, unit, words, values in channels
        ]
        logical.add_frame(name, channels=added, index_type="BOREHOLE-DEPTH")
    file.write(path, output_chunk_size=2**16)
    return path


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A sonic log, logged upwards in tenths of an inch, and a finer density log in metres."""
    fine = 1005 + 0.25 * np.arange(80)
    sonic = [
        ("TDEP", "0.1 in", "Tool depth", DEPTH[::-1] / 0.00254),
        ("DTRP", "us/ft", "Delta-T Compressional", SLOWNESS[::-1].copy()),
        ("WF1", "mV", "Waveform", np.ones((40, 8), "f4")),
    ]
    density = [("DEPT", "m", "Depth", fine), ("RHOZ", "g/cm3", "Density", fine / 500)]
    return write(tmp_path_factory.mktemp("dlis") / "run.dlis", {"60B": sonic, "20B": density})


def test_frames_are_joined_on_the_depths_of_the_sonic_log(logged):
    log = read_log(logged)
    assert (log.name, log.mnemonics) == ("Kestrel-2", ("TDEP", "DTRP", "RHOZ"))
    np.testing.assert_allclose(log.depth, DEPTH)
    np.testing.assert_allclose(log.vp, np.where(SLOWNESS > 0, 304_800 / SLOWNESS, np.nan), 1e-6)
    np.testing.assert_allclose(log.rho, np.where(DEPTH >= 1005, 2 * DEPTH, np.nan))


def test_one_frame_can_be_chosen(logged, save):
    assert describe(logged, frame="20B")["rows"] == 80
    with pytest.raises(InputError, match="has 60B, 20B"):
        read_log(logged, frame="10B")
    with pytest.raises(InputError, match="`frame` is for DLIS"):
        read_log(save("Depth,Vp\n1,2000\n2,2100\n"), frame="20B")


def test_passes_that_are_alike_need_a_choice(logged, save):
    label = 80  # bytes, which only the first logical file has
    twice = save(logged.read_bytes() + logged.read_bytes()[label:])
    with pytest.raises(InputError, match=r"set `frame` to one of 1 \(1000 to 1020 m\), 2"):
        read_log(twice)
    assert describe(twice, frame="2")["curves"] == ["TDEP", "DTRP", "RHOZ"]


def test_refusals_name_the_format(logged, save, monkeypatch):
    with pytest.raises(InputError, match="DLIS file is damaged or cut short"):
        read_log(save(logged.read_bytes()[:-50]))
    with pytest.raises(InputError, match="DLIS file, which is read only as a well log"):
        read_checkshots(logged)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(returncode=-11))
    with pytest.raises(InputError, match="dlisio crashed"):
        read_log(logged)
    monkeypatch.setitem(sys.modules, "dlisio", None)
    with pytest.raises(InputError, match=r"jaxava\[dlis\]"):
        read_log(logged)
