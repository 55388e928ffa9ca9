"""Markov chain Monte Carlo on a map, run until it has converged or its budget ends."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import jax
import numpy as np

from jaxava._checks import check_count
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._map._method import MapMethod
from jaxava.methods._map._run import Run
from jaxava.methods._map._samplers import MapSampler, choose_sampler
from jaxava.methods._map._tally import Tally
from jaxava.models import MapModel
from jaxava.results import Result
from jaxava.results._checkpoint import Checkpoint

_FEWEST_DRAWS = 128


@dataclass(frozen=True, kw_only=True)
class MapMCMC(MapMethod):
    """The options of ``invert(map_model, data, method="mcmc")``.

    A cell has converged when all its quantities, and its facies with a probability between 1% and
    99%, reach `rhat` and `ess`. The chains stop when a share `cells` of the cells has. From a
    checkpoint, a call with a larger budget or stricter thresholds carries the chains on.

    Attributes:
        sampler: None or "default"; another's name, or what `aleardi_salusti_map` returns. One
            facies takes "random-walk", "prior-walk", "pcn", "mala" and, with a surrogate,
            "delayed"; several take "aleardi-salusti".
        chains: started apart; by default the sampler's own number.
        rhat: the largest split R-hat to accept.
        ess: the smallest effective sample size to accept, over all chains.
        cells: the share of the cells that must converge. The result marks the others.
        warmup: tuning iterations of each chain; by default the sampler's own number.
        max_iterations: the budget of each chain after warm-up; by default the sampler's own.
        max_seconds: a limit on this call's sampling after warm-up. It makes the result depend on
            the machine.
        draws: how many realisations to keep of each chain: by default 250, or fewer of a large
            map. Summaries and diagnostics do not depend on those kept.
    """

    name: ClassVar[str] = "mcmc"

    sampler: MapSampler = None
    chains: int | None = None
    rhat: float = 1.05
    ess: float = 100
    cells: float = 0.99
    warmup: int | None = None
    max_iterations: int | None = None
    max_seconds: float | None = None
    draws: int | None = None

    def __post_init__(self) -> None:
        least = {"chains": 2, "warmup": 8, "max_iterations": 4, "draws": 1}
        for name, value in vars(self).items():
            if value is not None and name in least:
                check_count(name, value, least[name])
            if value is not None and name in ("ess", "max_seconds") and not value > 0:
                raise InputError(f"{name} must be positive; got {value}")
        if not self.rhat > 1:
            raise InputError(f"rhat must lie above 1, such as 1.05; got {self.rhat}")
        if not 0 < self.cells <= 1:
            raise InputError(
                f"cells is a share above 0 and up to 1, such as 0.99; got {self.cells}"
            )

    def _run(
        self,
        model: MapModel,
        data: np.ndarray,
        seed: int,
        checkpoint: str | Path | None,
        report: Reporter,
    ) -> Result:
        posterior = model._given(data)
        identity = {
            "the data": data,
            "model": model,
            "seed": seed,
            "sampler": "default" if self.sampler is None else _name(self.sampler),
            **{name: getattr(self, name) for name in ("chains", "warmup", "draws")},
            "double precision": jax.config.read("jax_enable_x64"),
        }
        kept = Checkpoint.within(checkpoint, "map", identity)
        # A sampler's defaults may have changed since the run began.
        stored = kept.load() or {}
        count = int(stored["run.chains"]) if stored else self.chains
        chains = choose_sampler(self.sampler, model)(posterior, count)
        warmup, budget = self.warmup or chains.warmup, self.max_iterations or chains.max_iterations
        drawn = "tally.totals.draws" in stored
        thin = int(stored["run.thin"]) if drawn else min(chains.thin, max(budget // 4, 1))
        most = budget // thin
        tally = Tally(model, chains, self.draws)
        first = max(_FEWEST_DRAWS, self.draws or 0)
        report(Progress(0, warmup + first * thin, "compiling"))
        run = Run(chains, tally, kept, stored, jax.random.key(seed), goal=first, thin=thin)
        deadline, note = time.monotonic() + (self.max_seconds or np.inf), "sampling"
        while True:
            spent = tally.draws >= most or (tally.draws >= 4 and time.monotonic() > deadline)
            if spent or tally.draws >= run.goal:
                diagnostics = tally.diagnose()
                figures, shortfall = self._judge(diagnostics, model)
                note = (
                    f"{tally.draws * thin} iterations, "
                    f"cells to go: {figures['cells_unconverged']}, "
                    f"R-hat {figures['rhat_p99']:.3f} at the 99th percentile and "
                    f"{figures['rhat_max']:.3f} at worst"
                )
                if spent or figures["converged"]:
                    break
                run.goal = int(tally.draws * np.clip(shortfall, 1.15, 1.5))
            while run.warmed < warmup:
                run.warm_up(warmup)
                report(Progress(run.warmed, warmup + run.goal * thin, "warm-up"))
                deadline = time.monotonic() + (self.max_seconds or np.inf)
            run.advance(min(run.goal, most) - tally.draws)
            report(Progress(warmup + tally.draws * thin, warmup + run.goal * thin + 1, note))

        run.save()
        report(
            Progress(1, 1, f"{'converged' if figures['converged'] else 'NOT CONVERGED'}: {note}")
        )
        figures |= {"iterations": tally.draws * thin, "thin": thin, "cpu_seconds": run.cpu_seconds}
        if self.max_seconds is not None:
            figures["out_of_time"] = not figures["converged"] and tally.draws < most
        summary = tally.summary(data, diagnostics).assign(figures | run.statistics)
        return Result(summary.assign_attrs(kind="posterior"), tally.groups())

    def _judge(self, maps: dict[str, np.ndarray], model: MapModel) -> tuple[dict[str, Any], float]:
        """The figures of convergence, and about how many times longer the chains should be."""
        rhat, ess = maps["cell_rhat"], maps["cell_ess"]
        shortfalls = np.maximum(self.ess / np.maximum(ess, 1e-9), (rhat - 1) / (self.rhat - 1))
        failed = shortfalls > 1
        shortfall = float(np.quantile(shortfalls[model.outline], self.cells, method="higher"))
        rhat, ess = rhat[model.outline], ess[model.outline]
        return {
            "converged": shortfall <= 1,
            "unconverged": (model.dims, failed),
            "cells_unconverged": int(failed.sum()),
            "rhat_max": rhat.max(),
            "rhat_p99": np.quantile(rhat, 0.99, method="higher"),
            "ess_min": ess.min(),
            "ess_p01": np.quantile(ess, 0.01, method="lower"),
        }, shortfall


def _name(sampler: MapSampler) -> str:
    return sampler if isinstance(sampler, str) else getattr(sampler, "__name__", "custom")
