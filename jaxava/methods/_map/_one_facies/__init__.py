"""The samplers of a map of one facies, made of the kernels of `jaxava.samplers`."""
