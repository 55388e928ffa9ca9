"""How each facies' properties change from zone to zone, and with depth.

Each property, in units of its spread within the facies, is a sum of effects::

    facies + zone + facies in that zone + (slope + facies' slope) × depth + the well's own offset

All but the first are drawn toward zero, as by a Gaussian prior. The sizes of those priors are
averaged over, each choice weighted by how well it predicts a well that is left out.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from jaxava.priors._stratigraphy._frame import Frame, PlacedLogs
from jaxava.priors._trend import DepthTrend

# Prior standard deviations, in spreads of a facies. Those of slopes are for _METRES of depth.
_ZONE, _FACIES_IN_ZONE, _SLOPE = (0.1, 0.7), (0.15, 0.4, 0.9), (0, 1)
_FACIES_SLOPE, _WELL, _FLAT = 0.3, 0.6, 100.0
_METRES = 200.0
# Neighbouring samples are alike, so that about this many tell as much as one independent one.
_ALIKE = 4.0
# The variance of a facies in a zone leans toward the facies' own by one of these many samples.
_SAMPLES_OF_THE_FACIES = 8.0, 32.0, 128.0, 512.0
# A slope is carried on beyond the logs by this share of their range.
_REACH = 0.5


class Levels(NamedTuple):
    """A property is ``shift + spread × (facies' value − centre) + centre + trend``.

    Attributes:
        centres: ``[facies, property]``.
        shifts: ``[facies, property, knot]``.
        spreads: ``[facies, property, zone]``.
        trend: None unless it helps at wells that are left out.
    """

    centres: np.ndarray
    shifts: np.ndarray
    spreads: np.ndarray
    trend: DepthTrend | None


def fit_levels(
    logs: PlacedLogs, frame: Frame, count: int, *, depth_trend: bool | None
) -> tuple[Levels, np.ndarray]:
    """The levels of `count` facies, and the logs ``[property, sample]`` without them.

    Each well's logs lose the levels that the other wells give, as those of a new well would.
    A `depth_trend` of None leaves it to the wells whether there is one.
    """
    design = _Design(logs, frame, count)
    known = np.isfinite(logs.values) & (logs.facies >= 0)
    members = design.at_samples[:, :count].T
    sizes = known @ members.T
    means = np.where(known, logs.values, 0) @ members.T / np.maximum(sizes, 1)
    apart = np.where(known, logs.values - means @ members, 0)
    variances = _leaning(apart**2 @ members.T, sizes, (apart**2).sum(1) / known.sum(1), 8.0)
    scale = np.sqrt(variances.mean(axis=1, keepdims=True)) + 1e-12
    # A steady facies says more of a shared effect than a varied one does.
    precisions = known * ((scale**2 / (variances + 1e-24)) @ members) / _ALIKE

    slopes = _SLOPE if depth_trend is None else _SLOPE[1:] if depth_trend else _SLOPE[:1]
    choices = list(itertools.product(_ZONE, _FACIES_IN_ZONE, slopes))
    priors = np.array([design.prior(*choice) for choice in choices])
    fits = [
        _Regression(design.at_samples, row, weights, logs.well, priors)
        for row, weights in zip(apart / scale, precisions, strict=True)
    ]
    # The properties of a rock move together, so they count as one.
    weights = special.softmax(np.mean([fit.scores for fit in fits], axis=0))
    sloping = np.array([choice[-1] > 0 for choice in choices])
    # Rock compacts, so a trend is dropped only if the wells are two to one against it.
    has_trend = bool(depth_trend or weights[sloping].sum() > 1 / 3)
    weights = np.where(sloping == has_trend, weights + 1e-300, 0)
    weights /= weights.sum()

    effects = scale * np.array([weights @ fit.effects for fit in fits])
    blind = scale * np.array([fit.blind_errors(weights) for fit in fits])
    spreads = _spreads(logs, np.where(known, blind, np.nan), count, len(frame.counts))
    own = spreads[logs.facies, :, logs.zone].T ** (logs.zone >= 0)
    centres = means + effects[:, :count]
    errors = np.where(known, blind / own, 0)
    # A thick bed that is predicted from a thin one errs as a whole, away from the thin one. That
    # says how much wells differ, and must not carry the facies' mean beyond them both.
    errors -= (errors @ members.T / np.maximum(sizes, 1)) @ members
    residuals = np.where(known, centres @ members + errors, np.nan)
    trend = design.trend(effects) if has_trend else None
    return Levels(centres.T, design.shifts(effects), spreads, trend), residuals


class _Design:
    """The columns of the regression: facies, zones, both, slope, facies' slopes, wells."""

    def __init__(self, logs: PlacedLogs, frame: Frame, count: int) -> None:
        self._frame, self._count = frame, count
        depths = logs.depths[np.isfinite(logs.depths) & (logs.facies >= 0)]
        self._depths = depths if depths.size else np.zeros(1)
        facies = logs.facies[:, None] == np.arange(count)
        zoned = logs.zone >= 0
        knots = frame.knots(logs.zone.clip(0), logs.position)
        deeper = np.nan_to_num(logs.depths - self._depths.mean())[:, None] / _METRES
        wells = logs.well[:, None] == np.arange(logs.well_count)
        placed = [x * zoned[:, None] for x in self._placed(facies, knots)]
        blocks = [facies, *placed, deeper, deeper * facies, wells]
        self._sizes = [block.shape[1] for block in blocks]
        self.at_samples = np.hstack(blocks).astype(float)

    def _placed(self, facies: np.ndarray, knots: np.ndarray) -> list[np.ndarray]:
        zones = self._frame.zone_of_knots[knots, None] == np.arange(len(self._frame.counts))
        both = (facies[:, :, None] & zones[:, None]).reshape(len(knots), -1)
        return [x * (len(self._frame.counts) > 1) for x in (zones, both)]

    def prior(self, zone: float, both: float, slope: float) -> np.ndarray:
        """The standard deviation of each column's effect."""
        sizes = _FLAT, zone, both, slope, slope * _FACIES_SLOPE, _WELL
        return np.repeat(sizes, self._sizes)

    def shifts(self, effects: np.ndarray) -> np.ndarray:
        knots, edges = np.arange(self._frame.counts.sum()), np.cumsum(self._sizes)
        return np.array([
            effects[:, edges[0] : edges[2]] @ np.hstack(self._placed(own[knots * 0], knots)).T
            for own in np.eye(self._count, dtype=bool)[:, None]
        ])  # fmt: skip

    def trend(self, effects: np.ndarray) -> DepthTrend:
        common, own = np.split(effects, np.cumsum(self._sizes), axis=1)[3:5]
        reach = _REACH * np.ptp(self._depths) + 1
        ends = np.array([self._depths.min() - reach, self._depths.max() + reach])
        return DepthTrend(
            ends, (common + own).T[..., None] * (ends - self._depths.mean()) / _METRES
        )


class _Regression:
    """One property under each choice of priors ``[choice, column]``, with and without each well.

    Attributes:
        effects: ``[choice, column]``, from all wells.
        scores: the log density of the wells that were left out.
    """

    def __init__(
        self,
        design: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray,
        well: np.ndarray,
        priors: np.ndarray,
    ) -> None:
        wells = [well == number for number in np.unique(well[weights > 0])]
        grams = [design[rows].T * weights[rows] @ design[rows] for rows in wells]
        products = [(weights * values)[rows] @ design[rows] for rows in wells]
        gram, product = np.sum(grams, axis=0), np.sum(products, axis=0)
        self.effects = _ridge(gram, product, priors)
        self.scores, self._errors = np.zeros(len(priors)), np.zeros((len(priors), len(values)))
        if len(wells) == 1:
            self._errors += values - self.effects @ design.T
            return
        for rows, own_gram, own_product in zip(wells, grams, products, strict=True):
            blind = _ridge(gram - own_gram, product - own_product, priors)
            self._errors[:, rows] = errors = values[rows] - blind @ design[rows].T
            # The well's own offset is integrated out.
            shared = (errors @ weights[rows]) ** 2 / (weights[rows].sum() + _WELL**-2)
            self.scores -= (errors**2 @ weights[rows] - shared) / 2

    def blind_errors(self, weights: np.ndarray) -> np.ndarray:
        """What the other wells leave unexplained of each sample."""
        return np.asarray(weights @ self._errors)


def _ridge(gram: np.ndarray, product: np.ndarray, priors: np.ndarray) -> np.ndarray:
    unit = np.eye(len(gram))
    return np.array([
        x * linalg.cho_solve(linalg.cho_factor(gram * np.outer(x, x) + unit), x * product)
        for x in priors
    ])  # fmt: skip


def _leaning(
    squares: np.ndarray, sizes: np.ndarray, pooled: np.ndarray, weight: float
) -> np.ndarray:
    """Variances ``[..., group]`` that lean toward `pooled` ``[...]`` by so many samples."""
    return np.asarray((squares + weight * pooled[..., None]) / (sizes + weight))


def _spreads(logs: PlacedLogs, errors: np.ndarray, count: int, zones: int) -> np.ndarray:
    """``[facies, property, zone]``, over the facies' spread in all zones."""
    squares, sizes = np.zeros((2, logs.well_count, count, zones, len(errors)))
    known = (logs.facies >= 0) & (logs.zone >= 0)
    cells = logs.well[known], logs.facies[known], logs.zone[known]
    np.add.at(squares, cells, np.nan_to_num(errors.T[known]) ** 2)
    np.add.at(sizes, cells, np.isfinite(errors.T[known]))
    squares, sizes = squares.swapaxes(2, 3), sizes.swapaxes(2, 3)
    pooled = (squares.sum(axis=(0, 3)) + 1e-24) / np.maximum(sizes.sum(axis=(0, 3)), 1)
    scores, ratios = [], []
    for weight in _SAMPLES_OF_THE_FACIES:
        blind = _leaning(squares.sum(0) - squares, sizes.sum(0) - sizes, pooled, weight)
        scores.append(-(squares / blind + sizes * np.log(blind)).sum() / (2 * _ALIKE * len(errors)))
        ratios.append(_leaning(squares.sum(0), sizes.sum(0), pooled, weight) / pooled[..., None])
    return np.sqrt(np.tensordot(special.softmax(scores), ratios, 1))
