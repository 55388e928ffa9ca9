"""From draws to the labelled summaries that every result holds."""

from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from jaxava.results._diagnostics import autocorrelation, joint_ess, rhat_and_ess

UNITS = {
    "vp": "m/s",
    "vs": "m/s",
    "rho": "kg/m³",
    "p_impedance": "kg/(m² s)",
    "s_impedance": "kg/(m² s)",
    "hydrocarbon_pore_thickness": "m",
    "facies_thickness": "m",
    "wavelet_phase": "degrees",
    "wavelet_phase_ps": "degrees",
}
STATISTICS = ("mean", "std", "p10", "p50", "p90")
FACIES_INDEX = "facies_index"
NOISE_STD = "noise_std"
# The convergence of a facies is judged where its probability lies this far from 0 and 1.
UNCERTAIN = 0.01
_LAGS = 50


def label_draws(
    quantities: Mapping[str, np.ndarray], facies: np.ndarray, times: np.ndarray
) -> xr.Dataset:
    """ArviZ's posterior group from arrays ``[chain, draw]`` or ``[chain, draw, time]``."""
    dims, variables = ("chain", "draw", "time"), {}
    for name, values in quantities.items():
        # Each term of the likelihood has its own stacks, and its noise is named after it.
        last = name.replace(NOISE_STD, "angle") if name.startswith(NOISE_STD) else "time"
        variables[name] = (*dims[:2], last)[: values.ndim], values, {"units": UNITS.get(name, "")}
    coordinates = {
        "chain": np.arange(facies.shape[0]),
        "draw": np.arange(facies.shape[1]),
        "time": ("time", times, {"units": "s"}),
    }
    return xr.Dataset(variables | {FACIES_INDEX: (dims, facies.astype(np.int8))}, coordinates)


def with_impedances(posterior: xr.Dataset) -> xr.Dataset:
    """The draws with P and S impedance and Vp/Vs added."""
    vp, vs, rho = posterior["vp"], posterior["vs"], posterior["rho"]
    derived = {"p_impedance": vp * rho, "s_impedance": vs * rho, "vp_vs": vp / vs}
    return posterior.assign({k: x.assign_attrs(units=UNITS.get(k, "")) for k, x in derived.items()})


def summarize_draws(posterior: xr.Dataset, facies: Sequence[str], threads: int = 1) -> xr.Dataset:
    """Facies probabilities, and the mean, spread and percentiles of every other quantity."""
    summary = summarize_facies(_indicators(posterior, facies).mean(("chain", "draw"), dtype=float))
    quantities = dict(with_impedances(posterior).drop_vars(FACIES_INDEX))
    with ThreadPoolExecutor(threads) as pool:
        found = pool.map(_statistics, quantities.values())
    return summary.assign(
        {
            f"{name}_{statistic}": (draws.dims[2:], figure.astype(draws.dtype), draws.attrs)
            for (name, draws), figures in zip(quantities.items(), found, strict=True)
            for statistic, figure in zip(STATISTICS, figures, strict=True)
        }
    )


def _statistics(draws: xr.DataArray) -> list[np.ndarray]:
    values = draws.to_numpy().reshape(-1, *draws.shape[2:]).astype(float)
    return [values.mean(0), values.std(0), *np.quantile(values, [0.1, 0.5, 0.9], axis=0)]


def summarize_facies(probability: xr.DataArray) -> xr.Dataset:
    """The probabilities, and the index of the most probable facies at each sample."""
    likeliest = probability.argmax("facies")
    assert isinstance(likeliest, xr.DataArray)
    return xr.Dataset(
        {"facies_probability": probability, "most_probable_facies": likeliest.astype(np.int8)}
    )


def diagnose_draws(
    posterior: xr.Dataset,
    facies: Sequence[str],
    *,
    quick: bool,
    coupled: bool = False,
    threads: int = 1,
) -> xr.Dataset:
    """R-hat and ESS of every quantity and every uncertain facies, and the worst of them.

    `quick` leaves out the ranks, the derived quantities and the autocorrelation. `coupled`
    chains exchange states, and their ESS is at most that of their mean.
    """
    indicators = _indicators(posterior, facies)
    uncertain = abs(indicators.mean(("chain", "draw")) - 0.5) < 0.5 - UNCERTAIN
    watched = dict((posterior if quick else with_impedances(posterior)).drop_vars(FACIES_INDEX))
    watched["facies"] = indicators & uncertain
    figures = xr.Dataset(coords={"time": posterior["time"], "facies": list(facies)})

    def diagnose(name: Hashable) -> tuple[np.ndarray, np.ndarray]:
        rhat, ess = rhat_and_ess(watched[name], ranks=not quick and name != "facies")
        return rhat, np.fmin(ess, joint_ess(watched[name])) if coupled else ess

    # The facies take longest, so they go first.
    with ThreadPoolExecutor(threads) as pool:
        found = {name: pool.submit(diagnose, name) for name in reversed(watched)}
    for name, draws in watched.items():
        for kind, values in zip(("rhat", "ess"), found[name].result(), strict=True):
            figures[f"{name}_{kind}"] = draws.dims[2:], values

    rhats, sizes = (
        np.concatenate([figures[f"{name}_{kind}"].to_numpy().ravel() for name in watched])
        for kind in ("rhat", "ess")
    )
    # Draws that are not finite, or that never moved, have not converged.
    sound = np.isfinite(sizes).any() and all(np.isfinite(x).all() for x in watched.values())
    figures["rhat_max"] = np.nanmax(rhats) if sound else np.inf
    figures["ess_min"] = np.nanmin(sizes) if sound else 0.0
    if not quick:
        flat = [x.to_numpy().reshape(*x.shape[:2], -1) for x in watched.values()]
        columns = [column for x in flat for column in np.moveaxis(x, -1, 0)]
        order = np.argsort(sizes)
        slowest, median = order[0], order[np.isfinite(sizes).sum() // 2]
        for name, column in ("slowest", slowest), ("median", median):
            curve = autocorrelation(columns[column], lags=_LAGS)
            padded = np.pad(curve, (0, _LAGS - len(curve)), constant_values=np.nan)
            figures[f"autocorrelation_{name}"] = "lag", padded
    return figures


def summarize_fit(
    observed: np.ndarray, predicted: np.ndarray, angles: np.ndarray, times: np.ndarray
) -> xr.Dataset:
    """Observed and predicted gathers ``[..., angle, data_time]``, and their difference."""
    dims = ("trace", "angle", "data_time")[-observed.ndim :]
    gathers = {"observed": observed, "predicted": predicted, "residual": observed - predicted}
    return xr.Dataset(
        {name: (dims, values.astype(predicted.dtype)) for name, values in gathers.items()},
        {
            "angle": ("angle", angles, {"units": "degrees"}),
            "data_time": ("data_time", times, {"units": "s"}),
        },
    )


def _indicators(posterior: xr.Dataset, facies: Sequence[str]) -> xr.DataArray:
    numbers = xr.DataArray(np.arange(len(facies)), coords={"facies": list(facies)})
    return posterior[FACIES_INDEX] == numbers
