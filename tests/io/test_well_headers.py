"""Wells and wavelets whose meaning lies in a title, or in a choice between columns."""

import numpy as np
import pytest

from jaxava import InputError
from jaxava.io import describe, read_checkshots, read_deviation, read_log, read_tops, read_wavelet

FOOT = 0.3048
STATIONS = "MD,INC,AZI\n0,0,0\n1000,0,0\n2000,20,45\n"


def slanted(heading, *, start=0.0, origin=(0.0, 0.0), depth_unit=1.0, map_unit=1.0):
    """A hole that runs east at 30° from the vertical, with TVD and a pair of positions."""
    rows = [
        f"{md / depth_unit:.2f},{md * 0.75**0.5 / depth_unit:.2f},"
        f"{(origin[0] + md / 2) / map_unit:.2f},{origin[1] / map_unit:.2f}"
        for md in start + np.arange(0, 1201, 400)
    ]
    return "\n".join([heading, *rows, ""])


@pytest.mark.parametrize("title", ["Units: ft", "# All depths in feet below KB", "Well 7-2 (ft)"])
def test_feet_in_a_title_are_believed_by_every_reader(save, title):
    assert read_log(save(f"{title}\nMD,VP\n1000,2500\n2000,2600\n")).depth[-1] == 2000 * FOOT
    assert read_deviation(save(f"{title}\n{STATIONS}")).md[-1] == 2000 * FOOT
    assert read_checkshots(save(f"{title}\nMD,TWT\n1000,300\n2000,560\n")).depth[-1] == 2000 * FOOT
    assert (
        read_tops(save(f"{title}\nFormation,MD\nChalk,900\nSalt,2000\n")).depth[-1] == 2000 * FOOT
    )


def test_a_heading_overrides_a_title_and_a_contradiction_is_refused(save):
    assert read_log(save("Units: ft\nMD (m),VP\n1000,2500\n2000,2600\n")).depth[0] == 1000
    with pytest.raises(InputError, match=r"ft and m; set `units\.depth`"):
        read_log(save("Depth in ft\nDepth in m\nMD,VP\n1000,2500\n2000,2600\n"))


def test_a_title_or_another_depth_gives_a_curve_its_unit(save):
    log = read_log(save("DT in us/m\nMD,TVD (ft),DT\n1000,990,200\n2000,1900,200\n"))
    assert (log.depth[0], log.vp[0]) == pytest.approx((1000 * FOOT, 5000))


@pytest.mark.parametrize("title", ["", "Coordinates in metres\n"])
@pytest.mark.parametrize("map_unit", [1.0, FOOT])
def test_positions_take_the_unit_in_which_they_fit_the_path(save, title, map_unit):
    text = slanted("MD (ft),TVD,X,Y", origin=(3e5, 5e6), depth_unit=FOOT, map_unit=map_unit)
    path = read_deviation(save(title + text))
    assert (path.x, path.y, path.east[-1]) == pytest.approx((3e5, 5e6, 600), abs=0.02)


def test_positions_of_a_vertical_hole_take_the_unit_of_the_header(save):
    rows = "MD,TVD,X,Y\n0,0,300000,5000000\n900,900,300000,5000000\n"
    path = read_deviation(save("Depths in feet, coordinates in metres\n" + rows))
    assert (path.x, path.md[-1]) == (3e5, 900 * FOOT)


def test_east_and_north_are_offsets_below_a_tie_in_and_else_on_the_map(save):
    tied = read_deviation(save(slanted("MD,TVD,East,North", start=800)))
    assert (tied.x, tied.east[-1]) == (None, 1000)
    assert any("taken as offsets" in note for note in tied.notes)
    mapped = read_deviation(save(slanted("MD,TVD,East,North", origin=(7000, 9000))))
    assert (mapped.x, mapped.east[-1]) == (7000, 600)
    assert any("map coordinates" in note for note in mapped.notes)


@pytest.mark.parametrize(
    "header",
    [
        "#,Easting (m),350000\n#,Northing (m),4100000\n#,RT elevation (ft),100\n",
        "Well: C-4  Northing: 4,100,000.0 m  Easting: 350,000.0 m\nRKB-MSL: 30.48\n",
        "False easting: 500000\nX-coordinate: 350 000\nY-coordinate: 4 100 000\nKB 30.48\n",
        "X: 350000 Y: 4100000\nKB: 30.48 m\n",
        "Surface location X = 350000 m\nSurface location Y = 4100000 m\nKelly bushing: 100 ft\n",
        "Seismic datum elevation: 5\nUTM Easting: 350000\nUTM Northing: 4100000\nRKB 30.48\n",
    ],
)
def test_a_wellhead_and_datum_in_the_header(save, header):
    path = read_deviation(save(header + STATIONS))
    assert (path.x, path.y, path.elevation) == pytest.approx((350_000, 4_100_000, 30.48))


def test_vs_is_a_vertical_section_in_a_survey_and_a_velocity_in_a_log(save):
    survey = "MD,INC,AZI,VS\n0,0,0,0\n900,40,10,300\n1400,40,10,620\n"
    assert describe(save(survey))["kind"] == "deviation"
    log = "MD,INC,AZI,VP,VS\n900,40,10,2500,1100\n901,40,10,2550,1150\n"
    assert describe(save(log))["vs_median"] == 1125


def test_a_first_depth_that_is_zero_but_for_rounding(save):
    assert read_deviation(save(STATIONS.replace("\n0,", "\n-2e-7,"))).md.tolist() == [0, 1000, 2000]


