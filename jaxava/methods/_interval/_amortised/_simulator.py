"""Pairs of an earth and its data, made on the device."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._amortised._context import Context, with_blends
from jaxava.methods._interval._amortised._recording import Recording, TieErrors
from jaxava.methods._interval._amortised._strangers import Strangers
from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel
from jaxava.models._internal import Earths, predict
from jaxava.priors import PseudoWells
from jaxava.priors._internal import ELASTIC


class Simulations(NamedTuple):
    """Some traces, which are the first axis of each.

    Attributes:
        gather: ``[stack, time]``, NaN in its gaps.
        context: of its site, with velocities that were simulated too.
        curves: ``[sample, quantity]``, as `curve_names` has them, of the known rock.
    """

    gather: Any
    context: Context
    zone: Any
    facies: Any
    is_strange: Any
    curves: Any


class Simulator(eqx.Module):
    """Each simulation takes the site of one example, and the gaps of another.

    With `blends` ``[row, 3]``, as `Gathers` has them, its gather is a blend after one of the rows.
    """

    earths: Earths
    strangers: Strangers | None
    names: tuple[str, ...] = eqx.field(static=True)
    _recording: Recording
    _context: Context
    _gaps: np.ndarray
    _blends: np.ndarray | None
    _slabs: np.ndarray
    _slab_noise: np.ndarray

    def __init__(
        self,
        model: IntervalModel,
        examples: Gathers,
        context: Context,
        pseudo_wells: PseudoWells | None,
        errors: TieErrors,
        blends: np.ndarray | None = None,
    ) -> None:
        self.earths = Earths(model, examples.sites, examples.background, pseudo_wells)
        self.strangers = Strangers(model) if model.unknown_rock else None
        self.names, self._recording = curve_names(model), Recording(model, errors)
        sites = 1 if examples.sites is None and examples.background is None else len(examples.data)
        self._context = Context(*(np.array(table[:sites]) for table in context))
        self._gaps, self._slabs = np.isnan(examples.data), slab_weights(model)
        self._blends, self._slab_noise = blends, np.zeros((0, 0))
        if model.velocities is not None:
            slabs = self._slabs.shape[1]
            self._slab_noise = np.linalg.cholesky(model.velocities._noise(slabs).covariance(slabs))

    def with_strangers(self, strangers: Strangers) -> "Simulator":
        return eqx.tree_at(lambda simulator: simulator.strangers, self, strangers)

    def on_device(self) -> "Simulator":
        """With its tables copied there once, and not at every call."""
        return jax.tree.map(lambda x: jax.device_put(x) if eqx.is_array(x) else x, self)

    def __call__(self, key: Array) -> Simulations:
        """One, without the axis of traces."""
        keys = jax.random.split(key, 5)
        counts = np.array([len(self._context.shares), len(self._gaps)])
        site, gaps = (jax.random.uniform(keys[0], (2,)) * counts).astype(int)
        earth = self.earths.draw(keys[1], site)
        quantities = predict(earth.rock, (), earth.facies, earth.properties, {}).quantities
        curves = jnp.stack([quantities[name] for name in self.names], axis=-1)
        log_elastic = earth.rock.log_elastic(earth.facies, earth.properties)
        is_strange = jnp.zeros(len(curves), bool)
        if self.strangers is not None:
            log_elastic, is_strange = self.strangers(keys[2], log_elastic)
        context = Context(*(jnp.asarray(table)[site] for table in self._context))
        coefficients, blend = self._recording.coefficients(log_elastic), jnp.ones(3)
        if self._blends is not None:
            coefficients, blend = self._blended(jax.random.fold_in(keys[0], 1), site, coefficients)
            context = with_blends(jnp, context, blend)
        gather = self._recording(keys[3], coefficients, blend[2])
        gather = jnp.where(jnp.asarray(self._gaps)[gaps], jnp.nan, gather)

        if self._slabs.size:
            errors = jax.random.normal(keys[4], context.log_vp.shape)
            log_vp = jnp.matmul(log_elastic[0], self._slabs, precision="highest")
            log_vp += jnp.matmul(self._slab_noise, errors, precision="highest")
            context = context._replace(log_vp=jnp.where(jnp.isnan(context.log_vp), jnp.nan, log_vp))
        found = Simulations(gather, context, earth.zone, earth.facies, is_strange, curves)
        return jax.tree.map(lambda x: x.astype(jnp.float32) if x.dtype.kind == "f" else x, found)

    def _blended(self, key: Array, site: Array, own: Array) -> tuple[Array, Array]:
        """Reflection coefficients with those of two more earths, and the blend that they follow.

        The three shares add up to one, which keeps the mean, and the squares of the last two give
        the variance of the other rock's signal.
        """
        assert self._blends is not None
        keys = jax.random.split(key, 3)
        blend = jnp.asarray(self._blends)[jax.random.randint(keys[0], (), 0, len(self._blends))]

        def another(key: Array) -> Array:
            earth = self.earths.draw(key, site)
            return self._recording.coefficients(
                earth.rock.log_elastic(earth.facies, earth.properties)
            )

        first, second = jax.vmap(another)(keys[1:])
        rest = 1 - blend[0]
        apart = jnp.sqrt(jnp.maximum(2 * blend[1] ** 2 - rest**2, 0))
        return blend[0] * own + (rest * (first + second) + apart * (first - second)) / 2, blend


@eqx.filter_jit
def simulate(simulator: Simulator, key: Array, count: int) -> Simulations:
    return jax.vmap(simulator)(jax.random.split(key, count))


def curve_names(model: IntervalModel) -> tuple[str, ...]:
    """Vp, Vs and density, and then what the rock gives at every sample."""
    facies, properties = np.zeros(len(model.times), int), np.zeros(model._trace_prior.shape)
    shapes = eqx.filter_eval_shape(model.rock.quantities, facies, properties)
    return *ELASTIC, *(name for name, x in shapes.items() if x.shape == facies.shape)


def slab_weights(model: IntervalModel) -> np.ndarray:
    """``[sample, slab]``, which make the means of ln Vp that velocities from processing tell."""
    if model.velocities is None:
        return np.zeros((len(model.times), 0))
    (term,) = model._velocity_terms
    weights = term.operator.response.by_interface()[0][0] / 2
    return np.asarray(np.pad(weights, ((0, 1), (0, 0))) + np.pad(weights, ((1, 0), (0, 0))))
