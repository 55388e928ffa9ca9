"""What warm-up learns of one trace, stage by stage, to guide its `Sweep`."""

from functools import cached_property
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxava.methods._interval._collapsed._fitter import Seen, SurrogateFitter
from jaxava.methods._interval._collapsed._layout import lay_out
from jaxava.methods._interval._collapsed._proposals import WIDEST, Proposals, evened, octaves
from jaxava.methods._interval._collapsed._sweep import Guides, Sweep, Totals
from jaxava.methods._interval._collapsed._whole_trace import long_waves
from jaxava.methods._interval._collapsed._windows import Window
from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers._internal import on_device

# Each stage's inverse temperature, since a likelihood that is met all at once can hold a chain for
# good, and the rate at which its step sizes adapt.
STAGES = (0.02, 0.3), (0.1, 0.3), (0.3, 0.3), *[(1.0, 0.3)] * 4, (1.0, 0.05)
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


class GuideFitter:
    """For the posterior of one trace."""

    def __init__(self, posterior: IntervalPosterior) -> None:
        self._posterior = posterior

    def sweep(self, learnt: Learnt) -> Sweep:
        windows, waves = self._laid_out
        return Sweep(
            windows=windows, waves=waves, guides=learnt.guides, kinds=learnt.emphasis.shape
        )

    def first(self) -> Learnt:
        """From the prior alone."""
        prior = self._posterior.prior
        kinds = prior.facies_count, prior.facies_count - 1, len(self._octaves), prior.shape[1]
        return self._learn(0, self.surrogates.centre, np.empty((0, *kinds)), np.ones(kinds))

    def after(self, stage: int, learnt: Learnt, totals: Totals, draws: Position) -> Learnt:
        """From that stage's totals ``[chain, 1, ...]`` and draws ``[chain, draw, ...]``."""
        if stage + 1 == len(STAGES):
            return learnt
        offered, emphasis = learnt.offered, learnt.emphasis
        if self._posterior.prior.facies_count > 1:
            seen = np.maximum(totals.seen.sum(axis=(0, 1)), 1)
            mean = totals.offered.sum(axis=(0, 1)) / seen / emphasis
            offered = np.concatenate([offered, mean[None]])
            emphasis = evened(offered[len(offered) // 2 :].mean(axis=0))
        return self._learn(stage + 1, self.surrogates.add(learnt.seen, draws), offered, emphasis)

    def _learn(self, stage: int, seen: Seen, offered: np.ndarray, emphasis: np.ndarray) -> Learnt:
        inverse_temperature, rate = map(np.array, STAGES[stage])
        surrogates, proposals = self.surrogates.fit(seen, inverse_temperature), None
        if self._posterior.prior.facies_count > 1:
            by_width = emphasis[:, :, self._octaves.argmax(axis=0)]
            proposals = stacked([
                Proposals(surrogate.mean, surrogate.curvature(), by_width[..., window.samples])
                for window, surrogate in zip(self.windows, surrogates, strict=True)
            ])  # fmt: skip
        shears = on_device(self.surrogates.shears(seen, inverse_temperature))
        guides = Guides(stacked(surrogates), proposals, inverse_temperature, rate, shears)
        return Learnt(guides, seen, offered, emphasis)

    # These wait for their first use, so that a comparison times them with the sampler's start.
    @cached_property
    def windows(self) -> list[Window]:
        return lay_out(self._posterior)

    @cached_property
    def surrogates(self) -> SurrogateFitter:
        return SurrogateFitter(self._posterior, self.windows)

    @cached_property
    def _laid_out(self) -> tuple[Window, Any]:
        waves = long_waves(self._posterior.prior.correlation, self.windows[0].size)
        return stacked(self.windows), on_device(waves)

    @property
    def _octaves(self) -> np.ndarray:
        return octaves(min(WIDEST, self.windows[0].size))


def stage_lengths(warmup: int) -> tuple[int, int]:
    """The draws of a stage, and the iterations for each."""
    length = warmup // len(STAGES)
    draws = min(_DRAWS_OF_A_STAGE, length)
    return draws, length // draws


def stacked(trees: list[Any]) -> Any:
    """Arrays gain a first axis. Other leaves are the same in all."""

    def stack(*leaves: Any) -> Any:
        return np.stack(leaves) if eqx.is_array(leaves[0]) else leaves[0]

    return on_device(jax.tree.map(stack, *trees))
