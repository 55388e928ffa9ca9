"""A network that learns the posterior from simulations, and then answers any trace at once."""
