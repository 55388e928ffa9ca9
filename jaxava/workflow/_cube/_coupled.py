"""Coupled MCMC on all of a project's traces."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import NoDataWarning
from jaxava._progress import Reporter, progress_bar
from jaxava.methods import Coupled
from jaxava.methods._internal import make_method
from jaxava.results import Result
from jaxava.results._internal import DEAD, NOT_CONVERGED, OK
from jaxava.samplers._internal import describe_devices, devices_in_use
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._hard_wells import honoured_wells
from jaxava.workflow._study._lateral import check_table, for_study
from jaxava.workflow._task import from_table


def coupled_from(table: dict[str, Any]) -> Coupled:
    def make(name: str, options: dict[str, Any]) -> Any:
        check_table(options)
        return make_method(name, options)

    method: Coupled = from_table(make, Coupled.name, table)
    return method


def checked_coupled(study: Study) -> Coupled:
    method = coupled_from((study.project.inversion.model_extra or {}).get(Coupled.name, {}))
    method._check_size(study.model, len(study.positions))
    return method


def invert_coupled(study: Study, checkpoint: Path | None, progress: bool | Reporter) -> Result:
    """A trace without data is a hole in the coupling, and is flagged as dead."""
    method, gathers = checked_coupled(study), study.survey.gathers(study.positions)
    with (
        progress_bar(progress) as report,
        warnings.catch_warnings(action="ignore", category=NoDataWarning),
    ):
        method = for_study(study, method, report)
        result = study.invert(
            study.positions, gathers, method, checkpoint=checkpoint, progress=report
        )
    is_live = xr.DataArray(~np.isnan(gathers).all(axis=(1, 2)), dims="trace")
    status = xr.where(is_live, xr.where(result.summary["converged"], OK, NOT_CONVERGED), DEAD)
    summary = _blanked(result.summary, is_live).assign(status=status.astype(np.int8))
    summary.attrs |= {
        "device": describe_devices(devices_in_use()),
        "hard_wells": json.dumps(list(honoured_wells(study))),
    }
    return Result(summary, {name: _blanked(x, is_live) for name, x in result.groups.items()})


def _blanked(dataset: xr.Dataset, is_live: xr.DataArray) -> xr.Dataset:
    """With NaN, −1, 0 or False at the other traces, as a streamed result has them."""
    blanks = {"f": np.nan, "i": -1, "u": 0, "b": False}
    return dataset.map(lambda x: x.where(is_live, blanks[x.dtype.kind]), keep_attrs=True)
