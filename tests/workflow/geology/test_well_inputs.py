"""Wells of a project that list their tops, derive curves, or lack some."""

import warnings

import numpy as np
import pandas
import pytest
from layered_field import layered_wells

from jaxava import InputError, InputWarning
from jaxava.methods import Mixture
from jaxava.workflow import init_project, run_project, validate_project
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

TRUE = layered_wells()[1]
NAMED = [('name = "top"', 'name = "Top Hugin"'), ('horizon = "top"', 'horizon = "Top Hugin"')]
NAMED += [('name = "base"', 'name = "Top Sleipner"')]
TABLE = '[[tops]]\nfile = "tops.csv"\n'


def wells_of(path):
    project = read_project(path)
    return load_wells(project, Survey(project))


def write_tops(folder, heading="MD", depth=lambda md: md, more="", wells="ABCD"):
    names = {"top": "Hugin Fm. Top", "base": "Sleipner Fm. Top"}
    rows = [f"well {w.lower()},{names[x]},{depth(TRUE[x][w])}\n" for x in names for w in wells]
    (folder / "tops.csv").write_text(f"Well,Surface,{heading}\n{''.join(rows)}{more}")


def rewrite(folder, wells, drop=(), **curves):
    for name in wells:
        table = pandas.read_csv(folder / f"{name}.csv").assign(**curves)
        table.drop(columns=list(drop)).to_csv(folder / f"{name}.csv", index=False)


def keys(well, text):
    return f'name = "{well}"', f'name = "{well}"\n{text}'


def test_listed_tops_give_the_prior_of_stated_ones(field, tmp_path, shares):
    write_tops(tmp_path, depth=lambda md: md + 20)
    stated = [
        (f'file = "{x}.txt"', f'file = "{x}.txt"\n' + "".join(rows))
        for x, own in TRUE.items()
        for rows in [[f"tops.{well} = {md + 20}\n" for well, md in own.items()]]
    ]
    paths = (lambda: field(*NAMED, extra=TABLE)), lambda: field(*stated), field
    listed, by_hand, picked = (shares(prepare(read_project(x()), Mixture()), 4) for x in paths)
    np.testing.assert_allclose(listed, by_hand, atol=1e-6)
    assert np.abs(listed - picked).to_numpy().max() > 0.2


def test_a_stated_top_comes_first_and_gaps_are_named(field, tmp_path):
    write_tops(tmp_path, wells="ABC", more="well b,Hugin Fm. Top,2050\n")
    own = ('file = "top.txt"', 'file = "top.txt"\ntops = { A = 1990 }')
    with pytest.warns(InputWarning) as heard:
        wells = wells_of(field(*NAMED[:2], own, extra=TABLE))
    assert [well.tops.get("Top Hugin") for well in wells] == pytest.approx([1990, 2000, 2014, None])
    said = " ".join(str(warning.message) for warning in heard)
    assert "no listed top matches base; these wells have Hugin Fm. Top, Sleipner" in said
    assert "stated for D (Top Hugin)" in said and "B meets Top Hugin at 2000, 2050 m" in said
    names = 'horizons = { base = "Sleipner" }\nwells = { D = "C" }'
    with warnings.catch_warnings(action="ignore"):
        last = wells_of(field(*NAMED[:2], extra=TABLE + names))[3]
    assert last.tops["base"] == pytest.approx(TRUE["base"]["C"])


def test_vertical_tops_follow_the_hole_and_need_its_datum(field, tmp_path):
    write_tops(tmp_path, "TVDSS", lambda md: 30 - md * np.cos(np.deg2rad(20)), wells="A")
    (tmp_path / "path.csv").write_text("MD,Inclination,Azimuth\n0,20,90\n3000,20,90\n")
    with pytest.raises(InputError, match=r"tops\[1\]: well A: .* give the well's elevation"):
        wells_of(field(*NAMED, extra=TABLE))
    with pytest.warns(InputWarning, match="stated for B"):
        well = wells_of(
            field(*NAMED, keys("A", 'elevation = 30\ndeviation = "path.csv"'), extra=TABLE)
        )[0]
    assert well.tops["Top Sleipner"] == pytest.approx(TRUE["base"]["A"], abs=0.01)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        ({"heading": "Depth"}, "does not say what its depths are"),
        ({"depth": lambda md: md / 0.3048}, "all lie below its logs"),
        ({"depth": lambda md: md - 84}, "lies -60 ms from the horizon"),
        (
            {"wells": "", "more": "E,Hugin,1\nF,Hugin,2\n"},
            "none of the project's wells, but of E, F",
        ),
    ],
)
def test_doubtful_tops_are_warned_of(field, tmp_path, table, doubt):
    write_tops(tmp_path, **table)
    with pytest.warns(InputWarning) as heard:
        wells_of(field(*NAMED, extra=TABLE))
    assert any(doubt in str(warning.message) for warning in heard)


def test_tops_in_another_order_than_the_horizons_are_refused(field, tmp_path):
    write_tops(tmp_path, depth=lambda md: 4100 - md)
    with pytest.raises(InputError, match=r"in well A, Top Sleipner lies at 2030 m, above"):
        wells_of(field(*NAMED, extra=TABLE))


