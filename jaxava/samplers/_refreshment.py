"""How the momentum is renewed between Hamiltonian trajectories."""

from abc import abstractmethod
from dataclasses import KW_ONLY

import equinox as eqx
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_fraction


class Refreshment(eqx.Module):
    """A move of one chain's momentum that leaves N(0, M) invariant."""

    @abstractmethod
    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        """The next momentum, from the last one and an independent draw from N(0, M)."""


class FullRefreshment(Refreshment):
    """Forget the last momentum."""

    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        return fresh


class PartialRefreshment(Refreshment):
    """p′ = a p + √(1 − a²) ξ, with a the `persistence`. A rejection reverses p (Horowitz)."""

    _: KW_ONLY
    persistence: float = 0.9

    def __check_init__(self) -> None:
        check_fraction("persistence", self.persistence)

    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        return self.persistence * momentum + (1 - self.persistence**2) ** 0.5 * fresh
