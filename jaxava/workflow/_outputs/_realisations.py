"""Whole realisations, as curves that can be written like those of the summary."""

import numpy as np
import xarray as xr

from jaxava._rounding import ceil_div
from jaxava.methods._internal import Method
from jaxava.priors._internal import ELASTIC, FRACTIONS
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._project import Project

_USUAL_COUNT = 2
_KINDS = {
    "exact": "AN EXACT DRAW OF THE POSTERIOR, IF THE CHAINS CONVERGED",
    "approximate": "AN APPROXIMATE DRAW: LEARNT DOWN EACH TRACE, MODELLED BETWEEN TRACES",
}


def exported_realisations(project: Project, method: Method) -> list[tuple[str, int]]:
    """Each curve, and the number from 1 of its realisation."""
    count = project.output.realisations
    if count and not method._is_continuous:
        warn_of_input(
            f"output.realisations: {method.name} draws each trace by itself, so none is written; "
            "the methods lateral and coupled have realisations"
        )
    if count is None:
        count = _USUAL_COUNT * (hasattr(method, "lateral_prior") and bool(project.output.segy))
    curves = FACIES_INDEX, *ELASTIC, *(FRACTIONS if project.rock is not None else ())
    return [(name, n + 1) for n in range(count * method._is_continuous) for name in curves]


def variable_of(curve: str, number: int) -> str:
    return f"{curve}_realisation{number}"


def with_realisations(result: Result, most: int) -> xr.Dataset:
    """The summary with up to so many. They take the chains in turn, from their last draws back."""
    summary = result.summary
    draws = result.groups.get("realisations" if result.kind == "ensemble" else "posterior")
    if not most or draws is None:
        return summary
    chains, length = draws.sizes["chain"], draws.sizes["draw"]
    if most > chains * length:
        warn_of_input(f"output.realisations is {most}, and the result has only {chains * length}")
    rounds = min(ceil_div(most, chains), length)
    places = length - 1 - np.arange(rounds) * (length // rounds)
    curves: dict[str, xr.Variable] = {}
    for number in range(min(most, chains * length)):
        one = draws.isel(chain=number % chains, draw=places[number // chains])
        curves |= {
            variable_of(str(k), number + 1): x.variable for k, x in one.items() if "time" in x.dims
        }
    return summary.assign(curves)


def kind_of_draws(result: Result) -> str:
    """For a textual header."""
    return _KINDS.get(result.summary.attrs.get("realisations", ""), "ONE MODEL OF THE ENSEMBLE")
