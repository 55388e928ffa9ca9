import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from jaxava import InputError, InputWarning
from jaxava.io import describe, read_horizon

INLINES, CROSSLINES = (a.ravel() for a in np.mgrid[100:124:4, 300:312:2])


def place(inlines, crosslines):
    along, across = 25.0 * (np.asarray(inlines) - 100), 12.5 * (np.asarray(crosslines) - 300)
    return 450_000 + 0.8 * along - 0.6 * across, 6_700_000 + 0.6 * along + 0.8 * across


def plane(inlines, crosslines):
    return 2.0 + 0.002 * (np.asarray(inlines) - 100) - 0.001 * (np.asarray(crosslines) - 300)


def rows(form, inlines=INLINES, crosslines=CROSSLINES, times=None):
    times = plane(inlines, crosslines) if times is None else times
    picks = zip(inlines, crosslines, *place(inlines, crosslines), times, strict=True)
    return "".join(
        form.format(i=i, c=c, x=x, y=y, s=t, ms=1000 * t, up=-1000 * t, half=500 * t) + "\n"
        for i, c, x, y, t in picks
    )


def at(horizon, inlines, crosslines, x=None, y=None):
    return horizon.sample(inlines=inlines, crosslines=crosslines, x=x, y=y)


def sample(horizon, inlines, crosslines):
    return at(horizon, inlines, crosslines, *place(inlines, crosslines))


PETREL = "# Petrel Points with attributes\n# Unit in depth: m\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\n"
IESX = "{x:16.8E}{y:16.8E}  1  3{ms:9.2f}{c:10.2f}{c:10.2f}{c:5d} 3.4028235E+38 I{i:7d} survey"
PROFILE = (
    "PROFILE {:17}TYPE 1  4 " + 45 * " " + "3d_ci7m.ifdf     m  ms\nSNAPPING PARAMETERS 5 0 1\n"
)
FIELDS = (
    "# Field: 1 x\n# Field: 2 y\n# Field: 3 z milliseconds\n# Field: 4 column\n# Field: 5 row\n"
)
LANDMARK = (
    "@File_Version: 4\n@Project_Unit_is: {} , UTM31N , PROJECTED_COORDINATE_SYSTEM\n"
    "#Horizon_color_is________-> 255 0 0\n#Horizon_name____________-> {}\n"
    "#Export_Z_Unit___________-> {}\n#Horizon_data_domain_____-> {}\n"
    "#Horizon_remark_size_____-> 9\n12 08 2020\n#End_of_Horizon_ASCII_Header_\n"
)
EXPORTS = {
    "lines": rows("{i} {c} {ms:.1f}"),
    "seconds": rows("{i}.000\t{c}.000\t{s:.4f}"),
    "negative": rows("{x:.2f} {y:.2f} {up:.1f}"),
    "both": rows("{i} {c} {x:.2f} {y:.2f} {ms:.1f}"),
    "places first": rows("{x:.2f},{y:.2f},{i},{c},{ms:.2f}1"),
    "lines last": rows("{x:.2f} {y:.2f} {ms:.2f}1 {i} {c}"),
    "headed": "Top A\n\nXLINE;amp;INLINE;TWT (ms)\n"
    + rows("{c};0,5;{i};{ms:.1f}").replace(".", ","),
    "one-way": "il,xl,OWT\n" + rows("{i},{c},{half:.1f}"),
    "charisma": rows("INLINE :{i:7d} XLINE :{c:7d} {x:15.5f} {y:15.5f} {ms:12.5f}"),
    "opendtect": '# "Inline"\t"Crossline"\t"Z"\n# - - - - -\n' + rows("{i}\t{c}\t{ms:.1f}"),
    "listed": "# 1: X\n# 2: Y\n# 3: Z (ms)\n# 4: Dip\n# - - -\n" + rows("{x}\t{y}\t{ms:.1f}\t3"),
    "petrel": PETREL + "FLOAT,Amplitude\nEND HEADER\n" + rows("{x} {y} {up:.1f} 0.3"),
    "landmark": "@File_Version: 4\n@Project_Type_Name: , 3,A,\n#End_of_Horizon_ASCII_Header_\n"
    + rows("{i}.0,{c}.0,{x},{y},{ms:.1f}"),
    "landmark in full": LANDMARK.format("meters", "Top A", "ms", "TIME") + rows("{x} {y} {ms:.1f}"),
    "earthvision null": FIELDS
    + "# Null_value: 5555\n"
    + rows("{x} {y} {ms} 1 1")
    + "0 0 5555 1 1\n",
    "iesx hole": PROFILE.format("A") + rows(IESX) + rows(IESX, [130], [300], [3.4028235e35]),
    "earthvision": FIELDS + rows("{x} {y} {up:.1f} {i}0 1"),
    "2-D lines": rows("7 {x} {y} {ms:.1f}"),
    "rms points": rows("{x:.3f} {y:.3f} {ms:.1f}") + "999.000 999.000 999.000\n",
    "iesx": PROFILE.format("Top_A") + rows(IESX) + "EOD\n",
}


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_export_gives_the_same_surface(save, export, encoding):
    path = save(EXPORTS[export].replace("\n", "\r\n"), encoding)
    horizon = pickle.loads(pickle.dumps(read_horizon(path)))
    inlines, crosslines = np.mgrid[98:123, 298:313]
    inside = (inlines >= 100) & (inlines <= 120) & (crosslines >= 300) & (crosslines <= 310)
    found = sample(horizon, inlines, crosslines)
    np.testing.assert_allclose(found[inside], plane(inlines, crosslines)[inside], atol=1e-5)
    assert np.isnan(found[~inside]).all()
    assert describe(path)["kind"] == "horizon"


