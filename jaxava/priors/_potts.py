"""Facies on a map: a Potts field whose neighbours are the four nearest cells."""

import warnings
from collections.abc import Sequence
from functools import reduce
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Integer
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.priors._markov import FaciesDistribution, checked_rows, pick
from jaxava.priors._potts_weights import balanced, critical_coupling

_MOST_FACIES = 32
_SHARE_OF_CRITICAL = 0.85
# A contact that cannot occur at all would leave cells with no facies that they may take.
_RAREST_CONTACT = 1e-3
_SWEEPS_FOR_A_DRAW = 300


class PottsField(eqx.Module):
    """Facies that tend to equal their neighbours, in stated proportions.

    ::

        p(f) ∝ Π over cells i of proportions[fᵢ] × Π over neighbours i, j of a[fᵢ] S[fᵢ, fⱼ]ᶜ a[fⱼ]

    S is the mean of the transition matrix and its transpose, and c the coupling. The weights a are
    found by simulation, so that the proportions hold. As they sit on the pairs, a cell at the
    map's edge keeps the proportions too.

    Args:
        facies: their names.
        proportions: the share of each; equal by default.
        transition: the probability of each facies (column) beside each facies (row). Entries below
            0.001 count as 0.001. By default the same facies is three times as likely as any other,
            as in Aleardi and Salusti (2020).
        coupling: 0 makes the cells independent. By default 85% of `critical_coupling`, 1 at most.

    Attributes:
        critical_coupling: past it, one facies takes over the whole prior. It is exact where the
            matrix and the proportions treat all facies alike, and otherwise an estimate.
        log_pairs: the logarithm of the factor of two neighbours.
    """

    facies: tuple[str, ...] = eqx.field(static=True)
    coupling: float = eqx.field(static=True)
    critical_coupling: float = eqx.field(static=True)
    proportions: np.ndarray
    transition: np.ndarray
    log_pairs: np.ndarray

    def __init__(
        self,
        facies: Sequence[str],
        *,
        proportions: ArrayLike | None = None,
        transition: ArrayLike | None = None,
        coupling: float | None = None,
    ) -> None:
        self.facies = (facies,) if isinstance(facies, str) else tuple(map(str, facies))
        count = len(self.facies)
        if not 2 <= len(set(self.facies)) == count <= _MOST_FACIES:
            raise InputError(f"facies needs 2 to {_MOST_FACIES} distinct names; got {self.facies}")
        self.proportions = _checked_proportions(proportions, self.facies)
        if transition is None:
            transition = (1 + 2 * np.eye(count)) / (count + 2)
        rows = checked_rows(transition, self.facies, "in the next cell")
        self.transition = rows / rows.sum(axis=1, keepdims=True)
        contacts = np.log(np.maximum((self.transition + self.transition.T) / 2, _RAREST_CONTACT))
        self.critical_coupling = critical = critical_coupling(contacts, self.proportions)
        if coupling is None:
            coupling = min(_SHARE_OF_CRITICAL * critical, 1.0)
        elif not 0 <= coupling <= 10:
            raise InputError(f"coupling is a power of the transitions, 0 to 10; got {coupling}")
        elif coupling > critical:
            warnings.warn(
                f"coupling {coupling:g} is past the critical {critical:.3g}, where one facies "
                "takes over the prior, the proportions cannot hold and chains mix slowly; lower "
                "it, or leave it out",
                InputWarning,
                stacklevel=2,
            )
        self.coupling = float(coupling)
        self.log_pairs = balanced(self.coupling * contacts, self.proportions)

    def _on_grid(self, shape: Sequence[int], log_weights: ArrayLike | None = None) -> "PottsMap":
        """The distribution over maps of this shape.

        Args:
            shape: rows and columns.
            log_weights: ``[row, column, facies]``, added to each cell's log prior. −inf excludes a
                facies, which is how one that is known at a well enters.
        """
        whole = (*shape, len(self.facies))
        extra = np.zeros(whole) if log_weights is None else np.asarray(log_weights, float)
        if len(whole) != 3 or extra.shape != whole:
            raise InputError(f"log_weights must be [row, column, facies], {whole}: {extra.shape}")
        if not (usable := np.isfinite(extra.max(axis=-1))).all():
            raise InputError(
                f"log_weights at cell {np.argwhere(~usable)[0].tolist()} are NaN or +inf, or "
                "exclude every facies; leave it one"
            )
        return PottsMap(np.moveaxis(extra + np.log(self.proportions), -1, 0), self.log_pairs)


