"""The measured depth of each horizon in each well: as the project states it, or from its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io import Tops
from jaxava.io._internal import closest_wells, listing
from jaxava.workflow._inputs._hole import Hole
from jaxava.workflow._inputs._project_well import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._tops import TopsSection

# A top and its horizon that lie further apart than this, in seconds, are hardly one surface.
_FAR_APART = 0.05

# By horizon, the measured depths at which one well meets it.
_Picks = dict[str, list[float]]


def with_tops(
    project: Project, wells: Sequence[ProjectWell], survey: Survey | None
) -> list[ProjectWell]:
    """The wells with their `tops`. A stated top comes first, and then the tables in their order."""
    horizons = [horizon.name for horizon in project.horizons]
    listed: list[_Picks] = [{} for _ in wells]
    known: dict[str, None] = {}
    for number, section in enumerate(project.tops, 1):
        with about(f"tops[{number}]"):
            for index, names, picks in _picks(section, horizons, wells):
                listed[index] = picks | listed[index]
                known |= dict.fromkeys(names)
    filled = [_filled(project, *pair, survey) for pair in zip(wells, listed, strict=True)]
    if project.tops and horizons:
        _warn_of_gaps(horizons, filled, list(known))
    return filled


def _picks(
    section: TopsSection, horizons: list[str], wells: Sequence[ProjectWell]
) -> Iterator[tuple[int, tuple[str, ...], _Picks]]:
    """For each well that the table has: its index, the names of all its tops, and its picks."""
    table, names = section.read(), [well.logs.name for well in wells]
    for key, given, ours in (
        ("wells", section.wells, names),
        ("horizons", section.horizons, horizons),
    ):
        if unknown := given.keys() - set(ours):
            raise InputError(f"{key}: {min(unknown)!r} is not one of the project's {key} {ours}")
    with about("horizons"):
        for name in section.horizons.values():
            table.depths_of(name)
    matched = False
    for index, well in enumerate(wells):
        if (own := _of_well(table, section, well)) is None:
            continue
        matched = True
        with about(f"well {well.logs.name}"):
            found = {x: own._spellings(section.horizons.get(x, x)) for x in horizons}
            picks = {
                horizon: _measured(own.depth[np.isin(own.names, spellings)], own.depth_kind, well)
                for horizon, spellings in found.items()
                if spellings
            }
        if picks and table._is_kind_assumed:
            warn_of_input(
                f"{section.file.name} does not say what its depths are, so they are taken as "
                'measured; set its depth_kind to "md", "tvd" or "tvdss"'
            )
        yield index, own.names, picks
    if not matched:
        warn_of_input(
            f"{section.file.name} has tops of none of the project's wells, but of "
            f"{listing(dict.fromkeys(table.wells), 8)}; give its names for them in `wells`"
        )


def _of_well(table: Tops, section: TopsSection, well: ProjectWell) -> Tops | None:
    if well.logs.name in section.wells:
        with about("wells"):
            return table.of_well(section.wells[well.logs.name])
    names = [well.logs.name, well.section.well or well.section.file.stem]
    return next((table.of_well(x) for x in names if closest_wells(x, table.wells)), None)


def _measured(depths: np.ndarray, kind: str, well: ProjectWell) -> list[float]:
    if kind == "md":
        return list(depths.tolist())
    if kind == "tvdss" and well.elevation is None:
        raise InputError(
            "the tops are below sea level and the log is in measured depth; give the well's "
            "elevation, the height in metres of the log's zero"
        )
    below_datum = depths + (well.elevation or 0) * (kind == "tvdss")
    return list(Hole.of(well.section).measured_depth(below_datum).tolist())


def _filled(
    project: Project, well: ProjectWell, listed: _Picks, survey: Survey | None
) -> ProjectWell:
    name, tops, taken = well.logs.name, dict[str, float](), []
    for horizon in project.horizons:
        above = max(tops.values(), default=-np.inf)
        if name in horizon.tops:
            tops[horizon.name] = horizon.tops[name]
        elif depths := listed.get(horizon.name):
            tops[horizon.name] = next((depth for depth in depths if depth >= above), depths[0])
            taken.append(horizon.name)
            if len(depths) > 1:
                warn_of_input(
                    f"well {name} meets {horizon.name} at {listing(f'{x:g}' for x in depths)} m, "
                    f"and {tops[horizon.name]:g} m is taken; the horizon's `tops` can state another"
                )
        if taken and tops.get(horizon.name, np.inf) < above:
            raise InputError(
                f"tops: in well {name}, {horizon.name} lies at {tops[horizon.name]:g} m, above an "
                f"earlier horizon at {above:g} m; list the horizons from the top down, or state "
                "their `tops`"
            )
    if not taken:
        return replace(well, tops=tops)
    if min(tops[x] for x in taken) > well.md[-1]:
        warn_of_input(
            f"the listed tops of well {name} all lie below its logs, which end at "
            f"{well.md[-1]:.0f} m; check the depth_unit of [[tops]], and the well's base"
        )
    elif survey is not None and well.position is not None:
        _compare_with_picks(well, {x: tops[x] for x in taken}, survey)
    note = f"Its listed tops are {', '.join(f'{x} at {tops[x]:g} m' for x in taken)}."
    return replace(well, tops=tops, notes=(note, *well.notes))


def _compare_with_picks(well: ProjectWell, tops: dict[str, float], survey: Survey) -> None:
    assert well.position is not None
    picks = survey.window.picks(well.position[None], survey.places(well.position[None]))[0]
    for name, md in tops.items():
        apart = float(well.time_at(md)) - picks[survey.window.names.index(name)]
        if abs(apart) > _FAR_APART and well.md[0] <= md <= well.md[-1]:
            warn_of_input(
                f"in well {well.logs.name}, the listed top of {name} lies {1000 * apart:+.0f} ms "
                "from the horizon; check that they are one surface, and the kind and unit of depth"
            )


def _warn_of_gaps(horizons: list[str], wells: Sequence[ProjectWell], listed: list[str]) -> None:
    absent = [x for x in horizons if not any(x in well.tops for well in wells)]
    if absent and listed:
        warn_of_input(
            f"no listed top matches {listing(absent)}; these wells have {listing(listed, 20)}; "
            'name one in [[tops]], as in horizons = { "the horizon" = "the top" }'
        )
    lacking = {
        well.logs.name: names
        for well in wells
        if (names := [x for x in horizons if x not in well.tops and x not in absent])
    }
    if lacking:
        gaps = "; ".join(f"{well} ({listing(names)})" for well, names in lacking.items())
        warn_of_input(
            f"no top is listed or stated for {gaps}; a well that has times takes the horizon's "
            "pick there. `wells` in [[tops]] gives a table's name for a well"
        )
