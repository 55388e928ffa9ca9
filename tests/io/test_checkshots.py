import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.io import read_checkshots

DEPTH, TIME = np.array([500.0, 999.0, 2000.0]), np.array([0.5, 0.999, 1.6])


def table(heading, *columns):
    return heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in np.transpose(columns))


@given(
    depth=st.sampled_from([("MD", 1), ("md_ft", 1 / 0.3048), ("TVDSS", 1), ("Z (m)", -1)]),
    time=st.sampled_from(
        [
            ("TWT", 1),
            ("TWT", -1000),
            ("OWT(ms)", 500),
            ("One-way time", 0.5),
            ("Time (ms TWT)", 1e3),
        ]
    ),
    step=st.sampled_from([1, -1]),
)
def test_any_convention_gives_the_same_table(save, depth, time, step):
    text = table(f"{time[0]},{depth[0]}", TIME[::step] * time[1], DEPTH[::step] * depth[1])
    shots = read_checkshots(save(text))
    assert_allclose([shots.depth, shots.time], [DEPTH, TIME])
    assert shots.depth_kind == ("md" if depth[0].lower().startswith("md") else "tvdss")


@pytest.mark.parametrize(
    ("text", "options", "kind"),
    [
        (table("TVDSS,MD,TWT", DEPTH - 25, DEPTH, TIME), {}, "md"),
        (table("Depth (TVDSS),Depth (m MD),TWT", DEPTH - 25, DEPTH, TIME), {}, "md"),
        (table("Depth (m TVDSS),TWT", DEPTH, TIME), {}, "tvdss"),
        (table("TVDSS,MD,TWT", DEPTH, DEPTH + 25, TIME), {"columns": {"tvdss": 1}}, "tvdss"),
        (table("MD,Interval TWT,TWT,OWT", DEPTH, TIME / 3, TIME, TIME / 2), {}, "md"),
        (table("MD,TWT,OWT", DEPTH, TIME, TIME / 2), {"time": "one-way"}, "md"),
        (table("Times are one-way\nMD,Time", DEPTH, TIME / 2), {}, "md"),
        (table("Survey of well A\nMD,TWT", DEPTH, TIME), {}, "md"),
        (table("", TIME, DEPTH), {"time": "two-way"}, "md"),
        (table("", DEPTH, TIME * 500), {"time": "one-way", "columns": {"tvdss": 1}}, "tvdss"),
        (table("MD,TWT", DEPTH / 0.3048, TIME), {"depth_unit": "ft"}, "md"),
        ("#\tMD\tOWT\tMD\tOWT\n#\t500m\t0.25\t999m\t0.4995\n#\t2000m\t0.8", {}, "md"),
        ("MD,TWT\n500,.499\n500,.501\n700,-999.25\n999,.999\n999.1,.998\n2000,1.6", {}, "md"),
        (
            "# Unit in depth: m\nVERSION 1\nBEGIN HEADER\nMD\nTWT picked\nWell\nEND HEADER\n"
            '500 -500 "A 1"\n999 -999 "A 1"\n2000 -1600 "A 1"\n500 -400 "B"\n900 -800 "B"',
            {"well": "A 1"},
            "md",
        ),
    ],
)
def test_layouts(save, text, options, kind):
    shots = read_checkshots(save(text), **options)
    assert_allclose([shots.depth, shots.time], [DEPTH, TIME])
    assert shots.depth_kind == kind


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("MD,Time", DEPTH, TIME), {}, "set `time` to"),
        (table("", DEPTH, TIME), {}, "set `time` to"),
        (table("MD,TWT", DEPTH, TIME), {"time": "both"}, "`time` is"),
        (table("", DEPTH, TIME * 1000), {"time": "two-way"}, "set `columns`"),
        (table("TVD,TWT", DEPTH, TIME), {}, "no depth"),
        (table("Depth,TWT", -DEPTH, TIME), {}, "may be vertical"),
        (table("MD,TWT", DEPTH / 0.3048, TIME), {}, "`depth_unit`"),
        (table("MD,TWT (s)", DEPTH, TIME * 1000), {}, "`time_unit`"),
        (table("MD,TWT", DEPTH, [0.5, 1.7, 1.6]), {}, "does not rise with depth at line 4"),
        ("MD,TWT\n500,0.5", {}, "fewer than two"),
    ],
)
def test_refusals(save, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_checkshots(save(text), **options)


@pytest.mark.parametrize("title", ["Well A, checkshots\n", "sep=,\n", "# Exported 2020\n\n"])
def test_headings_under_a_title_are_not_taken_for_units(save, title):
    shots = read_checkshots(save(title + "MD (ft),OWT (ms)\n1000,100\n2000,180\n"))
    np.testing.assert_allclose([shots.depth, shots.time], [[304.8, 609.6], [0.2, 0.36]])
