"""What a run's report says of its network."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava.methods._internal import describe_checks, describe_reasons, network_record
from jaxava.plots._internal import plot_loss
from jaxava.priors import PseudoWells
from jaxava.results._internal import has_result
from jaxava.workflow._learning._specimens import draw_specimens
from jaxava.workflow._learning._table import NETWORK
from jaxava.workflow._learning._verdicts import FeasibilityVerdicts
from jaxava.workflow._study._assembly import Study


class NetworkReport(NamedTuple):
    """The context of ``network.html.jinja``.

    Attributes:
        settings, checks: as a `Network` has them.
        verdict: the checks in a few sentences.
        unlike: how many traces are unlike the simulations, and why; empty if none is.
        is_kept: whether another run trained it.
        loss, wells, gathers: the figures.
    """

    settings: dict
    checks: xr.Dataset
    verdict: str
    unlike: str
    is_kept: bool
    feasibility: FeasibilityVerdicts
    loss: Figure
    wells: Figure | None
    gathers: Figure


def report_network(study: Study, summary: xr.Dataset) -> NetworkReport | None:
    """From the result alone, so that a report can be drawn again without the network's file."""
    if NETWORK not in summary.attrs:
        return None
    settings, checks, scores = network_record(summary)
    amounts, is_live = settings["pseudo_wells"], has_result(summary["status"].to_numpy())
    tables = study.project.inversion.model_extra or {}
    return NetworkReport(
        settings,
        checks,
        describe_checks(checks),
        describe_reasons(np.asarray(summary["unlike_simulations"], int)[is_live]),
        NETWORK in tables.get(summary.attrs["method"], {}),
        FeasibilityVerdicts(scores),
        plot_loss(checks["loss"]),
        *draw_specimens(study, study.positions[is_live], amounts and PseudoWells(**amounts)),
    )
