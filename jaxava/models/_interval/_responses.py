"""What rocks and facies look like to the seismic, as labelled data for the plots."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.models._interval._model import IntervalModel
from jaxava.models._interval._trace_prior import TracePrior
from jaxava.models._rock._link import Rock
from jaxava.physics import intercept_gradient, zoeppritz_pp, zoeppritz_ps
from jaxava.physics._internal import checked_angles
from jaxava.physics.rock import RockModel


def rock_template(
    model: RockModel,
    *,
    depth: float,
    porosity: ArrayLike = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35),
    sw: ArrayLike = (0.0, 0.5, 0.8, 0.9, 0.95, 0.98, 1.0),
    vsh: ArrayLike = (0.0, 0.8),
) -> xr.Dataset:
    """``vp``, ``vs`` (m/s) and ``rho`` (kg/m³) on a grid ``[vsh, sw, porosity]`` of fractions.

    `plots.plot_rock_template` draws it (Ødegaard and Avseth 2004). `depth` is in metres.
    """
    given = {"vsh": vsh, "sw": sw, "porosity": porosity}
    axes = {name: np.unique(np.asarray(values, float)) for name, values in given.items()}
    for name, values in axes.items():
        if values.size == 0 or not ((values >= 0) & (values <= 1)).all():
            raise InputError(f"{name} must list fractions from 0 to 1; got {values}")
    shale, water, pores = np.meshgrid(*axes.values(), indexing="ij")
    elastic = eqx.filter_jit(model)(pores, water, shale, np.array(depth, float))
    curves = zip(("vp", "vs", "rho"), elastic, strict=True)
    return xr.Dataset({name: (list(axes), np.asarray(x)) for name, x in curves}, axes)


def facies_responses(
    model: IntervalModel,
    *,
    above: str | None = None,
    time: float | None = None,
    angles: ArrayLike | None = None,
    draws: int = 500,
    seed: int = 0,
) -> xr.Dataset:
    """The reflections that the prior expects from the top of each facies, for a feasibility study.

    The rocks on the two sides are independent. `plots.plot_facies_responses` draws the result.

    Args:
        model: its prior and rock are used.
        above: the facies of the cap rock; by default the commonest.
        time: of the interface, in seconds; by default the middle of the model.
        angles: in degrees; by default from zero to the widest of the model's stacks.
        draws: interfaces for each facies.
        seed: fixes them.

    Returns:
        ``reflectivity`` ``[facies, draw, angle]``, the real part of Zoeppritz's coefficient, and
        Shuey's ``intercept`` and ``gradient`` ``[facies, draw]``. A model with PS stacks also
        has ``reflectivity_ps``.
    """
    names, times = model.prior.facies, model.times
    above = names[model.prior.proportions.argmax()] if above is None else above
    if above not in names:
        raise InputError(f"there is no facies {above!r}; choose from {', '.join(names)}")
    if time is not None and not times[0] <= time <= times[-1]:
        raise InputError(f"time {time} is outside the model, {times[0]:g} to {times[-1]:g} s")
    if draws < 1:
        raise InputError(f"draws must be 1 or more; got {draws}")
    if angles is None:
        angles = np.linspace(0, model.seismic.angle_ranges.max() or 30, 25)
    degrees = checked_angles(angles).mean(axis=1)
    sample = len(times) // 2 if time is None else np.abs(times - time).argmin()

    facies = np.repeat([names.index(above), *range(len(names))], draws)
    latent = np.random.default_rng(seed).standard_normal((len(facies), model._trace_prior.shape[0]))
    # Under a stratigraphy, each facies is taken in the likeliest zone at that time.
    by_layer = model._trace_prior.facies_probabilities()[sample].reshape(-1, len(names))
    states = facies + len(names) * by_layer.sum(axis=1).argmax()
    elastic = np.asarray(_elastic(model._trace_prior, model.rock, states, latent))[..., sample]
    layers = elastic.T.reshape(3, -1, draws)
    interface = *layers[:, :1], *layers[:, 1:]
    intercept, gradient = jax.jit(intercept_gradient)(*interface)
    formulas: dict[str, Callable[..., Array]] = {"reflectivity": zoeppritz_pp}
    if "ps" in model.seismic.waves:
        formulas["reflectivity_ps"] = zoeppritz_ps
    exact = {
        name: np.asarray(x(*interface, degrees[:, None, None])) for name, x in formulas.items()
    }
    return xr.Dataset(
        {
            **{
                k: (("facies", "draw", "angle"), np.moveaxis(x.real, 0, -1))
                for k, x in exact.items()
            },
            "intercept": (("facies", "draw"), np.asarray(intercept)),
            "gradient": (("facies", "draw"), np.asarray(gradient)),
        },
        {"facies": list(names), "angle": ("angle", degrees, {"units": "degrees"})},
        {"above": above},
    )


@eqx.filter_jit
def _elastic(
    prior: TracePrior, rock: Rock, facies: np.ndarray | Array, latent: np.ndarray | Array
) -> Array:
    """``[draw, 3, sample]`` of traces that hold one facies and one latent value throughout."""

    def one(facies: Array, latent: Array) -> Array:
        return jnp.exp(rock.log_elastic(*prior.throughout(facies, latent)))

    return jax.vmap(one)(jnp.asarray(facies), jnp.asarray(latent))
