"""Zones between horizons, each with its own facies and transitions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from jaxava._errors import InputError
from jaxava.priors._markov import checked_transition, fit_transition, stationary_law
from jaxava.priors._well import label

# A pick is not taken to be wrong by more than this many standard deviations.
_FARTHEST = 4.0


@dataclass(frozen=True, init=False, eq=False)
class Zone:
    """The facies that occur between two horizons.

    Args:
        name: for messages and the report.
        facies: some of the prior's, by name.
        transition: their ``[above, below]`` probabilities for one step of the prior's `dt`. A zone
            of one facies needs none.
    """

    name: str
    facies: tuple[str, ...]
    transition: np.ndarray

    def __init__(
        self, name: str, *, facies: Sequence[str], transition: ArrayLike | None = None
    ) -> None:
        names = tuple(map(label, [facies] if isinstance(facies, str) else facies))
        if not 1 <= len(set(names)) == len(names):
            raise InputError(f"zone {name} needs one or more distinct facies; got {names}")
        if transition is None and len(names) > 1:
            raise InputError(f"zone {name} has several facies, so it needs their transition")
        try:
            matrix = checked_transition([[1.0]] if transition is None else transition, names)
        except InputError as error:
            raise InputError(f"zone {name}: {error}") from None
        for key, value in ("name", name), ("facies", names), ("transition", matrix):
            object.__setattr__(self, key, value)

    @classmethod
    def fit(
        cls,
        name: str,
        sequences: Sequence[ArrayLike],
        *,
        facies: Sequence[str] | None = None,
        forbidden: Sequence[Sequence[str]] = (),
    ) -> "Zone":
        """Fit the transitions to each well's facies within the zone, at the prior's `dt`.

        Args:
            sequences: names, with "" for a gap.
            facies: those that may occur; by default all that the wells met there.
            forbidden: ``(above, below)`` pairs that never occur.
        """
        labels = [[label(x) for x in np.asarray(sequence)] for sequence in sequences]
        met = {x for sequence in labels for x in sequence} - {""}
        names = sorted(met) if facies is None else list(map(label, facies))
        if not met & set(names) and len(names) != 1:
            raise InputError(
                f"no well has facies in zone {name}; give the wells' tops, or state the zone's "
                "facies and transition"
            )
        index = {x: number for number, x in enumerate(names)}
        allowed = np.ones((len(names), len(names)), bool)
        for above, below in forbidden:
            if above in index and below in index:
                allowed[index[above], index[below]] = False
        numbers = [np.array([index.get(x, -1) for x in sequence], int) for sequence in labels]
        return cls(name, facies=names, transition=fit_transition(numbers, allowed, 1))

    @property
    def proportions(self) -> np.ndarray:
        """The share of each of its facies."""
        return stationary_law(self.transition)


class Zones:
    """Zones down one trace. The facies start afresh at each horizon.

    Args:
        zones: from the top down.
        horizons: the two-way times between them, in seconds. Equal ones pinch a zone out.
        uncertainty: the standard deviation of the picks, in seconds. They err together.
    """

    def __init__(
        self, zones: Sequence[Zone], horizons: ArrayLike, *, uncertainty: float = 0.004
    ) -> None:
        self.zones, self.horizons = tuple(zones), np.atleast_1d(np.asarray(horizons, float))
        if self.horizons.shape != (len(zones) - 1,):
            raise InputError(f"{len(zones)} zones need {len(zones) - 1} horizons between them")
        if not ((np.diff(self.horizons) >= 0).all() and (np.abs(self.horizons) < 30).all()):
            raise InputError(f"horizons are seconds, from the top down; got {self.horizons}")
        if not 0 <= uncertainty < 0.5:
            raise InputError(f"the picks' uncertainty is in seconds, such as 0.004: {uncertainty}")
        self.uncertainty = uncertainty

    def _chain(self, facies: Sequence[str], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """First probabilities and transitions ``[interface, above, below]`` among `facies`.

        The chain gives every pair of neighbouring samples its exact probability, over the error of
        the picks.
        """
        count = len(facies)
        shares, pairs = np.zeros((len(self.zones), count)), []
        for zone, row in zip(self.zones, shares, strict=True):
            if unknown := set(zone.facies) - set(facies):
                raise InputError(
                    f"zone {zone.name} has the facies {min(unknown)!r}, but the prior has only "
                    f"{list(facies)}"
                )
            own = [facies.index(name) for name in zone.facies]
            row[own] = zone.proportions
            pairs.append(np.zeros((count, count)))
            pairs[-1][np.ix_(own, own)] = zone.proportions[:, None] * zone.transition
        joint = np.einsum("ak,bl->abkl", shares, shares)
        joint[np.diag_indices(len(shares))] = pairs
        passed = chance_below(times - self.horizons[:, None], self.uncertainty)
        edges = np.pad(passed, [(1, 1), (0, 0)], constant_values=(1, 0))
        return chain_of(np.tensordot(zone_pairs(edges[:-1], edges[1:]), joint, ((0, 1), (0, 1))))


def chance_below(distances: np.ndarray, uncertainty: float | np.ndarray) -> np.ndarray:
    """That a place lies below a surface, at these distances below the surface's pick."""
    scores = (distances + 1e-9) / np.maximum(uncertainty, 1e-12)
    return np.where(np.abs(scores) > _FARTHEST, scores > 0, special.ndtr(scores))


def zone_pairs(below_top: np.ndarray, below_base: np.ndarray) -> np.ndarray:
    """``[zone above, zone below, ..., interface]`` from chances ``[zone, ..., sample]``.

    A sample is in a zone if the quantile of the picks' error lies between its two chances.
    """
    high = np.minimum(below_top[:, None, ..., :-1], below_top[None, ..., 1:])
    return (high - np.maximum(below_base[:, None, ..., :-1], below_base[None, ..., 1:])).clip(0)


def chain_of(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First probabilities and transitions, from pairs ``[..., interface, above, below]``."""
    above = pairs.sum(axis=-1, keepdims=True)
    # A facies that cannot be there still needs a row.
    rows = np.where(above > 0, pairs, pairs.sum(axis=-2, keepdims=True))
    return above[..., 0, :, 0], rows / rows.sum(axis=-1, keepdims=True)
