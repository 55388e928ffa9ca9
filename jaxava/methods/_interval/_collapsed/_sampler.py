"""The default sampler's chains, and their warm-up."""

from functools import cached_property
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.methods._engine._kernel_chains import KernelChains, KernelState, Lengths
from jaxava.methods._interval._collapsed._fitter import Seen, SurrogateFitter
from jaxava.methods._interval._collapsed._hamiltonian import INTEGRATION_STEPS
from jaxava.methods._interval._collapsed._layout import lay_out
from jaxava.methods._interval._collapsed._proposals import WIDEST, Proposals, evened, octaves
from jaxava.methods._interval._collapsed._sweep import Guides, Sweep
from jaxava.methods._interval._collapsed._whole_trace import long_waves
from jaxava.methods._interval._collapsed._windows import Window
from jaxava.methods._interval._kernels import IntervalTarget, read_position
from jaxava.models._internal import IntervalPosterior
from jaxava.samplers._internal import on_device

_LENGTHS = Lengths(chains=8, warmup=240, max_iterations=40_000)
# Each stage's inverse temperature, since a likelihood that is met all at once can hold a chain for
# good, and the rate at which its step sizes adapt.
_STAGES = (0.02, 0.3), (0.1, 0.3), (0.3, 0.3), *[(1.0, 0.3)] * 4, (1.0, 0.05)
_DRAWS_OF_A_STAGE = 2


class Learnt(NamedTuple):
    """The guides, and what they were fitted to.

    Attributes:
        offered: ``[stage, *kinds]``, the mean weight of each kind of jump before its emphasis.
    """

    guides: Guides
    seen: Seen
    offered: np.ndarray
    emphasis: np.ndarray