def test_derived_curves_feed_each_other_and_the_facies(field, tmp_path):
    true = layered_wells()[0][0]
    porosity = (2650 - true.rho) / 1650
    logs = {"GR": 20 + 100 * true.vsh, "RT": 0.05 / (porosity * true.sw) ** 2}
    rewrite(tmp_path, "A", ["PHIE", "SW", "VSH", "VS (m/s)"], **logs)
    derive = """derive.vsh = { clean = 20, shale = 120 }
        derive.porosity = {}
        derive.sw = { curve = "RT", water_resistivity = 0.05 }
        derive.vs = { hydrocarbon = "gas" }"""
    cutoffs = """cutoffs.shale.vsh = [0.4, 1]
        cutoffs."gas sand".sw = [0, 0.6]
        cutoffs."brine sand" = {}"""
    facies = ('curve = "FACIES"\nnames', f"{cutoffs}\n#")
    well = wells_of(field(keys("A", derive), facies, extra="[rock]"))[0].logs
    for found, expected in (well.vsh, true.vsh), (well.porosity, porosity), (well.sw, true.sw):
        np.testing.assert_allclose(found, expected, atol=1e-4)
    np.testing.assert_array_equal(well.facies, true.facies)
    gas = true.facies == "gas sand"
    with pytest.warns(InputWarning, match="Sw shows hydrocarbons"):
        wet = wells_of(field(keys("A", derive.replace('hydrocarbon = "gas"', ""))))[0].logs
    assert (well.vs[gas] > 1.1 * wet.vs[gas]).all()


def test_a_logged_vs_is_kept_and_sets_the_scatter_of_its_gaps(field, tmp_path):
    true = layered_wells()[0][0]
    logged = true.depth < 1980
    rewrite(tmp_path, "A", ["SW"], **{"VS (m/s)": np.where(logged, 1.2 * true.vs, np.nan)})
    well = wells_of(field(keys("A", "derive.vs = {}")))[0].logs
    np.testing.assert_allclose(well.vs[logged], 1.2 * true.vs[logged])
    assert well.usable.all() and not well.vs_scatter[logged].any()
    # The lines give this shale 1,360 m/s, and its log reads 1,560.
    np.testing.assert_allclose(well.vs_scatter[~logged], np.log(1560 / 1360), atol=0.02)


def test_a_well_that_lacks_a_curve_gives_the_others(field, tmp_path, medians):
    def shale():
        with warnings.catch_warnings(action="ignore"):
            return medians(prepare(read_project(field()), Mixture()), 0, "shale", 1.97)

    rewrite(tmp_path, "B", ["VS (m/s)"])
    rewrite(tmp_path, "C", ["RHOB (kg/m3)"])
    rewrite(tmp_path, "D", ["FACIES"])
    before = shale()
    np.testing.assert_allclose(before, [2850, 1300, 2400], rtol=0.02)
    rewrite(tmp_path, "BC", **{"VP (m/s)": lambda table: 1.1 * table["VP (m/s)"]})
    assert shale()[0] > 1.04 * before[0]
    with pytest.warns(InputWarning) as heard:
        run = run_project(field(), out=tmp_path / "run", method="mixture", progress=False)
    assert sum("gives only its other curves" in str(warning.message) for warning in heard) == 3
    assert np.isfinite(run.scores["B"]["rms_error"].sel(quantity="vp"))

    with pytest.raises(InputError, match=r"wells\[2\]: .* has no vs curve"):
        wells_of(field(("format = 2", "format = 1")))
    rewrite(tmp_path, "A", ["VS (m/s)"])
    with pytest.raises(
        InputError, match=r"derive\.vs = {}; the prior needs one well that has every"
    ):
        wells_of(field())


def test_a_draft_hangs_its_wells_and_zones_on_their_tops(field, tmp_path):
    """A has checkshots, B is in the survey without, C is outside, and D has no tops."""
    field().unlink()
    for name in "BCD":
        (tmp_path / f"{name}_shots.csv").unlink()
    for old, new in ("top", "Top_Hugin"), ("base", "TopSleipner"):
        (tmp_path / f"{old}.txt").rename(tmp_path / f"{new}.txt")
    (tmp_path / "heads.csv").write_text("Well,X,Y\nA,1000,5000\nB,1100,5000\nC,9000,9000\n")
    write_tops(tmp_path, wells="ABC")
    rewrite(tmp_path, "ABCD", ["VS (m/s)", "SW"])
    draft = init_project(tmp_path, out=tmp_path / "draft.toml")
    text = draft.path.read_text().replace('angles = "FILL IN"', "angles = 15\nscale = 1.0")
    draft.path.write_text(text + "[wavelet]\nricker = 40\n")
    project = read_project(draft.path)
    assert [zone.top for zone in project.zones] == [None, "Top_Hugin", "TopSleipner"]
    assert [well.prior for well in project.wells] == [True, True, True, False]
    assert all(well.derive.vs is not None for well in project.wells)
    wells = wells_of(draft.path)
    assert [well.tops.get("TopSleipner") for well in wells[:3]] == [TRUE["base"][x] for x in "ABC"]
    assert wells[1].time_at(TRUE["top"]["B"]) == pytest.approx(2.0)


def test_one_whole_well_gives_a_background(study, medians, tmp_path):
    rewrite(tmp_path, "BCD", drop=["VS (m/s)"])
    with pytest.warns(InputWarning, match="gives only its other curves"):
        hung = study(prior='trend = "background"')
    assert medians(hung, 4, "shale", 1.95)[0] == pytest.approx(2850, rel=0.03)


def test_wells_that_lack_curves_are_validated_on_the_rest(field, tmp_path):
    rewrite(tmp_path, "B", drop=["VS (m/s)"])
    rewrite(tmp_path, "C", drop=["FACIES", "VS (m/s)"])
    rewrite(tmp_path, "D", drop=["VS (m/s)"])
    path = field(("scale = 1.0\nnoise = 0.02", ""), extra='[tie]\npolarity = "normal"')
    with pytest.warns(InputWarning, match="well A could not be tested: .*all of vp, vs and rho"):
        found = validate_project(path, out=tmp_path / "out", method="mixture", progress=False)
    assert found.scores["brier"].notnull().to_numpy().tolist() == [True, False, True, True]
