"""The one network of a run: trained for its traces, or kept from another run."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from jaxava._progress import Reporter
from jaxava.methods import Amortised, Network
from jaxava.methods._internal import spread_over
from jaxava.workflow._learning._examples import gathers_at, scan_traces
from jaxava.workflow._study._assembly import Study

_FINISHED = "finished_network.npz"


def with_network(
    study: Study, method: Amortised, checkpoint: Path | None, report: Reporter
) -> Amortised:
    """The method with nothing left to do but apply its network. The same call carries on."""
    if checkpoint is not None and (network := finished_network(checkpoint)) is not None:
        return replace(method, network=network, compare_with_mcmc=0)
    compared, method = method.compare_with_mcmc, replace(method, compare_with_mcmc=0)
    if method.network is None or compared:
        scan = scan_traces(study, report)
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
