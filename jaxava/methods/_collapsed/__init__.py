"""The default sampler: Hamiltonian moves, collapsed jumps and forward-backward facies."""

from jaxava.methods._collapsed._sampler import CollapsedChains

__all__ = ["CollapsedChains"]
