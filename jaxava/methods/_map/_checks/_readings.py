"""Whether the prior explains the data far better when they are read in another way.

A cell has more unknowns than data, so rock can absorb a wrong scale, a wrong sign or two swapped
maps, and leave small residuals. Each such reading is therefore scored against the prior itself, by
the mean log density of the cells under its mixture of facies.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxava.methods._map._checks._predicted import Predicted

_MOST_CELLS = 2000
# Of more maps than this, only faults of them all are tried.
_MOST_MAPS = 6
# Student's heavy tails keep a few wild cells from deciding.
_DEGREES_OF_FREEDOM = 8
_FACTORS = 2 ** np.arange(-7, 7.1, 0.5)
# A scale that is wrong by less than this factor cannot be told from a prior that is a little off.
TOLERATED = 2.5
# Another reading must gain so many nats in a typical cell, and in all independent patches together.
_LEAST_GAIN, _LEAST_EVIDENCE = 0.25, 6.0


@dataclass(frozen=True, eq=False)
class Reading:
    """Cells ``[attribute, cell]`` and their noise's covariance, beside the prior's `moments`.

    Attributes:
        patches: how many independent cells the map is worth.
    """

    names: Sequence[str]
    cells: np.ndarray
    noise: np.ndarray
    moments: list[tuple[float, np.ndarray, np.ndarray]]
    patches: float

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        maps: np.ndarray,
        noise: np.ndarray,
        expected: Predicted,
        field: Any,
    ) -> "Reading | None":
        """Of the attributes that cover most of the map; None if no cell has them all."""
        counts = np.isfinite(maps).sum(axis=(1, 2))
        kept = counts > counts.max() / 2
        cells = maps[kept][:, np.isfinite(maps[kept]).all(axis=0)]
        moments = expected._replace(attributes=expected.attributes[kept]).moments()
        if not (cells.size and moments and np.isfinite(expected.attributes).all()):
            return None
        spectrum = np.asarray(getattr(field, "eigenvalues", maps[0].size), float)
        # The sum of the squared correlations is the area of a patch.
        patches = max(cells.shape[1] * spectrum.sum() / np.sum(spectrum**2), 1)
        named = list(itertools.compress(names, kept))
        some = cells[:, :: cells.shape[1] // _MOST_CELLS + 1]
        return cls(named, some, noise[np.ix_(kept, kept)], moments, patches)

    def score(self, factors: Any = 1.0) -> float:
        """The cells' mean log density but for a constant, with the prior's signal so multiplied."""
        factors, parts = np.broadcast_to(factors, len(self.cells)), []
        for share, mean, covariance in self.moments:
            shape = covariance * np.outer(factors, factors) + self.noise
            root = np.linalg.cholesky(shape)
            standard = np.linalg.inv(root) @ (self.cells - (factors * mean)[:, None])
            tails = np.log1p((standard**2).sum(axis=0) / _DEGREES_OF_FREEDOM)
            power = (_DEGREES_OF_FREEDOM + len(root)) / 2
            parts.append(np.log(share) - np.log(root.diagonal()).sum() - power * tails)
        return float(np.logaddexp.reduce(parts).mean())

    def better(
        self, rivals: Iterator[tuple[float, str]], tolerated: float = TOLERATED
    ) -> str | None:
        """The message of the best rival, if it beats the data as they are beyond doubt."""
        best, message = max(rivals, default=(-np.inf, None))
        gain = best - max(self.score(x) for x in _FACTORS if 1 / tolerated < x < tolerated)
        return message if gain > max(_LEAST_GAIN, _LEAST_EVIDENCE / self.patches) else None

    def swaps(self, *, rescaled: bool = False) -> Iterator[tuple[float, str]]:
        """The maps in other orders. `rescaled` maps had each been given the prior's RMS."""
        rms = np.sqrt(sum(share * (x**2 + c.diagonal()) for share, x, c in self.moments))
        for order, fault in self._orders():
            gains = rms / rms[order] if rescaled else np.ones(len(order))
            swapped = replace(self, cells=gains[:, None] * self.cells[order])
            # A level that was measured goes with its map, and one that was stated may not.
            moved = replace(
                swapped, noise=np.outer(gains, gains) * self.noise[np.ix_(order, order)]
            )
            yield (
                moved.score() if rescaled else max(swapped.score(), moved.score()),
                f"the data fit the prior far better with {fault}; check that the files are not "
                "swapped, and else the prior",
            )

    def _orders(self) -> Iterator[tuple[np.ndarray, str]]:
        count = len(self.cells)
        if count > 3:
            yield np.arange(count)[::-1], "their order reversed"
        for a, b in itertools.combinations(range(count if count <= _MOST_MAPS else 0), 2):
            order = np.arange(count)
            order[[a, b]] = b, a
            yield order, f"{self.names[a]} and {self.names[b]} exchanged"

    def scalings(self, tolerated: float) -> Iterator[tuple[float, str]]:
        """All the maps, and each by itself, reversed or at a scale far from the stated one."""
        count = len(self.cells)
        groups = {"the data": np.ones(count)}
        if 1 < count <= _MOST_MAPS:
            groups |= {
                f"the data of {x}": row for x, row in zip(self.names, np.eye(count), strict=True)
            }
        for subject, chosen in groups.items():
            yield (
                self.score(1 - 2 * chosen),
                f"{subject} fit the prior far better with their sign reversed; check their "
                "polarity, and else the prior",
            )
            score, factor = max((self.score(x**chosen), x) for x in _FACTORS)
            if not 1 / tolerated < factor < tolerated:
                times, kind = (factor, "stronger") if factor > 1 else (1 / factor, "weaker")
                about = "over 100" if times > 100 else f"about {times:.0f}"
                yield (
                    score,
                    f"the signal in {subject} is {about} times {kind} than the prior expects, "
                    "which the result takes for rock; check their scale, and else the prior",
                )
