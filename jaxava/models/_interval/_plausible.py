"""Parts of an interval model that are of the wrong kind, or in the wrong unit."""

from typing import Any

import numpy as np

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._noise._gaussian import Noise
from jaxava.models._rock._link import Rock
from jaxava.physics import Convolution
from jaxava.priors import FaciesPrior, Zones
from jaxava.priors._internal import ELASTIC, LOG_ELASTIC


def check_parts(prior: Any, seismic: Any, noise: Any, rock: Any, zones: Any) -> None:
    for name, value, kind in ("prior", prior, FaciesPrior), ("seismic", seismic, Convolution):
        if not isinstance(value, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}")
    for name in "__call__", "coefficients", "convolve":
        # The analytic methods and the default sampler work from the operator's own tables.
        if getattr(type(seismic), name) is not getattr(Convolution, name):
            raise InputError(
                f"{type(seismic).__name__} overrides Convolution.{name}, which most methods would "
                "not see; give a Convolution your own wavelets, scale or reflectivity instead"
            )
    check_instance("noise", noise, Noise, "Noise(0.01)")
    if rock is not None:
        check_instance("rock", rock, Rock, "the second part of what fit_petrophysics returns")
    if zones is not None:
        check_instance("zones", zones, Zones, "Zones([cap, reservoir], horizons=[2.04])")
    if rock is not None or prior.properties not in (LOG_ELASTIC, ELASTIC):
        return
    if prior.properties == LOG_ELASTIC and (widest := prior.marginals._spreads().max()) > 2:
        raise InputError(
            f"the prior has a standard deviation of {widest:.3g}, but it is of logarithms, where "
            "0.05 is 5%; divide each spread by its mean"
        )
    middle = np.median(prior.marginals.quantiles, axis=-1)
    middle = middle + (0 if prior.trend is None else prior.trend.values.mean(axis=-1))
    if (middle[:, 1] > middle[:, 0]).any():
        raise InputError("the prior's Vs is not below its Vp; their order is Vp, Vs, density")
