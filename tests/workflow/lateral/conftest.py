"""The layered field as a small survey with a prospect, under a network too small to be good."""

import json
import warnings

import numpy as np
import pandas
import pytest
from layered_field import THICKNESS
from layered_project import TOPS, project_writer

from jaxava import io
from jaxava.methods import Lateral
from jaxava.workflow import run_project

TABLES = """[lateral_prior]
lengths = [900, 600]
azimuth = 90
noise_length = 0
[inversion]
method = "lateral"
[inversion.lateral]
steps = 50
draws = 20
[[prospects]]
name = "<b>West</b>"
net = ["brine sand", "gas sand"]
pay = "gas sand"
top = "top"
base = "base"
polygon = "outline.json"
contact_depth = 2050
porosity = 0.25
sw = 0.2
exceeding = [12.5]
wells = [{ name = "planned", inline = 3, crossline = 2 }]
points = [{ name = "crest", inline = 2, crossline = 1 }]
"""
OUTLINE = [[950, 4950], [1250, 4950], [1250, 5350], [950, 5350]]


@pytest.fixture(autouse=True)
def _quiet(recwarn):
    """Such a network always warns."""


def _writer(folder):
    """Six inlines of five traces. Inline 5, crossline 2 is dead, and crossline 5 is faulted."""
    write, (inlines, crosslines) = project_writer(folder), np.indices((6, 5)).reshape(2, -1) + 1
    amplitudes = (
        np.random.default_rng(0).normal(0, 0.03, (30, 100)) * (np.arange(30) != 21)[:, None]
    )
    lines = {"inlines": inlines, "crosslines": crosslines}
    places = {"x": 900 + 100 * crosslines, "y": 4900 + 100 * inlines}
    (folder / "stack.sgy").unlink()
    io.write_segy(
        folder / "stack.sgy", amplitudes, times=1.8 + 0.004 * np.arange(100), **lines, **places
    )
    for name, picks in ("top", TOPS), ("base", TOPS + THICKNESS):
        table = {
            "inline": inlines,
            "crossline": crosslines,
            "twt (ms)": 1000 * picks[crosslines - 1],
        }
        pandas.DataFrame(table).to_csv(folder / f"{name}.txt", index=False)
    (folder / "outline.json").write_text(json.dumps({"type": "Polygon", "coordinates": [OUTLINE]}))
    return lambda *changes, extra="": write(*changes, extra=TABLES + extra)


@pytest.fixture
def field(tmp_path):
    return _writer(tmp_path)


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """An uninterrupted run with its pages, in one tile."""
    folder = tmp_path_factory.mktemp("lateral")
    with warnings.catch_warnings(record=True):
        return run_project(_writer(folder)(), out=folder / "run", progress=False)


@pytest.fixture
def in_tiles(monkeypatch):
    monkeypatch.setattr(Lateral, "_largest_block", 7)
