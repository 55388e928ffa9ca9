"""Draws of the earth at many sites, as one compiled function."""

from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava._errors import InputError
from jaxava.models._interval._site import Site
from jaxava.models._interval._trace_prior import TracePrior
from jaxava.models._rock._link import Rock
from jaxava.priors import PseudoWells
from jaxava.priors._internal import Columns, Place, Splicer

if TYPE_CHECKING:
    from jaxava.models._interval._model import IntervalModel

# A forbidden step keeps a far smaller chance than this where it crosses a horizon, unless forced.
_NEVER, _FORCED = 1e-9, 1e-4


class Earth(NamedTuple):
    """The `zone` and `facies` of each sample, the prior's `properties`, and the `rock` there."""

    zone: Array
    facies: Array
    properties: Array
    rock: Rock


class Earths(eqx.Module):
    """A model's prior, or pseudo-wells, at each of some sites.

    Args:
        sites: None stands for the model's own.
        background: ``[site, property, sample]``, added to the trend.

    Attributes:
        allowed: ``[above, below]``, the steps between facies that occur at some site.
    """

    allowed: np.ndarray
    _prior: TracePrior
    _rock: Rock
    # The chance that each state, or an earlier one, follows: [site, sample, above, below].
    _successors: np.ndarray
    _zones: np.ndarray
    _shifts: np.ndarray
    _spreads: np.ndarray
    _depths: np.ndarray | None
    _places: Any
    _splicer: Splicer | None

    def __init__(
        self,
        model: "IntervalModel",
        sites: Site | None = None,
        background: np.ndarray | None = None,
        pseudo_wells: PseudoWells | None = None,
    ) -> None:
        geology, facies = model._geology, len(model.prior.facies)
        count = len(sites) if sites is not None else 1 if background is None else len(background)
        self._prior, self._rock, self._depths = model._unplaced, model.rock, None
        if sites is None or geology is None:
            own = [(model._trace_prior if sites is None else model._unplaced).as_column()] * count
        else:
            own, self._rock = list(geology.each_column(sites)), model._rock
            self._depths = geology.depths(sites)
        columns = _stacked(own)
        first = np.repeat(columns.first[:, None, None], columns.first.shape[1], axis=2)
        self._successors = np.concatenate([first, columns.transitions], axis=1).cumsum(axis=-1)
        self._zones, self._spreads = columns.zones, columns.spreads
        self._shifts = columns.shifts + (0 if background is None else background[:, None])
        stated = True if model.stratigraphy is None else model.stratigraphy._allowed
        self.allowed = _allowed(columns, facies, stated)

        self._places = self._splicer = None
        if pseudo_wells is not None:
            if geology is None or model.stratigraphy is None:
                raise InputError(
                    "pseudo-wells are made of the logs that a stratigraphy holds; fit the prior by "
                    "fit_stratigraphy, or set format = 2 in a project"
                )
            if geology._weights is not None:
                raise InputError("pseudo-wells cannot honour facies_log_weights; leave one out")
            sites = model._site[[0] * count] if sites is None else sites
            margins = geology.margins(sites)
            horizons = (
                sites.horizons - sites.time_shift[:, None] - model.times[0]
            ) / model.prior.dt
            self._places = horizons, margins.shares.swapaxes(0, 1), margins.legs.swapaxes(0, 1)
            self._splicer = Splicer(
                pseudo_wells, model._given_prior, model.stratigraphy, self.allowed
            )

    def draw(self, key: Array, site: Array) -> Earth:
        """One at the site of that index."""
        chain_key, field_key, splice_key = jax.random.split(key, 3)
        zones, shifts, spreads = (
            jnp.asarray(table)[site] for table in (self._zones, self._shifts, self._spreads)
        )
        prior = self._prior._with(_zones=zones, _trend=shifts, _spreads=spreads)
        states, count = self._states(chain_key, site), len(prior.facies)
        latent = prior.colour(jax.random.normal(field_key, prior.shape))
        zone, facies = jnp.take_along_axis(zones, states[None], 0)[0], states % count
        offset = None
        if self._splicer is not None:
            place = Place(*(jnp.asarray(table)[site] for table in self._places))
            spliced, latent, offset = self._splicer(splice_key, place, zone, facies, latent)
            states, facies = states - facies + spliced, spliced
        # The prior tells a state's facies by how many states it has.
        prior = prior._with(log_initial=np.zeros(len(zones)))
        rock = self._rock
        if self._depths is not None:
            rock = rock._at_depths(jnp.asarray(self._depths)[site])
        properties = prior.to_properties(states, latent)
        if offset is not None:
            # One shift down the whole trace reflects nothing. Were it to vary with each facies'
            # spread, a network would read a well's level from contrasts, which real rock forbids.
            shifts = prior.to_properties(states, latent + offset) - properties
            properties += shifts.mean(axis=1, keepdims=True)
        return Earth(zone, facies, properties, rock)

    def _states(self, key: Array, site: Array) -> Array:
        successors = jnp.asarray(self._successors)

        def step(above: Array, at: tuple[Array, Array]) -> tuple[Array, Array]:
            running = successors[site, at[0], above]
            below = (running < at[1] * running[-1]).sum()
            return below, below

        samples = jnp.arange(successors.shape[1])
        # In (0, 1], so that a state of zero weight is never drawn.
        uniforms = 1 - jax.random.uniform(key, samples.shape)
        return lax.scan(step, samples[0], (samples, uniforms))[1]


def _stacked(columns: list[Columns]) -> Columns:
    """Those with fewer states than the others gain some that never occur."""
    states, dtype = max(one.first.shape[1] for one in columns), jnp.result_type(float)
    parts = []
    for index, axes in enumerate([(1,), (2, 3), (1,), (1,), (1,)]):
        tables = [one[index] for one in columns]
        shape = [states if axis in axes else size for axis, size in enumerate(tables[0].shape)]
        whole = np.zeros((len(tables), *shape[1:]), dtype if tables[0].dtype.kind == "f" else int)
        for row, table in zip(whole, tables, strict=True):
            row[tuple(map(slice, table.shape[1:]))] = table[0]
        parts.append(whole)
    return Columns(*parts)


def _allowed(columns: Columns, facies: int, stated: np.ndarray | bool) -> np.ndarray:
    """A step that is not `stated` as allowed counts only where the zones leave no other way."""
    chances, likeliest = columns.first, np.zeros(columns.transitions.shape[2:])
    for steps in columns.transitions.swapaxes(0, 1):
        pairs = chances[..., None] * steps
        chances, likeliest = pairs.sum(axis=1), np.maximum(likeliest, pairs.max(axis=0))
    likeliest = likeliest.reshape(len(likeliest) // facies, facies, -1, facies).max(axis=(0, 2))
    seen = likeliest > np.where(stated, _NEVER, _FORCED)
    # Of a facies that occurs at none of these sites, nothing is known to be forbidden.
    is_absent = (seen | seen.T).sum(axis=0) == 0
    return np.asarray(seen | is_absent | is_absent[:, None])
