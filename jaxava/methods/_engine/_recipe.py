"""A kernel together with the lengths of its run."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from numpyro.infer.mcmc import MCMCKernel

from jaxava._checks import check_count
from jaxava._errors import InputError


class Lengths(NamedTuple):
    """The numbers of a `Recipe`, for a sampler that makes its own kernel."""

    chains: int
    warmup: int
    max_iterations: int
    thin: int = 1


@dataclass(frozen=True)
class Recipe:
    """A kernel, and how to run it unless the options of `MCMC` say otherwise.

    Attributes:
        kernel: one of `jaxava.samplers`, or one of NumPyro's.
        chains: how many; tempering adds its hot chains to these.
        warmup: iterations that tune the kernel and are not kept; the papers' burn-in.
        max_iterations: the budget of each chain after warm-up.
        thin: iterations for each kept draw; the papers' lag.
    """

    kernel: MCMCKernel
    _: KW_ONLY
    chains: int = 8
    warmup: int = 500
    max_iterations: int = 20_000
    thin: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.kernel, MCMCKernel):
            raise InputError(f"a recipe needs a kernel, such as HMC(); got {self.kernel!r}")
        for name, least in ("chains", 2), ("warmup", 8), ("max_iterations", 4), ("thin", 1):
            check_count(name, getattr(self, name), least)
