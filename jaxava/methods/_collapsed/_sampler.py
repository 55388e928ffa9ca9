"""The default sampler's chains, and their warm-up."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax import Array

from jaxava.methods._chains import CHUNK, Chains
from jaxava.methods._collapsed._emphasis import WIDEST, evened, octaves
from jaxava.methods._collapsed._fitter import SurrogateFitter
from jaxava.methods._collapsed._hamiltonian import STEPS
from jaxava.methods._collapsed._layout import lay_out
from jaxava.methods._collapsed._linearization import log_elastic
from jaxava.methods._collapsed._proposals import Proposals
from jaxava.methods._collapsed._surrogate import Surrogate
from jaxava.methods._collapsed._sweep import State, Totals, Tuning, iterate
from jaxava.methods._collapsed._whole_trace import long_waves
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior
from jaxava.samplers._driver import advance

# Each stage's power on the likelihood, which met all at once can hold a chain for good, and the
# rate at which its step sizes adapt.
_STAGES = (0.02, 0.3), (0.1, 0.3), (0.3, 0.3), *[(1.0, 0.3)] * 4, (1.0, 0.05)
_STATES_OF_A_STAGE = 2


class CollapsedChains(Chains):
    """The default sampler. Its surrogates, step sizes and emphasis are frozen after warm-up."""

    warmup = 240
    max_iterations = 40_000

    def __init__(self, posterior: IntervalPosterior, count: int, threads: int | None) -> None:
        self._posterior, self.count, self._threads = posterior, count, threads

    def warm_up(self, key: Array, iterations: int, tick: Callable[[int], None]) -> None:
        posterior, prior = self._posterior, self._posterior.prior
        windows, count = lay_out(posterior), prior.facies_count
        fitter = SurrogateFitter(posterior, windows)
        posterior, waves = _on_device((posterior, long_waves(prior.correlation, windows[0].size)))
        fixed = posterior, waves, _stacked(windows)
        emphasis = np.ones((count, count - 1, len(_kinds(windows[0])), prior.shape[1]))
        start_key, *keys = jax.random.split(key, len(_STAGES) + 1)
        self._state = self._start(start_key, len(windows), emphasis.shape)

        states, shares, offered = [fitter.centre], [fitter.shares], []
        length = iterations // len(_STAGES)
        draws = min(_STATES_OF_A_STAGE, length)
        for stage, (heat, gain) in enumerate(_STAGES):
            surrogates = fitter.fit(_later_half(states), _later_half(shares).mean(axis=0), heat)
            proposals = _proposals(windows, surrogates, emphasis) if count > 1 else None
            settings = np.array(heat), np.array(gain)
            self._tuning = Tuning(*fixed, _stacked(surrogates), proposals, *settings)
            facies, latent = map(np.concatenate, self.advance(keys[stage], draws, length // draws))
            states.extend(log_elastic(posterior, facies.astype(int), latent))
            shares.extend(np.eye(count)[facies])

            state = jax.device_get(self._state)
            if count > 1:
                seen = np.maximum(state.totals.seen.sum(axis=0), 1)
                offered.append(state.totals.offered.sum(axis=0) / seen / emphasis)
                emphasis = evened(_later_half(offered).mean(axis=0))
            steps = np.median(state.step_sizes, axis=0, keepdims=True).repeat(self.count, axis=0)
            totals = jax.tree.map(np.zeros_like, state.totals)
            self._state = state._replace(step_sizes=steps, totals=totals)
            tick((stage + 1) * iterations // len(_STAGES))
        self._tuning = eqx.tree_at(lambda tuning: tuning.gain, self._tuning, np.array(0.0))

    def _start(self, key: Array, windows: int, kinds: tuple[int, ...]) -> State:
        """Independent draws of the prior, with the field halved to avoid huge contrasts."""
        random = np.random.default_rng(np.asarray(jax.random.key_data(key)))
        facies, latent = self._posterior.prior.draw_on_host(random, self.count)
        shapes = (), (), (), kinds, kinds[-1:]
        totals = Totals._make(np.zeros((self.count, *shape)) for shape in shapes)
        turns, steps = np.arange(self.count) % windows, np.full((self.count, windows), 0.2)
        return State._make([facies, latent / 2, turns, steps, totals])

    def advance(self, key: Array, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        self._state, records = advance(
            iterate,
            key,
            self._state,
            self._tuning,
            draws=draws,
            thin=thin,
            capacity=CHUNK,
            group_size=1,
            threads=self._threads,
        )
        return records

    def snapshot(self) -> dict[str, np.ndarray]:
        """Without the tuning, which is large, and which the same warm-up makes again."""
        return self._numbers({"_state": self._state})

    def statistics(self) -> dict[str, float]:
        state = jax.device_get(self._state)
        visits = state.totals.visits.sum(dtype=float)
        share = self._tuning.surrogates.mean.shape[-1] / state.facies.shape[1]
        figures = {
            "step_size": state.step_sizes.mean(),
            "acceptance": state.totals.acceptance.sum() / visits,
            "gradients": share * visits * (STEPS + 1),
        }
        if self._tuning.proposals is not None:
            figures["jump_acceptance"] = state.totals.jump_acceptance.sum() / visits
        return figures


def _kinds(window: Window) -> np.ndarray:
    return octaves(min(WIDEST, window.size))


def _proposals(
    windows: list[Window], surrogates: list[Surrogate], emphasis: np.ndarray
) -> Proposals:
    by_width = emphasis[:, :, _kinds(windows[0]).argmax(axis=0)]
    parts = zip(windows, surrogates, strict=True)
    return _stacked([Proposals(s.mean, s.curvature(), by_width[..., w.samples]) for w, s in parts])


def _stacked(trees: list[Any]) -> Any:
    """Arrays gain a first axis. Other leaves are the same in all."""

    def stack(*leaves: Any) -> Any:
        return np.stack(leaves) if eqx.is_array(leaves[0]) else leaves[0]

    return _on_device(jax.tree.map(stack, *trees))


def _on_device(tree: Any) -> Any:
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return eqx.combine(jax.device_put(arrays), rest)


def _later_half(parts: list[np.ndarray]) -> np.ndarray:
    return np.array(parts[len(parts) // 2 :])
