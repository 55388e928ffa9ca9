"""Exact, surrogate, inflated-noise and delayed-acceptance posteriors on 30 x 30 cells.

After section 4.2 of Auestad et al. (2024). Each is compared with the exact posterior by the RMS
difference of its maps over cells, gas, oil and clay. A second exact run shows how much of that is
Monte Carlo error. Seconds are CPU seconds, compilation included.
"""

import time

import jax
import numpy as np
from _alvheim import small_area
from _figures import parser_for, report

import jaxava as ja
from jaxava.models import MapModel, SaturationRock, SurrogateResponse

FRACTIONS = ("gas", "oil", "clay")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--ess", type=float, default=200, help="of 99%% of the cells")
    parser.add_argument("--only", nargs="*", help="the posteriors to compare; by default all")
    arguments = parser.parse_args()
    exact = small_area()
    data, rock = exact.simulate(seed=0).data, jax.jit(lambda *inputs: exact.forward.rock(*inputs))
    response = SurrogateResponse.fit(
        lambda *inputs: np.array(rock(*inputs)),
        exact.prior,
        attributes=exact.forward.attributes,
        covariates=[exact.forward.depth],
        derive=SaturationRock.fractions,
    )
    surrogate, inflated = (
        MapModel(exact.prior, response, noise, wells=exact.wells)
        for noise in (exact.noise, response.inflate(exact.noise))
    )
    runs = {
        "exact": (exact, None),
        "exact_again": (exact, None),
        "surrogate": (surrogate, None),
        "inflated": (inflated, None),
        "delayed": (surrogate, "delayed"),
    }
    figures = {
        "surrogate_correlation": response.correlation.min(),
        "noise_inflation": (inflated.noise.std / exact.noise.std).max(),
    }
    for seed, (name, (model, sampler)) in enumerate(runs.items()):
        if seed and arguments.only and name not in arguments.only:
            continue
        start = time.process_time()
        options = {"ess": arguments.ess, "max_iterations": 4000, "progress": False}
        summary = ja.invert(model, data, sampler=sampler, seed=seed, **options).summary
        figures[f"{name}_seconds"] = time.process_time() - start
        for figure in "rhat_p99", "ess_p01", "iterations", "acceptance":
            figures[f"{name}_{figure}"] = float(summary[figure])
        mean, low, high = (
            np.array([summary[f"{fraction}_{statistic}"] for fraction in FRACTIONS])
            for statistic in ("mean", "p10", "p90")
        )
        print(f"{name} done", flush=True)
        if not seed:
            exact_mean, exact_width = mean, high - low
            continue
        figures[f"{name}_mean_rms"] = np.sqrt(np.mean((mean - exact_mean) ** 2))
        figures[f"{name}_mean_worst"] = np.abs(mean - exact_mean).max()
        figures[f"{name}_width_rms"] = np.sqrt(np.mean((high - low - exact_width) ** 2))
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
