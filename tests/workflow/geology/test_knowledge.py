"""Contacts, polygons and stated facies, from the project file."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError, InputWarning
from jaxava.workflow._project._schema._geology import PolygonFile
from jaxava.workflow._study._identity import changes, identify

pytestmark = pytest.mark.filterwarnings("ignore:.*prior may be too narrow")
CONTACT = '[[contacts]]\nabove = "gas sand"\nbelow = "brine sand"\n'
COAL = '[[stated_facies]]\nname = "coal"\nvs = 1000\nrho = 1600\nstd = [150, 80, 100]\n'
TIGHT = '[[porosity_changes]]\nname = "tight"\nsource = "brine sand"\nmodel = "stiff"\n'
SQUARE = [[0, 0], [9, 0], [9, 9], [0, 9]]


def polygons_in(folder, text, **keys):
    (folder / "block.txt").write_text(text, encoding="utf-8")
    section = PolygonFile.model_validate({"file": "block.txt"} | keys, context={"folder": folder})
    return [polygon.tolist() for polygon in section.read()]


def test_each_polygon_has_its_own_contact(study, shares, tmp_path):
    (tmp_path / "block.txt").write_text("1350 4000\n1500 4000\n1500 6000\n1350 6000\n")
    west = "polygon = [[900, 4000], [1150, 4000], [1150, 6000], [900, 6000]]\n"
    east = 'polygon = "block.txt"\ntime = 1.99\nuncertainty = 0.001\n'
    blocks = study(extra=f"{CONTACT}{west}{CONTACT}{east}{CONTACT}depth = 2075\n")
    fitted, stated, elsewhere = blocks.model.stratigraphy.contacts
    assert fitted.depth == pytest.approx(2050, abs=8)
    assert (stated.time, stated.uncertainty, elsewhere.uncertainty) == (1.99, 0.001, 3)
    assert shares(blocks, 4)["gas sand"][1.984] > 0.5 and shares(blocks, 4)["gas sand"][1.996] == 0
    assert shares(blocks, 1)["gas sand"][2.044] < 0.2 < shares(blocks, 3)["gas sand"][2.044]
    before = identify(blocks, "mcmc", {})
    (tmp_path / "block.txt").write_text("1 2\n3 4\n5 9\n")
    assert "contacts[2].polygon.file" in changes(before, identify(blocks, "mcmc", {}))


def test_a_polygon_beside_the_survey_is_reported(study):
    with pytest.warns(InputWarning, match=r"contacts\[1\]: no trace lies.*X 1000 to 1400"):
        study(extra=f"{CONTACT}time = 2.04\npolygon = {SQUARE}")


@settings(max_examples=40)
@given(
    st.lists(st.integers(3, 6), min_size=1, max_size=3),
    st.sampled_from(["closed", "999", "named"]),
    st.sampled_from([" ", "\t", ",", ";"]),
)
def test_a_file_may_hold_several_polygons(tmp_path_factory, sizes, ending, separator):
    polygons = [
        [[450000.5 + 100 * number + k, 6700000.0 + k**2] for k in range(size)]
        for number, size in enumerate(sizes)
    ]
    rows = [["Polygon", "Northing", "Easting"]] * (ending == "named")
    for number, polygon in enumerate(polygons):
        last = {"closed": polygon[:1], "999": [[999, 999]], "named": []}[ending]
        rows += [[number, y, x] if ending == "named" else [x, y] for x, y in polygon + last]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    assert polygons_in(tmp_path_factory.mktemp("polygons"), text) == polygons


def test_columns_that_cannot_be_told_must_be_named(tmp_path):
    text = "\n".join(f"{number} {x} {y} 0" for number, (x, y) in enumerate(SQUARE))
    with pytest.raises(InputError, match="name those of x and y in `columns`"):
        polygons_in(tmp_path, text)
    assert polygons_in(tmp_path, text, columns={"x": 2, "y": 3}) == [SQUARE]


def test_a_stated_facies_follows_its_depth_trend_in_its_zones(study, shares, medians):
    keys = 'vp = [2000, 2600]\ndepths = [1900, 2200]\nshare = 0.2\nzones = ["above top"]'
    coal = study(extra=COAL + keys)
    np.testing.assert_allclose(shares(coal, 1)["coal"][[1.98, 2.032]], [0.2, 0], atol=0.01)
    # The cap lies at 1972 m at the second trace, and 28 m deeper at the fourth.
    found = [medians(coal, trace, "coal", time)[0] for trace, time in ((1, 1.98), (3, 2.0))]
    np.testing.assert_allclose(found, 2000 * 1.3 ** (np.array([72, 100]) / 300), rtol=0.01)


def test_a_facies_of_a_saved_prior_replaces_that_of_the_wells(study, shares, medians, tmp_path):
    plain = study(prior='trend = "none"')
    plain.geology.prior.save(tmp_path / "regional.json")
    keys = 'name = "shale"\nprior = "regional.json"\nsource = "gas sand"'
    taken = study(prior='trend = "none"', extra=f"[[stated_facies]]\n{keys}")
    np.testing.assert_allclose(shares(taken, 1), shares(plain, 1))
    for time in 1.98, 2.08:
        found = medians(taken, 1, "shale", time)
        np.testing.assert_allclose(found, medians(plain, 1, "gas sand", 2.02), rtol=0.03)


def test_facies_are_made_from_each_other_in_any_order(study, medians):
    gas = '[[substitutions]]\nname = "tight gas"\nsource = "tight"\nfluid = "gas"\n'
    made = study(extra=f"{gas}{TIGHT}change = -0.1")
    sand, tight, with_gas = (
        medians(made, 1, x, 2.03) for x in ("brine sand", "tight", "tight gas")
    )
    assert tight[2] - sand[2] == pytest.approx(0.1 * (2640 - 1010), rel=0.03)
    assert tight[0] > 1.1 * sand[0] and with_gas[2] < tight[2] - 50


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (f"{CONTACT}depth = 6726", r"contacts\[1\].depth is 6726 m, outside the window"),
        (f"{CONTACT}time = 1.02", r"time is 1.02 s, outside .* about 1.9\d* to 2.\d* s"),
        (f"{CONTACT}depth = 2050", "below the logs' zero, since no well has an elevation"),
        ('[[contacts]]\nabove = "brine sand"\nbelow = "gas sand"', "upside down in the wells"),
    ],
)
def test_doubtful_contacts_are_reported(study, extra, message):
    with pytest.warns(InputWarning, match=message):
        study(extra=extra)


def test_a_sound_contact_gives_no_warning(study, recwarn):
    study(('name = "A"', 'name = "A"\nelevation = 0'), extra=f"{CONTACT}depth = 2050")
    assert not [x for x in recwarn if "contact" in str(x.message)]


def test_a_background_may_not_move_a_stated_facies(study):
    with pytest.raises(InputError, match="a background moves every facies"):
        study(prior='trend = "background"', extra=f"{COAL}vp = 2300")


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (f"{CONTACT}time = 2040", r"contacts\[1\]: .* in two-way seconds"),
        (f'{CONTACT}polygon = "lost.txt"', r"contacts\[1\].polygon.file: there is no file"),
        (f"{CONTACT}polygon = [[1, 2], [3]]", r"contacts\[1\].polygon\[2\] "),
        (CONTACT.replace("gas sand", "gas"), "contacts: .*'gas' is not among the facies"),
        (COAL, "needs vp, vs, rho and std"),
        (f"{COAL}vp = 2.3", r"stated_facies\[1\]: vp is 2.3; give m/s"),
        (f'{COAL}prior = "A.csv"', "a saved prior or numbers"),
        (f"{COAL}vp = 2300\n" * 2, "have the same name"),
        (f"{COAL}vp = 2300\n[rock]", "are elastic"),
        ('[[zones]]\nname = "all"\nproportions = { shale = 0.9, "gas sand" = 0.9 }', "sum to 1"),
    ],
)
def test_mistakes_are_named(study, extra, message):
    with pytest.raises(InputError, match=message):
        study(extra=extra)
