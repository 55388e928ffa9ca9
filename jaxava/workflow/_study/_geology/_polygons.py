"""A project's contacts, and the polygons within which they hold."""

import numpy as np

from jaxava._errors import InputError
from jaxava.priors import Contact
from jaxava.priors._internal import inside_polygon
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._geology import PolygonFile
from jaxava.workflow._project._schema._project import Project

_MOST_TRACES = 200_000


def project_contacts(project: Project, survey: Survey) -> list[Contact]:
    """One for each polygon of each ``[[contacts]]``."""
    contacts = []
    for number, section in enumerate(project.contacts, 1):
        with about(f"contacts[{number}]"):
            polygons: list = [section.polygon]
            if isinstance(section.polygon, PolygonFile):
                polygons = section.polygon.read()
            options = section.options("depth", "time", "flat_in", "uncertainty")
            own = [Contact(section.above, section.below, polygon=x, **options) for x in polygons]
            if section.polygon is not None:
                _check_overlap(own, survey, f"contacts[{number}]")
            contacts += own
    return contacts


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
