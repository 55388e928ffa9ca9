"""Run several samplers on one posterior for the same CPU time."""

from jaxava.methods._comparison._compare import compare_samplers

__all__ = ["compare_samplers"]
