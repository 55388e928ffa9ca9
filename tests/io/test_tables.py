"""Text tables and workbooks as people save them, seen through the log reader."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.io import read_log

DEPTH, VP, RHO = [1500.0, 1500.5, 1501.0], [3000.5, np.nan, 3200.0], [2301.0, 2402.0, 2503.0]
ROWS = [["1500.0", "3000.5", "2.301"], ["1500.5", None, "2.402"], ["1501.0", "3200.0", "2.503"]]
HEADINGS = [
    [["Depth (m)", "Vp (m/s)", "RHOB [g/cc]"]],
    [["DEPTH", "VP", "RHOB"], ["m", "m/s", "g/cm3"]],
    [["md", "vp", "density"], ["(m)", "(m/s)", "(g/cm³)"]],
    [["depth_m", "vp_m_s", "rho_gcc"]],
    [["Depth", "Vp", "Rho"]],
]


def assert_is_the_log(log):
    assert_allclose([log.depth, log.vp, log.rho], [DEPTH, VP, RHO])


@settings(max_examples=150)
@given(
    separator=st.sampled_from([",", ", ", ";", "\t", "|", "  "]),
    decimal=st.sampled_from(".,"),
    headings=st.sampled_from(HEADINGS),
    null=st.sampled_from(["-999.25", "-9999", "NaN", "#N/A", "n/a", "1e30", "-"]),
    title=st.sampled_from(["", "Well 15/9, run 2\n\n", "# exported 2020-01-01\n", "2024\nLogs\n"]),
    footer=st.sampled_from(["", "\n\n", "\nEnd of report\n"]),
    quoted=st.booleans(),
    falling=st.booleans(),
)
def test_any_spelling_of_a_table_gives_the_same_log(
    save, separator, decimal, headings, null, title, footer, quoted, falling
):
    rows = [[(cell or null).replace(".", decimal) for cell in row] for row in ROWS]
    form = '"{}"' if quoted or decimal in separator else "{}"
    lines = headings + rows[:: -1 if falling else 1]
    text = "\n".join(separator.join(map(form.format, line)) for line in lines)
    assert_is_the_log(read_log(save(title + text + footer)))


@pytest.mark.parametrize(
    "text",
    [
        "MD;VP;RHOB\n1.500,0;3.000,5;2,301\n1.500,5;;2,402\n1.501,0;3.200;2,503",
        'MD,VP,RHOB\n"1,500.0","3,000.5",2.301\n"1,500.5",,2.402\n"1,501.0","3,200",2.503',
        "MD;VP;RHOB\n1 500,0;3\xa0000,5;2,301\n1 500,5;;2,402\n1 501;3 200;2,503",
        "MD,RHOB,VP\n1500,2.301,3000.5\n1500.5,2.402\n1501,2.503,3200",
        ",MD,VP,RHOB,\n0,1500,3000.5,2.301,\n,,,,\n1,1500.5,,2.402,\n2,1501,3200,2.503,",
        "# MD VP RHOB\n1500m 3000.5 2.301\n# gap\n1500.5m 0 2.402\n1501m 3.2D3 2.503",
        '"MD\n(m)",VP,RHOB\n1500,3000.5,2.301\n1500.5,,2.402\n1501,3200,2.503\nMean,3100,2.4',
        "MD,VP,RHOB\n1500,3000.5,2.301\nMD,VP,RHOB\n1500.5,,2.402\n1501,3200,2.503",
        "MD\t\tVP\tRHOB\n--\t\t--\t----\n1500\t\t3000.5\t2.301\n1500.5\tnan\t2.402\n1501\t3200\t2.503",
    ],
)
def test_untidy_tables(save, text):
    assert_is_the_log(read_log(save(text)))


def test_units_go_to_the_heading_above_them(save):
    log = read_log(
        save("ZONE   DEPTH   GR     DT\n          ft        us/m\n   1    1000   50    200")
    )
    assert_allclose([log.depth, log.vp], [[304.8], [5000]])


def test_a_comma_that_could_be_either_mark_is_not_guessed(save):
    path = save("MD;VP\n1,500;3000\n1,501;3100\n")
    with pytest.raises(InputError, match=r"line 2, MD.*`decimal`"):
        read_log(path)
    assert_allclose(read_log(path, decimal=".").depth, [1500, 1501])
    assert_allclose(read_log(path, decimal=",").depth, [1.5, 1.501])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("MD,VP\n", "no rows of numbers"),
        ("MD,VP\n1,3000\n2,3O00\n3,3000\n4,3000", 'line 3, VP: "3O00" is not a number'),
        ("MD,VP\n1,fast\n2,3000\n3,3000\n4,3000", 'line 2, VP: "fast" is not a number'),
        ("MD,VP\n1,3000\n2,3000,5\n3,3000\n4,3000", "line 3 has 3 values for 2 columns"),
        ("MD VP RHO\n1 3000 2.3\n2 2.3\n3 3000 2.3\n4 3000 2.3", "line 3 has 2 of 3"),
        ("MD,VP,RHO\n1,3000,2.3\n2,3000,2.3\n3,3000,2.3\n4,30", "cut short"),
        ("MD,VP\n1m,3000\n2ft,3000\n", "mixes m and ft"),
        ("MD (m),VP\n1ft,3000\n2ft,3000\n", "`units.depth`"),
        ("1,3000\n2,3000\n", "no headings"),
    ],
)
def test_damaged_tables_are_refused_by_line(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_log(save(text))


def test_columns_without_headings_are_numbered(save):
    path = save("\n".join(" ".join(cell or "nan" for cell in row) for row in ROWS))
    assert_is_the_log(read_log(path, curves={"depth": 1, "vp": "2", "rho": 3}))


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "logs.xlsx"
    book.active.append(["Delivered in", 2020])
    rows = [["Well A"], [], *HEADINGS[1], *([c and float(c) for c in row] for row in ROWS)]
    for name in ("first", "second"):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
        book.save(path)
        assert_is_the_log(read_log(path, sheet="Second" if name == "second" else None))
    with pytest.raises(InputError, match="set `sheet` to first, second"):
        read_log(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        read_log(path)


def test_a_unit_in_full_width_brackets_counts(save):
    log = read_log(save("Depth （ft）,Vp （m/s）\n1000,2500\n1001,2600\n"))
    assert log.depth[0] == pytest.approx(304.8)
