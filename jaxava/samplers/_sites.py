"""Read the latent sites of a NumPyro model: draw them, and find the Gaussian ones."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax.scipy.linalg import block_diag
from jaxtyping import Array, PRNGKeyArray
from numpyro import handlers
from numpyro.infer import init_to_sample
from numpyro.ops.provenance import eval_provenance

from jaxava._errors import InputError
from jaxava.samplers._metric import Gaussian

Model = Callable[[], Any]
Site = dict[str, Any]

_PRIOR_DRAWS = 256
_NORMAL_INTERQUARTILE_RANGE = 1.349


def draw_position(model: Model, key: PRNGKeyArray) -> dict[str, Array]:
    """An unconstrained draw from the prior; uniform in (−2, 2) where a site cannot be drawn."""
    position = {}
    for name, site in _latent_sites(model, key).items():
        value = jnp.asarray(site["value"])
        if _is_continuous(site):
            position[name] = dist.biject_to(site["fn"].support).inv(value).astype(float)
        else:
            position[name] = value.astype(int)
    return position


def gaussian_prior(model: Model) -> Gaussian:
    """The prior of the Gaussian sites, joined to a Gaussian matched to each other site's draws."""
    key = jax.random.key(0)
    sites = _latent_sites(model, key)

    def parameters(**values: Array) -> dict[str, tuple[Array, Array]]:
        fixed = _latent_sites(handlers.substitute(model, data=values), key)
        found = {name: _gaussian_parameters(site) for name, site in fixed.items()}
        return {name: pair for name, pair in found.items() if pair is not None}

    values = {name: site["value"] for name, site in sites.items()}
    parents = {
        name: sorted(mean | scale)
        for name, (mean, scale) in eval_provenance(parameters, **values).items()
    }
    exact = {name: pair for name, pair in parameters(**values).items() if not parents[name]}
    if not exact:
        reasons = (
            f"{name!r} depends on {', '.join(map(repr, parents[name]))}"
            if name in parents
            else f"{name!r} is {type(_base(site['fn'])).__name__}"
            for name, site in sites.items()
        )
        raise InputError(
            f"the model has no site with a fixed Gaussian prior: {'; '.join(reasons)}. Write it "
            "in terms of Normal, LogNormal or MultivariateNormal sites with fixed parameters, "
            "or choose a kernel that needs no Gaussian prior"
        )

    names = sorted(name for name, site in sites.items() if _is_continuous(site))
    if others := [name for name in names if name not in exact]:
        draws = jax.vmap(lambda key: draw_position(model, key))(jax.random.split(key, _PRIOR_DRAWS))
        exact |= {name: _match_quartiles(draws[name]) for name in others}
    means, scales = zip(*(exact[name] for name in names), strict=True)
    if all(scale.ndim == 1 for scale in scales):
        return Gaussian(jnp.concatenate(means), jnp.concatenate(scales))
    blocks = (jnp.diag(scale) if scale.ndim == 1 else scale for scale in scales)
    return Gaussian(jnp.concatenate(means), block_diag(*blocks))


def _latent_sites(model: Model, key: PRNGKeyArray) -> dict[str, Site]:
    def draw(site: Site) -> Array | None:
        wanted = _is_latent(site) and _is_continuous(site) and site["value"] is None
        return init_to_sample(site) if wanted else None

    drawn = handlers.substitute(handlers.seed(model, key), substitute_fn=draw)
    trace = handlers.trace(drawn).get_trace()
    sites = {name: site for name, site in trace.items() if _is_latent(site)}
    if not sites:
        raise InputError("the model has nothing to sample; give it a site without `obs`")
    return sites


def _is_latent(site: Site) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


def _is_continuous(site: Site) -> bool:
    return not site["fn"].support.is_discrete


def _base(distribution: dist.Distribution) -> dist.Distribution:
    while isinstance(distribution, dist.Independent | dist.ExpandedDistribution):
        distribution = distribution.base_dist
    return distribution


def _gaussian_parameters(site: Site) -> tuple[Array, Array] | None:
    """The flat mean and the scale of a site that is Gaussian once unconstrained."""
    base, shape = _base(site["fn"]), jnp.shape(site["value"])
    if isinstance(base, dist.Normal | dist.LogNormal):
        scale = jnp.broadcast_to(base.scale, shape).ravel()
    elif isinstance(base, dist.MultivariateNormal | dist.LowRankMultivariateNormal):
        size = shape[-1]
        factors = jnp.broadcast_to(base.scale_tril, (*shape, size))
        scale = block_diag(*factors.reshape(-1, size, size))
    else:
        return None
    return jnp.broadcast_to(base.loc, shape).ravel(), scale


def _match_quartiles(draws: Array) -> tuple[Array, Array]:
    quartiles = jnp.array([0.25, 0.5, 0.75])
    low, middle, high = jnp.nanquantile(draws.reshape(len(draws), -1), quartiles, axis=0)
    scale = (high - low) / _NORMAL_INTERQUARTILE_RANGE
    usable = jnp.isfinite(scale) & (scale > 0)
    return jnp.where(usable, middle, 0), jnp.where(usable, scale, 1)
