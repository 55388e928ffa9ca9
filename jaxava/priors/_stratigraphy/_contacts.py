"""Flat fluid contacts: their levels, and the fluid that they put into the pores at each sample."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jaxava._errors import InputError, InputWarning
from jaxava.priors._stratigraphy._frame import PlacedLogs
from jaxava.priors._zones import chance_below

# Metres for a second of two-way time, by which the lengths below serve contacts in time too.
_USUAL_RATE = 1500.0
# In metres: the scatter of a contact from well to well, and the uncertainty of a stated one.
_SCATTERS, _STATED_UNCERTAINTY = 2.0 ** np.arange(7), 3.0
# In metres: how far beyond the deepest hydrocarbon a contact that no well crossed is expected.
_USUAL_COLUMN = 50.0
# The chance that a well has nothing to do with the contact, as if it were in another block.
_STRAY = 0.02
_SAMPLES_OF_THE_POOL = 4.0


@dataclass(frozen=True, eq=False)
class Contact:
    """A flat contact between two facies that are one rock with different fluids.

    The wells and horizons say where the rock is, and the contact which fluid it holds. There is
    no `above` beneath it. Over it, `above` fills the share of the rock that it does in the wells.

    Args:
        above, below: the facies. Two contacts may follow each other, as gas, oil and brine do.
        depth, time: the level, in metres of the wells' vertical depth or in two-way seconds. With
            neither, the wells give it.
        flat_in: "depth" or "time", for a level that the wells give; by default depth.
        uncertainty: the level's standard deviation, in its own unit. By default it is from the
            wells, or 3 m or 2 ms for a stated level. The error of depth conversion is added.
        polygon: map coordinates ``[vertex, 2]`` within which it holds. A contact of the same facies
            without one holds elsewhere. Where none holds, either fluid may lie at any level.
    """

    above: str
    below: str
    _: KW_ONLY
    depth: float | None = None
    time: float | None = None
    flat_in: str | None = None
    uncertainty: float | None = None
    polygon: Any = None

    def __post_init__(self) -> None:
        if self.above == self.below:
            raise InputError(f"a contact lies between two facies; got {self.above!r} twice")
        stated = [name for name in ("depth", "time") if getattr(self, name) is not None]
        if self.flat_in not in (None, "depth", "time") or len({*stated, self.flat_in} - {None}) > 1:
            raise InputError(f"{self} is flat in either 'depth' or 'time'; state one of them")
        limit = 30 if self.in_time else 2e4
        if not abs(self.level or 0) < limit or not 0 <= (self.uncertainty or 0) < limit / 30:
            unit = "two-way seconds" if self.in_time else "metres"
            raise InputError(f"{self} takes its level and its uncertainty in {unit}")
        if self.polygon is not None:
            try:
                vertices = np.asarray(self.polygon, float)
            except (TypeError, ValueError):
                vertices = np.empty(0)
            if vertices.shape[1:] != (2,) or len(vertices) < 3 or not np.isfinite(vertices).all():
                raise InputError(f"the polygon of {self} needs three or more pairs of x and y")
            object.__setattr__(self, "polygon", vertices)

    def __str__(self) -> str:
        return f"the contact of {self.above} on {self.below}"

    @property
    def in_time(self) -> bool:
        """Whether it is flat in time."""
        return self.time is not None or self.flat_in == "time"

    @property
    def level(self) -> float | None:
        """Its depth or time, if that is known."""
        return self.time if self.in_time else self.depth


class FluidColumn(NamedTuple):
    """The facies that one rock becomes, from the lightest fluid down, and the contacts between.

    Attributes:
        contacts: for each neighbouring pair of `facies`, those of every polygon.
        fills: ``[contact, zone]``, the share of the rock over a contact that holds its fluid. The
            rest holds the last one. NaN leaves it to the succession.
        shares_below: ``[contact]``, the share of the rock that lies beneath, where none holds.
        is_mixed: whether the wells show a heavier fluid directly on a lighter one.
    """

    facies: list[int]
    contacts: list[list[Contact]]
    fills: np.ndarray
    shares_below: np.ndarray
    is_mixed: bool

    def legs(
        self, times: np.ndarray, depths: np.ndarray | None, xy: np.ndarray, depth_error: float
    ) -> np.ndarray:
        """``[facies, trace, sample]``, the chance of lying in each one's leg, at true times."""
        below = np.empty((len(self.contacts), *times.shape))
        for row, contacts, share in zip(below, self.contacts, self.shares_below, strict=True):
            row[:] = share
            for contact, inside in zip(contacts, _territories(contacts, xy), strict=True):
                if contact.level is None or not inside.any():
                    continue
                axis, doubt = times, contact.uncertainty or 0.0
                if not contact.in_time:
                    assert depths is not None
                    axis, doubt = depths, float(np.hypot(doubt, depth_error))
                row[inside] = chance_below(axis[inside] - contact.level, doubt)
        passed = np.maximum.accumulate(below[::-1])[::-1]
        return -np.diff(passed, axis=0, prepend=1, append=0)


