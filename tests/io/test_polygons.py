"""Outlines from GeoJSON. Tables of vertices are tested with the contacts that they bound."""

import json

import numpy as np
import pytest

from jaxava import InputError
from jaxava.io import read_polygons
from jaxava.priors._internal import inside_polygon

SQUARE = [[0, 0], [90, 0], [90, 90], [0, 90], [0, 0]]
HOLE = [[30, 30], [60, 30], [60, 60], [30, 60], [30, 30]]


def read(folder, content, encoding="utf-8"):
    text = (
        content if isinstance(content, str) else json.dumps(content, indent=1, ensure_ascii=False)
    )
    (folder / "outline.txt").write_text(text, encoding=encoding)
    return read_polygons(folder / "outline.txt")


def feature(kind, coordinates):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": "Sør"}, "geometry": geometry}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_outline_of_a_collection_is_read(tmp_path, encoding):
    features = [
        feature("Point", [1, 2]),
        feature("MultiPolygon", [[SQUARE], [[[*x, -1500] for x in HOLE]]]),
        feature("LineString", HOLE),
        feature("LineString", HOLE[:-1]),
        {"type": "Feature", "geometry": None},
    ]
    found = read(tmp_path, {"type": "FeatureCollection", "features": features}, encoding)
    assert [x.tolist() for x in found] == [SQUARE[:-1], HOLE[:-1], HOLE[:-1]]


@pytest.mark.parametrize("hole", [HOLE, HOLE[::-1]])
def test_a_hole_is_outside_and_has_no_area(tmp_path, hole):
    (polygon,) = read(tmp_path, feature("Polygon", [SQUARE, hole]))
    points = np.array([[45, 45], [10, 45], [80, 45], [45, 10], [100, 45]])
    assert inside_polygon(polygon, points).tolist() == [False, True, True, True, False]
    x, y = polygon.T
    assert abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == 8100 - 900


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"type": "Polygon",\n"coordinates": [[', "line 2 is not valid JSON"),
        ({"type": "Polygon", "coordinates": SQUARE}, "not valid GeoJSON"),
        ({"name": "A"}, "not valid GeoJSON"),
        (feature("Polygon", [[[0, 0], [1, 1], [0, 0]]]), "three or more pairs"),
        (feature("polygon", [SQUARE]), "GeoJSON has no type 'polygon'"),
        (feature("Point", [1, 2]), "holds no Polygon"),
    ],
)
def test_a_file_without_an_outline_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
