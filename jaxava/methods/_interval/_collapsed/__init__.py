"""The default sampler: Hamiltonian moves and collapsed jumps in windows, then Gibbs on facies."""

from jaxava.methods._interval._collapsed._sampler import CollapsedChains

__all__ = ["CollapsedChains"]
