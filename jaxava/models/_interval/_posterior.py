"""The forward model of a trace, and its posterior in the form that samplers use."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.models._interval._operator import Operator, Unknown, Values
from jaxava.models._interval._terms import Term
from jaxava.models._interval._trace_prior import TracePrior
from jaxava.models._position import Position
from jaxava.models._rock._link import Rock

_NOISE_LEVEL = "noise_level"


class Prediction(NamedTuple):
    """Vp, Vs, density and the rock's own quantities by name, and the data of each operator."""

    quantities: dict[str, Array]
    data: tuple[Array, ...]


def predict(
    rock: Rock, operators: Sequence[Operator], facies: Array, properties: Array, unknowns: Values
) -> Prediction:
    """The forward model that NumPyro, simulation and the samplers share."""
    log_elastic = rock.log_elastic(facies, properties)
    if log_elastic.shape != (3, len(facies)):
        raise InputError(
            f"the rock gives shape {log_elastic.shape}; it must give Vp, Vs and density at each of "
            f"the {len(facies)} samples"
        )
    elastic = dict(zip(("vp", "vs", "rho"), jnp.exp(log_elastic), strict=True))
    data = tuple(operator(log_elastic, unknowns) for operator in operators)
    return Prediction(elastic | rock.quantities(facies, properties), data)


class IntervalPosterior(eqx.Module):
    """The posterior of a `Position`, given the data of some independent terms.

    An unknown level of the noise is integrated out of the likelihood, which spares the samplers a
    funnel. `with_noise_levels` puts it back into a position. A compiled function that takes the
    posterior as an argument serves all data of the same shapes.
    """

    prior: TracePrior
    rock: Rock
    terms: tuple[Term, ...]

    @property
    def unknowns(self) -> dict[str, Unknown]:
        """Those that a sampler must move beside the facies and the field."""
        return {one.name: one for term in self.terms for one in term.operator.unknowns}

    def log_elastic(self, facies: Array, latent: Array) -> Array:
        """Natural logarithms ``[3, sample]`` of Vp, Vs and density."""
        properties = self.prior.to_properties(facies, latent)
        return self.rock.log_elastic(self.prior.facies_of(facies), properties)

    def predict(self, position: Position) -> Prediction:
        properties = self.prior.to_properties(position.facies, position.latent)
        operators = [term.operator for term in self.terms]
        facies = self.prior.facies_of(position.facies)
        return predict(self.rock, operators, facies, properties, position.unknowns)

    def residuals(self, position: Position) -> tuple[Array, ...]:
        """Each term's observed less predicted data, whitened by its noise."""
        pairs = zip(self.terms, self.predict(position).data, strict=True)
        return tuple(term.noise(term.data - predicted) for term, predicted in pairs)

    def log_likelihood(self, position: Position) -> Array:
        return self.log_likelihood_of(self.residuals(position))

    def log_likelihood_of(self, residuals: Sequence[Array]) -> Array:
        pairs = zip(self.terms, residuals, strict=True)
        return jnp.asarray(sum(term.noise.log_density_of(white) for term, white in pairs))

    def log_prior(self, position: Position) -> Array:
        normals = [position.unknowns[name][None] for name in self.unknowns]
        white = jnp.concatenate([self.prior.whiten(position.latent).ravel(), *normals])
        log_scale = self.prior.shape[0] * jnp.log(jnp.diagonal(self.prior.correlation_factor)).sum()
        square = jnp.dot(white, white, precision="highest") + white.size * jnp.log(2 * jnp.pi)
        return self.prior.chain.log_prob(position.facies) - square / 2 - log_scale

    def with_noise_levels(self, key: Array, position: Position) -> Position:
        """The position with a draw, given all else, of each stack's unknown noise level."""
        levels, keys = {}, jax.random.split(key, len(self.terms))
        for own_key, term, white in zip(keys, self.terms, self.residuals(position), strict=True):
            if (level := term.noise.level) is not None:
                factors = level.draw_given(own_key, white, term.noise.observed)
                levels[_NOISE_LEVEL + term.suffix] = factors
        return position._replace(unknowns={**position.unknowns, **levels})

    def blank_position(self) -> Position:
        """NumPy arrays in the shapes and types of a draw, noise levels included."""
        unknowns: dict[str, np.ndarray] = dict.fromkeys(self.unknowns, np.zeros(()))
        for term in self.terms:
            if term.noise.level is not None:
                unknowns[_NOISE_LEVEL + term.suffix] = np.ones(len(term.data))
        return Position(np.zeros(self.prior.shape[1], int), np.zeros(self.prior.shape), unknowns)

    def describe(self, position: Position) -> dict[str, Array]:
        """A draw's quantities, its ``facies``, ``lp`` and ``misfit``, and the ``predicted`` data.

        The misfit is an RMS in units of the noise, and the data are those of the first term. Under
        a stratigraphy there is each sample's ``zone`` too.
        """
        (quantities, data), residuals = self.predict(position), self.residuals(position)
        quantities |= {name: x.value(position.unknowns[name]) for name, x in self.unknowns.items()}
        squares = count = jnp.zeros(())
        for term, white in zip(self.terms, residuals, strict=True):
            if (level := term.noise.level) is not None:
                factors = position.unknowns[_NOISE_LEVEL + term.suffix]
                white = white / factors[:, None]
                quantities[f"noise_std{term.suffix}"] = factors * level.std
            squares, count = squares + (white**2).sum(), count + term.noise.observed.sum()
        if (zones := self.prior.zones_of(position.facies)) is not None:
            quantities["zone"] = zones.astype(jnp.int8)
        return quantities | {
            "facies": self.prior.facies_of(position.facies).astype(jnp.int8),
            "predicted": data[0],
            "lp": self.log_prior(position) + self.log_likelihood_of(residuals),
            "misfit": jnp.sqrt(squares / jnp.maximum(count, 1)),
        }
