"""A stratigraphy laid out on traces, as a Markov chain whose states are facies in zones.

Only a few zones are possible at any one sample, so they share layers of states: zone z uses layer
``z % layers``, and the state of a facies is ``layer × facies count + facies``.
"""

from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.priors._stratigraphy._contacts import FluidColumn
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy
from jaxava.priors._stratigraphy._succession import balanced
from jaxava.priors._zones import chain_of, chance_below, zone_pairs

# The tables are balanced already, so a stretched zone needs only a few more rounds.
_ROUNDS = 8
# The chance that a rock's fluid is drawn afresh from one sample to the next, over a contact.
_MIXING = 0.2


class Columns(NamedTuple):
    """The prior of some traces. A state's properties are ``shift + spread × its facies' own``.

    Attributes:
        first, transitions: ``[trace, state]`` and ``[trace, interface, above, below]``.
        zones: ``[trace, state, sample]``, the zone that each state stands for.
        shifts, spreads: ``[trace, state, property, sample]``.
    """

    first: np.ndarray
    transitions: np.ndarray
    zones: np.ndarray
    shifts: np.ndarray
    spreads: np.ndarray


class Margins(NamedTuple):
    """The prior of some traces at each sample by itself, which is far cheaper than `Columns`.

    Attributes:
        shares: ``[facies, trace, sample]``.
        shifts: ``[property, trace, sample]``, averaged over the facies and the zones.
        passed: ``[horizon, trace, sample]``, the chance of lying below each.
        legs: ``[facies, trace, sample]``, the chance of lying in a fluid's leg. It is zero for a
            facies that no contact names.
    """

    shares: np.ndarray
    shifts: np.ndarray
    passed: np.ndarray
    legs: np.ndarray


def depths_at(
    stratigraphy: Stratigraphy, times: np.ndarray, picks: np.ndarray
) -> np.ndarray | None:
    """``[trace, sample]`` at true times, if the wells can tell."""
    return None if stratigraphy._burial is None else stratigraphy._burial(times, picks)


def lay_out(
    stratigraphy: Stratigraphy,
    centres: np.ndarray,
    times: np.ndarray,
    picks: np.ndarray,
    depths: np.ndarray | None,
    xy: np.ndarray,
) -> Columns:
    """At true times ``[trace, sample]``. Spreads are about `centres` ``[facies, property]``."""
    count, frame = len(stratigraphy.facies), stratigraphy._frame
    zone, edges, is_possible = _layers(times, picks, stratigraphy.uncertainty)
    across = zone_pairs(*_bounds(zone, edges, is_possible))
    knots = np.array([frame.knots(own, frame.positions(own, times, picks)) for own in zone])
    shares, within = _facies(stratigraphy, knots, _legs(stratigraphy, times, depths, xy))

    # The axes are layer above, facies above, layer below, facies below, trace and interface.
    upper, lower = shares.swapaxes(0, 1)[..., :-1], shares.swapaxes(0, 1)[..., 1:]
    pairs = upper[:, :, None, None] * lower
    for layer, own in enumerate(zone):
        is_one_zone = own[:, :-1] == own[:, 1:]
        pairs[layer, :, layer] = np.where(is_one_zone, within[:, :, layer], pairs[layer, :, layer])
    pairs *= across[:, None, :, None]
    pairs *= stratigraphy._allowed[:, None, :, None, None] + 1e-9 * _crosses(zone)
    flat = pairs.reshape(len(zone) * count, len(zone) * count, *pairs.shape[-2:])
    first, transitions = chain_of(np.ascontiguousarray(flat.transpose(2, 3, 0, 1)))

    def by_state(table: np.ndarray) -> np.ndarray:
        return table.transpose(3, 2, 0, 1, 4).reshape(len(times), -1, *table.shape[1::3])

    spreads = stratigraphy._spreads[:, :, zone]
    shifts = stratigraphy._shifts[:, :, knots] + (1 - spreads) * centres[..., None, None, None]
    zones = np.repeat(zone.swapaxes(0, 1), count, axis=1)
    first = first / first.sum(axis=1, keepdims=True)
    return Columns(first, transitions, zones, by_state(shifts), by_state(spreads))


def margins(
    stratigraphy: Stratigraphy,
    times: np.ndarray,
    picks: np.ndarray,
    depths: np.ndarray | None,
    xy: np.ndarray,
) -> Margins:
    """At true times ``[trace, sample]``."""
    frame, legs = stratigraphy._frame, _legs(stratigraphy, times, depths, xy)
    zone, edges, is_possible = _layers(times, picks, stratigraphy.uncertainty)
    knots = np.array([frame.knots(own, frame.positions(own, times, picks)) for own in zone])
    hosts, merging = host_rocks(stratigraphy)
    shares = (merging @ stratigraphy._shares)[hosts].take(knots, axis=1)
    shares *= _parts(stratigraphy, knots, legs) * np.subtract(*_bounds(zone, edges, is_possible))
    shifts = np.einsum("kzts,kpzts->pts", shares, stratigraphy._shifts.take(knots, axis=2))
    return Margins(shares.sum(axis=1), shifts, edges[1:-1], legs)


