"""Fitted, differentiable stand-ins for forward models that are slow or not written in JAX."""

from jaxava.models._surrogates._kernel_regression import KernelRegression
from jaxava.models._surrogates._mars import MARS
from jaxava.models._surrogates._response import SurrogateResponse
from jaxava.models._surrogates._surrogate import Surrogate

__all__ = ["MARS", "KernelRegression", "Surrogate", "SurrogateResponse"]
