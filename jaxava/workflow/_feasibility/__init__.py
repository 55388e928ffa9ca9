"""How well a project's facies can be told apart, from simulations alone."""