@pytest.mark.parametrize("form", ["{i} {c} {ms:g}", "{x} {y} {ms:g}"])
@pytest.mark.parametrize("null", [None, -999.25, 1e30, 0, 9999900, np.nan])
def test_a_hole_stays_open(save, form, null):
    hole = (INLINES == 108) & (CROSSLINES == 304)
    times = np.where(hole, (null or 0) / 1000, plane(INLINES, CROSSLINES))
    keep = ~hole | (null is not None)
    horizon = read_horizon(save(rows(form, INLINES[keep], CROSSLINES[keep], times[keep])))
    assert horizon.values.size == hole.size - 1
    assert np.isnan(sample(horizon, [108, 109, 108], [304, 304, 305])).all()
    rim = [104, 112, 114], [304, 305, 307]
    np.testing.assert_allclose(sample(horizon, *rim), plane(*rim))


def test_a_customary_null_among_the_values_is_a_value(save):
    times = 0.990 + 0.001 * np.arange(INLINES.size)
    assert read_horizon(save(rows("{i} {c} {up:.0f}", times=times))).values.size == times.size


def test_seed_lines_and_a_crooked_line_are_interpolated(save):
    inlines, crosslines = (a.ravel() for a in np.mgrid[100:141, 300:341])
    seeds = (inlines % 10 == 0) | (crosslines % 10 == 0)
    horizon = read_horizon(save(rows("{i} {c} {ms:.1f}", inlines[seeds], crosslines[seeds])))
    np.testing.assert_allclose(at(horizon, inlines, crosslines), plane(inlines, crosslines))
    line = read_horizon(save(rows("{x} {y} {ms:.1f}", [100] * 5, range(300, 310, 2))))
    np.testing.assert_allclose(sample(line, [100, 101], 303), [plane(100, 303), np.nan])


@given(st.lists(st.tuples(st.floats(99, 121), st.floats(299, 311)), min_size=1, max_size=5))
def test_sampling_is_bilinear_as_scipy_has_it(save, points):
    from scipy.interpolate import RegularGridInterpolator

    values = np.random.default_rng(0).normal(size=INLINES.size)
    horizon = read_horizon(save(rows("{i} {c} {s:.17g}", times=values)), domain="attribute")
    axes = np.unique(INLINES), np.unique(CROSSLINES)
    reference = RegularGridInterpolator(axes, values.reshape(6, 6), bounds_error=False)
    np.testing.assert_allclose(at(horizon, *np.transpose(points)), reference(points), atol=1e-9)


def test_another_surveys_numbering_gives_way_to_x_and_y(save):
    path = save(EXPORTS["both"])
    with pytest.warns(InputWarning, match="lie elsewhere"):
        found = at(read_horizon(path), 104, 302, *place(112, 306))
    assert found == pytest.approx(plane(112, 306))
    by_lines = read_horizon(path, columns={"x": "", "y": ""})
    assert at(by_lines, 104, 302, *place(112, 306)) == pytest.approx(plane(104, 302))
    assert at(read_horizon(path), 104, 302, 0, 0) == pytest.approx(plane(104, 302))
    with pytest.raises(InputError, match="only X and Y"):
        at(read_horizon(save(EXPORTS["negative"])), 104, 302, 0, 0)


def test_depths_and_attributes(save):
    path = save("X (ft),Y (ft),TVDSS (ft)\n" + rows("{x},{y},{up:.1f}"))
    depth = read_horizon(path, domain="depth")
    assert (depth.values[0], depth.x[0]) == pytest.approx((2000 * 0.3048, 450_000 * 0.3048))
    assert read_horizon(path, domain="attribute").values[0] == -2000
    assert describe(path)["domain"] == "depth"
    with pytest.raises(InputError, match="as depth, and a time is needed"):
        read_horizon(path)


