"""Where in the wells each place of a pseudo-well may come from, and what must be relabelled."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from jaxava.priors._stratigraphy._columns import fills_at_knots, host_rocks
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy

# The weight of a well whose logs are in the zone but far from the place.
_FAR_WELL = 0.02
# What a well says of whether a sample would hold a light fluid in that fluid's leg.
_CHARGES = 3
CHARGED, UNTESTED, BARREN = range(_CHARGES)


class Segments(NamedTuple):
    """The logs of each well in each zone, ``[well, zone]``.

    Attributes:
        first, size: the index of their first sample among all wells', and how many there are.
        position, step: of that sample, and from one sample to the next, as `Frame` counts them.
    """

    first: Any
    size: Any
    position: Any
    step: Any


class Choices(NamedTuple):
    """What is drawn at each knot. The rocks are the facies, whatever their fluid.

    Attributes:
        wells: ``[knot, well]``, the weight of each as a source.
        kept: ``[knot, rock]``, the chance that a bed keeps its rock.
        replacements: ``[knot, rock]``, the weight of each for a bed that does not.
    """

    wells: np.ndarray
    kept: np.ndarray
    replacements: np.ndarray


def segments_of(stratigraphy: Stratigraphy) -> Segments:
    logs, frame = stratigraphy._logs, stratigraphy._frame
    shape = logs.well_count, len(frame.counts)
    found = Segments(np.zeros(shape, int), np.ones(shape, int), np.zeros(shape), np.ones(shape))
    for at in np.ndindex(shape):
        rows = np.flatnonzero((logs.well == at[0]) & (logs.zone == at[1]) & (logs.facies >= 0))
        if rows.size:
            found.first[at], found.size[at] = rows[0], rows[-1] - rows[0] + 1
            found.position[at] = logs.position[rows[0]]
            found.step[at] = np.ptp(logs.position[rows]) / max(found.size[at] - 1, 1) or frame.dt
    return found


def choices_of(stratigraphy: Stratigraphy, blur: float) -> Choices:
    """Beds are relabelled as little as takes the wells' shares to those of the stratigraphy.

    `blur` is about how far a sample lands from its own place, in seconds.
    """
    hosts, merging = host_rocks(stratigraphy)
    by_well = _arrivals(stratigraphy, hosts[stratigraphy._logs.facies], len(merging), blur)
    own = by_well.sum(axis=0) / np.maximum(by_well.sum(axis=(0, 1)), 1e-30)
    wanted = merging @ stratigraphy._shares
    kept = np.minimum(wanted / np.maximum(own, 1e-9), 1)
    replacements = (wanted - own).clip(0) + 1e-6 * wanted
    return Choices(by_well.sum(axis=1).T, kept.T, replacements.T)


def charges_of(stratigraphy: Stratigraphy) -> np.ndarray:
    """A sample of the logs is charged if it holds a light fluid, and barren between two that do."""
    logs = stratigraphy._logs
    charges, order = np.full(len(logs.well), UNTESTED), np.arange(len(logs.well))
    for fluids in stratigraphy._fluids:
        is_light = np.isin(logs.facies, fluids.facies[:-1])
        for well in np.unique(logs.well[is_light]):
            rows = order[is_light & (logs.well == well)]
            within = (order > rows[0]) & (order < rows[-1])
            charges[within & (logs.facies == fluids.facies[-1])] = BARREN
        charges[is_light] = CHARGED
    return charges


def fills_of(stratigraphy: Stratigraphy, blur: float) -> list[np.ndarray]:
    """For each column of fluids, ``[charge, leg, knot]``: the chance that a bed has a leg's fluid.

    Beds that were charged in their well are filled first, and those known to be barren last, until
    the leg is as full as the stratigraphy has it. The last leg is the heaviest fluid's.
    """
    hosts, merging = host_rocks(stratigraphy)
    kinds = hosts[stratigraphy._logs.facies] * _CHARGES + charges_of(stratigraphy)
    arrivals = _arrivals(stratigraphy, kinds, len(merging) * _CHARGES, blur).sum(axis=0)
    arrivals = arrivals.reshape(len(merging), _CHARGES, 1, -1)
    tables = []
    for fluids in stratigraphy._fluids:
        own = arrivals[hosts[fluids.facies[-1]]].copy()
        own[UNTESTED] += 1e-6
        shares = own / own.sum(axis=0)
        left = fills_at_knots(stratigraphy, fluids) - (shares.cumsum(axis=0) - shares)
        chances = (left / np.maximum(shares, 1e-9)).clip(0, 1)
        tables.append(np.pad(chances, [(0, 0), (0, 1), (0, 0)]))
    return tables


def _arrivals(stratigraphy: Stratigraphy, kinds: np.ndarray, count: int, blur: float) -> np.ndarray:
    """``[well, kind, knot]``, the weight with which a well's samples of each kind land there."""
    logs, frame = stratigraphy._logs, stratigraphy._frame
    known = (logs.facies >= 0) & (logs.zone >= 0)
    counts = np.zeros((logs.well_count, count, frame.counts.sum()))
    knots = frame.knots(logs.zone[known], logs.position[known])
    np.add.at(counts, (logs.well[known], kinds[known], knots), 1)
    parts = []
    for zone in np.split(counts, np.cumsum(frame.counts)[:-1], axis=-1):
        near = ndimage.gaussian_filter1d(zone, blur / frame.dt, axis=-1, mode="reflect")
        anywhere = zone.sum(axis=-1, keepdims=True)
        if stratigraphy.horizons:
            near /= np.maximum(near.sum(axis=1, keepdims=True), 0.5)
        parts.append(near + _FAR_WELL * anywhere / np.maximum(anywhere.sum(1, keepdims=True), 1))
    return np.concatenate(parts, axis=-1)
