"""What fixes a trace's draws: standard normals, and the pull of any wells."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxava.priors._internal import log_chances, thresholds_of

_ROUNDING = 1e-5


class WellPull(NamedTuple):
    """What wells ask of the draws of a trace.

    Attributes:
        facies, curves: ``[sample]`` and ``[sample, curve]`` as logged there, or −1 and NaN.
        shifts, spreads: ``[sample, row]``, of the normal scores of its facies' probabilities.
        reach: ``[draw]``, uniform from 0 to 1. The lower it is, the more beds of the wells go on
            to this trace.
        changes: ``[sample, draw, curve]``, added to the linked curves once they are drawn.
    """

    facies: Any
    curves: Any
    shifts: Any
    spreads: Any
    reach: Any
    changes: Any

    def wanted_facies(self, log_facies: Array) -> Array:
        """``[sample, draw]``, or −1. The facies that gains most is imposed as often as it gains."""
        before = jnp.exp(log_facies)
        after = jnp.exp(log_chances((thresholds_of(before) - self.shifts) / self.spreads))
        gains = (after - before - _ROUNDING) / (1 - before + _ROUNDING)
        is_imposed = self.reach[None] < gains.max(axis=1, keepdims=True)
        return jnp.where(is_imposed, gains.argmax(axis=1, keepdims=True), -1)


class Steering(NamedTuple):
    """What fixes the draws of a trace; of several, with a first axis.

    Attributes:
        normals: ``[sample, draw, row]``: one row fewer than there are facies, then one a curve.
    """

    normals: Any
    wells: WellPull | None = None
