"""Gas, oil and clay on a synthetic horizon: the whole 248 × 178 map, and five samplers on 30 × 30.

Seconds are wall time with compilation and warm-up. ESS is the mean over the three logits in every
cell, as in Table 2 of Auestad et al. (2024), and its rate leaves out compilation and warm-up.
"""

import resource
import time
import warnings

import numpy as np
from _alvheim import alvheim_model, small_area
from _figures import parser_for, report
from _surrogates import surrogate_figures

import jaxava as ja

LOGITS = ["x_gas", "x_oil", "x_clay"]
SAMPLERS = "random-walk", "prior-walk", "pcn", "mala", "default"
SAMPLING_SECONDS = 20


def whole_horizon(small: bool, seed: int, max_seconds: float | None) -> dict[str, float]:
    """The default sampler with its default options, on a truth that is drawn from the prior."""
    began = time.perf_counter()
    model = alvheim_model(slice(80, 120), slice(80, 110)) if small else alvheim_model()
    truth = model.simulate(seed=seed)
    result = ja.invert(model, truth.data, max_seconds=max_seconds)
    seconds = time.perf_counter() - began
    summary, coverage = result.summary, result.score(truth)["coverage80"].sel(quantity=LOGITS)
    dropped = 1 - np.asarray(model.prior.field.variance, float)
    prior_std = np.ptp(model.prior.marginals.quantiles[0], axis=-1) / 2
    left = [
        (summary[f"{name}_std"] / std) ** 2 for name, std in zip(LOGITS, prior_std, strict=True)
    ]
    names = "rhat_p99", "rhat_max", "ess_p01", "cells_unconverged", "converged", "iterations"
    figures = {name: float(summary[name]) for name in (*names, "gradients", "duration")} | {
        "seconds": seconds,
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
        "coverage80": float(coverage.mean()),
        "coverage80_error": abs(float(coverage.mean()) - 0.8),
        "dropped_over_posterior_variance": float((dropped / np.min(left, axis=0)).max()),
    }
    return {f"full_{name}": value for name, value in figures.items()}


def compare_samplers(small: bool, seed: int) -> dict[str, float]:
    model, figures = small_area(), {}
    data = model.simulate(seed=seed).data
    for sampler in SAMPLERS:
        budget = {"max_seconds": SAMPLING_SECONDS / (10 if small else 1), "max_iterations": 10**9}
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=ja.ConvergenceWarning):
            summary = ja.invert(
                model, data, sampler=sampler, ess=1e9, progress=False, **budget
            ).summary
        spent = time.perf_counter() - began
        ess = float(np.mean([summary[f"{name}_ess"] for name in LOGITS]))
        row = {name: float(summary[name]) for name in ("step_size", "acceptance", "rhat_max")} | {
            "seconds": spent,
            "ess": ess,
            "ess_per_cpu_second": ess / float(summary["cpu_seconds"]),
        }
        figures |= {f"{sampler.replace('-', '_')}_{name}": value for name, value in row.items()}
    ratio = figures["default_ess_per_cpu_second"] / figures["pcn_ess_per_cpu_second"]
    return figures | {"default_over_pcn": ratio}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--small", action="store_true", help="40 × 30 cells, and short runs")
    parser.add_argument("--only", choices=["full", "samplers", "surrogates"], help="run one part")
    parser.add_argument("--seed", type=int, default=0, help="of the truth")
    parser.add_argument("--max-seconds", type=float, help="limit the whole map's sampling")
    given = parser.parse_args()
    # The whole map comes first, so that the peak of memory is its own.
    parts = {
        "full": lambda: whole_horizon(given.small, given.seed, given.max_seconds),
        "samplers": lambda: compare_samplers(given.small, given.seed),
        "surrogates": lambda: surrogate_figures(small=given.small),
    }
    chosen = [part for name, part in parts.items() if given.only in (None, name)]
    report({name: value for part in chosen for name, value in part().items()}, given.json)
