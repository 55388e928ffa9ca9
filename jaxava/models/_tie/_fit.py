"""Fitting a family of wavelets and the noise in turn, and testing the fit on data held out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from jaxava.models._noise._gaussian import Noise
from jaxava.models._tie._align import Alignment, Trial
from jaxava.models._tie._colour import BandCorrelation, StackNoise, fit_noise
from jaxava.models._tie._families import Family
from jaxava.models._tie._placing import Placer
from jaxava.models._tie._site import FINER

# Rounds of expectation-maximisation for the noise, and those that also choose the settings.
_ROUNDS, _SEARCHES = 5, (1, 3)
_FOLDS = 5
_LEAST_NOISE = 1e-3


@dataclass(frozen=True)
class Rows:
    """One well's equations ``data[s] = design[s] @ weights[s] + noise``, at its `used` samples."""

    design: np.ndarray
    data: np.ndarray
    used: np.ndarray

    def synthetic(self, weights: np.ndarray) -> np.ndarray:
        """``[stack, sample]``."""
        return np.asarray((self.design @ weights[..., None])[..., 0])

    def residuals(self, mean: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """``[stack, sample, term]``: that of the mean, then a factor of its covariance."""
        return np.concatenate(
            [self.data[..., None] - self.design @ mean[..., None], self.design @ factor], axis=2
        )


class Regression:
    """The likelihood of weights ``[stack, weight]``, whose prior is ``factor @ N(0, I)``."""

    def __init__(self, wells: Sequence[Rows], noise: StackNoise) -> None:
        stacks, _, count = wells[0].design.shape
        precision = np.linalg.inv(linalg.toeplitz(noise.across ** np.arange(stacks)))
        products = np.zeros((stacks, count + 1, stacks, count + 1))
        for rows in wells:
            columns = np.concatenate([rows.design, rows.data[..., None]], axis=2)
            white = np.hstack(list(noise.whiten(columns, rows.used)))
            products += (white.T @ white).reshape(products.shape)
        products *= precision[:, None, :, None]
        self._curvature = products[:, :-1, :, :-1].reshape(stacks * count, -1)
        self._pull = products[:, :-1, :, -1].sum(axis=-1).ravel()

    def _solve(self, factor: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        flat = factor.reshape(len(pull), -1)
        root = np.linalg.cholesky(np.eye(flat.shape[1]) + flat.T @ (self._curvature @ flat))
        return root, linalg.solve_triangular(root, flat.T @ pull, lower=True)

    def log_evidence(self, factor: np.ndarray) -> float:
        """The log marginal likelihood, less a constant that depends on the noise alone."""
        root, scores = self._solve(factor, self._pull)
        return float(scores @ scores / 2 - np.log(root.diagonal()).sum())

    def posterior(
        self, centre: np.ndarray, factor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Mean, a factor of the covariance, and the number of weights that the data determine."""
        root, scores = self._solve(factor, self._pull - self._curvature @ centre.ravel())
        inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        spread = factor @ inverse.T
        return centre + spread @ scores, spread, float(len(root) - (inverse**2).sum())


@dataclass(frozen=True)
class Fit:
    """The posterior of the weights: their mean ``[stack, weight]`` and covariance factor."""

    shifts: list[int]
    rows: list[Rows]
    mean: np.ndarray
    factor: np.ndarray
    freedom: float
    noise: Noise
    weighting: StackNoise
    settings: np.ndarray


def fit(trials: Sequence[Trial], family: Family, alignment: Alignment, reach: int) -> Fit:
    """Maximise the marginal likelihood. No shift exceeds `reach` steps."""
    dt, shifts = FINER * trials[0].site.step, alignment.shifts
    rows = _rows(trials, family, shifts)
    size = _rms([x.data for x in rows])
    centre, factor_of = family.prior(alignment.phase, _gains(trials, shifts))
    settings = np.full(family.settings, -1.0)
    white = BandCorrelation(dt, 0, nugget=1)
    noise = StackNoise(size / 2, [white] * len(size), 0.0, dt)
    for number in range(_ROUNDS):
        regression = Regression(rows, noise)
        if settings.size and number in _SEARCHES:
            settings = _best_settings(regression, factor_of, settings)
        mean, factor, freedom = regression.posterior(centre, factor_of(settings))
        mean = _levelled(mean, factor, rows)
        left = [x.residuals(mean, factor) for x in rows], [x.used for x in rows]
        noise = fit_noise(*left, dt, _LEAST_NOISE * size, one_colour=False)
        if number == _SEARCHES[0] and settings.size and len(trials) > 1:
            # Wells that a constant phase lined up may be a little apart under the true wavelet.
            shifts = [_refined(x, family, shifts[k], reach, mean) for k, x in enumerate(trials)]
            rows = _rows(trials, family, shifts)
    shared = fit_noise(*left, dt, _LEAST_NOISE * size, one_colour=True)
    absorbed = np.average([x.site.absorbed for x in trials], weights=[x.used.sum() for x in rows])
    std = shared.std / np.sqrt(1 - absorbed)
    final = Noise(std, stack_correlation=shared.across, time_correlation=shared.colours[0])
    return Fit(shifts, rows, mean, factor, freedom, final, noise, settings)


def held_out(
    trials: Sequence[Trial], family: Family, placer: Placer, free: Sequence[bool], whole: Fit
) -> list[np.ndarray]:
    """Each well's correlation by stack, of data predicted a block at a time from the others.

    Phase, shifts and weights are found anew without the block, and so are the trace and stretch of
    the wells that are `free`. Spectrum, settings and noise stay. `trials` are not yet placed.
    """
    pairs = [np.empty((2, *rows.data.shape)) for rows in whole.rows]
    for fold in range(_FOLDS):
        rest, blocks = [], []
        for trial, rows in zip(trials, whole.rows, strict=True):
            within = np.array_split(np.arange(rows.used.sum()), _FOLDS)[fold]
            block, data = np.flatnonzero(rows.used)[within], trial.site.data.copy()
            data[:, block] = np.nan
            rest.append(replace(trial, site=replace(trial.site, data=data)))
            blocks.append((within, block))
        rest, alignment = placer.place(rest, free)
        shifts = alignment.shifts
        centre, factor_of = family.prior(alignment.phase, _gains(rest, shifts))
        kept = _rows(rest, family, shifts)
        regression = Regression(kept, whole.weighting)
        mean = _levelled(*regression.posterior(centre, factor_of(whole.settings))[:2], kept)
        for well, (within, block) in enumerate(blocks):
            design, site = family.design(rest[well], shifts[well])[:, block], rest[well].site
            gather = trials[well].site.data if site.trace < 0 else site.nearby[site.trace]
            pairs[well][..., within] = gather[:, block], (design @ mean[..., None])[..., 0]
    return [correlation(*pair[..., np.isfinite(pair).all(axis=(0, 1))]) for pair in pairs]


def scale_errors(whole: Fit) -> np.ndarray:
    """The standard error of each stack's least-squares scale, as a share of the one in use."""
    noise, variance, energy = whole.weighting, 0.0, 0.0
    for rows in whole.rows:
        synthetic, times = rows.synthetic(whole.mean), noise.dt * np.flatnonzero(rows.used)
        pairs = zip(synthetic, noise.colours, strict=True)
        variance += noise.std**2 * np.array([x @ colour.matrix(times) @ x for x, colour in pairs])
        energy += (synthetic**2).sum(axis=1)
    return np.asarray(np.sqrt(variance) / energy)


def correlation(data: np.ndarray, synthetic: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    a, b = (x - x.mean(axis=-1, keepdims=True) for x in (data, synthetic))
    return np.asarray((a * b).sum(-1) / np.sqrt((a**2).sum(-1) * (b**2).sum(-1) + 1e-300))


def _rows(trials: Sequence[Trial], family: Family, shifts: Sequence[int]) -> list[Rows]:
    rows = []
    for trial, shift in zip(trials, shifts, strict=True):
        used = trial.used(shift)
        rows.append(Rows(family.design(trial, shift)[:, used], trial.site.data[:, used], used))
    return rows


def _levelled(mean: np.ndarray, factor: np.ndarray, rows: Sequence[Rows]) -> np.ndarray:
    """The weights, with each free scale set by ordinary least squares.

    Whitening stresses the edges of the band and the differences between stacks, where logs are
    least like the seismic. Their errors there would drag the scale of the whole wavelet down.
    """
    data = np.hstack([x.data for x in rows])
    synthetic = np.hstack([x.synthetic(mean) for x in rows])
    slope = (data * synthetic).sum(axis=1) / (synthetic**2).sum(axis=1)
    return mean * np.where(factor.any(axis=(1, 2)), slope, 1)[:, None]


def _rms(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.sqrt((np.abs(np.hstack(parts)) ** 2).mean(axis=1))


def _gains(trials: Sequence[Trial], shifts: Sequence[int]) -> np.ndarray:
    pairs = list(zip(trials, shifts, strict=True))
    data = [trial.site.data[:, trial.used(shift)] for trial, shift in pairs]
    synthetics = [x.synthetics[:, x.site.index(shift)[x.used(shift)]] for x, shift in pairs]
    return np.sqrt(2) * _rms(data) / _rms(synthetics)


def _best_settings(
    regression: Regression, factor_of: Callable[[np.ndarray], np.ndarray], start: np.ndarray
) -> np.ndarray:
    def cost(settings: np.ndarray) -> float:
        return float(settings @ settings / 2 - regression.log_evidence(factor_of(settings)))

    options = {"maxiter": 12, "gtol": 0.05, "eps": 1e-4}
    bounds = [(-3, 3)] * len(start)
    return optimize.minimize(cost, start, bounds=bounds, options=options).x


def _refined(trial: Trial, family: Family, shift: int, reach: int, mean: np.ndarray) -> int:
    def match(other: int) -> float:
        used = trial.used(other)
        synthetic = (family.design(trial, other)[:, used] @ mean[..., None])[..., 0]
        return float(correlation(trial.site.data[:, used], synthetic).mean())

    return max(range(max(shift - FINER, -reach), min(shift + FINER, reach) + 1), key=match)
