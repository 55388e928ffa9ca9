"""What every method declares of itself, so that a workflow need know none of them by name."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self


class Scope(Enum):
    """How many traces a method takes at once."""

    TRACE = auto()
    """One, on a core of its own. Traces take unequal times, so none should wait on another."""
    BATCH = auto()
    """Any number, which it shares among the cores itself."""
    CUBE = auto()
    """All of a survey or a map, since they are coupled."""


class Demands(NamedTuple):
    """What a method needs for each trace, or for each cell of a map.

    Attributes:
        result_values: how many numbers its result holds.
        device_bytes: of its work on a device, where several can be advanced together.
        host_bytes: of its work on the host, where all are held at once.
    """

    result_values: int
    device_bytes: int | None = None
    host_bytes: int = 0


class DeclaredMethod(ABC):
    """One way of inverting: a frozen, keyword-only dataclass of its options.

    Attributes:
        _largest_block: the most traces whose results wait to be stored together.
        _runs_until_converged: whether its cost depends on the data, and not on its size alone.
        _infers_noise: whether it can take the level of the noise as an unknown.
        _needs_rock: whether it inverts for petrophysical properties alone.
    """

    name: ClassVar[str]
    _scope: ClassVar[Scope]
    _largest_block: ClassVar[int] = 2048
    _runs_until_converged: ClassVar[bool] = False
    _infers_noise: ClassVar[bool] = False
    _needs_rock: ClassVar[bool] = False

    @abstractmethod
    def _demands(self, model: Any, *, with_draws: bool = True) -> Demands:
        """For this model, and a result that keeps its draws or does not."""

    def _for_survey(self, traces: int) -> tuple[Self, bool]:
        """This method for a survey of that size, and whether to store its draws."""
        return self, True

    def _limited_to(self, seconds: float) -> Self:
        """This method for a trial, in which no trace should take much longer than this."""
        return self
