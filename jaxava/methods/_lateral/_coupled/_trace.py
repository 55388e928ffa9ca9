"""One trace's posterior given its neighbours, in a form that the default sampler's sweep takes.

Three sets of standard normals are coupled, layer by layer: those that choose the facies, those
behind the latent field, and the whitened residuals. Given the neighbours, each has a mean and a
smaller spread. The facies are then still a Markov chain, with other transitions; the latent field
is shifted and scaled; and the noise is less, about other data.
"""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._interval._collapsed._products import matmul
from jaxava.methods._interval._collapsed._sweep import Sweep, SweepTuning
from jaxava.methods._interval._kernels import IntervalTarget
from jaxava.models._internal import IntervalPosterior, Position, TracePrior, mixed
from jaxava.priors._internal import log_chances, normals_given, sides_of
from jaxava.samplers import Chain, Clock


class Normals(NamedTuple):
    """Something of each coupled set. In a state they are ``[trace, slot, row]``."""

    facies: Any
    rock: Any
    noise: Any


class Values(NamedTuple):
    """Of one chain, at one trace or with a first axis of traces.

    Attributes:
        states: ``[sample]``, the facies in their zones.
        normals: of the rock, the part that continues from trace to trace.
        white: ``[slot, row]``, the whole of the rock's normals, with the nugget.
        thresholds, sides: ``[slot, row]``, what keeps the facies' normals to those states, as
            `thresholds_of` and `sides_of` give them.
    """

    states: Any
    normals: Normals
    white: Any
    thresholds: Any
    sides: Any


class LoggedTrace(NamedTuple):
    """What a well adds.

    Attributes:
        log_weights: ``[sample, facies]``.
        latent, gain: the logs as a latent field, and the matrix that takes their departure from
            the field's mean to the change of that mean.
    """

    log_weights: np.ndarray
    latent: np.ndarray
    gain: np.ndarray


