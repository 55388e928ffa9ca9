"""Samplers at equal CPU time, the cost of the published recipe, and Pan's tenfold claim.

The parts run side by side, each in a process of its own that is held to one core.
"""

import contextlib
import io
import json
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from _blackjax_nuts import BlackjaxNUTS
from _figures import parser_for, report
from _pan_claim import claim_rows
from _parts import print_table
from _problems import LOG_TO_SI, SHARED, load_problem
from numpyro.infer import NUTS, DiscreteHMCGibbs

import jaxava as ja
from jaxava.methods import Recipe, compare_samplers
from jaxava.results import Comparison

PROBLEMS = SHARED / "problems"
ONE_FACIES_SECONDS = 20
FROZEN_SECONDS = 20
# On the frozen problems the peers' warm-up costs several times their sampling, even at this size.
PEERS_CHAINS = 4
PEERS_WARMUP = 200
# NUTS with the facies summed out takes minutes on the others, so there it runs only if asked for.
SMALLEST = "stacks-snr6"


class Options(NamedTuple):
    shortening: int
    only: list[str] | None
    pictures: Path | None


def recipe(options: Options) -> dict[str, float]:
    """The published recipe on gas-snr10: 40 chains, 10,000 iterations, compilation included."""
    model, gather = load_problem(PROBLEMS / "gas-snr10.json")
    half = 5000 // options.shortening
    start = time.process_time()
    summary = ja.invert(
        model,
        gather,
        sampler="aleardi-salusti",
        warmup=half,
        max_iterations=half,
        ess=1e9,
        progress=False,
    ).summary
    seconds = time.process_time() - start
    names = "acceptance", "swap_rate", "misfit", "rhat_max"
    print_table([{"CPU seconds": seconds} | {name: float(summary[name]) for name in names}])
    return {"recipe_cpu_seconds": seconds}


def one_facies(options: Options) -> dict[str, float]:
    """The gather of gas-snr10, under one Gaussian with the moments of its prior."""
    mixed, gather = load_problem(PROBLEMS / "gas-snr10.json")
    (means, covariances), shares = mixed.prior.moments(), mixed.prior.proportions
    pooled = np.einsum("k,kab->ab", shares, covariances) + np.cov(means.T, aweights=shares, ddof=0)
    prior = ja.FaciesPrior.gaussian(
        shares @ means, pooled, correlation=mixed.prior.correlation, dt=mixed.prior.dt
    )
    model = ja.IntervalModel(prior, mixed.seismic, mixed.noise)
    # Four chains, so that the peers' are long enough to converge within the budget.
    warmup = 500 // options.shortening
    samplers = {name: name for name in ("default", "hmc", "pcn")} | {
        "NumPyro NUTS": Recipe(NUTS(model), chains=PEERS_CHAINS, warmup=warmup),
        "BlackJAX NUTS": Recipe(BlackjaxNUTS(model, warmup), chains=PEERS_CHAINS, warmup=8),
    }
    reference = ja.invert(model, gather, ess=4000 // options.shortening, progress=False).summary
    table = compare(
        "one-facies", model, gather, samplers, reference, ONE_FACIES_SECONDS, options
    ).table
    # The ESS of chains that have not converged is no measure of speed, so then there is no figure.
    speed = table.loc[table["converged"], "ess_min_per_second"]
    return {"hmc_over_numpyro": speed.get("hmc", np.nan) / speed.get("NumPyro NUTS", np.nan)}


def frozen(name: str, options: Options) -> dict[str, float]:
    """A frozen problem against its reference posterior; NUTS has the facies summed out."""
    model, gather = load_problem(PROBLEMS / f"{name}.json")
    known = json.loads((PROBLEMS / f"{name}.reference.json").read_text())
    reference = {"facies_probability": known["facies_probability"]}
    # The file has the moments of the logarithms, whose spread is small enough to be lognormal.
    for quantity, centre, spread in zip(
        ("vp", "vs", "rho"), known["mean"] + LOG_TO_SI, np.array(known["std"]), strict=True
    ):
        mean = np.exp(centre + spread**2 / 2)
        reference |= {f"{quantity}_mean": mean, f"{quantity}_std": mean * spread}
    warmup = max(PEERS_WARMUP // options.shortening, 20)
    peer = partial(Recipe, chains=PEERS_CHAINS, warmup=warmup)
    samplers = {name: name for name in ("default", "hmc", "aleardi-salusti")} | {
        "NumPyro DiscreteHMCGibbs": peer(DiscreteHMCGibbs(NUTS(model)))
    }
    if name == SMALLEST or options.only:
        samplers["NumPyro NUTS"] = peer(NUTS(model.summed_out))
        samplers["BlackJAX NUTS"] = peer(BlackjaxNUTS(model.summed_out, warmup), warmup=8)
    compare(name, model, gather, samplers, reference, FROZEN_SECONDS, options)
    return {}


def pan(options: Options) -> dict[str, float]:
    """Pan's claim; errors are RMS, in posterior standard deviations."""
    print_table(claim_rows(options.shortening))
    return {}


def compare(
    name: str,
    model: ja.IntervalModel,
    gather: np.ndarray,
    samplers: dict[str, Any],
    reference: Any,
    seconds: float,
    options: Options,
) -> Comparison:
    comparison = compare_samplers(
        model,
        gather,
        samplers={k: x for k, x in samplers.items() if not options.only or k in options.only},
        cpu_seconds=seconds / options.shortening,
        reference=reference,
        progress=False,
    )
    print(comparison)
    if "BlackJAX NUTS" in comparison.table.index:
        print("\nBlackJAX's warm-up is one call, and is counted with its compilation.")
    if options.pictures is not None:
        options.pictures.mkdir(parents=True, exist_ok=True)
        comparison.plot().savefig(options.pictures / f"{name}.png")
    return comparison


# The recipe is first so that it finds nothing compiled; then the longest, to end together.
PARTS: dict[str, Callable[[Options], dict[str, float]]] = {
    "recipe": recipe,
    "one-facies": one_facies,
    **{name: partial(frozen, name) for name in (SMALLEST, "gas-snr10", "gas-snr2")},
    "pan": pan,
}


def hold_to_a_core(cores: Any) -> None:
    core = cores.get()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})


def run_part(name: str, options: Options) -> tuple[str, dict[str, float]]:
    """What the part printed, and its figures."""
    warnings.simplefilter("ignore", ja.ConvergenceWarning)
    part = PARTS[name]
    with contextlib.redirect_stdout(io.StringIO()) as text:
        print(f"### {name}\n\n{getattr(part, 'func', part).__doc__}\n")
        figures = part(options)
    return text.getvalue(), figures


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="run only these parts")
    parser.add_argument("--sampler", action="append", help="compare only the samplers so labelled")
    parser.add_argument("--shorten", type=int, default=1, help="divide the budgets, for a trial")
    parser.add_argument(
        "--pictures", type=Path, help="save the comparisons' figures in this folder"
    )
    arguments = parser.parse_args()
    options = Options(arguments.shorten, arguments.sampler, arguments.pictures)

    names, context = arguments.part or list(PARTS), multiprocessing.get_context("spawn")
    usable = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else [0, 1]
    cores, figures = context.Queue(), {}
    for core in usable:
        cores.put(core)
    with ProcessPoolExecutor(
        min(len(usable), len(names)), context, hold_to_a_core, (cores,)
    ) as pool:
        for text, measured in pool.map(partial(run_part, options=options), names):
            print(text, flush=True)
            figures |= measured
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
