"""Summaries and diagnostics that accumulate as chains run, in memory that does not grow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from jaxava.results._batches import Batches

_BINS = 128
_BLOCK = 10_000
_LEVELS = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
# In single precision a fraction comes no closer to 1 than this.
_FRACTION_RANGE = np.float32(1e-15), np.float32(1 - 2**-24)


class Histograms:
    """Even bins for each series. A value beyond them doubles their width, so none is clipped.

    A quantile is then wrong by less than one bin, which is at most 1/32 of the draws' range.
    """

    def __init__(self, series: int) -> None:
        self.low, self.width = np.zeros((2, series))
        self.counts = np.zeros((series, _BINS), np.uint32)

    def add(self, values: np.ndarray) -> None:
        """Take in finite draws ``[draw, series]``."""
        least, most = values.min(axis=0).astype(float), values.max(axis=0).astype(float)
        if not self.width.any():
            self.low[:] = least
            self.width[:] = np.maximum(most - least, 1e-7 * np.abs(least) + 1e-20) / (_BINS - 1)
        while True:
            below = least < self.low
            short = np.flatnonzero(below | (most >= self.low + _BINS * self.width))
            if not len(short):
                break
            for start in range(0, len(short), _BLOCK):
                rows = short[start : start + _BLOCK]
                self._widen(rows, below[rows])
        # Blocks keep the counts that a chunk of draws touches in the cache.
        for start in range(0, len(least), _BLOCK // 4):
            block = slice(start, start + _BLOCK // 4)
            bins = ((values[:, block] - self.low[block]) / self.width[block]).astype(np.intp)
            places = np.minimum(bins, _BINS - 1) + _BINS * np.arange(bins.shape[1])
            np.add.at(self.counts[block].reshape(-1), places.ravel(), np.uint32(1))

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """``[level, series]``, with each bin's draws spread evenly over it."""
        places = np.empty((len(levels), len(self.low)))
        for start in range(0, len(self.low), _BLOCK):
            counts = self.counts[start : start + _BLOCK]
            totals, rows = np.cumsum(counts, axis=1, dtype=np.int64), np.arange(len(counts))
            for place, level in zip(places, levels, strict=True):
                rank = level * totals[0, -1]
                found = (totals < rank).sum(axis=1)
                excess = (totals[rows, found] - rank) / counts[rows, found]
                place[start : start + _BLOCK] = found + 1 - excess
        return self.low + places * self.width

    def _widen(self, rows: np.ndarray, downward: np.ndarray) -> None:
        old = self.counts[rows]
        merged = old[:, ::2] + old[:, 1::2]
        self.counts[rows] = np.hstack([merged * ~downward[:, None], merged * downward[:, None]])
        self.low[rows] -= downward * _BINS * self.width[rows]
        self.width[rows] *= 2


