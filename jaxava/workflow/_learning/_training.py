"""The one network of a run: trained for its traces, or kept from another run."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

from jaxava._progress import Reporter
from jaxava.methods import Amortised, Lateral, Network
from jaxava.methods._internal import spread_over
from jaxava.workflow._learning._examples import Scan, scan_traces
from jaxava.workflow._learning._table import network_key
from jaxava.workflow._messages import about
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._gathers import gathers_at
from jaxava.workflow._study._lateral import for_study, traces_of

_Method = TypeVar("_Method", bound=Amortised)
_FINISHED = "finished_network.npz"


def with_network(
    study: Study, method: Amortised, checkpoint: Path | None, report: Reporter
) -> Amortised:
    """The method with nothing left to do but apply its network. The same call carries on."""
    if not isinstance(method, Lateral):
        return _trained(study, method, None, checkpoint, report)
    scan = scan_traces(study, report)
    method = for_study(study, method, report)
    traces = traces_of(study, method, study.positions, scan.live)
    planned = method._planned(scan.model, traces, report)
    with about(network_key(method)):
        planned._check_network(scan.model)
    return _trained(study, planned, scan, checkpoint, report)._with_wells(scan.model, traces)


def _trained(
    study: Study, method: _Method, scan: Scan | None, checkpoint: Path | None, report: Reporter
) -> _Method:
    if checkpoint is not None and (network := finished_network(checkpoint)) is not None:
        return replace(method, network=network, compare_with_mcmc=0)
    compared, method = method.compare_with_mcmc, replace(method, compare_with_mcmc=0)
    if method.network is None or compared:
        scan = scan or scan_traces(study, report)
        steps = [(0, scan.examples)] * (method.network is None)
        steps += [(compared, scan.live[spread_over(len(scan.live), compared)])] * bool(compared)
        # Our own threads fill the cores; those of BLAS would only spin beside them.
        with threadpool_limits(1, "blas"):
            for count, positions in steps:
                gathers = replace(gathers_at(study, scan.model, positions), checkpoint=checkpoint)
                method = replace(method, compare_with_mcmc=count)
                method = method._trained(scan.model, gathers, report)
    if checkpoint is not None and method.network is not None:
        method.network.save(checkpoint / _FINISHED)
    return method


def finished_network(checkpoint: Path) -> Network | None:
    """The network that `with_network` left in that folder, if it came so far."""
    return Network.load(checkpoint / _FINISHED) if (checkpoint / _FINISHED).exists() else None