def contacts_without(contacts: Sequence[Contact], absent: Collection[str]) -> list[Contact]:
    """Those that remain when some facies are left out of the prior."""
    lost = [contact for contact in contacts if contact.above in absent or contact.below in absent]
    for contact in lost:
        _warn(f"{contact} is not applied, since one of its facies is left out")
    return [contact for contact in contacts if contact not in lost]


def fluid_chains(contacts: Sequence[Contact], names: Sequence[str]) -> list[list[int]]:
    """The facies that contacts join, each list from the lightest fluid down."""
    for contact in contacts:
        if unknown := {contact.above, contact.below} - set(names):
            raise InputError(f"{contact}: {min(unknown)!r} is not among the facies {list(names)}")
    pairs = {(names.index(x.above), names.index(x.below)) for x in contacts}
    beneath, chains = dict(pairs), []
    for top in sorted(beneath.keys() - set(beneath.values())):
        chains.append([top])
        while chains[-1][-1] in beneath and len(chains[-1]) <= len(names):
            chains[-1].append(beneath[chains[-1][-1]])
    joined = [facies for chain in chains for facies in chain]
    if len(set(joined)) != len(joined) or len(joined) != len(pairs) + len(chains):
        raise InputError(
            "the contacts must put the fluids in one order, such as gas on oil and oil on brine; "
            "a facies has one contact above it and one below"
        )
    return chains


def fit_fluids(
    chain: list[int],
    contacts: Sequence[Contact],
    names: Sequence[str],
    logs: PlacedLogs,
    wells_xy: np.ndarray,
    zones: int,
) -> FluidColumn:
    """The levels and fills of one rock's contacts. `logs` have NaN for times that are not true."""
    rank = np.array([chain.index(k) if k in chain else -1 for k in (*range(len(names)), -1)])
    fluid = rank[logs.facies]
    fitted, fills, shares_below = [], [], []
    for leg, facies in enumerate(chain[:-1]):
        own = [contact for contact in contacts if contact.above == names[facies]]
        if sum(contact.polygon is None for contact in own) > 1:
            raise InputError(f"{own[0]} is given twice; give all but one of them a polygon")
        charged = np.isin(logs.zone, logs.zone[(fluid >= 0) & (fluid <= leg)])
        over, levelled = np.zeros(len(fluid), bool), []
        for contact, wells in zip(own, _territories(own, wells_xy), strict=True):
            if (contact.depth or 0) < 0 < np.fmin.reduce(logs.depths):
                raise InputError(
                    f"{contact} is at {contact.depth:g} m; depths are positive downward"
                )
            axis = np.where(
                wells[logs.well], logs.times if contact.in_time else logs.depths, np.nan
            )
            light = (fluid >= 0) & (fluid <= leg) & np.isfinite(axis)
            heavy = (fluid > leg) & charged & np.isfinite(axis)
            _check_order(contact, axis, logs.well, light, heavy)
            levelled.append(_levelled(contact, axis, logs.well, light, heavy))
            if (level := levelled[-1].level) is not None:
                over |= axis < level
        fitted.append(levelled)
        rock = over & ((fluid == leg) | (fluid == len(chain) - 1))
        fills.append(_fills(logs.zone[rock], fluid[rock] == leg, zones))
        shares_below.append(((fluid > leg).sum() + 1) / ((fluid >= 0).sum() + 2))
        if np.isnan(fills[-1]).all():
            shares_below[-1] = 0.0
    inverted = (np.diff(logs.well) == 0) & (fluid[1:] >= 0) & (fluid[:-1] > fluid[1:])
    return FluidColumn(chain, fitted, np.array(fills), np.array(shares_below), inverted.any())


