"""What a user must be told of a network, and of the traces that it answered."""

import warnings

import numpy as np
import xarray as xr

from jaxava._errors import ConvergenceWarning, MisfitWarning
from jaxava.methods._interval._amortised._checks import describe_checks
from jaxava.methods._interval._amortised._novelty import describe_reasons
from jaxava.methods._interval._amortised._results import network_record


def warn_of_checks(checks: xr.Dataset) -> None:
    if not (checks["has_levelled_off"] and checks["is_calibrated"]):
        message = f"the network has not converged, so raise steps. {describe_checks(checks)}"
        warnings.warn(message.removesuffix("."), ConvergenceWarning, stacklevel=4)


def warn_of_network(summary: xr.Dataset) -> None:
    """For the summary of a result that a network made."""
    warn_of_checks(network_record(summary)[1])
    if message := describe_reasons(np.asarray(summary["unlike_simulations"], int)):
        warnings.warn(message, MisfitWarning, stacklevel=4)
