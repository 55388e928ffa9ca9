"""What a method that honours the wells made of their traces from the stacks alone.

A well that is hard data agrees with the result whatever the stacks say. These curves are kept in
the result, so that such a well can still contradict them.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from jaxava.methods._internal import PlannedLateral
from jaxava.results import Result
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._gathers import beside, read_margin
from jaxava.workflow._study._hard_wells import honoured_wells

_KEY = "before_wells"


def record_wells(study: Study, method: PlannedLateral) -> dict[str, str]:
    """The attributes of a result that name its hard wells, and hold those curves."""
    hard, curves, alone = list(honoured_wells(study)), {}, method._without_wells()
    for well in study.wells:
        if well.logs.name not in hard or well.position is None:
            continue
        place = well.position[None]
        if (row := method._grid.rows(place)[0]) < 0 or not method._grid.is_live[row]:
            continue
        with recorded_warnings(show=False):
            ready = beside(alone, read_margin(study, alone, place))
            one = study.invert(place, study.survey.gathers(place), ready, progress=False).trace(0)
        curves[well.logs.name] = {
            name: np.char.mod("%.6g", x.to_numpy()).astype(float).tolist()
            for name, x in one.summary.items()
            if "time" in x.dims
        }
    return {"hard_wells": json.dumps(hard), _KEY: json.dumps(curves)}


def recorded_wells(summary: xr.Dataset) -> dict[str, Any]:
    """By the well's name."""
    return dict(json.loads(summary.attrs.get(_KEY, "{}")))


def before_its_well(trace: Result, curves: dict[str, Any]) -> Result:
    """One trace's result with those curves, and without the draws, which honour the well."""
    own = trace.summary
    changed = {k: own[k].copy(data=np.array(x).astype(own[k].dtype)) for k, x in curves.items()}
    return Result(own.assign(changed), {})
