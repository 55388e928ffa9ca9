import pytest

from jaxava.io._statements import stated_domain, units_above


@pytest.mark.parametrize(
    ("header", "domain"),
    [
        ("# vertical_dimension=depth", "depth"),
        ("C 5 DOMAIN : DEPTH", "depth"),
        ("C 3 Depth min: 0.00 max: 4000.00 delta: 5.00\nC 4 Start time/depth: byte 109", "depth"),
        ("C 9 RECORDED SAMPLE RATE 2 MS\nC30 SAMPLE INTERVAL: 5 M", "depth"),
        ("C11 PRE-STACK TIME MIGRATION, CONVERTED TO DEPTH", "depth"),
        ("C11 STRETCHED TO TIME\nC12 RADON\nC13 CONVERTED BACK TO DEPTH", "depth"),
        ("C11 TIME TO DEPTH CONVERSION", "depth"),
        ("! Top Chalk, depth converted", "depth"),
        ("# Name: Top_Chalk_depth", "depth"),
        ("# Base salt depth map\n# Creation time: 10:15", "depth"),
        ("# Z values are in depth", "depth"),
        ("# Top Chalk TVDSS (m)", "depth"),
        ("C 2 DEPTH MIGRATED, CONVERTED TO TIME", "time"),
        ("C 2 PSDM STACK IN TIME\nC 3 WATER DEPTH RANGE 100-300 M", "time"),
        ("C 2 DEPTH TO TIME CONVERSION\nC 3 MIGRATION DEPTH STEP 5 M", "time"),
        ("C 7 Time (ms)  min: 1500  max: 2000", "time"),
        ("# Top Chalk TWT", "time"),
        ("C 6 WATER DEPTH 350 M   SOURCE DEPTH 6 M   CABLE DEPTH", None),
        ("C 6 STREAMERS TOWED AT 8 M DEPTH\nC 7 DEPTH: 7 M", None),
        ("C 6 MAX WATER DEPTH: 900\nC 7 DEPTH OF SOURCE", None),
        ("C 8 KIRCHHOFF PRE-STACK DEPTH MIGRATION", None),
        ("C 8 VELOCITY MODEL BUILT IN DEPTH\nC 9 TIME DOMAIN NOISE ATTENUATION", None),
        ("C 9 SAMPLE INTERVAL 4 MS   GROUP INTERVAL 12.5 M", None),
        ("# Unit in depth: m\n# Unit in X and Y direction: m", None),
        ("Domain: time\nDomain: depth", None),
        ("", None),
    ],
)
def test_a_header_says_depth_or_time_or_nothing(header, domain):
    assert stated_domain(header.split("\n")) == domain


@pytest.mark.parametrize(
    ("header", "quantity", "units"),
    [
        ("Depth units: ft", "depth", ["ft"]),
        ("Length units: US survey feet", "depth", ["ft"]),
        ("Unit system: Imperial", "depth", ["ft"]),
        ("Depth reference: KB, units: feet", "depth", ["ft"]),
        ("Units: feet", "depth", ["ft"]),
        ("All depths are in feet below KB", "depth", ["ft"]),
        ("Formation tops (ft)", "depth", ["ft"]),
        ("Depths in feet, coordinates in metres", "depth", ["ft"]),
        ("Depths in feet, coordinates in metres", "position", ["m"]),
        ("Units: feet\nXY units: m", "position", ["m"]),
        ("DX DY ARE GIVEN IN GRID NORTH IN m-UNITS", "offset", ["m"]),
        ("DEPTH (Z, tvd_z) GIVEN IN ft-UNITS", "depth", ["ft"]),
        ("Unit in X and Y direction: m\nUnit in depth: ft", "depth", ["ft"]),
        ("Times in milliseconds", "time", ["ms"]),
        ("Coordinates in feet", "depth", []),
        ("Water depth in feet: 300", "depth", []),
        ("KB elevation (ft)", "depth", []),
        ("Velocity in ft/s", "depth", []),
        ("Depth units: ft\nDepth units: m", "depth", ["ft", "m"]),
    ],
)
def test_a_unit_goes_to_the_quantity_that_it_is_stated_for(header, quantity, units):
    assert units_above(header, quantity) == units
