"""A network's answers beside those of the exact sampler, at a few traces."""

import numpy as np
import xarray as xr

from jaxava._progress import Reporter
from jaxava.methods._interval._amortised._examples import spread_over
from jaxava.methods._interval._amortised._network import Network
from jaxava.methods._interval._amortised._results import apply_network
from jaxava.methods._interval._amortised._totals import in_data_window
from jaxava.methods._interval._mcmc import MCMC
from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel


def with_comparison(
    network: Network, model: IntervalModel, gathers: Gathers, count: int, report: Reporter
) -> Network:
    """The network with more `checks`, from up to `count` of the traces that have data."""
    live = np.flatnonzero(np.isfinite(gathers.data).any(axis=(1, 2)))
    if not live.size:
        return network
    some = gathers.take(live[spread_over(len(live), count)])
    exact = MCMC()._run(model, some, lambda at: report(at._replace(note=f"MCMC: {at.note}")))
    learnt = apply_network(network, model, some, 0, lambda _: None)
    ours, theirs = (x.summary.isel(time=in_data_window(model)) for x in (learnt, exact))

    def apart(name: str) -> np.ndarray:
        return np.asarray(ours[name].to_numpy() - theirs[name].transpose(*ours[name].dims).values)

    names = network.checks["quantity"].to_numpy()
    spreads = np.array([theirs[f"{name}_std"] for name in names]) + 1e-6
    shifts = np.array([apart(f"{name}_mean") for name in names]) / spreads
    ratios = np.array([ours[f"{name}_std"] for name in names]) / spreads
    figures = {
        "mcmc_traces": len(some.data),
        "mcmc_converged": int(theirs["converged"].sum()),
        "mcmc_probability_rms": np.sqrt(np.mean(apart("facies_probability") ** 2)),
        "mcmc_probability_worst": np.abs(apart("facies_probability")).max(),
        "mcmc_mean_rms": ("quantity", np.sqrt(np.mean(shifts**2, axis=(1, 2)))),
        "mcmc_std_ratio": ("quantity", np.median(ratios, axis=(1, 2))),
    }
    return network._with_checks(xr.Dataset(dict(network.checks) | figures))
