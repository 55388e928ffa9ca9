"""Nadaraya-Watson regression with cross-validated bandwidths."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from scipy import optimize

from jaxava._errors import InputError
from jaxava.models._surrogates._surrogate import Surrogate, training_set

# Cross-validation leaves out, in turn, at most this many evenly spread samples.
_LEFT_OUT = 1000
# Weights of this many pairs of point and sample are held at a time.
_BLOCK = 2**18


class KernelRegression(Surrogate):
    """A mean of the training outputs, weighted by a Gaussian of the distance to their inputs.

    Its cost grows with the training samples, so a few thousand is the practical limit.

    Attributes:
        bandwidths: the Gaussian's standard deviations ``[output, input]``, in the inputs' units.
    """

    samples: np.ndarray
    values: np.ndarray
    bandwidths: np.ndarray

    @classmethod
    def fit(
        cls, inputs: ArrayLike, outputs: ArrayLike, *, bandwidths: ArrayLike | None = None
    ) -> "KernelRegression":
        """Keep the samples, and find the bandwidths of least leave-one-out squared error.

        Args:
            inputs: ``[input, sample]``.
            outputs: ``[output, sample]``.
            bandwidths: to use instead; ``[input]`` or ``[output, input]``.
        """
        x, y, origin, span = training_set(inputs, outputs)
        if bandwidths is None:
            bandwidths = span * np.array([_cross_validated(x, output) for output in y])
        widths, shape = np.asarray(bandwidths, float), (len(y), len(x))
        if widths.shape not in (shape, shape[1:]) or not (widths > 0).all():
            raise InputError(f"give a positive bandwidth for each of the {len(x)} inputs")
        return cls(origin, span, x, y, np.broadcast_to(widths, shape).copy())

    def _predict(self, scaled: Array) -> Array:
        def predict(values: Array, widths: Array) -> Array:
            summed = jnp.stack([values, jnp.ones_like(values)], axis=1)

            def at(point: Array) -> Array:
                parts = zip(point, self.samples, self.span / widths, strict=True)
                first, *rest = (((x - samples) * scale) ** 2 for x, samples, scale in parts)
                square = sum(rest, first)
                # Far from every sample, the nearest one's value stands in for 0 / 0.
                weights = jnp.exp((jax.lax.stop_gradient(square.min()) - square) / 2)
                total, weight = jnp.matmul(weights, summed, precision="highest")
                return total / weight

            size = max(1, _BLOCK // len(values))
            return jnp.asarray(jax.lax.map(jax.checkpoint(at), scaled.T, batch_size=size))

        return jnp.asarray(jax.lax.map(lambda pair: predict(*pair), (self.values, self.bandwidths)))


def _cross_validated(inputs: np.ndarray, output: np.ndarray) -> np.ndarray:
    """The bandwidths of least leave-one-out error, for inputs between 0 and 1."""
    count, samples = inputs.shape
    centred, spread = (inputs.T - inputs.mean(axis=1)), np.maximum(inputs.std(axis=1), 1e-3)
    left_out = np.linspace(0, samples - 1, min(samples, _LEFT_OUT)).astype(int)
    output = (output - output.mean()) / (output.std() or 1)

    def error(log_widths: np.ndarray) -> tuple[float, np.ndarray]:
        x = centred / np.exp(log_widths)
        here = x[left_out]
        weights = here @ x.T
        weights -= (x**2).sum(axis=1) / 2
        weights[np.arange(len(here)), left_out] = -np.inf
        weights -= weights.max(axis=1, keepdims=True)
        np.exp(np.maximum(weights, -100, out=weights), out=weights)
        powers = np.column_stack([np.ones(samples), x, x**2])
        sums = weights @ np.hstack([powers, powers * output[:, None]])
        plain, weighted = np.hsplit(sums / sums[:, :1], 2)
        miss = weighted[:, 0] - output[left_out]
        # An estimate's slope by a log bandwidth is the weighted covariance of output and distance².
        first, second = np.hsplit((weighted - weighted[:, :1] * plain)[:, 1:], 2)
        total = miss @ miss + 1e-12
        return np.log(total), 2 * miss @ (second - 2 * here * first) / total

    start = np.log(spread * samples ** (-1 / (count + 4)))
    bounds = np.log(np.outer(spread, [1e-3, 1e3]))
    options = {"ftol": 1e-5, "maxfun": 60}
    return np.exp(optimize.minimize(error, start, jac=True, bounds=bounds, options=options).x)
