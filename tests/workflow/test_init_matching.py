"""What `init` proposes, quotes and leaves unmatched on a field of loose files."""

import tomllib

import numpy as np
import pytest

from jaxava import InputError
from jaxava.cli import main
from jaxava.io import write_las, write_segy
from jaxava.io._internal import differ_by_suffix, polarity_statements, stated_polarity
from jaxava.workflow import init_project
from jaxava.workflow._project._reading import read_project

SHOTS = "MD TWT\n1000 1000\n2400 2400\n"


def log(path, name, speed=2000.0):
    depth = np.arange(1500.0, 2300.0)
    curves = {"VP": speed, "VS": 1000, "RHOB": 2.3, "GR": np.where(depth % 40 < 20, 30, 110)}
    curves = {name: (values + 0 * depth, "", "") for name, values in curves.items()}
    write_las(path, name=name, depth=depth, curves=curves)


def seismic(folder, *header, crosslines=(31,), stem="", x=0.0, y=0.0):
    for name in "near_05-15", "far_25-35":
        path, count = folder / f"{stem}{name}.sgy", len(crosslines)
        traces = np.random.default_rng(0).normal(size=(count, 600))
        lines = {"inlines": np.full(count, 7), "crosslines": np.array(crosslines)}
        where = {"x": np.full(count, x), "y": np.full(count, y)}
        write_segy(path, traces, times=0.004 * np.arange(600), **lines, **where)
        text = "".join(f"C{n:2} {line}".ljust(80) for n, line in enumerate(header, 1)).ljust(3200)
        path.write_bytes(text.encode("cp037") + path.read_bytes()[3200:])


@pytest.fixture
def field(tmp_path):
    """One trace of two stacks, and one well."""
    seismic(tmp_path)
    log(tmp_path / "logs.las", "31/4-7")
    return tmp_path


def draft(folder):
    found = init_project(folder, out=folder / "project.toml", overwrite=True)
    return found, tomllib.loads(found.path.read_text(encoding="utf-8"))


def comments(found):
    return " ".join(found.path.read_text(encoding="utf-8").replace("\n# ", " ").split())


@pytest.mark.parametrize(
    ("other", "is_near"),
    [
        *[(name, True) for name in ("31_4_7A", "31-4-07 ST2", "31/4-7 B T2", "Tarn 31_4_7S_vsp")],
        *[(name, False) for name in ("31_4_7", "31_4_71A", "31/4-7-1", "31/4-8 A", "131/4-7 A")],
    ],
)
def test_names_that_differ_by_a_suffix(other, is_near):
    assert differ_by_suffix("31/4-7", other) == differ_by_suffix(other, "31/4-7") == is_near


def test_a_suffix_gives_a_proposal_and_the_well_lies_at_the_only_trace(field):
    (field / "31_4_7A_checkshots.txt").write_text(SHOTS)
    (field / "tops.csv").write_text("Well,Surface,MD\n31/4-7 A,Tarn,2000\n31/4-9,Tarn,2100\n")
    found, _ = draft(field)
    project = read_project(found.path)
    (well,) = project.wells
    assert well.checkshots.file.name == "31_4_7A_checkshots.txt"
    assert (well.inline, well.crossline, found.unmatched) == (7, 31, ())
    assert project.tops[0].wells == {"31/4-7": "31/4-7 A"}
    assert "PROPOSAL" in found.used[field / "31_4_7A_checkshots.txt"]
    assert comments(found).count("PROPOSAL") == 2


@pytest.mark.parametrize("rival", ["31_4_7B_checkshots.txt", "31_4_7_checkshots.txt", "log"])
def test_a_suffix_is_no_match_if_there_is_a_rival(field, rival):
    (field / "31_4_7A_checkshots.txt").write_text(SHOTS)
    if rival == "log":
        log(field / "sidetrack.las", "31/4-7 A", 2100.0)
    else:
        (field / rival).write_text(SHOTS)
    found, content = draft(field)
    assert "7A" not in content["wells"][0].get("checkshots", "")
    assert "PROPOSAL" not in comments(found)


def test_the_elevation_comes_from_the_checkshots(field):
    (field / "checkshots.txt").write_text("TVD TVDSS TWT\n1026 1000 1000\n2426 2400 2400\n")
    found, content = draft(field)
    assert content["wells"][0]["elevation"] == 26 and not found.blanks


