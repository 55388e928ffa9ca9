"""What the MCMC method needs of a sampler, and the draws that it keeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._interval import IntervalPosterior

CHUNK = 50


class Chains(ABC):
    """Running chains on one gather's posterior.

    Attributes:
        count: of the chains whose draws are kept.
        warmup, max_iterations: this sampler's defaults, in its own iterations.
        thin: its iterations for each kept draw, at first.
    """

    count: int
    warmup: int
    max_iterations: int
    thin: int = 1

    @property
    def exchange_states(self) -> bool:
        """Whether tempering passes states among the chains, which flatters each one's mixing."""
        return "swap_rate" in self.statistics()

    @abstractmethod
    def warm_up(self, key: Array, iterations: int, tick: Callable[[int], None]) -> None:
        """Start the chains and tune them, calling `tick` with the iterations done so far."""

    @abstractmethod
    def advance(self, key: Array, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """At most `CHUNK` more draws of facies and latent field, by chain and draw."""

    @abstractmethod
    def statistics(self) -> dict[str, float]:
        """Figures of the sampling since warm-up, such as acceptance rates.

        A comparison of samplers reads ``acceptance``, and the total of ``gradients``, if given.
        """

    def snapshot(self) -> dict[str, np.ndarray]:
        """Every number among the attributes, and in their pytrees, by its path."""
        return self._numbers(vars(self))

    @staticmethod
    def _numbers(attributes: dict[str, Any]) -> dict[str, np.ndarray]:
        return {
            _name(path): np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf)
            for path, leaf in jax.tree.leaves_with_path(attributes)
            if eqx.is_array_like(leaf)
        }

    def restore(self, stored: Mapping[str, np.ndarray]) -> None:
        """Go back to a `snapshot`. The chains must have warmed up, which gives them its form.

        One of another form, as another release's, is passed over: the chains go on from warm-up.
        """
        form = {name: x.shape for name, x in stored.items() if name.startswith("chains/")}
        if form != {name: x.shape for name, x in self.snapshot().items()}:
            return

        def restored(path: tuple, leaf: Any) -> Any:
            if _name(path) not in stored:
                return leaf
            values = stored[_name(path)]
            if _is_key(leaf):
                return jax.random.wrap_key_data(jnp.asarray(values), impl=jax.random.key_impl(leaf))
            return values if eqx.is_array(leaf) else values.item()

        vars(self).update(jax.tree.map_with_path(restored, vars(self)))


def _name(path: tuple) -> str:
    return "chains/" + jax.tree_util.keystr(path, simple=True, separator=".")


def _is_key(leaf: Any) -> bool:
    return isinstance(leaf, Array) and jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)


class Draws:
    """The kept draws, evenly spaced. When there are too many, every other one is dropped."""

    NOT_QUANTITIES = ("facies", "lp", "misfit", "predicted")

    def __init__(self, posterior: IntervalPosterior, most: int, thin: int) -> None:
        self._posterior, self._most = posterior, most
        self._parts: list[dict[str, np.ndarray]] = []
        self.thin, self.count, self.iterations = thin, 0, 0

    def compile(self, chains: int) -> None:
        """Compile what `add` needs, so that it is not timed as sampling."""
        latent = jnp.zeros((chains, CHUNK, *self._posterior.prior.shape))
        _evaluate(self._posterior, np.zeros_like(latent[:, :, 0], np.int8), np.asarray(latent))

    def add(self, facies: np.ndarray, latent: np.ndarray) -> None:
        """Keep a chunk that was drawn at the present `thin`."""
        facies, count = facies.astype(np.int8), facies.shape[1]
        whole = np.minimum(np.arange(CHUNK), count - 1)
        part = jax.device_get(_evaluate(self._posterior, facies[:, whole], latent[:, whole]))
        self._parts.append({name: values[:, :count] for name, values in part.items()})
        self.count += count
        self.iterations += count * self.thin
        if self.count > self._most:
            kept = slice((self.count - 1) % 2, None, 2)
            self._parts = [{name: values[:, kept] for name, values in self.arrays().items()}]
            self.count, self.thin = (self.count + 1) // 2, 2 * self.thin

    def arrays(self) -> dict[str, np.ndarray]:
        """``facies``, ``lp``, ``misfit``, ``predicted`` and each quantity, by chain and draw."""
        names = self._parts[0]
        self._parts = [{k: np.concatenate([part[k] for part in self._parts], 1) for k in names}]
        return dict(self._parts[0])

    def snapshot(self) -> dict[str, np.ndarray]:
        arrays = {f"draws/{name}": values for name, values in self.arrays().items()}
        return arrays | {"counts": np.array([self.thin, self.count, self.iterations])}

    def restore(self, stored: Mapping[str, np.ndarray]) -> None:
        self.thin, self.count, self.iterations = stored["counts"].tolist()
        names = [name for name in stored if name.startswith("draws/")]
        self._parts = [{name.removeprefix("draws/"): stored[name] for name in names}]


def describe_draw(posterior: IntervalPosterior, facies: Array, latent: Array) -> dict[str, Array]:
    """The entries of `Draws.arrays` for one draw."""
    facies = facies.astype(int)
    properties = posterior.prior.to_properties(facies, latent)
    elastic = jnp.exp(posterior.rock.log_elastic(facies, properties))
    predicted = posterior.seismic(*elastic)
    white = posterior.whitener(posterior.gather - predicted)
    return {
        **dict(zip(("vp", "vs", "rho"), elastic, strict=True)),
        **posterior.rock.quantities(facies, properties),
        "facies": facies.astype(jnp.int8),
        "predicted": predicted,
        "lp": posterior.log_prior(facies, latent) + posterior.whitener.log_density_of(white),
        **posterior.whitener.describe(white, latent),
    }


@eqx.filter_jit
def _evaluate(posterior: IntervalPosterior, facies: Any, latent: Any) -> dict[str, Array]:
    return jax.vmap(jax.vmap(partial(describe_draw, posterior)))(facies, latent)
