"""Does DRAM do in 10,000 iterations what plain Metropolis does in 100,000 (Pan et al. 2017)?"""

import json
from typing import Any

import numpy as np
from _problems import LOG_TO_SI, SHARED
from scipy import ndimage

import jaxava as ja
from jaxava.physics import aki_richards, zoeppritz_pp
from jaxava.priors import ExponentialCorrelation, Trend

DT = 0.002
PROPERTIES = ("vp", "vs", "rho")
RUNS = (
    ("DRAM", "pan-dram", 10_000),
    ("Metropolis", "random-walk", 10_000),
    ("Metropolis", "random-walk", 30_000),
    ("Metropolis", "random-walk", 100_000),
)


def pan_problem() -> tuple[ja.IntervalModel, ja.IntervalModel, np.ndarray, np.ndarray]:
    """The paper's setting on the Glitne log: the model, its linearisation, the gather and truth."""
    problem = json.loads((SHARED / "problems" / "gas-snr2.json").read_text())
    logs = np.array(problem["true_log_properties"]) + LOG_TO_SI
    truth = np.exp(logs.reshape(3, -1, 2).mean(axis=-1))
    times = DT * np.arange(truth.shape[1])
    background = ndimage.gaussian_filter1d(truth, 10, mode="nearest")
    prior = ja.FaciesPrior.gaussian(
        np.zeros(3),
        np.diag((truth - background).var(axis=1)),
        correlation=ExponentialCorrelation(DT, nugget=1),
        dt=DT,
        trend=Trend(times, background),
        properties=PROPERTIES,
    )
    exact, linear = (
        ja.Convolution(
            ja.ricker(35), angles=[7, 15, 21], times=times, model_times=times, reflectivity=formula
        )
        for formula in (zoeppritz_pp, aki_richards)
    )
    clean = np.asarray(exact(*truth))
    # The paper's S/N of 2 is a ratio of amplitudes.
    noise = ja.Noise(clean.std() / 2)
    gather = clean + noise.std[0] * np.random.default_rng(0).normal(size=clean.shape)
    models = (ja.IntervalModel(prior, seismic, noise) for seismic in (exact, linear))
    return *models, gather, truth


def claim_rows(shortening: int) -> list[dict[str, Any]]:
    """RMS errors of one chain's mean after half its iterations are dropped, over eight chains."""
    model, linear, gather, truth = pan_problem()
    reference = ja.invert(model, gather, ess=8000 // shortening, progress=False).summary
    mean, std = (
        np.array([reference[f"{name}_{kind}"] for name in PROPERTIES]) for kind in ("mean", "std")
    )

    def errors(estimates: np.ndarray) -> dict[str, float]:
        return {
            f"Error against the {name}": float(np.sqrt(np.mean(((estimates - goal) / std) ** 2)))
            for name, goal in (("posterior mean", mean), ("log", truth))
        }

    rows = []
    for label, sampler, iterations in RUNS:
        half = iterations // shortening // 2
        lengths = {"warmup": half, "max_iterations": half, "ess": 1e9}
        result = ja.invert(model, gather, sampler=sampler, progress=False, **lengths)
        means = np.stack([result.posterior[name].mean("draw") for name in PROPERTIES], axis=1)
        cost = {
            "R-hat": float(result.summary["rhat_max"]),
            "CPU seconds after burn-in": float(result.summary["cpu_seconds"]),
        }
        rows.append({"Method": label, "Iterations": 2 * half, **errors(means), **cost})
    fit = ja.invert(linear, gather, method="least-squares", progress=False).summary
    estimate = np.array([fit[f"{name}_mean"] for name in PROPERTIES])
    others = ("Damped least squares, Aki-Richards", estimate), ("Posterior mean", mean)
    blank = dict.fromkeys(rows[0], "")
    return rows + [blank | {"Method": label} | errors(values) for label, values in others]