class Running:
    """The mean, spread, percentiles, split R-hat and ESS of many series of draws.

    Args:
        chains: their number.
        series: how many values a draw holds.
        fractions: which series lie in 0..1. Their percentiles and diagnostics are found on the
            logit scale, where values of 10⁻⁶ and 10⁻³ differ and one excursion does not dominate.
        percentiles: whether they are wanted.
    """

    def __init__(
        self,
        chains: int,
        series: int,
        *,
        fractions: np.ndarray | None = None,
        percentiles: bool = True,
    ) -> None:
        self._fractions = _runs(np.zeros(series, bool) if fractions is None else fractions)
        self._chains, self._batches = chains, Batches(chains, series)
        self._histograms = Histograms(series) if percentiles else None
        self._origin, self._sums = np.zeros(series, np.float32), np.zeros((2, series))

    def add(self, draws: np.ndarray) -> None:
        """Take in finite draws ``[chain, draw, series]``."""
        values = np.array(draws, np.float32)
        flat = values.reshape(-1, values.shape[-1])
        if self._batches.draws == 0:
            self._origin[:] = flat[0]
        centred = flat - self._origin
        self._sums[0] += centred.sum(axis=0)
        self._sums[1] += np.einsum("ds,ds->s", centred, centred)
        for run in self._fractions:
            inside = np.clip(flat[:, run], *_FRACTION_RANGE)
            flat[:, run] = np.log(inside / (1 - inside))
        self._batches.add(values)
        if self._histograms is not None:
            self._histograms.add(flat)

    @property
    def mean(self) -> np.ndarray:
        return self._origin + self._sums[0] / (self._chains * self._batches.draws)

    def statistics(self) -> dict[str, np.ndarray]:
        """``mean`` and ``std`` of each series, and ``p10``, ``p50`` and ``p90`` if wanted."""
        first, second = self._sums / (self._chains * self._batches.draws)
        figures = {"mean": self.mean, "std": np.sqrt(np.maximum(second - first**2, 0))}
        if self._histograms is not None:
            quantiles = self._histograms.quantiles(list(_LEVELS.values()))
            for run in self._fractions:
                quantiles[:, run] = special.expit(quantiles[:, run])
            figures |= dict(zip(_LEVELS, quantiles, strict=True))
        return figures

    def diagnose(self, *, coupled: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Split R-hat and ESS of each series; NaN for one that never changed.

        `coupled` chains exchange states, and their ESS is at most that of their mean.
        """
        return self._batches.diagnose(coupled)

    def state(self) -> dict[str, np.ndarray]:
        """All that has accumulated, for `restore`."""
        parts = flattened({name: vars(part) for name, part in self._parts().items()})
        return {"origin": self._origin, "sums": self._sums, **parts}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._origin, self._sums = state["origin"], state["sums"]
        for part, holder in self._parts().items():
            for name in vars(holder):
                value = state[f"{part}.{name}"]
                setattr(holder, name, value if value.ndim else value.item())

    def _parts(self) -> dict[str, Any]:
        parts = {"batches": self._batches, "histograms": self._histograms}
        return {name: part for name, part in parts.items() if part is not None}


class Reservoir:
    """Evenly spaced draws of each chain, between `most` and twice as many."""

    def __init__(self, most: int) -> None:
        self._most, self._seen, self._spacing = most, 0, 1
        self._kept: dict[str, list[np.ndarray]] = {}

    def add(self, draws: Mapping[str, np.ndarray]) -> None:
        """Take in arrays ``[chain, draw, ...]``."""
        for index in range(next(iter(draws.values())).shape[1]):
            self._seen += 1
            if self._seen % self._spacing == 0:
                for name, values in draws.items():
                    self._kept.setdefault(name, []).append(values[:, index].copy())
            if self._seen == 2 * self._most * self._spacing:
                self._kept = {name: kept[1::2] for name, kept in self._kept.items()}
                self._spacing *= 2

    def arrays(self) -> dict[str, np.ndarray]:
        """At most `most` draws ``[chain, draw, ...]``, from all along the chains."""
        count = self._seen // self._spacing
        chosen = np.linspace(count - 1, 0, min(self._most, count)).round().astype(int)[::-1]
        return {name: np.stack([kept[i] for i in chosen], 1) for name, kept in self._kept.items()}

    def state(self) -> dict[str, np.ndarray]:
        """All that has accumulated, for `restore`."""
        kept = {f"kept.{name}": np.stack(values) for name, values in self._kept.items()}
        return kept | {"counts": np.array([self._seen, self._spacing])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self._seen, self._spacing = state["counts"].tolist()
        self._kept = {name: list(values) for name, values in section(state, "kept").items()}


def section(state: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    """The entries of a flat state that are named ``prefix.name``, by that name."""
    start = f"{prefix}."
    return {key.removeprefix(start): x for key, x in state.items() if key.startswith(start)}


def flattened(sections: Mapping[str, Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """The inverse of `section`."""
    return {
        f"{prefix}.{name}": np.asarray(value)
        for prefix, entries in sections.items()
        for name, value in entries.items()
    }


def _runs(chosen: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.pad(chosen.astype(int), 1)))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