@pytest.mark.parametrize(
    "text",
    [
        rows('"Top A"\t{i}\t{c}\t{half:.1f}') + rows('"Top B"\t{i}\t{c}\t{ms:.1f}'),
        '# Name\t"X"\t"Y"\t"Z"\n# - - - -\n"Top A"\t1\t1\t9\n'
        + rows('"Top B"\t{x}\t{y}\t{ms:.1f}'),
        "".join(
            LANDMARK.format("meters", name, "ms", "TIME") + rows("{i} {c} {x} {y} " + value)
            for name, value in (("Top A", "{half}"), ("Top B", "{ms}"))
        ),
        PROFILE.format("Top A") + rows(IESX)[:103] + "EOD\n" + PROFILE.format("Top B") + rows(IESX),
    ],
)
def test_one_of_several_horizons(save, text):
    with pytest.raises(InputError, match="set `horizon` to one of Top A, Top B"):
        read_horizon(save(text))
    horizon = read_horizon(save(text), horizon="top b")
    assert horizon.name == "Top B"
    np.testing.assert_allclose(horizon.values, plane(INLINES, CROSSLINES))


@pytest.mark.parametrize(
    "header",
    [
        LANDMARK.format("feet", "Top", "feet", "DEPTH"),
        "# Field: 1 x\n# Field: 2 y\n# Field: 3 z\n# Units: feet\n# End:\n# Z_units: feet\n",
        "# Unit in X and Y direction: ft\n" + PETREL.replace(": m", ": ft") + "END HEADER\n",
    ],
)
def test_feet_are_taken_from_a_packages_header(save, header):
    depth = read_horizon(save(header + rows("{x} {y} {ms:.1f}")), domain="depth")
    assert (depth.values[0], depth.x[0]) == pytest.approx((2000 * 0.3048, 450_000 * 0.3048))


def test_the_names_of_points_are_not_horizons(save):
    path = save("Name,X,Y,Z\n" + rows("P{i}{c},{x},{y},{ms:.1f}"))
    np.testing.assert_allclose(read_horizon(path).values, plane(INLINES, CROSSLINES))


def test_a_long_table_is_read_and_checked_to_its_end(save):
    inlines, crosslines = (a.ravel() for a in np.mgrid[100:200, 300:400])
    text = "inline,xline,twt\n" + rows("{i},{c},{ms:.1f}", inlines, crosslines)
    np.testing.assert_allclose(read_horizon(save(text)).values, plane(inlines, crosslines))
    with pytest.raises(InputError, match="line 10001 has 2 of 3 values"):
        read_horizon(save(text[:-8]))
    with pytest.raises(InputError, match="cut short"):
        read_horizon(save(text[:-5]))


ZMAP = "! grid\n@top, GRID, 4\n8, -99999, , 1, 1\n3, 2, 10., 30., 0., 20.\n0., 0., 0.\n@\n"
CPS = 'FSASCI 0 1 "Computed" 0 1E30 0\nFSLIMI 10 30 0 20 1 2\nFSNROW 3 2\nFSXINC 20 10\n->top\n'
IRAP = "-996 3 20. 10.\n10. 30. 0. 20.\n2 0. 10. 0.\n0 0 0 0 0 0 0\n"


@pytest.mark.parametrize(
    "text",
    [
        ZMAP + "  1003.0  1002.0  1001.0\n-99999.0  1005.0  1004.0\n",
        ZMAP + "1003.0001002.0001001.000\n-99999.01005.0001004.000\n",
        ZMAP + "   10030   10020   10010\n  -99999   10050   10040\n",
        CPS + "1003 1002 1001\n1e30 1005 1004\n",
        IRAP + "1001 1004 1002 1005 1003 9999900.0\n",
    ],
)
def test_grids_run_as_their_formats_say(save, text):
    found = read_horizon(save(text)).sample(x=[10, 10, 30, 20, 30], y=[0, 20, 0, 5, 20])
    np.testing.assert_allclose(found, [1.001, 1.003, 1.004, 1.003, np.nan])
    with pytest.raises(InputError, match="cut short"):
        read_horizon(save(text[:-10]))


