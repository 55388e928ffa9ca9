"""Any Markov kernel, ours or NumPyro's, as the chains of the MCMC method."""
