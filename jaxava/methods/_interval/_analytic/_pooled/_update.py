"""The posterior of one prior and one pattern of gaps, with the states' covariances pooled.

The quantities at a sample are their state's mean plus R u, where R Rᵀ is the states' covariance,
averaged with their shares there, and u is the prior's latent field. The scores are then linear in
the indicators of the states and in u. For each sample they are split into what its own state and
field explain, through the whole chain and the whole correlation, and a rest that is taken as
Gaussian. So one factorisation serves all samples, and each needs only a matrix as wide as its
states. The sample's own field keeps the covariance of each state.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from jaxava.methods._interval._analytic._pooled._products import (
    BandedCorrelation,
    ChainSums,
    lower_product,
)
from jaxava.methods._interval._analytic._pooled._scores import Scores, inverse_root
from jaxava.methods._interval._analytic._pooled._small import (
    applied,
    damping,
    dot,
    in_front,
    inverse,
    product,
    root_of,
)
from jaxava.methods._interval._analytic._pooled._states import States

# States with a smaller prior probability than this are taken as impossible.
_NEGLIGIBLE = 1e-9


class Gaussians(NamedTuple):
    """The posterior of the quantities at each sample.

    Attributes:
        means: ``[quantity, component, trace, sample]``.
        covariances: ``[quantity, quantity, component, 1, sample]``.
        weights: ``[component, trace, sample]``.
    """

    means: np.ndarray
    covariances: np.ndarray
    weights: np.ndarray


class _Local(NamedTuple):
    """What turns a sample's projections of the scores into its mixture."""

    sharpening: np.ndarray
    overlaps: np.ndarray
    log_weights: np.ndarray
    fields: np.ndarray
    gains: np.ndarray
    covariances: np.ndarray


class PooledUpdate:
    """All that is shared by traces with the same `states` and `scores`.

    Attributes:
        mean: ``[sample, quantity]``, of the prior.
        departures: ``[sample, state, quantity]``, of each state's mean from it.
        root: ``[sample, quantity, quantity]``, of the pooled covariance.
        whitening: makes the scores independent, with unit variance under the prior.
        white_operator: ``[sample, 3, score]``, to those whitened scores.
    """

    def __init__(self, states: States, scores: Scores, correlation: BandedCorrelation) -> None:
        self.states, self.scores, self.mean = states, scores, states.mean
        operator, shares = scores.operator, states.shares
        (samples, count), dtype = shares.shape, operator.dtype
        self.departures = states.means - self.mean[:, None]
        self.root = root_of(np.einsum("ts,tsqp->tqp", shares, states.covariances))
        weighted = (shares[..., None] * self.departures).mT
        self._loadings = np.concatenate([weighted, self.root[..., :3]], axis=-1)

        chain = ChainSums(states, self.departures[..., :3], dtype)
        root = self.root[:, :3, :3].astype(dtype)

        def of_field(operator: np.ndarray) -> np.ndarray:
            direct = (root.mT @ operator).reshape(samples, -1)
            return correlation.times(direct).reshape(operator.shape)

        with_scores = chain(weighted[:, :3] @ chain.transfer, operator)
        with_scores += root @ of_field(operator)
        flat = operator.reshape(3 * samples, -1)
        signal = lower_product(flat, with_scores.reshape(flat.shape))
        self.whitening = inverse_root(scores.noise + signal)
        multiply = linalg.get_blas_funcs("trmm", [flat])
        white = multiply(1.0, self.whitening.T.astype(dtype), flat.T, trans_a=True).T
        self.white_operator = white.reshape(operator.shape)

        # What the whitened scores are expected to be, given each state and each unit of the field.
        rows = np.concatenate([chain.transfer, 0 * chain.transfer[:, [0, 0, 0]]], axis=1)
        self._effects = chain(rows, self.white_operator)
        self._effects[:, count:] = of_field(self.white_operator)
        self._gram = (self._effects @ self._effects.mT).astype(float)

    def project(self, white: np.ndarray) -> np.ndarray:
        """``[sample, state and field, trace]`` from whitened scores ``[score, trace]``."""
        flat = self._effects.reshape(-1, len(white)) @ white.astype(self._effects.dtype)
        return np.asarray(flat.reshape(*self._effects.shape[:2], -1))

    def shifts(self, projections: np.ndarray) -> np.ndarray:
        """The single Gaussian's mean less the prior's, ``[sample, quantity, trace]``."""
        return np.asarray(self._loadings @ projections)

    @functools.cached_property
    def covariance(self) -> np.ndarray:
        """Of the single Gaussian, ``[sample, quantity, quantity]``."""
        between = self._loadings[..., :-3] @ self.departures
        explained = self._loadings @ self._gram @ self._loadings.mT
        return np.asarray(between + self.root @ self.root.mT - explained)

    def misfit(self, rest: np.ndarray, white: np.ndarray) -> np.ndarray:
        """The RMS of whitened residuals, over what the model expects of it."""
        weights = self.whitening.T @ white
        squares = rest + (weights * (self.scores.noise @ weights)).sum(axis=0)
        return np.sqrt(squares.clip(0) / self._expected_squares)

    @functools.cached_property
    def _expected_squares(self) -> float:
        half = linalg.lapack.dlauum(self.whitening.T)[0].T
        noise = self.scores.noise
        within = 2 * np.vdot(half, noise) - half.diagonal() @ noise.diagonal()
        return float(max(self.scores.spare + within, 1e-3))

    def mixture(self, projections: np.ndarray) -> Gaussians:
        """One for each state."""
        local = self._local
        pulls = np.ascontiguousarray((local.sharpening @ projections).transpose(1, 2, 0))
        on_field = pulls[-3:, None] - local.overlaps
        squares = dot(on_field, applied(local.fields, on_field))
        weights = special.softmax(local.log_weights + pulls[:-3] + squares / 2, axis=0)
        means = self.states.means.T[:, :, None] + applied(local.gains, on_field)
        return Gaussians(means, local.covariances, weights)

    @functools.cached_property
    def _local(self) -> _Local:
        shares, covariances = self.states.shares, in_front(self.states.covariances)
        # Taking a sample's own part out of the scores' covariance is an update of low rank. The
        # margin keeps rounding from taking out more than there is.
        margin = 1 - 100 * np.finfo(self._effects.dtype).eps
        variances = margin * np.hstack([shares, np.ones((len(shares), 3))])
        rest = np.eye(variances.shape[1]) - self._gram * variances[:, None]
        sharpening = inverse(rest.transpose(1, 2, 0)).transpose(2, 0, 1).copy()
        precision = sharpening @ self._gram
        of_field = in_front(precision[:, None, -3:, -3:])

        unroot = inverse(in_front(self.root[:, None, :3, :3]))
        to_quantities = product(unroot, covariances[:3])
        fields = product(to_quantities[:, :3], unroot.swapaxes(0, 1))
        damped, log_volume = damping(of_field, fields)
        gains = product(to_quantities.swapaxes(0, 1), damped)
        log_prior = np.log(shares, out=np.full_like(shares, -np.inf), where=shares > _NEGLIGIBLE)
        own = np.einsum("tss->ts", precision[:, :-3, :-3])
        return _Local(
            sharpening,
            in_front(precision[:, :-3, -3:, None])[:, 0],
            (log_prior - own / 2).T[:, None] + log_volume / 2,
            product(fields, damped),
            gains,
            covariances - product(gains, product(of_field, to_quantities)),
        )
