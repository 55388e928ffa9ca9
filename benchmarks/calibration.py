"""Are the default sampler's intervals and probabilities honest, on gathers drawn from the prior?"""

import time

import numpy as np
from _figures import parser_for, report
from _problems import SHARED, load_problem

import jaxava as ja

BINS = 10


def calibration_error(probability: np.ndarray, happened: np.ndarray) -> float:
    """Mean gap between stated probability and observed frequency, over ten bins by their counts."""
    bins = np.minimum(probability * BINS, BINS - 1).astype(int).ravel()
    return np.abs(np.bincount(bins, (probability - happened).ravel())).sum() / bins.size


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--gathers", type=int, default=100)
    arguments = parser.parse_args()
    model, _ = load_problem(SHARED / "problems/stacks-snr6.json")
    truths = [model.simulate(seed=seed) for seed in range(arguments.gathers)]

    # Pooled figures need little precision from each gather, so the chains stop early.
    start = time.perf_counter()
    result = ja.invert(model, [truth.gather for truth in truths], ess=100, rhat=1.1)
    figures = {"seconds": time.perf_counter() - start}
    figures["converged_share"] = float(result.summary["converged"].mean())

    scores = [result.trace(index).score(truth) for index, truth in enumerate(truths)]
    coverage = sum(score["coverage80"] for score in scores) / len(scores)
    figures |= {f"coverage80_{x.quantity.item()}": float(x) for x in coverage}
    figures["coverage80_error"] = float(abs(coverage - 0.8).max())

    probability = result.facies_probability.transpose("trace", "time", "facies").to_numpy()
    happened = np.eye(probability.shape[-1])[[truth.facies for truth in truths]]
    figures["facies_calibration_error"] = calibration_error(probability, happened)
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
