"""What the wells and the user say of each zone, and its edits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxava import _stored
from jaxava._errors import InputError
from jaxava.priors._fitting import allowed_transitions
from jaxava.priors._markov import with_new_facies
from jaxava.priors._stratigraphy._burial import Burial
from jaxava.priors._stratigraphy._contacts import Contact, FluidColumn, fit_fluids, fluid_chains
from jaxava.priors._stratigraphy._frame import Frame, PlacedLogs
from jaxava.priors._stratigraphy._succession import balanced_at_knots
from jaxava.priors._zones import Zone

# Of either part of a facies that is split in two, from one sample of it to the next.
_PERSISTENCE = 0.9


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stratigraphy:
    """How a prior's facies are arranged among the horizons. `fit_stratigraphy` makes one.

    Give it to `IntervalModel` beside its prior, with the trace's `Site`. The chain of facies then
    passes through the zones in order, and where it crosses each horizon is inferred too. Printing
    it describes each zone and contact.

    Attributes:
        facies: the prior's.
        zones, horizons: their names, from the top down.
        uncertainty: the standard deviation of each horizon's picks, in seconds.
    """

    facies: tuple[str, ...]
    zones: tuple[str, ...]
    horizons: tuple[str, ...]
    uncertainty: np.ndarray
    _frame: Frame
    # These four have the knots last; the spreads are [facies, property, zone].
    _shares: np.ndarray
    _pairs: np.ndarray
    _shifts: np.ndarray
    _spreads: np.ndarray
    # Which facies may occur [facies, zone], and which may follow which [above, below].
    _present: np.ndarray
    _allowed: np.ndarray
    _smoothing: float
    _burial: Burial | None
    _logs: PlacedLogs
    _wells_xy: np.ndarray
    _fluids: tuple[FluidColumn, ...] = ()

    @property
    def contacts(self) -> list[Contact]:
        """With the levels and uncertainties that were fitted."""
        return [x for fluids in self._fluids for contacts in fluids.contacts for x in contacts]

    @property
    def proportions(self) -> np.ndarray:
        """``[zone, facies]``: the mean shares, before any contact sorts the fluids."""
        zones = self._frame.zone_of_knots
        return np.array([self._shares[:, zones == z].mean(axis=1) for z in range(len(self.zones))])

    def with_contacts(self, contacts: Sequence[Contact]) -> "Stratigraphy":
        """With these contacts in place of its own. The wells give any level that is not stated."""
        fluids = [
            fit_fluids(chain, contacts, self.facies, self._logs, self._wells_xy, len(self.zones))
            for chain in fluid_chains(contacts, self.facies)
        ]
        return replace(self, _fluids=tuple(fluids))

    def with_zone(
        self,
        name: str,
        *,
        facies: Sequence[str] | None = None,
        proportions: Mapping[str, float] | None = None,
        transition: ArrayLike | None = None,
    ) -> "Stratigraphy":
        """With what is known of one zone in place of what the wells suggest.

        Args:
            name: of the zone.
            facies: the only ones that occur in it.
            proportions: by facies; they hold all through the zone. Those that are not named share
                what is left as they do in the wells.
            transition: ``[above, below]`` among `facies`. It sets the proportions too, and may
                allow a step that was forbidden.
        """
        if facies is not None and not len(facies):
            raise InputError(f"zone {name} needs at least one facies")
        inside = self._frame.zone_of_knots == _index(name, self.zones, "zones")
        shares, pairs, present = self._shares.copy(), self._pairs.copy(), self._present.copy()
        listed = [_index(x, self.facies, "facies") for x in facies or self.facies]
        kept, allowed = np.isin(np.arange(len(shares)), listed), self._allowed
        if transition is not None:
            if proportions:
                raise InputError("a transition sets the proportions too; give only one of them")
            zone = Zone(name, facies=facies or self.facies, transition=transition)
            table = np.zeros(pairs.shape[:2])
            table[np.ix_(listed, listed)] = zone.proportions[:, None] * zone.transition
            shares[:, inside], pairs[..., inside] = table.sum(axis=1)[:, None], table[..., None]
            allowed = allowed | (table > 0)
        else:
            own = (shares[:, inside] + 1e-6 * (facies is not None)) * kept[:, None]
            own = self._with_proportions(own, proportions or {}, kept)
            # A facies that the zone lacked needs ways in and out before it can be scaled up.
            usual = self._pairs.mean(axis=-1, keepdims=True) + 1e-3 * self._allowed[..., None]
            shares[:, inside], pairs[..., inside] = own, pairs[..., inside] + 1e-3 * usual
            pairs[..., inside] = balanced_at_knots(pairs, shares, self._frame)[..., inside]
        present[:, self.zones.index(name)] = shares[:, inside].any(axis=1)
        return replace(self, _shares=shares, _pairs=pairs, _present=present, _allowed=allowed)

    def _forbidding(self, forbidden: Sequence[Sequence[str]]) -> "Stratigraphy":
        """Without these steps ``(above, below)``, among facies that may have been added."""
        allowed = self._allowed & allowed_transitions(list(self.facies), forbidden)
        if (allowed == self._allowed).all():
            return self
        pairs = balanced_at_knots(self._pairs * allowed[..., None], self._shares, self._frame)
        return replace(self, _pairs=pairs, _allowed=allowed)

    def _with_proportions(
        self, shares: np.ndarray, stated: Mapping[str, float], kept: np.ndarray
    ) -> np.ndarray:
        rows, values = [_index(x, self.facies, "facies") for x in stated], list(stated.values())
        shares[rows] = 0
        rest, left = shares.sum(axis=0), 1 - sum(values)
        if not (min(values, default=0) >= 0 and left > -0.011 and (rest.all() or left < 0.011)):
            raise InputError(
                "proportions are fractions that sum to 1, or to less if they leave some of the "
                f"zone's facies unnamed; got {dict(stated)}"
            )
        if not kept[rows].all():
            raise InputError(f"proportions name a facies that the zone lacks: {dict(stated)}")
        shares *= max(left, 0) / np.maximum(rest, 1e-300)
        shares[rows] = np.array(values)[:, None]
        return np.asarray(shares / shares.sum(axis=0))

    def with_facies(
        self,
        name: str,
        *,
        source: str | None = None,
        share: float = 0.1,
        zones: Sequence[str] | None = None,
        on_top: bool | None = None,
    ) -> "Stratigraphy":
        """With a facies that was added to the prior, or whose properties were replaced there.

        Args:
            name: of the facies. If the wells have it, it keeps its place and is the same in every
                zone.
            source: the facies that it was made from, whose place and changes by zone it shares.
            share: that it takes of the source, or else of all rock.
            zones: the only ones in which a new facies occurs.
            on_top: whether it lies on the source within a bed, or under it; by default either.
        """
        shifts, spreads = self._shifts, self._spreads
        if name in self.facies:
            own = (np.array(self.facies) == name)[:, None, None]
            return replace(self, _shifts=shifts * ~own, _spreads=np.where(own, 1, spreads))
        if not 0 < share < 1:
            raise InputError(f"share lies between 0 and 1; got {share}")
        listed = [_index(zone, self.zones, "zones") for zone in zones or self.zones]
        occurs = np.isin(np.arange(len(self.zones)), listed)
        taken, count = share * occurs[self._frame.zone_of_knots], len(self.facies)
        if source is None:
            pairs, allowed = (
                with_new_facies(self._pairs, taken),
                np.pad(self._allowed, (0, 1), "maximum"),
            )
            added: Any = np.zeros_like(shifts[0]), np.ones_like(spreads[0]), occurs
        else:
            old = _index(source, self.facies, "facies")
            rows = np.ix_(*[[*range(count), old]] * 2)
            pairs, allowed = _split(self._pairs[rows], old, taken, on_top), self._allowed[rows]
            added = shifts[old], spreads[old], occurs & self._present[old]
        tables = zip((shifts, spreads, self._present), added, strict=True)
        shifts, spreads, present = (np.concatenate([table, [row]]) for table, row in tables)
        return replace(
            self,
            facies=(*self.facies, name),
            _shares=pairs.sum(axis=1),
            _pairs=pairs,
            _shifts=shifts,
            _spreads=spreads,
            _present=present,
            _allowed=allowed,
        )

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write it as a JSON file, as `FaciesPrior.save` does the prior that goes with it.

        The file holds the wells' upscaled logs too, from which `with_contacts` fits levels.
        """
        _stored.save(path, "stratigraphy", self, _STORED, overwrite=overwrite)

    @classmethod
    def load(cls, path: str | Path) -> "Stratigraphy":
        """The stratigraphy that `save` wrote, to the last digit."""
        loaded: Stratigraphy = _stored.load(path, "stratigraphy", _STORED)
        fluids = (
            x._replace(facies=list(x.facies), contacts=list(map(list, x.contacts)))
            for x in loaded._fluids
        )
        return replace(loaded, _fluids=tuple(fluids))

    def _at_a_well(self, *, timed: bool) -> "Stratigraphy":
        """With exact horizons, and with no contact in time unless the well's times are true."""
        fluids = [
            column
            for column in self._fluids
            if timed or not any(x.in_time for own in column.contacts for x in own)
        ]
        return replace(self, uncertainty=0 * self.uncertainty, _fluids=tuple(fluids))

    def __repr__(self) -> str:
        return " ".join(self._notes())

    def _notes(self) -> list[str]:
        notes = []
        for zone, shares in zip(self.zones, self.proportions, strict=True):
            parts = [f"{x:.0%} {k}" for k, x in zip(self.facies, shares, strict=True) if x >= 0.005]
            notes.append(f"Zone {zone} is {', '.join(parts)}.")
        if self.horizons and len(self.facies) > 1:
            notes.append(f"The wells' shares are smoothed over {1000 * self._smoothing:.0f} ms.")
        for contact in self.contacts:
            unit, factor = ("ms", 1000) if contact.in_time else ("m", 1)
            level = "is unknown"
            if contact.level is not None:
                doubt = factor * (contact.uncertainty or 0)
                level = f"lies at {factor * contact.level:.0f} ± {doubt:.0f} {unit}"
            place = ""
            if contact.polygon is not None:
                place = " in the polygon about X {:.0f}, Y {:.0f}".format(*contact.polygon.mean(0))
            notes.append(f"T{str(contact)[1:]}{place} {level}.")
        if self._burial is not None and not all(x.in_time for x in self.contacts):
            notes.append(f"Depths away from the wells err by about {self._burial.error:.0f} m.")
        return notes


# The names of these classes and of their fields are the stored format. A new field needs a default.
_STORED = Stratigraphy, Frame, Burial, PlacedLogs, FluidColumn, Contact


def _split(pairs: np.ndarray, old: int, share: np.ndarray, on_top: bool | None) -> np.ndarray:
    """Pairs whose last facies is a copy of `old`, with `share` of it going to the copy."""
    both, stay = [old, len(pairs) - 1], pairs[old, old].copy()
    parts = np.array([1 - share, share])
    pairs[both] *= parts[:, None]
    pairs[:, both] *= parts
    within = (1 - _PERSISTENCE) * parts * parts[:, None] + _PERSISTENCE * np.eye(2)[
        ..., None
    ] * parts
    if on_top is not None:
        upper, lower = (1, 0) if on_top else (0, 1)
        within[lower, lower] += within[lower, upper]
        within[lower, upper] = 0
    pairs[np.ix_(both, both)] = stay * within
    return pairs


def _index(name: str, names: Sequence[str], kind: str) -> int:
    if name not in names:
        raise InputError(f"{name!r} is not among the {kind} {list(names)}")
    return names.index(name)