class PottsMap(FaciesDistribution):
    """A Potts field on a grid, as a NumPyro distribution over facies numbers ``[row, column]``.

    `log_prob` lacks the normalising constant, so the field's own parameters cannot be inferred
    with it. `sample` runs 300 Gibbs sweeps, which forget their start below the critical coupling.

    Args:
        log_weights: ``[facies, row, column]``.
        log_pairs: ``[facies, facies]``, symmetric.
    """

    pytree_data_fields = ("log_weights", "log_pairs")

    def __init__(self, log_weights: Any, log_pairs: Any) -> None:
        self.log_weights, self.log_pairs = jnp.asarray(log_weights), jnp.asarray(log_pairs)
        super().__init__(event_shape=self.log_weights.shape[1:], validate_args=False)

    @property
    def _count(self) -> int:
        return len(self.log_pairs)

    def log_prob(self, value: Any) -> Array:
        if value.shape[-2:] != self.event_shape:
            raise InputError("facies maps cannot be enumerated; wrap NUTS in DiscreteHMCGibbs")
        facies = jnp.asarray(value).astype(int)
        if facies.ndim > 2:
            return jax.vmap(self.log_prob)(facies)
        own = jnp.take_along_axis(self.log_weights, facies[None], axis=0)
        down = self.log_pairs[facies[:-1], facies[1:]]
        return own.sum() + down.sum() + self.log_pairs[facies[:, :-1], facies[:, 1:]].sum()

    def _sample_one(self, key: Array) -> Array:
        first, rest = jax.random.split(key)
        facies = _pick_by_score(self.log_weights, jax.random.uniform(first, self.event_shape))
        return self.sweep(rest, facies, sweeps=_SWEEPS_FOR_A_DRAW)

    def sweep(
        self,
        key: Array,
        facies: Integer[Array, "row column"],
        evidence: Float[Array, "facies row column"] | None = None,
        *,
        sweeps: int = 1,
    ) -> Integer[Array, "row column"]:
        """Checkerboard Gibbs sweeps, given each cell's log likelihood of each facies."""
        own = self.log_weights if evidence is None else self.log_weights + evidence
        colours = np.indices(self.event_shape).sum(axis=0) % 2
        count = len(own)

        def both_colours(facies: Array, key: Array) -> tuple[Array, None]:
            uniform = jax.random.uniform(key, (facies.size,)).reshape(facies.shape)

            def one_colour(colour: Array, facies: Array) -> Array:
                ring = jnp.pad(facies, 1, constant_values=-1)
                sides = ring[:-2, 1:-1], ring[2:, 1:-1], ring[1:-1, :-2], ring[1:-1, 2:]
                near = [sum((x == b).astype(own.dtype) for x in sides) for b in range(count)]
                scores = [
                    sum((self.log_pairs[a, b] * near[b] for b in range(count)), own[a])
                    for a in range(count)
                ]
                drawn = _pick_by_score(scores, uniform).astype(facies.dtype)
                return jnp.where(colours == colour, drawn, facies)

            return lax.fori_loop(0, 2, one_colour, facies), None

        return lax.scan(both_colours, facies, jax.random.split(key, sweeps))[0]

    def log_conditional(self, facies: Array, row: Array, column: Array) -> Float[Array, " facies"]:
        """The log prior, up to a constant, of each facies in one cell, given the others."""
        rows, columns = row + jnp.array([-1, 1, 0, 0]), column + jnp.array([0, 0, -1, 1])
        inside = (rows >= 0) & (rows < facies.shape[0]) & (columns >= 0)
        inside &= columns < facies.shape[1]
        pairs = self.log_pairs[facies.at[rows, columns].get(mode="clip")]
        return self.log_weights[:, row, column] + jnp.where(inside[:, None], pairs, 0).sum(axis=0)


def _pick_by_score(scores: Array | list[Array], uniform: Array) -> Array:
    """Facies in proportion to exp(score), from uniforms in [0, 1); never one of zero weight."""
    peak = reduce(jnp.maximum, scores)
    return pick([jnp.exp(score - peak) for score in scores], uniform)


def _checked_proportions(proportions: ArrayLike | None, names: tuple[str, ...]) -> np.ndarray:
    equal = np.full(len(names), 1 / len(names))
    try:
        shares = equal if proportions is None else np.asarray(proportions, float)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.shape != (len(names),) or not ((shares > 0).all() and abs(shares.sum() - 1) < 0.011):
        raise InputError(
            f"proportions needs a positive share for each of {names}, summing to 1; "
            f"got {proportions!r}"
        )
    return shares / shares.sum()