def test_the_only_trace_goes_to_one_well_and_not_against_its_coordinates(tmp_path):
    for number in 7, 8:
        log(tmp_path / f"{number}.las", f"31/4-{number}", 300.0 * number)
        (tmp_path / f"31_4-{number}_checkshots.txt").write_text(SHOTS)
    seismic(tmp_path)
    assert [well["inline"] for well in draft(tmp_path)[1]["wells"]] == ["FILL IN"] * 2
    for path in tmp_path.glob("*.sgy"):
        path.unlink()
    seismic(tmp_path, stem="31_4-8_", x=4e5, y=6e6)
    assert [well.get("inline") for well in draft(tmp_path)[1]["wells"]] == [None, 7]
    (tmp_path / "heads.csv").write_text("Well,X,Y\n31/4-7,400005,6e6\n31/4-8,403000,6e6\n")
    found, content = draft(tmp_path)
    assert [well.get("inline") for well in content["wells"]] == [7, None]
    assert found.unmatched == (
        "31/4-8 is not tied: its wellhead lies 3,000 m from the nearest trace.",
    )


@pytest.mark.parametrize(
    ("header", "polarity"),
    [
        (["POLARITY: AN INCREASE IN IMPEDANCE IS A NEGATIVE NUMBER (TROUGH)"], "reversed"),
        (["ZERO PHASE, SEG NEGATIVE POLARITY:", "PEAK = HARD, TROUGH = SOFT"], "normal"),
        (["A POSITIVE SAMPLE IS A DECREASE OF AI"], "reversed"),
        (["POLARITY: SEG NORMAL"], None),
        (["POLARITY: AI INCREASE IS NEGATIVE, PLOTTED AS A PEAK"], None),
    ],
)
def test_a_stated_polarity_is_quoted_and_left_to_the_user(field, header, polarity):
    seismic(field, "AREA: TARN", *header, "INLINES INCREASE TO THE EAST")
    found, _ = draft(field)
    assert f'says "{" / ".join(header)}"' in comments(found)
    assert stated_polarity(" ".join(header)) == polarity
    assert (f'which is "{polarity}" here' in comments(found)) == (polarity is not None)
    assert "tie.polarity" in found.blanks


def test_an_empty_field_states_no_polarity():
    assert not polarity_statements(["C12 POLARITY:", "C13 DATUM: MSL"])


def test_it_says_what_it_could_not_match(field, capsys):
    (field / "Tarn-2_checkshots.txt").write_text(SHOTS)
    assert not main(["init", str(field), "--out", str(field / "project.toml")])
    said = capsys.readouterr().out
    assert "no log's name matches Tarn-2_checkshots (there are 31/4-7)" in said
    assert "Not matched:\n  31/4-7 is not tied: no checkshots match its name." in said


def test_horizons_in_depth_are_left_and_a_file_of_several_is_used(tmp_path):
    seismic(tmp_path, crosslines=(31, 32, 33))
    log(tmp_path / "logs.las", "31/4-7")
    (tmp_path / "checkshots.txt").write_text(SHOTS)

    def picks(time, name=""):
        return "".join(f"{name}{i}\t{c}\t{time}\n" for i in (6, 7, 8) for c in (31, 32, 33))

    (tmp_path / "a.txt").write_text("# Domain: depth\n" + picks(1900))
    (tmp_path / "b_depth.txt").write_text(picks(1900))
    header = '# "Inline"\t"Crossline"\t"Z"\n# - - - - - - - - - -\n'
    (tmp_path / "c.txt").write_text(header + picks(2000, '"Top"\t') + picks(2060, '"Base"\t'))
    found, _ = draft(tmp_path)
    assert all("depth" in found.unused[tmp_path / name] for name in ("a.txt", "b_depth.txt"))
    text = found.path.read_text().replace('= "FILL IN"', "= 7", 1).replace('= "FILL IN"', "= 31")
    found.path.write_text(text)
    top, base = read_project(found.path).horizons
    assert (top.name, base.name, base.read().values[0]) == ("Top", "Base", pytest.approx(2.06))
    with pytest.raises(InputError, match="as depth, and a time is needed"):
        top.model_copy(update={"file": tmp_path / "a.txt", "horizon": None}).read()
