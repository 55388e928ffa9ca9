"""Markov chain Monte Carlo that runs until it has converged, or its budget ends."""

import time
from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np
import xarray as xr
from jax import Array

from jaxava._checks import check_count
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._chains import CHUNK, Chains, Draws
from jaxava.methods._method import Gathers, Method
from jaxava.methods._samplers import Sampler, recipe_of, start_chains
from jaxava.methods._threads import for_each_trace, trace_bytes
from jaxava.models import IntervalModel
from jaxava.results import Result
from jaxava.results._checkpoint import Checkpoint
from jaxava.results._packing import pack, unpack
from jaxava.results._result import concatenate
from jaxava.results._summaries import diagnose_draws, label_draws, summarize_draws, summarize_fit
from jaxava.samplers._hardware import count_cores

_FEWEST_DRAWS = 200
_DRAWS_OF_ONE_GATHER = 1000
DRAWS_OF_MANY_GATHERS = 50
_SECONDS_BETWEEN_CHECKPOINTS = 10.0


@dataclass(frozen=True, kw_only=True)
class MCMC(Method):
    """The options of ``invert(..., method="mcmc")``.

    The chains stop when the worst R-hat and the worst effective sample size, over every property
    and every facies with a probability between 1% and 99%, reach `rhat` and `ess`.

    Attributes:
        sampler: None or "default" for the default sampler; another's name, such as "hmc" or
            "aleardi-salusti"; a `Recipe`; a kernel of `jaxava.samplers`; or a NumPyro kernel on
            the model or on its `summed_out`. All sample the same posterior.
        chains: started from independent draws of the prior; 8, or a recipe's own number.
        rhat: the largest rank-normalised split R-hat to accept.
        ess: the smallest bulk effective sample size to accept, over all chains.
        warmup: tuning iterations of each chain; by default the sampler's own number.
        max_iterations: the budget of each chain after warm-up; by default the sampler's own.
        max_seconds: a limit on each gather's sampling after warm-up. It makes the result depend
            on the machine.
        draws: how many to keep of each chain: by default up to 1,000 for one gather, and 50 for
            each of several. Summaries and diagnostics are made before this thinning.
    """

    name: ClassVar[str] = "mcmc"

    sampler: Sampler = None
    chains: int | None = None
    rhat: float = 1.02
    ess: float = 400
    warmup: int | None = None
    max_iterations: int | None = None
    max_seconds: float | None = None
    draws: int | None = None

    def __post_init__(self) -> None:
        recipe_of(self.sampler)
        for name, least in ("chains", 2), ("warmup", 8), ("max_iterations", 4), ("draws", 1):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)
        if not self.rhat > 1:
            raise InputError(f"rhat must lie above 1, such as 1.02; got {self.rhat}")
        for name in "ess", "max_seconds":
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name} must be positive; got {getattr(self, name)}")

    def _run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        several = len(gathers.data) > 1

        def one(trace: int, report: Reporter, threads: int | None) -> Result:
            own, gather = gathers.model_of(model, trace), gathers.data[trace]
            most = self.draws or (DRAWS_OF_MANY_GATHERS if several else None)
            checkpoint = self._checkpoint(own, gathers, trace)
            stored = checkpoint.load()
            if stored is not None and "layout" in stored:
                if not (checkpoint.has_new_budget and not (result := unpack(stored)).converged):
                    return unpack(stored)
                stored = stored if "goal" in stored else None
            count = self.chains if stored is None else len(stored["draws/facies"])
            chains = start_chains(self.sampler, own, gather, count, threads)
            result, state = self._sample(
                own, gather, chains, gathers.key(trace), report, checkpoint
            )
            result = result if most is None else _thinned(result, most)
            if checkpoint.path is not None:
                checkpoint.save(pack(result) | ({} if result.converged else state))
            return result

        results = for_each_trace(one, len(gathers.data), report, trace_bytes(model, self.chains))
        fewest = min(result.posterior.sizes["draw"] for result in results)
        return concatenate([_thinned(result, fewest) for result in results])

    def _checkpoint(self, model: IntervalModel, gathers: Gathers, trace: int) -> Checkpoint:
        """A gather's own file, which holds its chains while they run, and then its result."""
        place = "_".join(map(str, gathers.positions[trace]))
        identity = {
            "seed": gathers.seed,
            "options": self,
            "several gathers": len(gathers.data) > 1 and self.draws is None,
            "double precision": jax.config.read("jax_enable_x64"),
            "gather": gathers.data[trace],
            "model": model,
        }
        return Checkpoint.within(gathers.checkpoint, f"gather_{place}", identity)

    def _sample(
        self,
        model: IntervalModel,
        gather: np.ndarray,
        chains: Chains,
        key: Array,
        report: Reporter,
        checkpoint: Checkpoint,
    ) -> tuple[Result, dict]:
        warmup_key, key = jax.random.split(key)
        warmup, budget = self.warmup or chains.warmup, self.max_iterations or chains.max_iterations
        goal = min(max(_FEWEST_DRAWS, self.draws or 0) * chains.thin, budget)
        report(Progress(0, warmup + goal, "compiling"))
        chains.warm_up(warmup_key, warmup, lambda n: report(Progress(n, warmup + goal, "warm-up")))

        most = max(2 * (self.draws or 0), _DRAWS_OF_ONE_GATHER, int(min(self.ess, budget / 8)))
        draws = Draws(model._given(gather), most, min(chains.thin, max(budget // 4, 1)))
        draws.compile(chains.count)
        seconds = np.zeros(2)
        if "goal" in (stored := checkpoint.load() or {}):
            chains.restore(stored)
            draws.restore(stored)
            goal, seconds = max(int(stored["goal"]), draws.iterations + 1), stored["seconds"]
        started, processor = time.monotonic() - seconds[0], time.process_time() - seconds[1]
        deadline, saved, note = started + (self.max_seconds or np.inf), time.monotonic(), "sampling"
        while True:
            count = min(CHUNK, -((draws.iterations - goal) // draws.thin))
            draws.add(*chains.advance(jax.random.fold_in(key, draws.iterations), count, draws.thin))
            spent = draws.iterations + draws.thin > budget or time.monotonic() > deadline
            if draws.iterations >= goal or spent:
                cpu_seconds = time.process_time() - processor
                posterior, diagnostics, shortfall = self._diagnose(model, chains, draws, spent)
                note = (
                    f"{draws.iterations} iterations, worst R-hat "
                    f"{float(diagnostics['rhat_max']):.3f}, ESS {float(diagnostics['ess_min']):.0f}"
                )
                if shortfall <= 1 or spent:
                    break
                goal = min(int(draws.iterations * np.clip(shortfall, 1.2, 2)), budget)
            if checkpoint.path and time.monotonic() - saved >= _SECONDS_BETWEEN_CHECKPOINTS:
                seconds = np.array([time.monotonic() - started, time.process_time() - processor])
                progress = {"goal": goal, "seconds": seconds}
                checkpoint.save(chains.snapshot() | draws.snapshot() | progress)
                saved = time.monotonic()
            report(Progress(warmup + draws.iterations, warmup + goal + 1, note))

        converged = bool(shortfall <= 1)
        report(Progress(1, 1, f"{'converged' if converged else 'NOT CONVERGED'}: {note}"))
        arrays = draws.arrays()
        predicted = arrays["predicted"].mean(axis=(0, 1))
        fit = summarize_fit(gather, predicted, model.seismic.angles, model.seismic.times)
        parts = [summarize_draws(posterior, model.prior.facies, count_cores()), fit, diagnostics]
        figures: dict[str, float] = {"converged": converged, "thin": draws.thin}
        figures["iterations"] = draws.iterations
        figures |= {"misfit": arrays["misfit"].mean(), "cpu_seconds": cpu_seconds}
        summary = xr.merge(parts, compat="override", join="exact").assign(
            figures | chains.statistics()
        )
        if self.max_seconds is not None:
            summary["out_of_time"] = not converged and draws.iterations + draws.thin <= budget
        summary.attrs = {"kind": "posterior"}
        dims = "chain", "draw"
        statistics = xr.Dataset({"lp": (dims, arrays["lp"])}, {d: posterior[d] for d in dims})
        seconds = np.array([time.monotonic() - started, cpu_seconds])
        state = chains.snapshot() | draws.snapshot() | {"goal": goal, "seconds": seconds}
        return Result(summary, {"posterior": posterior, "sample_stats": statistics}), state

    def _diagnose(
        self, model: IntervalModel, chains: Chains, draws: Draws, final: bool
    ) -> tuple[xr.Dataset, xr.Dataset, float]:
        """The draws, their diagnostics, and about how many times longer the chains should be."""
        arrays = draws.arrays()
        quantities = {k: x for k, x in arrays.items() if k not in Draws.NOT_QUANTITIES}
        posterior = label_draws(quantities, arrays["facies"], model.times)
        # The full diagnostics are several times dearer, so they wait until the quick ones pass.
        for quick in (False,) if final else (True, False):
            diagnostics = diagnose_draws(
                posterior,
                model.prior.facies,
                quick=quick,
                coupled=chains.exchange_states,
                threads=count_cores(),
            )
            shortfall = max(
                self.ess / max(float(diagnostics["ess_min"]), 1e-9),
                (float(diagnostics["rhat_max"]) - 1) / (self.rhat - 1),
            )
            if shortfall > 1:
                break
        return posterior, diagnostics, shortfall


def _thinned(result: Result, most: int) -> Result:
    count = result.posterior.sizes["draw"]
    kept = np.linspace(count - 1, 0, min(most, count)).round().astype(int)[::-1]
    groups = {
        name: group.isel(draw=kept).assign_coords(draw=np.arange(len(kept)))
        for name, group in result.groups.items()
    }
    return Result(result.summary, groups)