@pytest.mark.parametrize("form", ["irap_ascii", "irap_binary", "ijxyz", "zmap_ascii"])
def test_what_xtgeo_writes(tmp_path, form):
    xtgeo = pytest.importorskip("xtgeo")
    values = np.ma.masked_greater(np.random.default_rng(0).uniform(1500, 1600, (7, 5)), 1590)
    rotation = 0 if form == "zmap_ascii" else 34
    surface = xtgeo.RegularSurface(7, 5, 25, 50, 4e5, 6e6, rotation=rotation, values=values)
    surface.to_file(tmp_path / "top", fformat=form)
    x, y = surface.get_xy_values(asmasked=False)
    found = read_horizon(tmp_path / "top", domain="depth").sample(x=x, y=y)
    np.testing.assert_allclose(found, values.filled(np.nan), rtol=1e-6)
    if form == "irap_binary":
        (tmp_path / "top").write_bytes((tmp_path / "top").read_bytes()[:-9])
        with pytest.raises(InputError, match="cut short"):
            read_horizon(tmp_path / "top")


def test_arrays(tmp_path):
    values = np.array([[0.1, -0.2, 0.0], [np.nan, 0.4, 0.5]])
    lines = {"inline": np.array([10, 12]), "xline": np.array([5, 6, 7])}
    savemat(tmp_path / "a.mat", {"S": {"A": values, "B": 2 * values.T, **lines}})
    np.savez(tmp_path / "a.npz", amplitude=values, **lines)
    np.save(tmp_path / "a.npy", values)
    for name, factor, options in [
        ("a.mat", 1, {"columns": {"value": "S.A"}}),
        ("a.mat", 2, {"columns": {"value": "s.b"}}),
        ("a.npz", 1, {}),
        ("a.npy", 1, {"inlines": [10, 12], "crosslines": [5, 7]}),
    ]:
        found = read_horizon(tmp_path / name, domain="attribute", **options)
        np.testing.assert_allclose(at(found, [[10], [12]], [5, 6, 7]), factor * values)
    with pytest.raises(InputError, match=r"`columns.value` to one of S\.A, S\.B"):
        read_horizon(tmp_path / "a.mat")
    with pytest.raises(InputError, match="set `inlines` and `crosslines`"):
        read_horizon(tmp_path / "a.npy")
    with pytest.raises(InputError, match="does not number 3 lines"):
        read_horizon(tmp_path / "a.npy", inlines=[10, 12], crosslines=[5, 8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{i} {c} {ms:.1f} 0.5"), "columns.value"),
        ("a,b,c\n" + rows("{i},{c},{ms:.1f}"), "neither inline and crossline nor X and Y"),
        (rows("{i} {c} {ms:.1f}") + rows("{i} {c} {half:.1f}"), "several different values"),
        (rows("{i} {c} {ms:.1f}") + "124 300 -77777\n", "set `null`"),
        ("IL,XL,RMS amplitude\n" + rows("{i},{c},{ms:.1f}"), "as attribute, and a time"),
        (LANDMARK.format("meters", "A", "meters", "DEPTH") + rows("{x} {y} {ms}"), "as depth"),
        (LANDMARK.format("m", "A", "ms", "TIME") + rows("{x} {y} {ms}") + "1 2\n", "line 46 "),
        (rows("{i} {c} -999.25"), "no pick has"),
        (PROFILE.format("A") + rows(IESX)[:-64], "line 38 is no IESX pick"),
    ],
)
def test_refusals_name_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_horizon(save(text))


def test_a_grid_is_recovered_from_points_rounded_to_metres(save):
    inlines, crosslines = (a.ravel() for a in np.mgrid[100:220, 300:420])
    turned = (inlines + 1j * crosslines) * 12.5 * np.exp(0.3j) + 4e5 + 6e6j
    keep = np.hypot(inlines - 150, crosslines - 350) > 0.5
    picks = np.column_stack([turned.real.round(), turned.imag.round(), plane(inlines, crosslines)])
    horizon = read_horizon(save("".join(f"{x} {y} {t:.4f}\n" for x, y, t in picks[keep])))
    found = horizon.sample(x=turned.real, y=turned.imag)
    np.testing.assert_allclose(found, np.where(keep, picks[:, 2], np.nan), atol=1e-9)


def test_scattered_points_are_joined_but_not_across_a_wide_gap(save):
    inlines, crosslines = np.random.default_rng(0).uniform([100, 300], [140, 380], (900, 2)).T
    keep = np.abs(inlines - 120) > 8
    horizon = read_horizon(save(rows("{x} {y} {ms}", inlines[keep], crosslines[keep])))
    np.testing.assert_allclose(sample(horizon, [106, 120], 340), [plane(106, 340), np.nan])


def test_picks_by_cdp_lie_on_inline_one(save):
    path = save("CDP,TWT\n10,2000\n20,2010\n30,2000\n")
    np.testing.assert_allclose(at(read_horizon(path), 1, [15, 31]), [2.005, np.nan])
    assert describe(path)["kind"] == "horizon"
