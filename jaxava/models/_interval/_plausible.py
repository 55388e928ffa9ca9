"""Parts of an interval model that are of the wrong kind, or in the wrong unit."""

from typing import Any

import numpy as np

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._interval._site import Site
from jaxava.models._interval._velocities import Velocities
from jaxava.models._noise._gaussian import Noise
from jaxava.models._rock._link import Rock
from jaxava.physics import Convolution
from jaxava.priors import FaciesPrior, Stratigraphy, Zones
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


def check_geology(
    prior: FaciesPrior, zones: Any, stratigraphy: Any, site: Any, velocities: Any, unknown: Any
) -> None:
    for name, value, kind, example in (
        (
            "stratigraphy",
            stratigraphy,
            Stratigraphy,
            "the second part of fit_stratigraphy's result",
        ),
        ("site", site, Site, "Site(horizons=[2.04])"),
        ("velocities", velocities, Velocities, "Velocities([2.0, 2.3], [3000, 3200])"),
    ):
        if value is not None:
            check_instance(name, value, kind, example)
    if not 0 <= unknown <= 0.2:
        raise InputError(f"unknown_rock is a share from 0 to 0.2, such as 0.01; got {unknown}")
    if stratigraphy is None:
        return
    if zones is not None:
        raise InputError("a stratigraphy has zones of its own; leave out zones")
    if stratigraphy.facies != prior.facies:
        raise InputError(
            f"the prior has the facies {prior.facies} and the stratigraphy {stratigraphy.facies}; "
            "add a facies to both, in the same order, with Stratigraphy.with_facies"
        )
    if stratigraphy._shifts.shape[1] != len(prior.properties) or stratigraphy._frame.dt != prior.dt:
        raise InputError("the stratigraphy was fitted with another prior's properties or dt")
