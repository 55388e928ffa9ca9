"""A draw from the fitted prior, with its stretches replaced by those of real wells."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava._rounding import ceil_div
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._markov import FaciesChain, pick
from jaxava.priors._pseudo_wells._logs import latent_logs
from jaxava.priors._pseudo_wells._pseudo_wells import PseudoWells
from jaxava.priors._pseudo_wells._sources import (
    UNTESTED,
    Choices,
    Segments,
    charges_of,
    choices_of,
    fills_of,
    segments_of,
)
from jaxava.priors._stratigraphy._columns import host_rocks
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy

# However a zone thins or thickens, its logs are squeezed or stretched by at most this factor.
_MOST_STRAIN = 2.0
# The odds of changing a sample's facies to avoid a forbidden step.
_CHANGE = 1e-4


class Place(NamedTuple):
    """What a pseudo-well needs to know of its trace.

    Attributes:
        horizons: the picks, in samples below the first.
        shares, legs: ``[facies, sample]``, as in `Margins`.
    """

    horizons: Array
    shares: Array
    legs: Array


class _Stretches(NamedTuple):
    """For each sample: its knot, its stretch, its source in the logs, and whether it has one."""

    knot: Array
    number: Array
    source: Array
    has_source: Array


class Splicer(eqx.Module):
    """The logs and the amounts as arrays, for use under jit.

    `allowed` ``[above, below]`` says which facies may follow which.
    """

    _amounts: dict[str, np.ndarray]
    _latent: np.ndarray
    _facies: np.ndarray
    _charges: np.ndarray
    _segments: Segments
    _choices: Choices
    _thickness: np.ndarray
    _starts: np.ndarray
    _counts: np.ndarray
    _hosts: np.ndarray
    _heaviest: np.ndarray
    _fills: list[np.ndarray]
    _allowed: np.ndarray | None
    _fluids: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    _dt: float = eqx.field(static=True)
    _length: float = eqx.field(static=True)

    def __init__(
        self,
        pseudo_wells: PseudoWells,
        prior: FaciesPrior,
        stratigraphy: Stratigraphy,
        allowed: np.ndarray,
    ) -> None:
        pseudo_wells = pseudo_wells.fitted(prior, stratigraphy)
        amounts, frame = vars(pseudo_wells), stratigraphy._frame
        self._amounts = {name: np.asarray(value, float) for name, value in amounts.items()}
        self._latent, self._facies = (
            latent_logs(prior, stratigraphy).values,
            stratigraphy._logs.facies,
        )
        self._charges, self._segments = charges_of(stratigraphy), segments_of(stratigraphy)
        self._choices = choices_of(stratigraphy, pseudo_wells._blur)
        self._thickness, self._starts = np.nan_to_num(frame.thickness), frame.starts
        self._counts, self._dt, self._length = frame.counts, frame.dt, float(amounts["length"])
        self._hosts, self._allowed = host_rocks(stratigraphy)[0], None if allowed.all() else allowed
        self._fluids = tuple(tuple(map(int, fluids.facies)) for fluids in stratigraphy._fluids)
        self._fills = fills_of(stratigraphy, pseudo_wells._blur)
        light = [facies for fluids in self._fluids for facies in fluids[:-1]]
        self._heaviest = np.setdiff1d(np.arange(len(self._hosts)), light)

    def __call__(
        self, key: Array, place: Place, zone: Array, facies: Array, latent: Array
    ) -> tuple[Array, Array, Array]:
        """The facies and latent field that replace those of a draw, and the well's latent offset.

        The draw's zones stay.
        """
        keys, amounts = jax.random.split(key, 6), self._amounts
        stretches = self._stretches(keys[0], place.horizons, zone)
        logged = jnp.asarray(self._facies)[stretches.source]
        is_logged = stretches.has_source & (logged >= 0)
        spliced = self._relabelled(keys[1], place, stretches, is_logged, logged, facies)
        if self._allowed is not None:
            spliced = self._without_forbidden_steps(keys[2], spliced, place.shares)

        own = jnp.asarray(self._latent)[:, stretches.source]
        normals = jax.random.normal(keys[3], (len(latent), 1 + self._most_stretches(zone)))
        noise = (normals[:, 1 + stretches.number] + latent) / np.sqrt(2)
        perturbed = own + amounts["scatter"] * noise
        of_rocks = jax.random.normal(keys[5], (len(latent), len(self._hosts)))
        of_rocks = of_rocks[:, jnp.asarray(self._hosts)[spliced]]
        perturbed += amounts["rock_offset"].reshape(-1, 1) * of_rocks
        is_spliced = jax.random.uniform(keys[4]) >= amounts["fitted_share"]
        is_taken = (is_spliced & is_logged)[None] & ~jnp.isnan(own)
        return (
            jnp.where(is_spliced, spliced, facies),
            jnp.where(is_taken, perturbed, latent),
            is_taken * amounts["offset"].reshape(-1, 1) * normals[:, :1],
        )

    def _most_stretches(self, zone: Array) -> int:
        """Any further ones repeat the random numbers of the first."""
        return len(self._counts) + 3 * ceil_div(len(zone), max(1, int(self._length / self._dt)))

    def _stretches(self, key: Array, picks: Array, zone: Array) -> _Stretches:
        keys, amounts, at = jax.random.split(key, 3), self._amounts, jnp.arange(len(zone))
        position, step = self._positions(picks, zone)
        knot = jnp.round((position - jnp.asarray(self._starts)[zone]) / self._dt).astype(int)
        counts = jnp.asarray(self._counts)
        knot = (jnp.cumsum(counts) - counts)[zone] + knot.clip(0, counts[zone] - 1)

        is_cut = jax.random.uniform(keys[0], zone.shape) < self._dt / self._length
        begins = is_cut | _changes(zone)
        first = lax.cummax(at * begins)
        last = lax.cummin(jnp.where(jnp.roll(begins, -1), at, len(at) - 1), reverse=True)
        # A stretch hangs on the horizon that it touches, and otherwise on its top.
        ends_on_one = jnp.roll(_changes(zone), -1)[last] & (last < len(at) - 1)
        anchor = jnp.where(ends_on_one & (is_cut[first] | (first == 0)), last, first)
        number = jnp.cumsum(begins) % self._most_stretches(zone)
        chance, anywhere = jax.random.uniform(keys[1], (2, self._most_stretches(zone)))[:, number]
        slip, strain = jax.random.normal(keys[2], (2, self._most_stretches(zone)))[:, number]

        weights = jnp.asarray(self._choices.wells)[knot[(first + last) // 2]].T
        well = pick(list(weights), chance)
        own = Segments(*(jnp.asarray(column)[well, zone] for column in self._segments))
        start = (position[anchor] + amounts["slip"] * slip - own.position) / own.step
        start = start if len(picks) else anywhere * own.size
        rate = (step / own.step).clip(1 / _MOST_STRAIN, _MOST_STRAIN)
        index = jnp.round(start + rate * jnp.exp(amounts["stretch"] * strain) * (at - anchor))
        # Beyond its ends a zone's log is mirrored.
        index = index.astype(int) % (2 * own.size)
        source = own.first + jnp.minimum(index, 2 * own.size - 1 - index)
        return _Stretches(knot, number, source, weights.sum(axis=0) > 0)

    def _positions(self, picks: Array, zone: Array) -> tuple[Array, Array]:
        """As `Frame.positions`, with their steps. The horizons lie where the draw has them."""
        at, steps = jnp.arange(len(zone)), jnp.full(len(zone), self._dt)
        if not len(picks):
            return 0 * steps, steps
        above = (zone[None] <= jnp.arange(len(picks))[:, None]).sum(axis=1)
        horizons = jnp.where((above > 0) & (above < len(zone)), above - 0.5, picks)
        top, base = (jnp.pad(horizons, 1, "edge")[zone + side] for side in (0, 1))
        is_between = (zone > 0) & (zone < len(picks))
        stretched = jnp.asarray(self._thickness)[zone] / jnp.maximum(base - top, 1)
        steps = jnp.where(is_between, stretched, steps)
        return steps * (at - top), steps

    def _relabelled(
        self,
        key: Array,
        place: Place,
        stretches: _Stretches,
        is_logged: Array,
        logged: Array,
        fitted: Array,
    ) -> Array:
        """Bed by bed, the rocks that the proportions ask for and the fluids of this place."""
        (bed_key, level_key), knot = jax.random.split(key), stretches.knot
        rock = jnp.asarray(self._hosts)[jnp.where(is_logged, logged, fitted)]
        tops = lax.cummax(jnp.arange(len(rock)) * (_changes(rock) | _changes(stretches.number)))
        keeping, replacing, filling, own_level = jax.random.uniform(bed_key, (4, len(rock)))[
            :, tops
        ]
        is_kept = ~is_logged | (keeping < jnp.asarray(self._choices.kept)[knot, rock])
        other = pick(list(jnp.asarray(self._choices.replacements)[knot].T), replacing)
        facies = jnp.asarray(self._heaviest)[jnp.where(is_kept, rock, other)]

        charge = jnp.where(
            is_logged & is_kept, jnp.asarray(self._charges)[stretches.source], UNTESTED
        )
        levels = jax.random.uniform(level_key, (len(self._fluids),))
        for fluids, fills, level in zip(self._fluids, self._fills, levels, strict=True):
            legs = place.legs[np.array(fluids)]
            # Where no contact holds, each bed has its own.
            leg = pick(list(legs), jnp.where((legs[:, 0] == legs[:, -1]).all(), own_level, level))
            is_filled = filling < jnp.asarray(fills)[charge, leg, knot]
            facies = jnp.where((facies == fluids[-1]) & is_filled, jnp.array(fluids)[leg], facies)
        return facies

    def _without_forbidden_steps(self, key: Array, facies: Array, shares: Array) -> Array:
        """A sequence that differs from `facies` at as few samples as may be."""
        is_own = facies[:, None] == jnp.arange(len(shares))[None]
        weights = jnp.log(jnp.where(is_own, 1.0 * (shares.T > 0), _CHANGE * shares.T))
        steps = jnp.where(jnp.asarray(self._allowed), 0.0, -jnp.inf)[None] + weights[1:, None]
        return FaciesChain.from_weights(weights[0], steps)[0].sample(key)


def _changes(values: Array) -> Array:
    """Where a value differs from the one above it. The first does."""
    return jnp.concatenate([jnp.ones(1, bool), values[1:] != values[:-1]])
