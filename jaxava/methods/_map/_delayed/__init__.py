"""The exact posterior of a map whose forward model is a surrogate."""
