"""The probability that a sample lies in a bed of rock that is none of the prior's facies.

Beds of several thicknesses are tried at every place. A bed whose log elastic values depart from the
prior's mean by δ adds B δ to the scores z, so its Bayes factor against the prior is::

    exp(δᵀ Bᵀ S⁻¹ z − δᵀ Bᵀ S⁻¹ B δ / 2),    S the covariance of z under the prior

That is averaged over a wide range of rocks for an unknown bed, and over each facies' own law for a
known one. All beds within a wavelet of each other then compete, so that a rare facies, or the side
lobe of a bed nearby, is not taken for a stranger. A very strong bed echoes farther than that, so it
is taken out of the scores before the beds beyond its rivals are judged.
"""

import numpy as np
from scipy import sparse, special
from scipy.stats import qmc

from jaxava.methods._interval._analytic._pooled._small import (
    applied,
    damping,
    dot,
    in_front,
    product,
)
from jaxava.methods._interval._analytic._pooled._update import PooledUpdate
from jaxava.models import IntervalModel

# In dominant periods of the wavelet: the beds' thicknesses, and how far apart two still compete.
_THICKNESSES, _RIVALS = (0.25, 0.5, 0.8, 1.3), 1.0
# Each rock of the catalogue stands for those within about this much in ln Vp, ln Vs and ln ρ.
_ROCKS, _NEAR = 64, np.array([[0.07, 0, 0], [0.07, 0.07, 0], [0.01, 0, 0.03]])
# So many beds of a trace may be taken out, if their log Bayes factor is above this.
_STRONG_BEDS, _STRONG = 4, 15.0
# The precision of a contrast that the scores hardly see.
_RIDGE = 4 * np.eye(3)


def catalogue(count: int = _ROCKS) -> np.ndarray:
    """Log elastic values ``[rock, 3]`` that span sediments and volcanics, from coal to anhydrite.

    Vp runs from 1,700 to 6,500 m/s, and Vp/Vs from 1.45 to beyond the mudrock line (Castagna et al.
    1985). Density runs from 20% below Gardner's relation to 12% above it.
    """
    speed, shear, mass = (qmc.Sobol(3, scramble=False).random(count) + 0.5 / count).T
    vp = 1700 * (6500 / 1700) ** speed
    highest = np.clip(1.15 * vp / (0.862 * vp - 1172), 2.1, 4.0)
    vs = vp / (1.45 * (highest / 1.45) ** shear)
    return np.log([vp, vs, 310 * vp**0.25 * (0.8 + 0.32 * mass)]).T


