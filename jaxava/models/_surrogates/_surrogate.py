"""The interface of a fitted stand-in for a slow function."""

from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxava._errors import InputError


class Surrogate(eqx.Module):
    """A differentiable map from inputs ``[input, ...]`` to outputs ``[output, ...]``.

    Attributes:
        origin, span: the smallest value and the range of each input in training.
    """

    origin: np.ndarray
    span: np.ndarray

    @abstractmethod
    def _predict(self, scaled: Array) -> Array:
        """``[output, point]`` from ``[input, point]``, each input's training range being 0 to 1."""

    def __call__(self, inputs: ArrayLike) -> Array:
        values = jnp.asarray(inputs, float)
        if values.shape[:1] != self.origin.shape:
            raise InputError(
                f"the inputs have shape {values.shape}; give the {len(self.origin)} inputs along "
                "the first axis"
            )
        flat = values.reshape(len(values), -1)
        outputs = self._predict((flat - self.origin[:, None]) / self.span[:, None])
        return outputs.reshape(len(outputs), *values.shape[1:])


def training_set(inputs: ArrayLike, outputs: ArrayLike) -> tuple[np.ndarray, ...]:
    """The inputs scaled to run from 0 to 1, the outputs, and the inputs' origin and span."""
    x, y = np.array(inputs, float, ndmin=2), np.array(outputs, float, ndmin=2)
    if x.ndim != 2 or y.ndim != 2 or x.shape[1] != y.shape[1] or x.shape[1] < max(len(x), 10):
        raise InputError(
            f"the inputs have shape {x.shape} and the outputs {y.shape}; give [input, sample] and "
            "[output, sample], with the same ten samples or more"
        )
    if bad := int((~np.isfinite(np.vstack([x, y]))).any(axis=0).sum()):
        raise InputError(f"{bad} of the {x.shape[1]} samples are not finite; leave them out")
    origin, span = x.min(axis=1), np.ptp(x, axis=1)
    span = np.where(span > 0, span, 1.0)
    return (x - origin[:, None]) / span[:, None], y, origin, span
