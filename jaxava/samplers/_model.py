"""A NumPyro model as a target."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray
from numpyro import handlers
from numpyro.infer.util import compute_log_probs, constrain_fn, potential_energy

from jaxava._errors import InputError
from jaxava.samplers import _sites
from jaxava.samplers._metric import Gaussian
from jaxava.samplers._target import Chain, Target, is_finite

SiteValues = dict[str, Array]

_START_ATTEMPTS = 100


class ModelTarget(Target):
    """The posterior of `model(*args, **kwargs)`.

    A position maps the latent sites' names to their unconstrained values, or to integers for
    discrete sites. The latent sites and their Jacobians make the prior. Observed sites and
    `numpyro.factor` make the likelihood.
    """

    model: Callable[..., Any]
    args: tuple
    kwargs: dict[str, Any]

    def __init__(self, model: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        if not callable(model):
            raise InputError(f"the model is {model!r}; give a function with NumPyro sites")
        self.model, self.args, self.kwargs = model, args, kwargs

    def log_terms(self, position: SiteValues) -> tuple[Array, Array]:
        model, continuous = self._given_discrete(position)
        # NumPyro's potential records each Jacobian as a site, which an outer trace can read.
        terms, _ = compute_log_probs(
            lambda: potential_energy(model, (), {}, continuous), (), {}, {}
        )
        latent = {*position, *(f"_{name}_log_det" for name in position)}
        prior = sum((term for name, term in terms.items() if name in latent), jnp.zeros(()))
        rest = sum((term for name, term in terms.items() if name not in latent), jnp.zeros(()))
        return prior, rest

    def log_prior(self, position: SiteValues) -> Array:
        return self.log_terms(position)[0]

    def log_likelihood(self, position: SiteValues) -> Array:
        return self.log_terms(position)[1]

    def quantities(self, position: SiteValues) -> dict[str, Array]:
        """The constrained values of the latent sites, and the deterministic sites."""
        model, continuous = self._given_discrete(position)
        return position | constrain_fn(model, (), {}, continuous, return_deterministic=True)

    def gaussian_prior(self) -> Gaussian:
        """Exact for `Normal`, `LogNormal` and multivariate normal sites with fixed parameters.

        Other sites get a Gaussian with the quartiles of their unconstrained prior draws. A model
        with no Gaussian site is refused, with the reason for each site.
        """
        return _sites.gaussian_prior(self._run)

    def draw_positions(self, key: PRNGKeyArray, chains: int) -> SiteValues:
        """Starts from the prior, drawn again where the density is not finite."""

        def attempt(key: PRNGKeyArray, count: Array) -> tuple[Array, SiteValues, Array]:
            position = _sites.draw_position(self._run, jax.random.fold_in(key, count))
            return count + 1, position, is_finite(Chain.at(self, position))

        def one(key: PRNGKeyArray) -> SiteValues:
            # Starting from zeros keeps a second copy of the model out of the compilation.
            shapes = jax.eval_shape(attempt, key, jnp.zeros((), jnp.int32))
            return jax.lax.while_loop(
                lambda tried: ~tried[2] & (tried[0] < _START_ATTEMPTS),
                lambda tried: attempt(key, tried[0]),
                jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), shapes),
            )[1]

        return jax.vmap(one)(jax.random.split(key, chains))

    def _run(self) -> Any:
        return self.model(*self.args, **self.kwargs)

    def _given_discrete(self, position: SiteValues) -> tuple[Callable[[], Any], SiteValues]:
        discrete = {name: v for name, v in position.items() if not eqx.is_inexact_array(v)}
        continuous = {name: v for name, v in position.items() if name not in discrete}
        return handlers.substitute(self._run, data=discrete), continuous