class Beds:
    """The beds to try in a model.

    Attributes:
        holds, rivals: ``[sample, bed]``, whether a bed holds the sample, and lies near it.
        sums: the transpose of `holds`.
        is_seen: ``[sample]``, whether it lies within the data's window.
    """

    def __init__(self, model: IntervalModel) -> None:
        samples, period = len(model.times), model._operator.response.period()
        widths = np.unique(np.rint(np.array(_THICKNESSES) * period).clip(1, samples).astype(int))
        strides = np.maximum(widths // 3, 1)
        each = [
            np.arange(1 - w, samples, stride) for w, stride in zip(widths, strides, strict=True)
        ]
        counts, tops = list(map(len, each)), np.concatenate(each)
        tops, bases = tops.clip(0), (tops + np.repeat(widths, counts)).clip(None, samples)
        self.middles = (tops + bases - 1) // 2
        # The beds that hold a sample have weights that sum to about one.
        self.log_weights = np.log(np.repeat(strides / widths / len(widths), counts))
        at, reach = np.arange(samples)[:, None], _RIVALS * period
        self.holds = sparse.csr_array((tops <= at) & (at < bases), dtype=np.float32)
        self.rivals = sparse.csr_array((tops - reach <= at) & (at < bases + reach), dtype=float)
        self.sums, self.sizes = self.holds.T.tocsr(), (bases - tops)[:, None]
        self.rival_weights = self.rivals @ np.exp(self.log_weights)
        self.share, self.rocks = model.unknown_rock, catalogue()
        self.facies = len(model.prior.facies)
        window = model.seismic.times[[0, -1]] + np.array([-0.6, 0.6]) * model.prior.dt
        self.is_seen = (window[0] <= model.times) & (model.times <= window[1])


class UnknownRock:
    """For all traces of one update."""

    def __init__(self, beds: Beds, update: PooledUpdate) -> None:
        self._beds, states, white = beds, update.states, update.white_operator
        effects = beds.sums @ white.reshape(len(white), -1)
        self._effects = effects = effects.reshape(len(effects), 3, -1)
        self._gram = np.vecdot(effects[:, None], effects[:, :, None]).astype(float)
        self._level = beds.sums @ update.mean[:, :3] / beds.sizes

        # A known bed has the rock of the likeliest zone at its middle.
        by_zone = states.shares.reshape(len(white), -1, beds.facies)[beds.middles]
        first = beds.facies * by_zone.sum(axis=2).argmax(axis=1)
        chosen = beds.middles[:, None], first[:, None] + np.arange(beds.facies)
        gram = in_front(self._gram[:, None])
        covariances = in_front(states.covariances[*chosen, :3, :3])
        self._known = in_front((states.means[*chosen, :3] - self._level[:, None])[..., None])[:, 0]
        damped, log_volume = damping(gram, covariances)
        self._known_fields = product(covariances, damped)
        self._known_pulls = applied(gram, self._known)
        log_shares = np.log(by_zone.sum(axis=1) + 1e-300).T[:, None]
        self._known_logs = log_shares + (log_volume - dot(self._known, self._known_pulls)) / 2

        near, gram = _NEAR @ _NEAR.T, gram[:, :, 0]
        self._damped, self._log_volume = damping(gram, near)
        self._fields, self._precision = product(near, self._damped), product(self._damped, gram)

    def __call__(self, white: np.ndarray, background: np.ndarray) -> np.ndarray:
        """``[trace, sample]`` from whitened scores, and what is added to the prior's mean."""
        beds, traces, pulls = self._beds, np.arange(white.shape[1]), self._pulls(white)
        level = (self._level[..., None] + background[beds.middles]).transpose(1, 2, 0)
        level = np.broadcast_to(level.copy(), pulls.shape)
        logs, is_open = self._log_factors(pulls, level), np.ones(pulls.shape[1:], bool)
        for _ in range(_STRONG_BEDS):
            evidence = np.where(is_open, logs.max(axis=0), 0)[traces]
            if not (strong := evidence.max(axis=1) > _STRONG).any():
                break
            traces, best = traces[strong], evidence.argmax(axis=1)[strong]
            contrasts = np.linalg.solve(self._gram[best] + _RIDGE, pulls.T[best, traces, :, None])
            pulls[:, traces] -= self._pulls((contrasts * self._effects[best]).sum(axis=1).T)
            is_open[traces] &= beds.rivals[beds.middles[best]].toarray() == 0
            again = self._log_factors(pulls[:, traces], level[:, traces])
            logs[:, traces] = np.where(is_open[traces], again, logs[:, traces])
        # Evidence beyond all doubt is compressed, in the same order, to keep it within range.
        known, strange = np.exp(np.minimum(logs, 200 + 50 * np.log(np.maximum(logs / 200, 1)))).mT
        # The prior as it stands counts as one more known bed, which needs nothing.
        familiar = (1 + beds.rivals @ known) / (1 + beds.rival_weights[:, None])
        probability = beds.holds @ strange / (familiar + beds.rivals @ strange)
        # Beyond the window only a wavelet's tail is seen, and any bed can mimic that.
        return np.where(beds.is_seen, probability.T, beds.share)

    def _pulls(self, white: np.ndarray) -> np.ndarray:
        """Bᵀ S⁻¹ z, ``[3, trace, bed]``."""
        flat = self._effects.reshape(-1, len(white)) @ white.astype(self._effects.dtype)
        return np.ascontiguousarray(flat.reshape(-1, 3, white.shape[1]).transpose(1, 2, 0), float)

    def _log_factors(self, pulls: np.ndarray, level: np.ndarray) -> np.ndarray:
        """``[known or unknown, trace, bed]``, times the prior's weights."""
        on_field = pulls[:, None] - self._known_pulls
        known = self._known_logs + dot(self._known, pulls)
        known += dot(on_field, applied(self._known_fields, on_field)) / 2
        strange = special.logit(self._beds.share) + self._strange(pulls, level)
        return np.array([_log_sum(known), strange]) + self._beds.log_weights

    def _strange(self, pulls: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The log Bayes factor ``[trace, bed]`` of the catalogue, a quadratic in the rock."""
        centre = self._beds.rocks.mean(axis=0)
        rocks, level = self._beds.rocks - centre, level - centre[:, None, None]
        pulled, held = applied(self._damped, pulls), applied(self._precision, level)
        common = dot(pulls, applied(self._fields, pulls)) / 2 - dot(level, pulled + held / 2)
        logs = np.tensordot(rocks, pulled + held, 1)
        logs -= np.tensordot(rocks[:, None] * rocks[..., None] / 2, self._precision, 2)
        return np.asarray(_log_sum(logs) + common + self._log_volume / 2 - np.log(len(rocks)))


def _log_sum(logs: np.ndarray) -> np.ndarray:
    """Over the first axis. It is several times quicker than SciPy's."""
    top = logs.max(axis=0)
    terms = np.subtract(logs, top, out=np.empty(logs.shape, np.float32))
    return np.asarray(top + np.log(np.exp(terms.clip(-50, out=terms), out=terms).sum(axis=0)))
