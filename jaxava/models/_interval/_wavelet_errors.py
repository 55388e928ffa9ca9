"""The wavelet's scale and phase as unknowns, with one pair for each kind of wave."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.models._interval._operator import Unknown

_LARGEST = {"scale_error": (1.0, "a fraction"), "phase_error": (90.0, "in degrees")}


class _WaveletUnknown(Unknown):
    """It has a normal prior of that `std`, and acts on the `stacks` that are marked."""

    std: np.ndarray
    stacks: tuple[bool, ...] = eqx.field(static=True)

    def _times(self, factor: Array, coefficients: Array) -> Array:
        return jnp.where(np.array(self.stacks)[:, None], factor, 1) * coefficients


class WaveletScale(_WaveletUnknown):
    """A factor on the stated scale, whose logarithm is normal."""

    def value(self, normal: Array) -> Array:
        return jnp.exp(self.std * normal)

    def apply(self, value: Array, coefficients: Array) -> Array:
        return self._times(value, coefficients)


class WaveletPhase(_WaveletUnknown):
    """Degrees that are added to the wavelet's phase."""

    def value(self, normal: Array) -> Array:
        return jnp.asarray(self.std * normal)

    def apply(self, value: Array, coefficients: Array) -> Array:
        return self._times(jnp.exp(1j * jnp.deg2rad(value)), coefficients)


def checked_error(name: str, value: Any) -> float:
    """The value of ``scale_error`` or ``phase_error``."""
    most, unit = _LARGEST[name]
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) <= most):
        raise InputError(f"{name} is {unit}, from 0 to {most:g}; got {value!r}")
    return float(value)


def wavelet_unknowns(
    waves: Sequence[str], scale_error: float, phase_error: float
) -> tuple[Unknown, ...]:
    """Those whose error is not zero. The names of PS stacks' own end in ``_ps``."""
    kinds = ("scale", WaveletScale, scale_error), ("phase", WaveletPhase, phase_error)
    return tuple(
        kind(
            f"wavelet_{name}" + "_ps" * (wave == "ps"),
            np.array(error),
            tuple(own == wave for own in waves),
        )
        for wave in dict.fromkeys(waves)
        for name, kind, error in kinds
        if error
    )
