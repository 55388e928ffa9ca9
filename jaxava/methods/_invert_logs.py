"""The analytic inversion of elastic logs, in place of a gather."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.methods._engine._declared import checked_seed, provenance
from jaxava.methods._interval._analytic._gaussian import Observation
from jaxava.methods._interval._analytic._methods import Analytic
from jaxava.methods._interval._analytic._moments import Moments
from jaxava.methods._interval._analytic._solver import Solver
from jaxava.methods._interval._method import Gathers
from jaxava.methods._invert import make_method
from jaxava.models import PetrophysicalRock, Rock, Site
from jaxava.models._internal import SiteGeology, TracePrior, check_geology, default_rock
from jaxava.priors import FaciesPrior, Stratigraphy, Trend, Well
from jaxava.results import Result


def invert_logs(
    prior: FaciesPrior,
    well: Well,
    *,
    rock: Rock | None = None,
    stratigraphy: Stratigraphy | None = None,
    site: Site | None = None,
    method: str | Analytic = "linear",
    error: ArrayLike = 0.01,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Porosity, Sw, Vsh and facies from a well's Vp, Vs and density (Aleardi 2018).

    The data are ``ln(Vp, Vs, ρ) + N(0, error²)`` of the logs upscaled to the prior's `dt`; gaps
    leave the likelihood. The result is on that grid, with a ``depth`` coordinate in metres if the
    well has depths. A rock whose depth changes with time takes the well's own.

    Args:
        prior, rock: as from `jaxava.models.fit_petrophysics`. An elastic prior needs no rock, and
            classifies the logs into facies.
        stratigraphy, site: the prior's, and the well's tops as times on its own clock. They are
            taken as exact.
        well: only its elastic logs are used.
        method: "linear", "mixture" or "two-step".
        error: the relative standard deviation of the upscaled logs; one number, or three.
        seed: fixes the realisations.
        **options: for the method.
    """
    chosen = make_method(method, options)
    if not isinstance(chosen, Analytic):
        raise InputError(
            f"logs are inverted by linear, mixture or two-step, not by {chosen.name!r}"
        )
    if not isinstance(prior, FaciesPrior) or not isinstance(well, Well):
        raise InputError("invert_logs takes a FaciesPrior, and then a Well")
    seed = checked_seed(seed)
    std = np.asarray(error, float)
    if std.shape not in ((), (3,)) or not ((std >= 1e-4) & (std < 1)).all():
        raise InputError(f"error is a fraction such as 0.01, or one for each log; got {std}")
    if isinstance(prior.trend, Trend) and well.times is None:
        raise InputError(f"well {well.name} has no times, so it cannot be placed on a trend")

    coarse = well.upscale(prior.dt)
    times = coarse.two_way_times()
    columns = None
    if stratigraphy is not None:
        check_geology(prior, None, stratigraphy, site, None, 0.0)
        exact = stratigraphy._at_a_well(timed=well.times is not None)
        geology = SiteGeology(prior, exact, times, coarse.depth, None)
        columns = geology.columns((site or Site())._only())
    prior = prior._in_time(times, coarse.depth)
    if isinstance(rock, PetrophysicalRock) and coarse.depth is not None:
        rock = rock._along(times, coarse.depth)
    rock = (default_rock(prior, times) if rock is None else rock)._on_grid(prior, times, times)
    plan = chosen._plan(rock)
    on_trace = TracePrior(prior, times, latent_mean=0.0, latent_scale=1.0, facies_log_weights=None)
    on_trace = on_trace if columns is None else on_trace.in_column(columns)
    moments = Moments(prior, on_trace, rock, chosen._fractions)
    size = 3 * len(times)
    observation = Observation(
        background=moments.mean[:, :3].ravel(),
        operator=np.eye(size).reshape(size, -1, 3),
        noise=np.diag(np.resize(std**2, size)),
        error=np.zeros((size, size)),
    )
    logs = Gathers(np.log([coarse.vp, coarse.vs, coarse.rho]).T[None], np.zeros((1, 1), int), seed)
    solver = Solver(moments, observation, rock, prior.facies, times)
    result = solver.solve(logs, plan, lambda _: None)[0].trace(0)
    if coarse.depth is not None:
        result.summary = result.summary.assign_coords(depth=("time", coarse.depth, {"units": "m"}))
    result.summary.attrs |= provenance(chosen, seed)
    return result
