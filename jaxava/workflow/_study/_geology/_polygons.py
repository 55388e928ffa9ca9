"""A project's contacts, and the polygons within which they hold."""

import numpy as np

from jaxava._errors import InputError
from jaxava.io._internal import Column, Table, load_table
from jaxava.priors import Contact
from jaxava.priors._internal import inside_polygon
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._geology import PolygonFile
from jaxava.workflow._project._schema._project import Project

_HEADINGS = {
    "x": ("x", "easting", "east", "utmx", "xutm", "xcoord", "xcoordinate"),
    "y": ("y", "northing", "north", "utmy", "yutm", "ycoord", "ycoordinate"),
    "polygon": ("polygon", "poly", "polygonid", "polyid", "segment", "segmentid", "block"),
}
# Mapping packages end a polygon with a row of this number.
_END = 999.0
_MOST_TRACES = 200_000


def project_contacts(project: Project, survey: Survey) -> list[Contact]:
    """One for each polygon of each ``[[contacts]]``."""
    contacts = []
    for number, section in enumerate(project.contacts, 1):
        with about(f"contacts[{number}]"):
            polygons: list = [section.polygon]
            if isinstance(section.polygon, PolygonFile):
                polygons = read_polygons(section.polygon)
            options = section.options("depth", "time", "flat_in", "uncertainty")
            own = [Contact(section.above, section.below, polygon=x, **options) for x in polygons]
            if section.polygon is not None:
                _check_overlap(own, survey, f"contacts[{number}]")
            contacts += own
    return contacts


def read_polygons(section: PolygonFile) -> list[np.ndarray]:
    """Vertices ``[vertex, 2]``. A polygon ends where it closes, at 999, or where its name does."""
    table = load_table(section.file, **section.reader_options())
    columns = _columns(table, section)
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


def _columns(table: Table, section: PolygonFile) -> dict[str, Column]:
    found = {
        role: x[0] for role, names in _HEADINGS.items() if (x := table.matches(names, {"m": 1}))
    }
    if not table.has_headings and len(table.columns) in (2, 3):
        found = dict(zip("xy", table.columns, strict=False))
    found |= table.named_columns({role: str(x) for role, x in (section.columns or {}).items()})
    if not {"x", "y"} <= found.keys():
        raise table.refusal(f"{table.headings()}; name those of x and y in `columns`")
    return found


def _check_overlap(contacts: list[Contact], survey: Survey, key: str) -> None:
    xy = survey.places(survey.positions[:: len(survey.positions) // _MOST_TRACES + 1])
    if not np.nan_to_num(xy).any():
        raise InputError("a polygon needs stacks whose headers hold X and Y")
    if not any(inside_polygon(contact.polygon, xy).any() for contact in contacts):
        (west, south), (east, north) = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        warn_of_input(
            f"{key}: no trace lies in its polygon; the stacks have X {west:.0f} to {east:.0f} and "
            f"Y {south:.0f} to {north:.0f}, in metres"
        )
