"""What MCMC gains by sampling the wavelet's scale and phase, and what that costs."""

import dataclasses
import tempfile
import time
import warnings

import numpy as np
from _figures import parser_for, report

import jaxava as ja
from jaxava.priors import ExponentialCorrelation
from jaxava.workflow import write_demo
from jaxava.workflow._learning._defaults import with_sampled_wavelet
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._survey_task import survey_request

ERRORS = {"scale_error": 0.2, "phase_error": 15.0}
FIXED = dict.fromkeys(ERRORS, 0.0)


def uncertain_model() -> ja.IntervalModel:
    """Shale and two sands, under three stacks of 20 samples."""
    means = np.log([[2900, 1400, 2380], [3050, 1700, 2270], [2750, 1720, 2130]])
    stds, correlation = np.array([0.04, 0.06, 0.015]), 0.5 + 0.5 * np.eye(3)
    prior = ja.FaciesPrior.gaussian(
        means,
        [correlation * np.outer(stds, stds)] * 3,
        facies=["shale", "brine sand", "gas sand"],
        transition=[[0.85, 0.08, 0.07], [0.2, 0.8, 0], [0.1, 0.15, 0.75]],
        correlation=ExponentialCorrelation(0.008),
        dt=0.004,
    )
    seismic = ja.Convolution(ja.ricker(35.0), angles=[8, 20, 32], times=2 + 0.004 * np.arange(20))
    return ja.IntervalModel(prior, seismic, ja.Noise(0.012), **ERRORS)


def coverage(count: int) -> dict[str, float]:
    """Each gather has its own wavelet, which is off by a draw of `ERRORS`."""
    model = uncertain_model()
    truths = [model.simulate(seed=seed) for seed in range(count)]
    gathers, figures = np.array([truth.gather for truth in truths]), {}
    lengths = {"chains": 4, "rhat": 1.1, "ess": 100, "max_iterations": 2000}
    for label, errors in ("sampled", ERRORS), ("fixed", FIXED):
        result = ja.invert(model, gathers, progress=False, **lengths, **errors)
        scores = [result.trace(index).score(truth) for index, truth in enumerate(truths)]
        for name in "vp", "vs", "rho", "p_impedance":
            shares = [float(one["coverage80"].sel(quantity=name)) for one in scores]
            figures[f"{label}_coverage80_{name}"] = np.mean(shares)
            figures[f"{label}_coverage80_{name}_error"] = np.std(shares) / np.sqrt(count)
        figures[f"{label}_brier"] = np.mean([one["brier"] for one in scores])
        figures[f"{label}_unconverged"] = (~result.summary["converged"]).sum()
        for name in truths[0].unknowns if errors is ERRORS else ():
            true = np.array([truth.unknowns[name] for truth in truths])
            low, high = (result.summary[f"{name}_{level}"] for level in ("p10", "p90"))
            figures[f"coverage80_{name}"] = ((low <= true) & (true <= high)).mean()
    return {name: float(value) for name, value in figures.items()}


def cost() -> dict[str, float]:
    """Of the demo's traces, sampled to its own goal. Compilation is left out."""
    with tempfile.TemporaryDirectory() as folder:
        request = survey_request(write_demo(folder), "mcmc")
        study = prepare(request.project, request.method)
        positions, gathers = study.positions, study.survey.gathers(study.positions)
        figures, sampled = {}, with_sampled_wavelet(request.method, study)
        for label, method in ("sampled", sampled), ("fixed", request.method):
            short = dataclasses.replace(method, max_iterations=10)
            study.invert(positions[:2], gathers[:2], short, progress=False)
            start = time.process_time()
            summary = study.invert(positions, gathers, method, progress=False).summary
            figures[f"demo_{label}_cpu_seconds"] = time.process_time() - start
            figures[f"demo_{label}_iterations"] = float(summary["iterations"].mean())
    return figures


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--gathers", type=int, default=40, help="for the coverage")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ja.ConvergenceWarning)
    report(cost() | coverage(arguments.gathers), arguments.json)


if __name__ == "__main__":
    main()
