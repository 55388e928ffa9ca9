import lasio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.io import read_log, write_las
from jaxava.io._tables._las import parse_las

HEADER = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
STRT.F 1000 :
STOP.F 1002 :
NULL. -1234 :
WELL. A-1 : WELL
~Curve
DEPT.F :
DT  .US/F : sonic
RHOB.G/C3 :
~A
"""
DATA = "1000 100.0 2.25\n1001 -1234 2.35\n1002 50.0 2.45\n"
LAS = HEADER + DATA
WRAPPED = HEADER.replace("NO", "YES") + "1000\n100.0 2.25\n1001\n-1234\n2.35\n1002\n50.0 2.45\n"
FORMS = {
    "plain": LAS,
    "wrapped": WRAPPED,
    "tenths of an inch": HEADER.replace(".F ", "..1IN ")
    + "120000 100.0 2.25\n120120 -1234 2.35\n120240 50.0 2.45\n",
    "wrapped without saying so": WRAPPED.replace("YES", "NO"),
    "1.2": LAS.replace("2.0", "1.2").replace("A-1 : WELL", "WELL : A-1"),
    "3.0": HEADER.replace("2.0 :", "3.0 :\nDLM. COMMA :")
    .replace("~Curve", "~Core_Definition\nTOP.M :\n~Core_Data\n1\n~Log_Definition")
    .replace("~A", "~Log_Data | Log_Definition")
    + DATA.replace("-1234", "").replace(" ", ","),
    "decimal commas": HEADER + DATA.replace(".", ","),
    "undeclared commas": HEADER + DATA.replace(" ", ", "),
    "undeclared null": HEADER + DATA.replace("-1234", "-999.25"),
    "run together": HEADER + DATA.replace(" -1234", "-1234.0"),
    "unit of STRT": LAS.replace("DEPT.F", "DEPT."),
    "space before a unit": LAS.replace("DEPT.F", "DEPT. ft").replace("STRT.F", "STRT."),
    "comments": LAS.replace("~Curve", "~Comments\nfine\n~Curve").replace("~A", "~A\n# DEPT DT"),
    "headings": HEADER + "DEPT DT RHOB\n" + DATA,
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_las(save, form):
    log = read_log(save(FORMS[form]))
    assert log.name == "A-1"
    assert_allclose(log.depth, np.array([1000, 1001, 1002]) * 0.3048)
    assert_allclose([log.vp, log.rho], [[3048, np.nan, 6096], [2250, 2350, 2450]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "no data"),
        (LAS[:-6], "cut short"),
        (LAS.replace("1002 :", "1100 :")[:-2], "cut short in the middle of line 16"),
        (LAS.replace(" -1234 2", " 2"), "line 15 has 2 values for 3 curves"),
        (WRAPPED.replace("\n-1234", ""), "values for 3 curves"),
        (LAS + LAS, "second section"),
        (LAS.replace("~Curve", "~Other"), "no ~Curve"),
    ],
)
def test_damage_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_log(save(text))


def test_an_early_end_is_noted(save):
    assert "cut short" in read_log(save(LAS.replace("1002 :", "1100 :"))).notes[0]


def test_a_repeated_mnemonic_is_numbered(save):
    log = read_log(save(LAS.replace("RHOB.G/C3", "DT.US/F")))
    assert_allclose([log.curve("DT")[0], log.curve("dt:2")[0], log.vp[0]], [100, 2.25, 3048])


@given(st.lists(st.floats(1500, 6000) | st.just(np.nan), min_size=1, max_size=20))
def test_written_files_are_read_back_here_and_by_lasio(save, vp):
    path, depth = save(""), 2000 + 0.1524 * np.arange(len(vp))
    write_las(path, name="Ægir 1", depth=depth, curves={"VP": (vp, "m/s", "P: velocity")})
    log = read_log(path)
    assert log.name == "Ægir 1"
    assert_allclose([log.depth, log.vp], [depth, vp])
    theirs = lasio.read(path)
    assert theirs.well["WELL"].value == "Ægir 1" and theirs.well["STOP"].value == theirs.index[-1]
    assert_allclose(theirs["VP"], vp)


def test_infinity_is_written_as_missing(save):
    path = save("")
    write_las(path, name="A", depth=[1, 2], curves={"X": ([np.inf, 3], "", "")})
    assert_allclose(lasio.read(path)["X"], [np.nan, 3])


@pytest.mark.parametrize(
    "text",
    [
        FORMS["1.2"].replace("~Curve", "EKB.M KELLY BUSHING : 30.5\n~Curve"),
        LAS.replace(
            "~Curve", "~Perforations_Definition\nTOP.M :\n~Log_Parameter\nEKB.M 30.5 :\n~C"
        ),
    ],
)
def test_the_headers_numbers_are_found(text):
    assert parse_las("a.las", text).header["EKB"] == (30.5, "M")


@pytest.mark.parametrize(
    "curves", [{"A B": ([1], "", "")}, {"A": ([1, 2], "", "")}, {"A": (["sand"], "", "")}]
)
def test_curves_that_las_cannot_hold_are_refused(tmp_path, curves):
    with pytest.raises(InputError, match="A"):
        write_las(tmp_path / "a.las", name="", depth=[1], curves=curves)