def _check_order(
    contact: Contact, axis: np.ndarray, well: np.ndarray, light: np.ndarray, heavy: np.ndarray
) -> None:
    """Warn if every well that has both fluids has them the other way up."""
    wells = [well == number for number in np.intersect1d(well[light], well[heavy])]
    if wells and all(np.median(axis[light & x]) > np.median(axis[heavy & x]) for x in wells):
        _warn(f"{contact} is upside down in the wells; are `above` and `below` swapped?")


def _fills(zone: np.ndarray, filled: np.ndarray, zones: int) -> np.ndarray:
    if not filled.any():
        return np.full(zones, np.nan)
    inside, pooled = zone[:, None] == np.arange(zones), (filled.sum() + 1) / (len(filled) + 2)
    counts = (inside & filled[:, None]).sum(axis=0) + _SAMPLES_OF_THE_POOL * pooled
    return np.asarray(counts / (inside.sum(axis=0) + _SAMPLES_OF_THE_POOL))


def _levelled(
    contact: Contact, axis: np.ndarray, well: np.ndarray, light: np.ndarray, heavy: np.ndarray
) -> Contact:
    """The contact with a level and an uncertainty, from the samples of the fluids on each side."""
    metre = 1 / _USUAL_RATE if contact.in_time else 1.0
    if contact.level is not None:
        doubt = _STATED_UNCERTAINTY * metre if contact.uncertainty is None else contact.uncertainty
        if beneath := int((axis[light] > contact.level + 3 * max(doubt, metre)).sum()):
            _warn(f"the wells have {beneath} samples of {contact.above} beneath {contact}")
        return replace(contact, uncertainty=doubt)
    if not light.any():
        where = " in its polygon" * (contact.polygon is not None)
        _warn(f"no well{where} shows the level of {contact}, so none is applied; state it")
        return contact
    bounds = []
    for number in np.unique(well[light | heavy]):
        down_to = axis[light & (well == number)].max(initial=-np.inf)
        bounds.append(
            [down_to, axis[heavy & (well == number) & (axis > down_to)].min(initial=np.inf)]
        )
    level, doubt = metre * _level_between(np.array(bounds) / metre)
    doubt = doubt if contact.uncertainty is None else contact.uncertainty
    fitted: Any = {"time" if contact.in_time else "depth": float(level)}
    return replace(contact, uncertainty=float(doubt), **fitted)


def _level_between(bounds: np.ndarray) -> np.ndarray:
    """The mean and spread of the contact at a new place, from each well's bounds on its own.

    A well's own contact departs from the field's by a Gaussian scatter, which is inferred too.
    """
    seen = bounds[np.isfinite(bounds[:, 0]), 0]
    levels = np.linspace(seen.min() - _USUAL_COLUMN, seen.max() + 5 * _USUAL_COLUMN, 2000)
    low, high = (special.ndtr((x[:, None, None] - levels) / _SCATTERS[:, None]) for x in bounds.T)
    # A stray well's contact lies anywhere, so it suits narrow bounds less often than wide ones.
    stray = _STRAY * np.minimum(np.diff(bounds)[..., None] / (4 * _USUAL_COLUMN), 1)
    log_density = np.log(high - low + stray).sum(axis=0) - np.log(_SCATTERS)[:, None] / 2
    weights = special.softmax(log_density - (levels - seen.max()).clip(0) / _USUAL_COLUMN)
    level = weights.sum(axis=0) @ levels
    return np.array(
        [level, np.sqrt(np.vdot(weights, (levels - level) ** 2 + _SCATTERS[:, None] ** 2))]
    )


def _territories(contacts: Sequence[Contact], xy: np.ndarray) -> np.ndarray:
    """``[contact, place]``. The first polygon that holds a place takes it."""
    territories, free = np.zeros((len(contacts), len(xy)), bool), np.ones(len(xy), bool)
    for index in sorted(range(len(contacts)), key=lambda i: contacts[i].polygon is None):
        polygon = contacts[index].polygon
        territories[index] = free if polygon is None else free & inside_polygon(polygon, xy)
        free = free & ~territories[index]
    return territories


def inside_polygon(polygon: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Matplotlib is imported here, since only a project with polygons needs it for a prior."""
    from matplotlib.path import Path

    return np.asarray(Path(np.vstack([polygon, polygon[:1]]), closed=True).contains_points(xy))


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=6)
