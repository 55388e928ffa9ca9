"""The labelled result, its diagnostics, and scores against a known truth."""

from jaxava.results._comparison import Comparison
from jaxava.results._diagnostics import autocorrelation, rhat_and_ess
from jaxava.results._result import Result

__all__ = ["Comparison", "Result", "autocorrelation", "rhat_and_ess"]
