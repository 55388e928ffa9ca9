"""Outlines on the map, from tables of vertices and from GeoJSON."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._load import load_table
from jaxava.io._tables._table import Column, Table
from jaxava.io._tables._text import FilePath, decode, first_bytes

_HEADINGS = {
    "x": ("x", "easting", "east", "utmx", "xutm", "xcoord", "xcoordinate"),
    "y": ("y", "northing", "north", "utmy", "yutm", "ycoord", "ycoordinate"),
    "polygon": ("polygon", "poly", "polygonid", "polyid", "segment", "segmentid", "block"),
}
# Mapping packages end a polygon with a row of this number.
_END = 999.0


def read_polygons(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[np.ndarray]:
    """Each polygon's vertices ``[vertex, 2]``, as x and y. No coordinates are converted.

    In a table, a polygon ends where it closes, at a row of 999, or where its name does. Of GeoJSON,
    all polygons and closed lines are taken. A hole is joined to its outline by a cut of no width.

    Args:
        columns: the heading or number of a table's "x", "y" and "polygon", if they are unusual.
        sheet, decimal, encoding: as for `read_log`.
    """
    if first_bytes(path, 4) != b"PK\x03\x04":
        text = decode(path, encoding)[0]
        if re.match(r'\s*\{\s*["}]', text) or re.search(r'"coordinates"\s*:', text):
            return _from_geojson(path, text)
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    return _from_table(table, _columns(table, columns or {}))


def _from_table(table: Table, columns: Mapping[str, Column]) -> list[np.ndarray]:
    xy = np.column_stack([table.without_nulls(columns[axis]) for axis in "xy"])
    names = columns["polygon"].cells if "polygon" in columns else [""] * len(xy)
    polygons: list[list[np.ndarray]] = [[]]
    for row, vertex in enumerate(xy):
        if np.isnan(vertex).sum() == 1:
            raise table.refusal(f"line {table.lines[row]} lacks one of x and y")
        if names[row] and names[row] != next(filter(None, reversed(names[:row])), ""):
            polygons.append([])
        is_closed = len(polygons[-1]) > 2 and (vertex == polygons[-1][0]).all()
        if is_closed or np.isnan(vertex).all() or (vertex == _END).all():
            polygons.append([])
        else:
            polygons[-1].append(vertex)
    if not any(polygons):
        raise table.refusal("it holds no vertex; give a row of x and y for each")
    return [np.array(vertices) for vertices in polygons if vertices]


def _columns(table: Table, stated: Mapping[str, str | int]) -> dict[str, Column]:
    if unknown := stated.keys() - _HEADINGS.keys():
        raise table.refusal(f"`columns` takes x, y and polygon, and not {min(unknown)!r}")
    found = {
        role: x[0] for role, names in _HEADINGS.items() if (x := table.matches(names, {"m": 1}))
    }
    if not table.has_headings and len(table.columns) in (2, 3):
        found = dict(zip("xy", table.columns, strict=False))
    found |= table.named_columns({role: str(x) for role, x in stated.items()})
    if not {"x", "y"} <= found.keys():
        raise table.refusal(f"{table.headings()}; name those of x and y in `columns`")
    return found


def _from_geojson(path: FilePath, text: str) -> list[np.ndarray]:
    try:
        polygons = [_with_holes(*map(_ring, rings)) for rings in _outlines(json.loads(text))]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno} is not valid JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{path}: it is not valid GeoJSON, in which a polygon's coordinates are lists of three "
            "or more pairs of x and y"
        ) from None
    if not polygons:
        raise InputError(f"{path}: it holds no Polygon, MultiPolygon or closed LineString")
    return polygons


def _outlines(node: Any) -> Iterator[list]:
    """The rings of each polygon within a GeoJSON object."""
    kind = None if node is None else node["type"]
    if kind in ("FeatureCollection", "GeometryCollection"):
        for member in node["features" if kind == "FeatureCollection" else "geometries"]:
            yield from _outlines(member)
    elif kind == "Feature":
        yield from _outlines(node["geometry"])
    elif kind in ("Polygon", "MultiPolygon"):
        yield from filter(None, [node["coordinates"]] if kind == "Polygon" else node["coordinates"])
    elif kind in ("LineString", "MultiLineString"):
        lines = [node["coordinates"]] if kind == "LineString" else node["coordinates"]
        yield from ([line] for line in lines if len(line) > 3 and line[0][:2] == line[-1][:2])
    elif kind not in (None, "Point", "MultiPoint"):
        raise InputError(f"GeoJSON has no type {str(kind)[:40]!r}")


def _ring(positions: list) -> np.ndarray:
    """Without a last vertex that repeats the first, or any height."""
    ring = np.array([position[:2] for position in positions], float)
    ring = ring[:-1] if (ring[0] == ring[-1]).all() else ring
    if ring.shape[1:] != (2,) or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError
    return ring


def _with_holes(outline: np.ndarray, *holes: np.ndarray) -> np.ndarray:
    """Holes run against the outline, so that they also come off its area."""

    def turns_left(ring: np.ndarray) -> bool:
        x, y = (ring - ring[0]).T
        return bool(x @ np.roll(y, -1) > y @ np.roll(x, -1))

    parts = [outline]
    for hole in holes:
        ring = hole[::-1] if turns_left(hole) == turns_left(outline) else hole
        parts += [outline[:1], ring, ring[:1]]
    return np.vstack(parts)
