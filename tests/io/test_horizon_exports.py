"""Horizons that say what they are, hold several things, or have gaps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.io import describe, read_horizon

INLINES, CROSSLINES = (a.ravel() for a in np.mgrid[40:45, 700:708:2])
X = 431_000.5 + 20 * (INLINES - 40) - 7.5 * (CROSSLINES - 700)
Y = 6_120_000.5 + 15 * (INLINES - 40) + 10 * (CROSSLINES - 700)
MS = 2140.25 + 3 * (INLINES - 40) - 0.5 * (CROSSLINES - 700)
AMPLITUDE, COHERENCE = np.random.default_rng(0).uniform([[-9e3], [0]], [[9e3], [1]], (2, 20))


def table(*columns, gap=" "):
    return "".join(gap.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


PICKS = table(INLINES, CROSSLINES, MS)


@pytest.mark.parametrize(
    "title",
    ["# z_domain: DEPTH", "Top Tarn depth structure map", "! Values are in TVDSS", "# Z unit: m"],
)
def test_a_title_that_says_depth_is_believed(save, title):
    path = save(f"{title}\n{PICKS}")
    assert describe(path)["domain"] == "depth"
    with pytest.raises(InputError, match="as depth, and a time is needed"):
        read_horizon(path)
    assert read_horizon(path, unit="ms").values == pytest.approx(MS / 1000)


@pytest.mark.parametrize(
    "above",
    [
        "# Unit in depth: m",
        "# Water depth: 120 m",
        "# Picked on the depth migration",
        "# Depth map of the reservoir\nInline Crossline TWT",
    ],
)
def test_other_depths_leave_times_alone(save, above):
    assert read_horizon(save(f"{above}\n{PICKS}")).values == pytest.approx(MS / 1000)


def test_a_title_gives_the_unit_of_the_values_and_not_of_the_map(save):
    path = save("Top Tarn Sand depth (ft)\n" + table(X, Y, MS))
    horizon = read_horizon(path, domain="depth")
    assert (horizon.values, horizon.x) == (pytest.approx(0.3048 * MS), pytest.approx(X))
    with pytest.raises(InputError, match="as time, and a depth is needed"):
        read_horizon(save("# Domain: TWT\n" + PICKS), domain="depth")


def test_the_remarks_of_a_grid_are_believed(save):
    grid = "@TARN, GRID, 2\n15, 1e30, , 2, 1\n2, 2, 0, 50, 0, 50\n0, 0, 0\n@\n8100.5 8110.5\n"
    summary = describe(save(f"! Domain: depth\n! Depths are in feet\n{grid}8120.5 8130.5\n"))
    assert summary["domain"] == "depth"
    assert summary["value_range"] == pytest.approx([0.3048 * 8100.5, 0.3048 * 8130.5])


@pytest.mark.parametrize(
    "columns",
    [
        (INLINES, CROSSLINES, MS, AMPLITUDE, COHERENCE),
        (INLINES, CROSSLINES, MS, 40.5 * MS, COHERENCE),
        (INLINES[:4], CROSSLINES[:4], MS[:4], AMPLITUDE[:4], COHERENCE[:4]),
        (X, Y, MS.round(), AMPLITUDE.round(), COHERENCE),
    ],
)
def test_attributes_are_not_taken_for_positions(save, columns):
    path = save(table(*columns))
    with pytest.raises(InputError, match=r"columns\.value"):
        read_horizon(path)
    horizon = read_horizon(path, columns={"value": 3})
    assert horizon.values == pytest.approx(columns[2] / 1000)
    assert (horizon.x is None) != (horizon.inlines is None)


@pytest.mark.parametrize("rows", [slice(None), slice(4)])
def test_local_coordinates_are_known_by_their_bins(save, rows):
    columns = INLINES, CROSSLINES, X - 430_000, Y - 6_120_000, MS
    horizon = read_horizon(save(table(*(column[rows] for column in columns))))
    assert horizon.x == pytest.approx(X[rows] - 430_000)


def test_headings_choose_among_attributes_and_a_note_lists_the_rest(save):
    body = table(INLINES, CROSSLINES, AMPLITUDE, MS)
    horizon = read_horizon(save("IL XL Envelope TWT\n" + body))
    assert horizon.values == pytest.approx(MS / 1000)
    assert "also has Envelope" in " ".join(horizon.notes)
    assert describe(save("IL XL Envelope Depth\n" + body))["domain"] == "depth"
    with pytest.raises(InputError, match=r"columns\.value"):
        read_horizon(save("IL XL TWT TWT\n" + table(INLINES, CROSSLINES, MS, MS + 80)))


@settings(max_examples=25)
@given(st.dictionaries(st.integers(0, 19), st.sets(st.integers(0, 4), min_size=1), max_size=6))
def test_every_pick_is_kept_or_counted(save, gaps):
    cells = np.array([INLINES, CROSSLINES, X, Y, MS]).astype(str)
    for row, columns in gaps.items():
        cells[list(columns), row] = ""
    horizon = read_horizon(save("Inline,Crossline,X,Y,TWT\n" + table(*cells, gap=",")))
    lost = [row for row, gap in gaps.items() if 4 in gap or (gap & {0, 1} and gap & {2, 3})]
    kept = np.setdiff1d(np.arange(20), lost)
    found = [horizon.inlines, horizon.crosslines, horizon.x, horizon.y, 1000 * horizon.values]
    assert np.array(found) == pytest.approx(np.array([INLINES, CROSSLINES, X, Y, MS])[:, kept])
    if any(len(gaps[row]) < 4 for row in lost if 0 < row < 19):
        assert any("holes" in note or "left out" in note for note in horizon.notes)


@pytest.mark.parametrize("mark", [0.0, -999.25])
def test_a_null_coordinate_is_a_gap(save, mark):
    x, y = (np.r_[mark, values[1:]] for values in (X, Y))
    assert read_horizon(save(table(INLINES, CROSSLINES, x, y, MS))).x == pytest.approx(X)


def test_a_line_with_a_gap_in_its_coordinates_goes_by_numbers(save):
    rows = table(INLINES[:4], CROSSLINES[:4], ["", *X[1:4]], Y[:4], MS[:4], gap=",")
    horizon = read_horizon(save("Inline,Crossline,X,Y,TWT\n" + rows))
    assert horizon.values.size == 4 and horizon.x is None
    assert "line numbers alone" in " ".join(horizon.notes)


@pytest.mark.parametrize("mark", ["EOD", "END", "# picks: 20", "999 999 999"])
def test_an_end_mark_needs_no_line_break(save, mark):
    assert read_horizon(save(table(X, Y, MS) + mark)).values == pytest.approx(MS / 1000)


def iesx(name, times, *, before="", after="\t{t:.6f}\nEOD"):
    text = f"PROFILE {name:17}TYPE 1  4 {'':45}3d_ci7m.ifdf     m  ms\nSNAPPING PARAMETERS 5 0 1\n"
    for i, c, x, y, t in zip(INLINES, CROSSLINES, X, Y, times, strict=True):
        card = f"{x:16.8E}{y:16.8E}  0 14{t:9.2f}{c:10.2f}{c:10.2f}{c:5}{1.0:14.7E} I{i:7} XX\n"
        text += before + card + after.format(i=i, c=c, t=t)
    return text


@pytest.mark.parametrize("after", ["\t{t}\nEOD", "{i}\t{c}\t{t}\nEOD", "\t{t}\n", " {t}\nEOD", ""])
@pytest.mark.parametrize("is_bulk", [False, True])
def test_opendtects_iesx(save, after, is_bulk):
    text = "".join(
        iesx("" if is_bulk else name, times, before=f'"{name}"\t' * is_bulk, after=after)
        for name, times in (("Top Tarn", MS), ("Base", MS + 60))
    )
    horizon = read_horizon(save(text), horizon="Base")
    assert horizon.values == pytest.approx((MS + 60) / 1000)
    assert horizon.crosslines == pytest.approx(CROSSLINES)
    with pytest.raises(InputError, match="cut short"):
        read_horizon(save(text[: text.rindex("E+05") - 3]), horizon="Base")


@pytest.mark.parametrize(
    "header",
    [
        '# "X"\t"Y"\t"Inline"\t"Crossline"\t"Z"\t"Energy"\n# - - - - - - - - - -\n',
        '# Name\t"X"\t"Y"\t"Inline"\t"Crossline"\t"Z"\t"Energy"\n# - - - - - - - - - -\n',
        "# 1: X\n# 2: Y\n# 3: Inline\n# 4: Crossline\n# 5: Z\n# 6: Energy\n# - - - - - - - - - -\n",
    ],
)
@pytest.mark.parametrize("names", [("Top Tarn", "Base"), ("100", "200")])
def test_opendtects_file_of_several_horizons(save, header, names):
    path = save(
        header
        + "".join(
            table([f'"{name}"'] * 20, X, Y, INLINES, CROSSLINES, times, COHERENCE, gap="\t")
            for name, times in zip(names, (MS, MS + 60), strict=True)
        )
    )
    with pytest.raises(InputError, match=f"2 horizons.*{names[0]}, {names[1]}"):
        describe(path)
    horizon = read_horizon(path, horizon=names[1])
    assert (horizon.values, horizon.x) == (pytest.approx((MS + 60) / 1000), pytest.approx(X))


def test_several_horizons_without_a_header(save):
    text = "".join(table([name] * 20, INLINES, CROSSLINES, MS, gap="\t") for name in ("A", "B"))
    with pytest.raises(InputError, match="2 horizons"):
        describe(save(text))
