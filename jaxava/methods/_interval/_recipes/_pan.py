"""The sampler of Pan et al. (2017)."""

from jaxava.methods._engine._kernel_chains import Recipe
from jaxava.samplers import DRAM


def pan_dram(*, delay: int = 100, shrink: float = 0.3) -> Recipe:
    """Adaptive Metropolis with delayed rejection (Pan et al. 2017), as a `sampler`.

    The proposal starts with the prior's covariance and has two stages. The paper's 10,000
    iterations are 5,000 after a burn-in of 5,000, of which every tenth is kept; the options of
    `MCMC` change the lengths.

    Args:
        delay: t₀, the iterations before the covariance starts to adapt.
        shrink: the size of the second stage over that of the first, √γ₂.
    """
    kernel = DRAM(covariance="prior", delay=delay, shrink=shrink)
    return Recipe(kernel, warmup=5000, max_iterations=5000, thin=10)