class CollapsedChains(KernelChains):
    """The default sampler. Its guides and step sizes are frozen after warm-up."""

    def __init__(
        self, posterior: IntervalPosterior, count: int | None, threads: int | None
    ) -> None:
        self._posterior, target = posterior, IntervalTarget(on_device(posterior))
        read = eqx.Partial(read_position, target)
        super().__init__(
            None, _LENGTHS, target, count, read=read, independent=True, threads=threads
        )

    def kernel(self, fitted: Learnt) -> Sweep:
        windows, waves = self._laid_out
        return Sweep(
            windows=windows, waves=waves, guides=fitted.guides, kinds=fitted.emphasis.shape
        )

    def start(self, key: Array, warmup: int) -> KernelState:
        """Independent draws of the prior, with the field halved to avoid huge contrasts."""
        prior, names = self._posterior.prior, self._posterior.unknowns
        kinds = prior.facies_count, prior.facies_count - 1, len(self._octaves), prior.shape[1]
        learnt = self._learn(0, self._fitter.centre, np.empty((0, *kinds)), np.ones(kinds))

        random = np.random.default_rng(np.asarray(jax.random.key_data(jax.random.fold_in(key, 0))))
        facies, latent = prior.draw_on_host(random, self.count)
        unknowns: Any = {name: random.normal(size=self.count) / 2 for name in names}
        white = latent / 2 @ prior.whitening.T
        positions = IntervalTarget(self._posterior).moved(unknowns, facies, white)
        draws, thin = _stage_lengths(warmup)
        state = self.start_at(key, positions, len(_STAGES) * draws * thin, learnt)
        turns = np.arange(self.count)[:, None] % len(self._windows)
        return _restarted(state, learnt, turn=turns)

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[KernelState, int]:
        stage = ceil_div(done * len(_STAGES), total)
        key = jax.random.fold_in(key, stage + 1)
        state, draws = self.advance(key, state, *_stage_lengths(total))
        tuning, learnt = jax.device_get(state.populations.tuning), state.fitted
        if stage + 1 < len(_STAGES):
            offered, emphasis = learnt.offered, learnt.emphasis
            if self._posterior.prior.facies_count > 1:
                seen = np.maximum(tuning.totals.seen.sum(axis=(0, 1)), 1)
                mean = tuning.totals.offered.sum(axis=(0, 1)) / seen / emphasis
                offered = np.concatenate([offered, mean[None]])
                emphasis = evened(offered[len(offered) // 2 :].mean(axis=0))
            learnt = self._learn(stage + 1, self._fitter.add(learnt.seen, draws), offered, emphasis)
        step_sizes = np.median(tuning.step_sizes, axis=0, keepdims=True).repeat(self.count, axis=0)
        state = _restarted(state, learnt, step_sizes=step_sizes)
        return state, (stage + 1) * total // len(_STAGES)

    def advance(self, key: Array, state: Any, draws: int, thin: int) -> tuple[KernelState, Any]:
        state, positions = self.drive(key, state, draws, thin)
        # The driver gives each chain the key of its number, which leaves this one free.
        return state, self.read(jax.random.fold_in(key, self.count), positions)

    def statistics(self, state: KernelState) -> dict[str, float]:
        _, step_sizes, totals = jax.device_get(state.populations.tuning)
        visits = totals.visits.sum(dtype=float)
        share = self._windows[0].size / self._posterior.prior.shape[1]
        figures = {
            "step_size": step_sizes.mean(),
            "acceptance": totals.acceptance.sum() / visits,
            "gradients": share * visits * (INTEGRATION_STEPS + 1),
        }
        if state.fitted.guides.proposals is not None:
            figures["jump_acceptance"] = totals.jump_acceptance.sum() / visits
        return figures

    def _learn(self, stage: int, seen: Seen, offered: np.ndarray, emphasis: np.ndarray) -> Learnt:
        inverse_temperature, rate = map(np.array, _STAGES[stage])
        surrogates, proposals = self._fitter.fit(seen, inverse_temperature), None
        if self._posterior.prior.facies_count > 1:
            by_width = emphasis[:, :, self._octaves.argmax(axis=0)]
            proposals = _stacked([
                Proposals(surrogate.mean, surrogate.curvature(), by_width[..., window.samples])
                for window, surrogate in zip(self._windows, surrogates, strict=True)
            ])  # fmt: skip
        guides = Guides(_stacked(surrogates), proposals, inverse_temperature, rate)
        return Learnt(guides, seen, offered, emphasis)

    # These wait for their first use, so that a comparison times them with the sampler's start.
    @cached_property
    def _windows(self) -> list[Window]:
        return lay_out(self._posterior)

    @cached_property
    def _fitter(self) -> SurrogateFitter:
        return SurrogateFitter(self._posterior, self._windows)

    @cached_property
    def _laid_out(self) -> tuple[Window, Any]:
        waves = long_waves(self._posterior.prior.correlation, self._windows[0].size)
        return _stacked(self._windows), on_device(waves)

    @property
    def _octaves(self) -> np.ndarray:
        return octaves(min(WIDEST, self._windows[0].size))


def _stage_lengths(warmup: int) -> tuple[int, int]:
    """The draws of a stage, and the iterations for each."""
    length = warmup // len(_STAGES)
    draws = min(_DRAWS_OF_A_STAGE, length)
    return draws, length // draws


def _restarted(state: KernelState, learnt: Learnt, **changes: np.ndarray) -> KernelState:
    """The state at the temperature of these guides, with its totals at zero."""
    chains, tuning, _ = state.populations
    totals = jax.tree.map(lambda leaf: np.zeros(leaf.shape), tuning.totals)
    chains = chains._replace(beta=np.full(chains.beta.shape, learnt.guides.inverse_temperature))
    tuning = tuning._replace(totals=totals, **changes)
    return KernelState(state.populations._replace(chains=chains, tuning=tuning), learnt)


def _stacked(trees: list[Any]) -> Any:
    """Arrays gain a first axis. Other leaves are the same in all."""

    def stack(*leaves: Any) -> Any:
        return np.stack(leaves) if eqx.is_array(leaves[0]) else leaves[0]

    return on_device(jax.tree.map(stack, *trees))
