"""Logs with unusual names, units, nulls and orders, and formats that are not read."""

import struct

import numpy as np
import pytest

from jaxava import InputError
from jaxava.io import Segy, describe, read_horizon, read_log


def las(curves, *rows):
    lines = "\n".join(f"{1500 + n} {row}" for n, row in enumerate(rows))
    return f"~V\nVERS. 2.0 :\n~W\nNULL. -999.25 :\n~C\nDEPT.M :\n{curves}\n~A\n{lines}\n"


def test_curves_are_known_by_description_and_unit(save):
    curves = (
        "STON.US/F : Stoneley slowness\nXS.US/F : Delta-T shear\nXP.US/F : Compressional sonic\n"
        "ZCOR.G/C3 : Density correction\nBD.G/C3 : Bulk density\nQ.v/v_decimal : Total porosity"
    )
    log = read_log(save(las(curves, *["220 200 100 0.01 2.3 0.2"] * 2)))
    assert (log.vp[0], log.vs[0], log.rho[0]) == pytest.approx((3048, 1524, 2300))
    assert log.fraction("porosity")[0] == 0.2
    assert any("XP is known by its description" in note for note in log.notes)


def test_a_heading_describes_a_curve_too(save):
    log = read_log(
        save("Depth,Compressional slowness (us/m),Shear wave (m/s)\n9,400,1e3\n10,400,1e3\n")
    )
    assert (log.vp[0], log.vs[0]) == pytest.approx((2500, 1000))


def test_a_description_settles_which_wave_a_plain_dt_is(save):
    log = read_log(save(las("DT.US/F : Shear slowness", "200", "200")))
    assert (log.vp, log.vs[0]) == (None, pytest.approx(1524))


def test_a_unit_alone_makes_no_vp_but_a_note(save):
    log = read_log(save(las("ABC.US/F :", "100", "100")))
    assert log.vp is None
    assert any("if it is ABC, set `curves.vp`" in note for note in log.notes)


@pytest.mark.parametrize("null", ["999", "999.99", "9999.99", "123456"])
def test_values_that_no_rock_has_are_nulls_with_a_note(save, null):
    rows = [f"{null} {null}", "90 2.4", "92 2.4", "94 2.5"]
    log = read_log(save(las("DT.US/F :\nRHOB.G/C3 :", *rows)))
    assert np.isnan(log.vp).tolist() == np.isnan(log.rho).tolist() == [True, False, False, False]
    assert sum("taken to mean no value" in note for note in log.notes) == 2


def test_a_true_999_is_kept_and_a_run_that_the_curve_jumps_to_is_not(save):
    values = [950, 980, 999, 1020, 1400, 999, 999, 999, 1450]
    log = read_log(save(las("VS.M/S :", *values)))
    assert np.flatnonzero(np.isnan(log.vs)).tolist() == [5, 6, 7]


@pytest.mark.parametrize(("heading", "is_read"), [("Facies", True), ("Name", False)])
def test_rows_sorted_by_facies_are_one_well_but_other_restarts_are_not(save, heading, is_read):
    rows = [f"{900 + n},{n % 2},2500" for n in [*range(0, 20, 2), *range(1, 20, 2)]]
    path = save("\n".join([f"Depth,{heading},Vp", *rows, ""]))
    if is_read:
        assert read_log(path).curve("facies").tolist() == [0, 1] * 10
    else:
        with pytest.raises(InputError, match="starts again"):
            read_log(path)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_headings_in_single_quotes(save, separator):
    rows = [("'Depth (ft)'", "'P velocity'"), ("1000", "2500"), ("1001", "2600")]
    log = read_log(save("".join(separator.join(row) + "\n" for row in rows)))
    assert (log.depth[0], log.vp[0]) == (304.8, 2500)


def seismic_unix(order):
    header = bytes(114) + struct.pack(f"{order}HH", 50, 2000) + bytes(122)
    return (header + np.linspace(-1, 1, 50).astype(f"{order}f4").tobytes()) * 30


@pytest.mark.parametrize("read", [describe, read_log, read_horizon, Segy])
@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (seismic_unix("<"), "Seismic Unix.*segywrite"),
        (seismic_unix(">"), "Seismic Unix.*segywrite"),
        (b"#TITLE\nmap\n#POINTS\n2\n#ROWS\n2\n#GRID\n1 2\n3 4\n", "GXF.*gdal_translate"),
        (b"VBS\x00\x03\x00\x00\x00" + bytes(99), "ZGY.*SEG-Y"),
        (b"\x00\x84\x00\x00\x84\x00SERVIC" + b" " * 120, "LIS.*LAS"),
        (b"GOCAD TSurf 1\nVRTX 1 0 0 0\n", "GOCAD.*points"),
    ],
    ids=["su-little", "su-big", "gxf", "zgy", "lis", "gocad"],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(save, read, content, advice):
    with pytest.raises(InputError, match=advice):
        read(save(content))