def host_rocks(stratigraphy: Stratigraphy) -> tuple[np.ndarray, np.ndarray]:
    """Each facies' rock, whatever its fluid: as a number, and as a matrix ``[rock, facies]``."""
    hosts = np.arange(len(stratigraphy.facies))
    for fluids in stratigraphy._fluids:
        hosts[fluids.facies] = fluids.facies[-1]
    hosts = np.unique(hosts, return_inverse=True)[1]
    return hosts, 1.0 * (hosts == np.arange(hosts.max() + 1)[:, None])


def fills_at_knots(stratigraphy: Stratigraphy, fluids: FluidColumn) -> np.ndarray:
    """``[contact, knot]``: the share of the rock in a light fluid's leg that holds that fluid."""
    shares, present = stratigraphy._shares[fluids.facies], stratigraphy._present[fluids.facies]
    zone = stratigraphy._frame.zone_of_knots
    usual = shares[:-1] / np.maximum(shares[:-1] + shares[-1], 1e-300)
    fills = np.where(np.isnan(fluids.fills[:, zone]), usual, fluids.fills[:, zone])
    return np.asarray(fills * present[:-1, zone])


def _crosses(zone: np.ndarray) -> np.ndarray:
    """Where a step leaves its zone. A forbidden one is all but ruled out there, and not wholly,
    since two zones may have no other pair of facies."""
    return np.asarray(zone[:, None, None, None, :, :-1] != zone[None, None, :, None, :, 1:])


def count_layers(stratigraphy: Stratigraphy, times: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """How many each trace needs."""
    _, highest, lowest = _possible_zones(times, picks, stratigraphy.uncertainty)
    return np.asarray((lowest - highest).max(axis=1) + 1)


def _possible_zones(
    times: np.ndarray, picks: np.ndarray, uncertainty: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chance of lying below each zone's top, and each sample's highest and lowest zone."""
    passed = chance_below(times - picks.T[..., None], uncertainty[:, None, None])
    edges = np.pad(np.minimum.accumulate(passed), [(1, 1), (0, 0), (0, 0)], constant_values=(1, 0))
    return edges, (edges[1:] == 1).sum(axis=0), (edges[1:] > 0).sum(axis=0)


def _layers(
    times: np.ndarray, picks: np.ndarray, uncertainty: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each layer's zone ``[layer, trace, sample]``, the chance of lying below each zone's top, and
    whether a layer's zone is possible."""
    edges, highest, lowest = _possible_zones(times, picks, uncertainty)
    layers = int((lowest - highest).max()) + 1
    zone = highest + (np.arange(layers)[:, None, None] - highest) % layers
    # A layer that has no possible zone at a sample stands for the nearest, with no chance.
    return np.minimum(zone, lowest), edges, zone <= lowest


def _bounds(zone: np.ndarray, edges: np.ndarray, is_possible: np.ndarray) -> list[np.ndarray]:
    """The chances of lying below the top of each layer's zone, and below its base."""
    return [np.take_along_axis(edges, zone + side, 0) * is_possible for side in (0, 1)]


def _legs(
    stratigraphy: Stratigraphy, times: np.ndarray, depths: np.ndarray | None, xy: np.ndarray
) -> np.ndarray:
    legs = np.zeros((len(stratigraphy.facies), *times.shape))
    for fluids in stratigraphy._fluids:
        if depths is None and any(x.depth is not None for own in fluids.contacts for x in own):
            raise InputError(
                "a contact in depth needs a well with times, or the site's own depths; or give the "
                "contact in time"
            )
        error = 0.0 if stratigraphy._burial is None else stratigraphy._burial.error
        legs[fluids.facies] = fluids.legs(times, depths, xy, error)
    return legs


def _facies(
    stratigraphy: Stratigraphy, knots: np.ndarray, legs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Within the zone, shares ``[facies, layer, trace, sample]`` and pairs of facies alike."""
    hosts, merging = host_rocks(stratigraphy)
    rock = (merging @ stratigraphy._shares)[:, knots]
    table = np.einsum("ak,bl,kln->abn", merging, merging, stratigraphy._pairs)
    rocks = balanced(table[:, :, knots[..., :-1]], rock[..., :-1], rock[..., 1:], _ROUNDS)

    parts = _parts(stratigraphy, knots, legs)
    factors = parts[:, None, ..., :-1] * parts[..., 1:]
    for fluids in stratigraphy._fluids:
        factors[np.ix_(fluids.facies, fluids.facies)] = _coupled(parts[fluids.facies], fluids)
    return rock[hosts] * parts, rocks[np.ix_(hosts, hosts)] * factors


def _parts(stratigraphy: Stratigraphy, knots: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """``[facies, layer, trace, sample]``: which fluid a rock holds, given that it is there."""
    parts = np.ones((len(legs), *knots.shape))
    for fluids in stratigraphy._fluids:
        light = legs[fluids.facies[:-1], None] * fills_at_knots(stratigraphy, fluids)[:, knots]
        parts[fluids.facies] = [*light, (1 - light.sum(axis=0)).clip(0)]
    return parts


def _coupled(parts: np.ndarray, fluids: FluidColumn) -> np.ndarray:
    """Pairs of fluids with these margins, which change no more often than the margins demand."""
    passed = np.cumsum(np.concatenate([parts, 0 * parts[:1]])[::-1], axis=0)[::-1]
    pairs = zone_pairs(passed[:-1], passed[1:])
    mixing = _MIXING * fluids.is_mixed
    return np.asarray((1 - mixing) * pairs + mixing * parts[:, None, ..., :-1] * parts[..., 1:])
