import json

import numpy as np

from jaxava.cli import main


def test_columns_and_units_are_shown_and_can_be_set(tmp_path, capsys):
    (path := tmp_path / "survey.txt").write_text("0 0 0\n30 0 1000\n")
    roles = ["--columns.md", "3", "--columns.inclination", "2", "--columns.azimuth", "1"]
    assert main(["inspect", str(path), *roles, "--depth-unit", "ft"]) == 0
    shown = capsys.readouterr().out
    assert all(part in shown for part in ("md is column 3", "Lengths are in ft", "0, 304.8"))


def test_an_array_is_placed_by_flags(tmp_path, capsys):
    np.save(path := tmp_path / "top.npy", np.full((3, 2), -2100.0))
    lines = ["--inlines", "10", "14", "--crosslines", "5", "6"]
    assert main(["inspect", str(path), *lines, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["value_range"], facts["inline_range"]) == ([2.1, 2.1], [10, 14])
