"""The prior, the rock and the wells of a saturation map."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxava._checks import suggestion
from jaxava._errors import InputError
from jaxava.io import Horizon
from jaxava.models import SaturationRock, saturation_model, saturation_well
from jaxava.physics import rock
from jaxava.workflow._maps._amplitudes import Amplitudes
from jaxava.workflow._maps._continuity import Continuity
from jaxava.workflow._maps._schema._projects import SaturationProject
from jaxava.workflow._maps._tables import read_means
from jaxava.workflow._maps._well_sites import MapRocks, WellOnMap, distinct_name, find_cell
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._study._geology._prior import FRAMES


def saturation_rocks(
    project: SaturationProject, amplitudes: Amplitudes, continuity: Continuity, horizon: Horizon
) -> MapRocks:
    section, cells = project.prior, amplitudes.cells
    files = {"map.depth": list(horizon.notes)}
    with about("map.depth"):
        depth = np.where(amplitudes.outline, cells.sample(horizon), np.nan)
        if np.isnan(depth).all():
            raise InputError("it has no value where there are amplitudes")
    if lost := int((np.isnan(depth) & np.isfinite(amplitudes.values).any(axis=0)).sum()):
        warn_of_input(f"{lost} cells have amplitudes but no depth, and so no result")
    if section.means is None:
        assert section.mean is not None
        means = {"depth": np.zeros(1)} | {name: np.array([x]) for name, x in section.mean}
    else:
        with about("prior.means"):
            means, files["prior.means"] = read_means(section.means), []
    chosen = changed(SaturationRock(), project.rock, "rock")
    model = saturation_model(
        depth,
        means,
        std=[x for _, x in section.std],
        variogram=continuity.variogram,
        spacing=continuity.spacing,
        rock=chosen,
    )

    sites: list[WellOnMap] = []
    for number, well in enumerate(project.wells, 1):
        name, values = distinct_name(well.name, number, sites), well.options("gas", "oil", "clay")
        with about(f"wells[{number}]"):
            cell = find_cell(well, name, cells, model.outline)
            observation = saturation_well(name, *(cell or (0, 0)), std=well.std, **values)
        conditions = cell is not None and well.condition and bool(values)
        sites.append(WellOnMap(name, cell, None, values, observation if conditions else None))

    table = [["Parameter", "Value (SI)", "Source"]]
    stated = {key for key, _ in _leaves(project.rock, "rock")}
    stated |= {f"prior.std.{name}" for name in section.std.model_fields_set}
    for key, value in [*_leaves(dict(section.std), "prior.std"), *_leaves(chosen, "rock")]:
        text = value if isinstance(value, str) else f"{value:.5g}"
        table.append([key, text, "stated" if key in stated else "default"])
    notes = ["The defaults are those of Auestad et al. (2024) for the Alvheim field."]
    if not project.rock:
        warn_of_input("the project has no [rock], so the rock physics is that of the Alvheim field")
    maps = {"depth": depth}
    return MapRocks(model.prior, model.forward, model.outline, sites, table, notes, files, maps)


def changed(default: Any, table: Any, key: str) -> Any:
    """A rock, mineral, fluid or frame, with the parameters that a table names replaced."""
    if not dataclasses.is_dataclass(default):
        kind = "text" if isinstance(default, str) else "a number"
        if type(table) not in ((str,) if kind == "text" else (int, float)):
            raise InputError(f"{key} should be {kind}; got {table!r}")
        return table if kind == "text" else float(table)
    if not isinstance(table, dict):
        raise InputError(f"{key} should be a table of keys")
    table = dict(table)
    if isinstance(default, rock.DryFrame) and "model" in table:
        if (frame := FRAMES.get(str(table.pop("model")))) is None:
            raise InputError(f"{key}.model should be one of {', '.join(FRAMES)}")
        default = default if isinstance(default, frame) else frame()
    known = [field.name for field in dataclasses.fields(default)]
    for name in table.keys() - known:
        advice = suggestion(name, known, f"the keys here are {', '.join(known)}")
        raise InputError(f"{key}.{name} is not a known key; {advice}")
    parts = {name: changed(getattr(default, name), x, f"{key}.{name}") for name, x in table.items()}
    with about(key):
        return dataclasses.replace(default, **parts)


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, rock.DryFrame):
        yield f"{key}.model", next(name for name, kind in FRAMES.items() if type(value) is kind)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if not isinstance(value, Mapping):
        yield key, value
        return
    for name, part in value.items():
        yield from _leaves(part, f"{key}.{name}")
