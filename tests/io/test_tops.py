"""Formation tops, however a table lays them out."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError, io
from jaxava.io._internal import formation_likeness

PICKS = [
    ("A-1", "Draupne Fm.", 2000.5),
    ("A-1", "Hugin Fm.", 2100.0),
    ("B 2", "Draupne Fm.", 2200.0),
    ("B 2", "Hugin Fm.", 2350.0),
    ("C", "Draupne Fm.", 1900.0),
]
LAYOUTS = {
    "long": "Well,Surface,TVDSS,MD\n" + "".join(f"{w},{n},-9,{z}\n" for w, n, z in PICKS),
    "top and base": "Formation;Top MD (m);Base MD (m);Wellbore\n"
    + "".join(f"{n};{str(z).replace('.', ',')};9000;{w}\n" for w, n, z in PICKS),
    "merged cells": "Well name,Marker,Depth (m MD)\nA-1,Hugin Fm.,2100\n,Draupne Fm.,2000.5\n"
    "B 2,Draupne Fm.,2200\n,Hugin Fm.,2350\nC,Draupne Fm.,1900\n,Hugin Fm.,not reached\n",
    "petrel": "# Petrel well tops\nBEGIN HEADER\nX\nY\nZ\nTWT picked\nMD\nSurface\nWell\n"
    "END HEADER\n" + "".join(f'4e5 6e6 -9 -999 {z} "{n}" "{w}"\n' for w, n, z in PICKS),
    "a row for each well": "Tops in MD\nWell,X,Y,KB,Draupne Fm.,Hugin Fm.\n"
    "A-1,4e5,6e6,25,2000.5,2100\nB 2,4e5,6e6,25,2200,2350\nC,4e5,6e6,25,1900,\n",
    "two kinds of depth": "Well,Draupne Fm. TVDSS,Draupne Fm. MD,Hugin Fm. TVDSS,Hugin Fm. MD\n"
    "A-1,9,2000.5,9,2100\nB 2,9,2200,9,2350\nC,9,1900,-999.25,-999.25\n",
    "a column for each well": "Measured depth\nFormation\tA-1\tB 2\tC\n"
    "Draupne Fm.\t2000.5\t2200\t1900\nHugin Fm.\t2100\t2350\tabsent\n",
}


def picks_of(tops):
    return list(zip(tops.wells, tops.names, tops.depth.tolist(), strict=True))


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "file.txt").write_text(text, encoding="utf-8")
        return tmp_path / "file.txt"

    return write


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_picks(written, layout):
    tops = io.read_tops(path := written(LAYOUTS[layout]))
    assert picks_of(tops) == PICKS
    assert tops.depth_kind == "md" and not any("assumed to be measured" in x for x in tops.notes)
    facts = io.describe(path)
    assert (facts["kind"], facts["rows"], facts["wells"]) == ("tops", 5, ["A-1", "B 2", "C"])


def test_a_workbook_may_hold_its_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Well identifier", "Surface", "MD"), *((w, n, f"{z:.2f}") for w, n, z in PICKS)]:
        book.active.append(row)
    book.save(tmp_path / "tops.xlsx")
    assert picks_of(io.read_tops(tmp_path / "tops.xlsx")) == PICKS


@pytest.mark.parametrize(
    ("heading", "sign", "options", "kind", "metres", "note"),
    [
        ("Depth", "", {}, "md", 1000, "assumed to be measured"),
        ("Depth", "", {"depth_kind": "tvd"}, "tvd", 1000, "below the well's datum"),
        ("TVDSS (ft)", "-", {}, "tvdss", 304.8, "sign was reversed"),
        ("Z", "-", {}, "tvdss", 1000, "below sea level"),
        ("TVD", "", {"depth_unit": "ft"}, "tvd", 304.8, "in ft"),
        ("Tiefe", "", {"columns": {"md": "Tiefe"}}, "md", 1000, "Tiefe holds measured"),
    ],
)
def test_the_kind_and_unit_of_depth_are_said(written, heading, sign, options, kind, metres, note):
    text = f"Formation,{heading}\nSele,{sign}1000\nLista,{sign}1100\n"
    tops = io.read_tops(written(text), **options)
    assert (tops.depth_kind, tops.depth[0]) == (kind, pytest.approx(metres))
    assert note in " ".join(tops.notes)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Top,Depth\nSele,-1000\nLista,-1100\n", {}, "negative, which measured ones are not"),
        ("Top,MD\nSele,9000\nLista,9900\n", {}, "deep for metres"),
        ("Top,TVDSS\nSele,1000\nLista,1100\n", {"depth_kind": "md"}, "has vertical depths"),
        ("Top,TWT\nSele,1000\nLista,1100\n", {}, "holds times"),
        ("Top,MD\nSele,1000\nTy,11o0\nVaale,1200\nTor,1300\n", {}, "line 3, MD"),
        ("MD,GR\n1000,50\n1001,60\n", {}, "no tops with depths"),
        (LAYOUTS["long"], {"well": "A-11"}, "they have A-1, B 2, C"),
    ],
)
def test_what_cannot_be_told_is_refused(written, text, options, cause):
    with pytest.raises(InputError, match=cause):
        io.read_tops(written(text), **options)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("MD,GR,Formation\n" + "".join(f"{z},50,Fm {z // 4}a\n" for z in range(100, 120)), "log"),
        ("Name,X,Y,KB,TD (MD)\nA,4e5,6e6,25,3000\nB,4e5,6e6,25,3100\n", "wellheads"),
        ("Well,MD,TWT\nA,1000,900\nA,1100,980\nA,1200,1050\n", "checkshots"),
    ],
)
def test_other_tables_with_names_are_no_tops(written, text, kind):
    assert io.describe(written(text))["kind"] == kind


@pytest.mark.parametrize(
    ("wanted", "listed", "fits"),
    [
        ("Top Draupne", "Draupne Fm. Top", True),
        ("TopViking_twt", "VIKING GP. Top", True),
        ("Åsgard", "Aasgard Fm. Top", True),
        ("top_rødby", "Roedby Formation", True),
        ("Top Grid", "Grid Fm. Top", True),
        ("Hugin base", "Base Hugin Fm", True),
        ("Top Heywood", "Heywood Limestone Member", True),
        ("Top reservoir", "Plover Formation (Top Reservoir)", True),
        ("Top Draupne", "Intra Draupne Fm. Sst. Top", False),
        ("Top Draupne sand", "Draupne Fm. Top", False),
        ("Base Draupne", "Draupne Fm. Top", False),
        ("Ty Fm", "Ty Mb. Top", False),
        ("Tarbert 1.2", "Tarbert 2.1", False),
        ("Top Ness", "Ness 2", False),
    ],
)
def test_spellings_of_one_top_match_and_its_neighbours_do_not(wanted, listed, fits):
    assert bool(formation_likeness(wanted, listed)) == fits


def test_picks_are_found_by_well_and_by_name(written):
    rows = "15/9-F-1,Ty Fm,10\n15/9-F-1,Ty Fm,5\n15/9-F-1 A,Ty Mb,20\n15/9-F-11,Ty Fm,30\n"
    tops = io.read_tops(written(f"Well,Top,MD\n{rows}"))
    assert tops.of_well("NO 15_9-F-1").depth.tolist() == [5, 10]
    assert tops.depths_of("Top Ty Formation") == {"15/9-F-1": 5, "15/9-F-11": 30}
    with pytest.raises(InputError, match="fits several tops: Ty Fm, Ty Mb"):
        tops.depths_of("Ty")


@settings(max_examples=25, derandomize=True)
@given(st.lists(st.lists(st.integers(1, 7999), min_size=3, max_size=3), min_size=2, max_size=5))
def test_long_and_wide_tables_agree(tmp_path_factory, depths):
    path, names = tmp_path_factory.mktemp("tops") / "tops.csv", ["Sele Fm", "Ty Fm", "Tor Fm"]
    rows = {f"W-{number}": row for number, row in enumerate(depths)}
    expected = {(w, n, z) for w, row in rows.items() for n, z in zip(names, row, strict=True)}
    long = ["Well,Top,MD", *(f"{w},{n},{z}" for w, n, z in expected)]
    wide = [",".join(map(str, [w, *row])) for w, row in [("Well", names), *rows.items()]]
    for lines in long, wide:
        path.write_text("\n".join(lines))
        assert set(picks_of(io.read_tops(path))) == expected


def test_the_public_workbook_and_list_are_read(shared):
    name = "NPD_Lithostratigraphy_member_formations_all_wells.xlsx"
    tops = io.read_tops(shared / "data/force2020" / name)
    assert tops.depth.size == 1914
    assert tops.of_well("16/5-3 Johan Sverdrup Appr").depths_of("Skagerrak") == {"16/5-3": 1912}
    tops = io.read_tops(shared / "data/poseidon/Poseidon1_tops.csv").of_well("Poseidon 1")
    assert list(tops.depths_of("Top reservoir").values()) == [4798.4]
