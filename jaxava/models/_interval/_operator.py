"""From elastic properties down a trace to one kind of data, and the slopes of that."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._batching import in_batches
from jaxava.physics import Convolution
from jaxava.physics._internal import Reflection, Response

Values = Mapping[str, Any]


class Unknown(eqx.Module):
    """A number that changes an operator's reflection coefficients, such as a scale or a phase.

    A position holds it under `name` as a standard normal. Terms that use one name share it.
    """

    name: str = eqx.field(static=True)

    @property
    def site(self) -> str:
        """The name of that standard normal in a NumPyro model."""
        return f"white_{self.name}"

    @abstractmethod
    def value(self, normal: Array) -> Array:
        """The number itself, as a result reports it."""

    @abstractmethod
    def apply(self, value: Array, coefficients: Array) -> Array:
        """The coefficients ``[stack, interface]`` under that number, each changed by itself."""


class Linearization(NamedTuple):
    """Means over some states.

    Attributes:
        coefficients: ``[stack, interface]``, of the real reflection coefficients.
        above, below: ``[stack, 3, interface]``, of their slopes against the log elastic values of
            the sample on each side.
    """

    coefficients: np.ndarray
    above: np.ndarray
    below: np.ndarray


class Operator(eqx.Module):
    """Log elastic values ``[3, sample]`` to data ``[stack, datum]``, through the coefficients.

    Attributes:
        nearest: the index of the datum nearest to each sample.
    """

    reflection: Reflection
    response: Response
    unknowns: tuple[Unknown, ...] = ()
    nearest: Any = None

    @classmethod
    def of(cls, seismic: Convolution, unknowns: Sequence[Unknown] = ()) -> "Operator":
        times = seismic.times
        offsets = (seismic.model_times - times[0]) / (times[1] - times[0])
        # Single precision makes a sample that lies midway an exact tie, whatever the rounding.
        nearest = offsets.astype(np.float32).round().astype(int).clip(0, len(times) - 1)
        return cls(seismic._reflection, seismic._response, tuple(unknowns), nearest)

    def __call__(self, log_elastic: Array, unknowns: Values) -> Array:
        return self.response(self.coefficients(log_elastic, unknowns))

    def coefficients(self, log_elastic: Array, unknowns: Values) -> Array:
        """``[stack, interface]``, for any number of samples."""
        coefficients = self.reflection(*jnp.exp(log_elastic))
        for unknown in self.unknowns:
            coefficients = unknown.apply(unknown.value(unknowns[unknown.name]), coefficients)
        return coefficients

    def evaluate(self, states: np.ndarray, unknowns: Values) -> np.ndarray:
        """On the host, the coefficients of log elastic states ``[state, 3, sample]``."""
        return in_batches(eqx.Partial(Operator.coefficients, self), states, unknowns)

    def linearize(self, states: np.ndarray, unknowns: Values, step: float) -> Linearization:
        """By central differences of that `step`, which compile faster than derivatives."""
        samples = states.shape[-1]
        steps = step * alternating_steps(3, samples)
        shifted = states[:, None, None, None] + np.stack([steps, -steps])
        repeated = jax.tree.map(lambda x: np.repeat(x, shifted[0, ..., 0, 0].size), unknowns)
        values = self.evaluate(shifted.reshape(-1, 3, samples), repeated).real.astype(float)
        up, down = values.reshape(*shifted.shape[:4], *values.shape[1:]).mean(axis=0)
        even, odd = ((up - down) / (2 * step)).swapaxes(1, 2)
        is_even = np.arange(samples - 1) % 2 == 0
        above, below = np.where(is_even, even, odd), np.where(is_even, odd, even)
        return Linearization((up + down).mean(axis=(0, 1)) / 2, above, below)


def alternating_steps(rows: int, samples: int) -> np.ndarray:
    """``[2, row, row, sample]``: a unit step of one row on the even samples, or on the odd.

    Each moves one side of every interface, so together they give all the slopes.
    """
    alternate = np.arange(samples) % 2 == np.arange(2)[:, None]
    return np.einsum("at,pq->apqt", alternate, np.eye(rows))
