"""Sample a frozen problem with the default sampler, and write the draws for its judge."""

import argparse
import os
from pathlib import Path

import numpy as np
from _problems import LOG_TO_SI, load_problem

import jaxava as ja


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--cpu-seconds", type=float, help="sample this long, converged or not")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    options = {}
    if arguments.cpu_seconds is not None:
        # The default chains keep up to eight cores busy, and never reach this R-hat.
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 2
        seconds = arguments.cpu_seconds / min(cores, 8)
        options = {"max_seconds": seconds, "max_iterations": 10**9, "rhat": 1 + 1e-9}
        # Thinning to the usual 1,000 draws a chain would cap the ESS of a long run.
        options["draws"] = 4000
    result = ja.invert(*load_problem(arguments.problem), seed=arguments.seed, **options)

    draws = result.posterior
    elastic = np.stack([draws[name] for name in ("vp", "vs", "rho")], axis=2, dtype=float)
    np.savez(
        arguments.out,
        facies=draws["facies_index"],
        log_properties=np.log(elastic) - LOG_TO_SI,
        cpu_seconds=result.summary["cpu_seconds"],
    )
    print(result)


if __name__ == "__main__":
    main()
