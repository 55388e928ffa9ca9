"""On the host, the best linear maps from a window's field to log elastic values and to data."""

from typing import NamedTuple

import equinox as eqx
import numpy as np

from jaxava._batching import in_batches
from jaxava._errors import InputError
from jaxava.methods._interval._collapsed._windows import Window
from jaxava.models._internal import IntervalPosterior, Linearization, Values
from jaxava.priors._internal import normal_points

# Of a finite difference, in log elastic.
_STEP = 0.01


class MeanSlopes(NamedTuple):
    """The mean of some log elastic states, and there the slopes of all terms' stacks in turn."""

    state: np.ndarray
    slopes: Linearization

    @classmethod
    def over(
        cls, posterior: IntervalPosterior, states: np.ndarray, unknowns: Values
    ) -> "MeanSlopes":
        each = [term.operator.linearize(states, unknowns, _STEP) for term in posterior.terms]
        joined = map(np.concatenate, zip(*each, strict=True))
        return cls(states.mean(axis=0), Linearization(*joined))

    def through(self, window: Window, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """`rows` ``[row, stack, interface]`` times a window's coefficients, as a linear function.

        Returns:
            Its slopes ``[row, 3, sample]`` within the window and ``[row, 3 × 2]`` on its edges, if
            it has any, and its value where all log elastic is zero.
        """
        margin = 0 if window.is_whole else 1
        samples = np.arange(-margin, window.size + margin) + window.start
        coefficients, above, below = (x.take(samples[:-1], -1, mode="clip") for x in self.slopes)
        slopes = np.zeros((len(rows), 3, len(samples)))
        slopes[..., :-1] += np.einsum("rsi,sai->rai", rows, above)
        slopes[..., 1:] += np.einsum("rsi,sai->rai", rows, below)
        state = self.state.take(samples, -1, mode="clip")
        value = np.tensordot(rows, coefficients, 2) - np.tensordot(slopes, state, 2)
        edges = slopes[..., [0, -1] * margin].reshape(len(rows), -1)
        return slopes[..., margin : margin + window.size], edges, value


def regress(posterior: IntervalPosterior) -> tuple[np.ndarray, np.ndarray]:
    """The prior's best linear map from the latent field to log elastic, by facies and sample."""
    prior = posterior.prior
    points = normal_points(prior.shape[0], 512)
    latent = np.broadcast_to(points.T[..., None], (points.shape[1], *prior.shape))
    ones = np.ones(latent[:, 0].shape, int)
    values = np.array([log_elastic(posterior, k * ones, latent) for k in range(prior.facies_count)])
    if not (finite := np.isfinite(values).all(axis=(1, 2, 3))).all():
        raise InputError(
            "the rock gives no positive, finite Vp, Vs and density for some of the prior's "
            f"properties in facies number {finite.argmin()}, counted from 0; clip them in the rock "
            "model to where it holds"
        )
    loading = np.moveaxis(np.tensordot(points, values, (1, 1)), 0, 2) / points.shape[1]
    return values.mean(axis=1), loading


def log_elastic(posterior: IntervalPosterior, facies: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """Of the states along the first axis."""
    function = eqx.Partial(IntervalPosterior.log_elastic, posterior)
    return np.asarray(in_batches(function, facies, latent), float)
