"""Fitted, differentiable stand-ins for forward models that are slow or not written in JAX."""
