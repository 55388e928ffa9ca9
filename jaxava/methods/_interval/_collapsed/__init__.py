"""The default sampler: Hamiltonian moves and collapsed jumps in windows, then Gibbs on facies."""