class CoupledTrace(eqx.Module):
    """All that does not depend on the neighbours' present values.

    Attributes:
        posterior: with the spreads that the neighbours leave, about means of zero.
        scales: those of the coupled normals; `spread` is that of the field, with its `nugget`.
        slots, noise_slots: as from `TraceGrid.slots`, for the model's samples and the data's.
        thresholds: ``[sample, state above, zone's layer, row]``, of the facies within a zone.
        log_layers: ``[sample, state above, state]``, the chance of each state's zone, or −inf
            where the prior forbids the state.
        colouring: the inverses of the matrices that whiten the noise.
    """

    posterior: IntervalPosterior
    scales: Normals
    nugget: np.ndarray
    spread: np.ndarray
    slots: np.ndarray
    noise_slots: np.ndarray
    thresholds: np.ndarray
    log_layers: np.ndarray
    colouring: tuple[np.ndarray, ...]
    logs: LoggedTrace | None

    def move(
        self,
        key: Array,
        sweep: Sweep,
        roots: tuple[Array, Array],
        means: Normals,
        own: Values,
        tuning: SweepTuning,
        clock: Clock,
    ) -> tuple[Values, SweepTuning]:
        """A sweep, with the trace's coupled normals integrated out; `roots` as in `Section`."""
        sweep_key, rest_key = jax.random.split(key)
        target, centre = self._given(means, roots[0])
        latent = (matmul(own.white[self.slots].T, roots[0]) - centre) / self.spread
        coordinates = target.moved({}, own.states, target.posterior.prior.whiten(latent))
        chain = Chain(coordinates, jnp.zeros(()), jnp.zeros(()), sweep.guides.inverse_temperature)
        sweep = _about(sweep, centre / self.spread)
        chain, tuning, _ = sweep.move_chain(sweep_key, target, chain, tuning, clock)
        position = target.quantities(chain.position)
        return self._values(rest_key, target, position, centre, roots, means), tuning

    def draw(self, key: Array, roots: tuple[Array, Array], means: Normals) -> Values:
        """From the prior given these means, with half of the field's spread."""
        prior_key, rest_key = jax.random.split(key)
        target, centre = self._given(means, roots[0])
        states, latent = target.posterior.prior.draw(prior_key)
        position = Position(states, latent / 2, {})
        return self._values(rest_key, target, position, centre, roots, means)

    def _given(self, means: Normals, root: Array) -> tuple[IntervalTarget, Array]:
        """The target, and the mean of the latent field."""
        centre = jnp.sqrt(1 - self.nugget) * matmul(means.rock[self.slots].T, root)
        prior, log_weights = self._with_chain(means.facies[self.slots]), None
        if self.logs is not None:
            centre += matmul(self.logs.latent - centre, self.logs.gain)
            log_weights = self.logs.log_weights if prior.facies_count > 1 else None
        prior = prior.conditioned(mean=centre / self.spread, facies_log_weights=log_weights)

        seismic, *others = self.posterior.terms
        is_observed = seismic.noise.observed
        shift = self._coloured(is_observed * means.noise[self.noise_slots].T / self.scales.noise)
        data = seismic.data - is_observed * shift / jnp.where(is_observed, seismic.noise.weights, 1)
        terms = dataclasses.replace(seismic, data=data), *others
        return IntervalTarget(IntervalPosterior(prior, self.posterior.rock, terms)), centre

    def _with_chain(self, means: Array) -> TracePrior:
        if not self.thresholds.size:
            return self.posterior.prior
        within = log_chances((self.thresholds - means[:, None, None]) / self.scales.facies)
        steps = self.log_layers + within.reshape(self.log_layers.shape)
        return self.posterior.prior._with(log_initial=steps[0, 0], log_transitions=steps[1:])

    def _coloured(self, white: Array) -> Array:
        if len(self.colouring) == 2:
            return mixed(white, *self.colouring)
        if len(self.colouring) == 1:
            return matmul(self.colouring[0], white.ravel()).reshape(white.shape)
        return white

    def _values(
        self,
        key: Array,
        target: IntervalTarget,
        position: Position,
        centre: Array,
        roots: tuple[Array, Array],
        means: Normals,
    ) -> Values:
        """The normals at a position. Those that it leaves free are drawn."""
        (facies_key, rock_key, noise_key), scales = jax.random.split(key, 3), self.scales
        states, count = position.facies, self.thresholds.shape[-1] + 1
        above = jnp.concatenate([states[:1] * 0, states[:-1]])
        thresholds = jnp.asarray(self.thresholds)[jnp.arange(len(states)), above, states // count]
        mean, free = means.facies[self.slots], jax.random.normal(facies_key, thresholds.shape)
        given = normals_given(states % count, (thresholds - mean) / scales.facies, free)

        white = self._by_slot(matmul(centre + self.spread * position.latent, roots[1]).T)
        share, relative = jnp.sqrt(1 - self.nugget), scales.rock / self.spread
        rock = means.rock + share * relative**2 * (white - share * means.rock)
        rock += jnp.sqrt(self.nugget) * relative * jax.random.normal(rock_key, white.shape)

        noise = jax.random.normal(noise_key, means.noise.shape)
        is_observed = target.posterior.terms[0].noise.observed.T
        residuals = target.posterior.residuals(position)[0].T
        residuals = jnp.where(is_observed, residuals, noise[self.noise_slots])
        noise = means.noise + scales.noise * noise.at[self.noise_slots].set(residuals)

        normals = Normals(self._by_slot(mean + scales.facies * given), rock, noise)
        sides = self._by_slot(sides_of(states % count, count))
        return Values(states, normals, white, self._by_slot(thresholds), sides)

    def _by_slot(self, values: Array) -> Array:
        return jnp.zeros_like(values).at[self.slots].set(values)


def _about(sweep: Sweep, shift: Array) -> Sweep:
    """With surrogates for a latent field that is shifted by ``[row, sample]``."""
    surrogates, size = sweep.guides.surrogates, sweep.windows.size
    parts = jax.vmap(lambda start: lax.dynamic_slice_in_dim(shift, start, size, 1))(
        sweep.windows.start
    )
    mean = surrogates.mean + (surrogates.loading * parts[:, None, None]).sum(axis=3)
    return eqx.tree_at(lambda own: own.guides.surrogates.mean, sweep, mean)
