"""A smooth, bounded change of a well's time-depth relation, taken only if chance cannot explain it.

Each interval's time is multiplied by ``1 + strain``, and so its velocity by ``1 / (1 + strain)``.
The strain is linear between knots, and zero beyond the data that are compared. The well is judged
with a shift and a phase of its own, both with the stretch and without, so that neither an error of
the trial wavelet's phase nor another well can pass for a stretch.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, optimize, stats

from jaxava.models._tie._align import Trial
from jaxava.models._tie._chance import independent_samples, unexplained, unit
from jaxava.models._tie._site import FINER

_KNOTS = 1, 2, 3, 5, 9
_CLOSEST_KNOTS = 0.08
# However significant, a stretch must explain this share of the data's variance.
_LEAST_GAIN = 0.01
_EVALUATIONS = 8
# Of the F test. The noise is itself estimated, so right wells pass two or three times as often.
_LEVEL = 0.003


@dataclass(frozen=True)
class _Solution:
    """The delay of each point of the fine grid in steps, and the fit to data of unit norm."""

    delays: np.ndarray
    residual: np.ndarray
    slope: np.ndarray

    @property
    def misfit(self) -> float:
        return float((self.residual**2).sum() / len(self.residual))


def stretched(
    trial: Trial, used: np.ndarray, shifts: np.ndarray, turns: np.ndarray, most: float
) -> Trial:
    """The trial with the most significant stretch, or as it is if none is significant.

    Args:
        trial: of a well that is not yet stretched.
        used: the data to compare.
        shifts: that are allowed, in steps of the fine grid.
        turns: a complex unit factor for each stack, which gives their relative polarity.
        most: the largest change of a velocity, as a fraction.
    """
    problem = _Problem(trial, used, turns, (1 / (1 + most) - 1, 1 / (1 - most) - 1))
    places = trial.site.index(0)[used]
    span = trial.site.step * np.ptp(places)
    counts = [n for n in _KNOTS if n == 1 or span / (n - 1) >= _CLOSEST_KNOTS]
    matches = problem.matches(shifts)
    rigid = np.full(len(places), shifts[np.abs(matches.sum(axis=1)).argmax()])
    plain = problem.solve(0, rigid)
    path = shifts[_best_path(matches, max(round(1 / (FINER * most)), 1))]

    best, lowest = trial, _LEVEL / len(counts)
    for knots in counts:
        found = problem.solve(knots, path)
        samples = independent_samples(found.residual, found.slope)
        gain, left = plain.misfit - found.misfit, samples - knots - 2
        if gain < _LEAST_GAIN or left < 1:
            continue
        if (chance := stats.f.sf(gain / knots / (found.misfit / left), knots, left)) < lowest:
            site = trial.site.delayed(found.delays - found.delays[places].mean())
            best, lowest = trial.at(replace(site, absorbed=knots / samples)), chance
    return best


class _Problem:
    """Least squares in a well's shift and strains, with the best phase and scales for each."""

    def __init__(
        self, trial: Trial, used: np.ndarray, turns: np.ndarray, bounds: tuple[float, float]
    ) -> None:
        self._trial, self._used, self._turns, self._bounds = trial, used, turns[:, None], bounds
        self._data = unit(trial.site.data[:, used])
        self._places = trial.site.index(0)[used]

    def matches(self, shifts: np.ndarray) -> np.ndarray:
        """``[shift, sample]``: each sample's part in the complex correlation at each shift."""
        synthetics = self._turns * self._trial.synthetics
        synthetics /= np.linalg.norm(synthetics[:, self._places], axis=1, keepdims=True) + 1e-300
        shifted = synthetics[:, self._trial.site.index(shifts)[:, self._used]]
        return np.asarray((self._data[:, None] * shifted).sum(axis=0))

    def solve(self, knots: int, start: np.ndarray) -> _Solution:
        """From the delay, in steps, at each sample that is used."""
        basis = self._basis(knots)
        bounds = np.transpose([(-np.inf, np.inf), *[self._bounds] * knots])
        sources = np.clip(self._places - start, 0, len(basis) - 1)
        first = optimize.lsq_linear(basis[sources], start, bounds, method="bvls").x
        latest: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

        def evaluate(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if (key := unknowns.tobytes()) not in latest:
                latest[key] = self._fitted(basis @ unknowns)
            return latest[key]

        def residuals(unknowns: np.ndarray) -> np.ndarray:
            return np.ravel(self._data - evaluate(unknowns)[0].real)

        def jacobian(unknowns: np.ndarray) -> np.ndarray:
            synthetic, slope = evaluate(unknowns)
            columns = unexplained(basis[sources].T[:, None] * slope, synthetic.real)
            # The phase follows each step, and takes up its share of it.
            return unexplained(columns.reshape(knots + 1, -1), synthetic.imag.ravel()).T

        scales = np.r_[1.0, np.full(knots, 0.01)]
        options = {"x_scale": scales, "ftol": 1e-3, "max_nfev": _EVALUATIONS, "method": "dogbox"}
        best = optimize.least_squares(residuals, first.clip(*bounds), jacobian, bounds, **options).x
        synthetic, slope = evaluate(best)
        series = np.zeros((2, *self._trial.site.data.shape))
        series[:, :, self._used] = self._data - synthetic.real, slope
        return _Solution(basis @ best, *series)

    def _basis(self, knots: int) -> np.ndarray:
        """``[fine grid, 1 + knot]``: the delay from a shift of one step, and from a unit strain."""
        grid, (first, last) = np.arange(len(self._trial.complete)), self._places[[0, -1]]
        at = np.linspace(first, last, knots)
        hats = [np.interp(grid, at, x) * (grid > first) * (grid <= last) for x in np.eye(knots)]
        delays = [np.cumsum(hat) - np.cumsum(hat)[self._places].mean() for hat in hats]
        return np.column_stack([np.ones(len(grid)), *delays])

    def _fitted(self, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The complex synthetic at the best phase and scales, and its real part's slope."""
        whole = self._turns * self._trial.site.delayed(delays).convolved(self._trial.kernels)
        match = (self._data * unit(whole[:, self._places])).sum()
        whole *= np.exp(-1j * np.angle(match))
        real = whole.real[:, self._places]
        scales = np.maximum((self._data * real).sum(axis=1), 0) / ((real**2).sum(axis=1) + 1e-300)
        whole *= scales[:, None]
        return whole[:, self._places], np.gradient(whole.real, axis=1)[:, self._places]


def _best_path(matches: np.ndarray, block: int) -> np.ndarray:
    """The index of a shift for each sample, by dynamic warping (Hale 2013) at four phases.

    From one `block` of samples to the next it changes by one at most. Starting there keeps the
    least squares from skipping a cycle.
    """
    sums = np.add.reduceat(matches, np.arange(0, matches.shape[1], block), axis=1)
    totals = np.multiply.outer(1j ** np.arange(4), sums.T).real
    for row in range(1, totals.shape[1]):
        totals[:, row] += ndimage.maximum_filter1d(totals[:, row - 1], 3, axis=1)
    best = totals[totals[:, -1].max(axis=1).argmax()]
    path = [int(best[-1].argmax())]
    for row in best[-2::-1]:
        low = max(path[-1] - 1, 0)
        path.append(low + int(row[low : path[-1] + 2].argmax()))
    return np.repeat(path[::-1], block)[: matches.shape[1]]