def resinsight(name, reach, heading="# X Y TVDMSL MDMSL\n"):
    return (
        f"WELLNAME: '{name}'\n{heading} 200000 3000000 0 0\n"
        f" 200000 3000000 600 600\n {200_000 + reach} 3000000 1000 1100\n-999\n\n"
    )


@pytest.mark.parametrize("heading", ["# X Y TVDMSL MDMSL\n", ""])
def test_resinsight_paths_of_one_well_or_several(save, heading):
    path = read_deviation(save(resinsight("K-1", 300, heading)))
    assert (path.well, path.md[-1], path.tvd[-1], path.east[-1]) == ("K-1", 1100, 1000, 300)
    both = save(resinsight("K-1", 300, heading) + resinsight("K-2", 250, heading))
    assert describe(both)["wells"] == ["K-1", "K-2"]
    assert read_deviation(both, well="K-2").east[-1] == 250


def test_depths_from_sea_level_move_to_a_stated_datum(save):
    path = read_deviation(save("RKB 25\n" + resinsight("K-1", 300)))
    assert (path.md[-1], path.tvd[-1], path.elevation) == (1125, 1025, 25)


@pytest.mark.parametrize(
    "headings",
    ["Raw OWT,OWT", "OWT,Corrected OWT", "Observed time,Vertical time", "TWT picked,OWT SRD"],
)
def test_corrected_times_are_preferred_with_a_note(save, headings):
    shots = read_checkshots(save(f"One-way\nMD,{headings}\n600,330,300\n1200,570,550\n"))
    assert shots.time.tolist() == [0.6, 1.1]
    assert any("was preferred" in note for note in shots.notes)


def test_times_that_nothing_tells_apart_are_refused_unless_they_agree(save):
    path = save("MD,TWT 1,TWT 2\n600,620,600\n1200,1120,1100\n")
    with pytest.raises(InputError, match=r"columns\.time"):
        read_checkshots(path)
    assert read_checkshots(path, columns={"time": "TWT 2"}).time[0] == 0.6
    assert read_checkshots(save("MD,TWT (ms),TWT (s)\n600,600,0.6\n1200,1100,1.1\n")).time[0] == 0.6


@pytest.mark.parametrize(
    ("header", "top"),
    [
        ("Seismic datum: 250 m\nTVD SRD", 350),
        ("SRD elevation (ft): 1000\nDepth below SRD", 600 - 1000 * FOOT),
        ("SRD = 50 m below MSL\nDepths are from SRD\nDepth", 650),
        ("SRD is 1,000 ft above sea level\nTVDSD", 600 - 1000 * FOOT),
        ("Datum: 250 m\nTVDSRD", 350),
        ("SRD: MSL\nTVDSRD", 600),
        ("SRD: 250 m\nTVDSS", 600),
    ],
)
def test_depths_below_a_seismic_datum(save, header, top):
    shots = read_checkshots(save(f"{header},TWT\n600,600\n1200,1100\n"))
    assert (shots.depth_kind, shots.depth[0]) == ("tvdss", pytest.approx(top))


def test_checkshots_give_the_elevation_only_where_it_is_constant(save):
    text = "MD,TVD,TVDSS,TWT\n630,628,-600,600\n1250,{},-1200,1100\n"
    assert read_checkshots(save(text.format(1228))).elevation == 28
    assert read_checkshots(save(text.format(1240))).elevation is None


def test_tops_without_headings_or_with_a_base(save):
    for gap in "\t ":
        bare = read_tops(save(f"820.5{gap}Upper marl\n1410{gap}Chalk\n1990{gap}Salt\n"))
        assert (bare.names, bare.depth[0]) == (("Upper marl", "Chalk", "Salt"), 820.5)
    for heading in "", "Well,Lithostratigraphic unit,Top,Base\n":
        found = describe(save(f"{heading}B-2,Marl,800,1400\nB-2,Chalk,1400,1990\n"))
        assert (found["kind"], found["wells"], found["depth_range"]) == (
            "tops",
            ["B-2"],
            [800, 1400],
        )


AMPLITUDES = (-0.1, -0.5, 0.4, 1.0, 0.3, -0.4, -0.2)
COLUMN = "".join(f"{value}\n" for value in AMPLITUDES)


def test_a_title_does_not_override_the_times_of_a_wavelet(save):
    rows = "".join(f"{n - 3},{value}\n" for n, value in enumerate(AMPLITUDES))
    wavelet = read_wavelet(save("Sample rate: 4 ms\nTime (ms),Amplitude\n" + rows))
    assert (wavelet.dt, wavelet.start) == (0.001, -0.003)
    assert any("despite" in note for note in wavelet.notes)


@pytest.mark.parametrize(
    "header",
    [
        "#STRATA_WPARAMS\n~SR 4\n~TZ 3\n~NS 7\n~PR 0\n",
        "# Seismic sample rate 2 ms, resampled to 4 ms\n# Time zero at sample 3\n",
        "# dt = 0.004 s\n# Start time: -8 ms\n",
        "# Sample interval: 4 ms\n# Time zero: 8 ms\n",
    ],
)
def test_a_header_gives_a_wavelet_its_interval_and_zero(save, header):
    wavelet = read_wavelet(save(header + COLUMN))
    assert (wavelet.dt, wavelet.start) == (0.004, -0.008)


def test_a_wavelet_shorter_than_its_header_says_is_refused(save):
    with pytest.raises(InputError, match="declares 9 samples"):
        read_wavelet(save("#STRATA_WPARAMS\n~SR 4\n~TZ 3\n~NS 9\n" + COLUMN))
