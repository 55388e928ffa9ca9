import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.io import describe, read_deviation

RADIUS, KICK_OFF, AZIMUTH = 900.0, 500.0, 120.0
MD = np.arange(0.0, 1600.0, 100.0)


def arc(md):
    """Vertical, and then a circle: inclination in degrees, TVD, east and north."""
    angle = np.maximum(md - KICK_OFF, 0) / RADIUS
    reach, bearing = RADIUS * (1 - np.cos(angle)), np.radians(AZIMUTH)
    tvd = np.minimum(md, KICK_OFF) + RADIUS * np.sin(angle)
    return np.degrees(angle), tvd, reach * np.sin(bearing), reach * np.cos(bearing)


def rows(form, md=MD):
    lines = []
    for m, i, v, e, n in zip(md, *arc(md), strict=True):
        places = {"x": 4e5 + e, "y": 6e6 + n, "ss": v - 25, "z": 25 - v}
        other = {"ft": m / 0.3048, "ri": np.radians(i), "ra": np.radians(AZIMUTH)}
        values = dict(m=m, i=i, a=AZIMUTH, v=v, e=e, n=n, **places, **other)
        lines.append(form.format(**{name: f"{value:.7f}" for name, value in values.items()}))
    return "\n".join(lines) + "\n"


HEAD = "# WELL NAME: A 1\n# WELL HEAD X-COORDINATE: 400000.0 (m)\n"
HEAD += "# WELL HEAD Y-COORDINATE: 6000000.0 (m)\n# WELL DATUM (KB, from MSL): 25.0 (m)\n"
LAS = "~V\nVERS. 2.0:\n~W\nWELL. A:\n~C\nDEPT.M :\nDEVI.DEG :\nHAZI.DEG :\n~A\n"
SURVEYS = [
    (rows("{m} {i} {a}"), False),
    (rows("{m} {i} {a}", MD[3:]), False),
    (rows("{m} {i} {a}", MD[::-1]).join(["MD INC AZI\n", ""]), False),
    ("Azimuth;MD;Incl.\n°;ft;°\n" + rows("{a};{ft};{i}").replace(".", ","), False),
    ("MD,inc (rad),azi (rad)\n" + rows("{m},{ri},{ra}"), False),
    (LAS + rows("{m} {i} {a}"), False),
    ("MD,TVD,+N/-S,+E/-W\n" + rows("{m},{v},{n},{e}"), False),
    ("MD,TVD,NS,EW\n" + rows("{m},{v},{n} S,E {e}").replace("-", ""), False),
    ("Report\nMeasured,Inclination,Azimuth\nDepth (usft),(°),(°)\n" + rows("{ft},{i},{a}"), False),
    ("MD,TVD,Northing,Easting\n" + rows("{m},{v},{n},{e}"), False),
    (HEAD + "MD INCL AZIM\n" + rows("{m} {i} {a}"), True),
    ("MD X Y Z\n" + rows("{m} {x} {y} {z}"), True),
    (rows("{x}\t{y}\t{ss}\t{m}"), True),
    ("MD,TVD,TVDSS,DX,DY,X,Y\n" + rows("{m},{v},{ss},{e},{n},{x},{y}", MD[8:]), True),
]


@pytest.mark.parametrize(("text", "placed"), SURVEYS)
def test_every_layout_gives_the_same_path(save, text, placed):
    survey = read_deviation(save(text))
    np.testing.assert_allclose(survey.at(MD[8:]), arc(MD[8:])[1:], atol=1e-3)
    head = survey.x, survey.y, survey.elevation
    assert head == (pytest.approx((4e5, 6e6, 25)) if placed else (None, None, None))
    assert describe(save(text))["kind"] == "deviation"


@given(st.floats(0, 1500))
def test_the_path_follows_the_arc_between_stations(save, md):
    survey = read_deviation(save(rows("{m} {i} {a}", MD[::5])))
    np.testing.assert_allclose(survey.at(md), arc(md)[1:], atol=1e-3)


def test_the_path_runs_straight_on(save):
    survey = read_deviation(save("MD,INC,AZI\n0,0,0\n100,60,90\n"))
    np.testing.assert_allclose(
        np.diff(survey.at([100, 300])).T, [[100, 100 * 3**0.5, 0]], atol=1e-9
    )


def test_one_of_several_wells(save):
    path = save("Well,MD,INC,AZI\n" + rows("A,{m},0,0") + rows("B,{m},{i},{a}"))
    assert read_deviation(path, well="A").tvd[-1] == pytest.approx(MD[-1])
    assert describe(path)["wells"] == ["A", "B"]
    with pytest.raises(InputError, match="set `well` to one of A, B"):
        read_deviation(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MD,INC,AZI\n" + rows("{m},{ri},{ra}"), "look like radians; set `angle_unit`"),
        ("MD,INC\n" + rows("{m},{i}"), "needs a measured depth, and inclination and azimuth"),
        ("MD,INC,AZI\n" + rows("{m},{i},{a}", MD[10:]), "starts at 1000 m, already 31.8"),
        ("MD,INC,AZI\n" + 2 * rows("{m},{i},{a}"), "turns back at line 18"),
        ("MD,INC,AZI\n" + rows("{m},200,{i}"), "not those of a well"),
        ("MD,TVD\n" + rows("{m},{ft}"), "at line 3 the hole moves further"),
        ("MD,INC,AZI\n0,0,0\n12000,3,50\n", "set `depth_unit`"),
    ],
)
def test_refusals_name_the_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read_deviation(save(text))
