import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jaxava._errors import InputError
from jaxava.io import read_log

SONIC = {
    "m/s": lambda v: v,
    "KM/S": lambda v: v / 1000,
    "ft/sec": lambda v: v / 0.3048,
    "US/F": lambda v: 304800 / v,
    "µs/m": lambda v: 1e6 / v,
}


@given(
    vp=st.floats(1500, 6500),
    ratio=st.floats(1.4, 4),
    p_unit=st.sampled_from(list(SONIC)),
    s_unit=st.sampled_from(list(SONIC)),
)
def test_stated_units_are_converted(save, vp, ratio, p_unit, s_unit):
    p, s = SONIC[p_unit](vp), SONIC[s_unit](vp / ratio)
    log = read_log(save(f"MD (ft),DTCO ({p_unit}),VS ({s_unit}),DEN (K/M3)\n1000,{p},{s},2400\n"))
    assert_allclose([log.depth, log.vp, log.vs, log.rho], [[304.8], [vp], [vp / ratio], [2400]])


@pytest.mark.parametrize(
    ("text", "vp", "vs"),
    [
        ("VP,VS\n1,3.0,1.5", 3000, 1500),
        ("VP,VS\n1,10000,5000", 3048, 1524),
        ("DT,DTS\n1,100,400", 3048, 762),
        ("DT,DTS\n1,250,500", 4000, 2000),
        ("VP,DTS\n1,2200,400", 2200, 762),
        ("DT,DTS,RHOB\n1,160,400,1.9", 1905, 762),
        ("DT,DTS,RHOB\n1,160,320,2.7", 6250, 3125),
    ],
)
def test_missing_units_are_inferred_and_noted(save, text, vp, vs):
    log = read_log(save(f"MD,{text}"))
    assert_allclose([log.vp, log.vs], [[vp], [vs]])
    assert any(note.startswith("Vp is") and "judging" in note for note in log.notes)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("MD,DT\n1,180", {}, "`units.vp` to one of us/ft, us/m"),
        ("MD,VP (km/s)\n1,110", {}, "us/ft would fit"),
        ("MD,RHOB (kg/m3)\n1,2.3", {}, "g/cm3 would fit"),
        ("MD,VP (knots)\n1,3000", {}, "`units.vp`"),
        ("MD,VP\n12000,3000", {}, "`units.depth`"),
        ("TWT,VP\n1,3000", {}, "`curves.depth`"),
        ("MD,VP,VS\n1,1500,3000", {}, "Vs is above Vp"),
        ("MD,DT,DTS\n1,200,100", {"units": {"vp": "us/ft"}}, "Vs is above Vp"),
        ("MD,VP\n1,3000", {"curves": {"vs": "DTS"}}, '`curves.vs` names "DTS".*MD, VP'),
        ("MD,VP\n1,3000", {"curves": {"density": "VP"}}, 'key "density"'),
        ("MD,VP\n1,3000", {"units": {"vp": "kg/m3"}}, "`units.vp` is"),
        ("MD,VP\n" + "".join(f"{n % 10},3000\n" for n in range(20)), {}, "again at line 12"),
    ],
)
def test_refusals_name_the_option(save, text, options, cause):
    path = save(text)
    with pytest.raises(InputError, match=cause) as refusal:
        read_log(path, **options)
    assert str(path) in str(refusal.value)


def test_options_override_the_file(save):
    path = save("MD,VP (km/s),MINE,RHOB\n1000,100,200,77\n")
    options = {"curves": {"vs": "mine", "rho": ""}, "units": {"vp": "us/ft", "depth": "feet"}}
    log = read_log(path, **options)
    assert_allclose([log.depth, log.vp, log.vs], [[304.8], [3048], [1524]])
    assert log.rho is None


def test_an_empty_curve_gives_way_to_a_full_one(save):
    assert_allclose(read_log(save("MD,VP,DT\n1,-999.25,100\n2,,100\n")).vp, 3048)


def test_curves_follow_the_depth_and_words_survive(save):
    text = "MD,GR,Facies\n3,30,shaly sand\n2,-999,\n2,20,coal\n1,10,grès\n"
    log = pickle.loads(pickle.dumps(read_log(save(text))))
    assert_array_equal(log.depth, [1, 2, 3])
    assert_array_equal(log.curve("gr"), [10, np.nan, 30])
    assert log.curve("FACIES").tolist() == ["grès", "", "shaly sand"]
    assert log.mnemonics == ("MD", "GR", "Facies")
    with pytest.raises(InputError, match="MD, GR, Facies"):
        log.curve("SP")


def test_a_slip_in_a_curve_matters_only_when_the_curve_is_used(save):
    log = read_log(save("MD,GR\n" + "".join(f"{n},{n if n != 9 else '9x'}\n" for n in range(50))))
    with pytest.raises(InputError, match="line 11, GR"):
        log.curve("GR")


def test_fractions(save):
    log = read_log(save("MD,PHIE,SW (%),NPHI\n1,25,101,3\n2,5,40,4\n3,-999,-1,4\n"))
    assert_allclose(log.fraction("porosity"), [0.25, 0.05, np.nan])
    assert_allclose(log.fraction("sw"), [1, 0.4, np.nan])
    with pytest.raises(InputError, match=r"`curves\.vsh`"):
        log.fraction("vsh")
    with pytest.raises(InputError, match=r"`units\.vsh`"):
        read_log(save("MD,VSH (v/v)\n1,40\n")).fraction("vsh")


def test_one_of_several_wells(save):
    path = save("Well\tMD\tVP\nA 1\t1\t3000\n\t2\t3100\nB 2\t1\t2000\nB 2\t2\t2100\n")
    log = read_log(path, well="a 1")
    assert (log.name, log.vp.tolist()) == ("A 1", [3000, 3100])
    for well in (None, "C"):
        with pytest.raises(InputError, match="set `well` to one of A 1, B 2"):
            read_log(path, well=well)


def test_vs_above_vp_is_marked_when_rare_and_refused_when_common(save):
    rows = (f"{n},3000,{3500 if n in (5, 40, 41, 42) else 1500}\n" for n in range(50))
    log = read_log(save("MD,VP,VS\n" + "".join(rows)))
    assert_array_equal(np.flatnonzero(log.check_velocities(0, 30)), [5])
    with pytest.raises(InputError, match="3 of 6 samples, from 40 to 42 m"):
        log.check_velocities(39, 44)


def test_a_suffix_may_follow_a_mnemonic_unless_it_changes_the_rock(save):
    log = read_log(save("MD,VP_EDIT,VP,VS_GAS,RHOB_corr\n1,3000,3100,1500,2.3"))
    assert (log.vp[0], log.vs, log.rho[0]) == (3100, None, 2300)
