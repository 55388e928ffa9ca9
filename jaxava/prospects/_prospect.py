"""A prospect, and its figures over the realisations of a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from jaxava._checks import check_fraction, check_positive
from jaxava._errors import InputError
from jaxava.prospects._area import areas_of, checked_polygons
from jaxava.prospects._connections import Places, connections_of
from jaxava.prospects._interval import Interval, bounds_of, by_trace
from jaxava.prospects._realisations import Realisations
from jaxava.prospects._statistics import statistics_of
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX


class _Columns(NamedTuple):
    """Of some `rows` of traces: metres ``[trace, draw, sample]`` of rock, and any curves."""

    rows: slice
    net: np.ndarray
    pay: np.ndarray
    curves: dict[str, np.ndarray]


@dataclass(frozen=True, kw_only=True, eq=False)
class Prospect:
    """The rock between a top and a base, above a contact, and within an outline.

    Every figure is worked out in each realisation, in metres by its own Vp, and then summarised.
    P10 is the low case. All is given that the rock is one of the facies.

    Args:
        net: the facies that are reservoir.
        pay: those of them that hold hydrocarbons; by default all.
        top, base: the name of one of the result's horizons, or true two-way seconds: one number,
            or one for each trace. By default the ends of the window.
        polygon: map coordinates ``[vertex, 2]``, or a list of such, as from `io.read_polygons`.
            It bounds the volumes, and not the maps or the paths through a body.
        contact_time, contact_depth: one of them, in true seconds or metres. Nothing below counts.
        top_depth: the depth of `top`, as one number or one for each trace, for a contact in depth.
        contact_uncertainty: the contact's standard deviation, in its unit. Each realisation has one
            level for all its traces.
        porosity, sw: fractions, for a result whose realisations have none. Without them there are
            no pore volumes.
        sw_cutoff: rock whose water saturation is above it is not pay.
    """

    net: Sequence[str]
    pay: Sequence[str] | None = None
    top: str | ArrayLike | None = None
    base: str | ArrayLike | None = None
    polygon: Any = None
    contact_time: float | None = None
    contact_depth: float | None = None
    top_depth: ArrayLike | None = None
    contact_uncertainty: float = 0.0
    porosity: float | None = None
    sw: float | None = None
    sw_cutoff: float | None = None

    def __post_init__(self) -> None:
        for name, given in ("net", self.net), ("pay", self.net if self.pay is None else self.pay):
            names = [given] if isinstance(given, str) else given
            if not (
                isinstance(names, Sequence) and names and all(isinstance(x, str) for x in names)
            ):
                raise InputError(f'{name} is a list of facies, such as ["gas sand"]; got {given!r}')
            object.__setattr__(self, name, tuple(names))
        if outside := set(self.pay or ()) - set(self.net):
            raise InputError(f"pay is part of the net rock; add {min(outside)!r} to net")
        if self.polygon is not None:
            object.__setattr__(self, "polygon", checked_polygons(self.polygon))
        for name in "porosity", "sw", "sw_cutoff":
            if getattr(self, name) is not None:
                check_fraction(name, getattr(self, name), closed=True)
        self._check_contact()

    def _check_contact(self) -> None:
        time, depth, doubt = self.contact_time, self.contact_depth, self.contact_uncertainty
        if time is not None and depth is not None:
            raise InputError("the contact has a contact_time or a contact_depth; give one")
        if depth is not None and self.top_depth is None:
            raise InputError("a contact_depth needs top_depth, the depth of the prospect's top")
        level, limit, unit = (
            (time, 30, "two-way seconds") if depth is None else (depth, 2e4, "metres")
        )
        if level is None and doubt:
            raise InputError("contact_uncertainty needs a contact_time or a contact_depth")
        are_numbers = isinstance(level or 0, Real) and isinstance(doubt, Real)
        if not (are_numbers and abs(level or 0) < limit and 0 <= doubt < limit / 30):
            raise InputError(
                f"the contact and its uncertainty are in {unit}; got {level} and {doubt}"
            )

    def thickness(self, result: Result, *, exceeding: Sequence[float] = ()) -> xr.Dataset:
        """Maps by ``trace``. The draws of single traces serve for these too.

        Args:
            exceeding: thicknesses in metres.

        Returns:
            ``net_mean``, ``_p10``, ``_p50`` and ``_p90`` in metres, and ``net_chance`` by
            ``exceeding``, that of being thicker. The same for ``pay``.
        """
        limits = np.atleast_1d(np.asarray(exceeding, object))
        for limit in limits[limits != 0]:
            check_positive("exceeding", limit)
        draws, limits = Realisations(result), limits.astype(float)
        draws.warn()
        parts = []
        for part in self._columns(draws):
            maps = xr.Dataset()
            for name, metres in ("net", part.net), ("pay", part.pay):
                totals = metres.sum(axis=-1)
                maps.update(statistics_of(name, xr.DataArray(totals, dims=("trace", "draw")), "m"))
                maps[f"{name}_chance"] = (
                    ("trace", "exceeding"),
                    (totals[..., None] > limits).mean(1),
                )
            parts.append(maps)
        whole = xr.concat(parts, "trace").where(xr.DataArray(draws.is_live, dims="trace"))
        return draws.labels().assign(whole).assign_coords(exceeding=limits)

    def volumes(self, result: Result) -> xr.Dataset:
        """In m³ at reservoir conditions. A result whose traces were drawn apart is refused.

        Returns:
            By ``draw``, the ``net_volume`` and ``pay_volume`` of rock, the ``net_pore_volume`` if
            there is a porosity, and the ``hydrocarbon_pore_volume`` if there is a saturation too.
            Each has its ``_mean``, ``_p10``, ``_p50`` and ``_p90``. ``area`` is in m².
        """
        draws = Realisations(result)
        draws.require_continuous("volumes")
        areas, totals = areas_of(draws.grid, self.polygon), dict[str, Any]()
        draws.warn()
        for rows, net, pay, curves in self._columns(draws, "porosity", "sw"):
            porosity, sw = (curves.get(name, getattr(self, name)) for name in ("porosity", "sw"))
            metres = {"net_volume": net, "pay_volume": pay}
            if porosity is not None:
                metres["net_pore_volume"] = net * porosity
                if sw is not None:
                    metres["hydrocarbon_pore_volume"] = pay * porosity * (1 - sw)
            for name, values in metres.items():
                totals[name] = totals.get(name, 0) + areas[rows] @ np.nansum(values, axis=-1)
        found = xr.Dataset({"area": ((), areas.sum(), {"units": "m²"})}, attrs=draws.labels().attrs)
        for name, values in totals.items():
            found[name] = "draw", values, {"units": "m³"}
            found.update(statistics_of(name, found[name], "m³"))
        return found

    def connections(
        self,
        result: Result,
        wells: Mapping[str, ArrayLike],
        *,
        points: Mapping[str, Sequence[float]] | None = None,
    ) -> xr.Dataset:
        """Bodies of pay whose cells share faces, and which of them each well meets.

        Cells touch along the layers, and at equal times across a jump in a horizon: no fault seals.

        Args:
            wells: by name, each one's ``(inline, crossline)``, or one such place for each of the
                result's times.
            points: by name, an ``(inline, crossline)`` for any pay in that trace, or an ``(inline,
                crossline, time)`` in true seconds.

        Returns:
            ``chance`` by ``well`` and ``trace``, that some pay there connects to the well;
            ``point_chance`` by ``well`` and ``point``; and ``well_chance``, that it meets pay at
            all. By ``draw``, there are the number of ``bodies`` within the polygon and the
            ``largest_share`` of its pay that one holds, and each well's ``connected_share`` of that
            pay. These three have their ``_mean``, ``_p10``, ``_p50`` and ``_p90``.
        """
        draws = Realisations(result)
        draws.require_continuous("connected bodies")
        places = Places.of(draws, wells, points or {}, self.polygon)
        draws.warn()
        return connections_of(draws, ((x.rows, x.pay) for x in self._columns(draws)), places)

    def _columns(self, draws: Realisations, *wanted: str) -> Iterator[_Columns]:
        names = draws.summary["facies"].to_numpy().tolist()
        if unknown := set(self.net) - set(names):
            raise InputError(f"net: {min(unknown)!r} is not among the result's facies {names}")
        if self.sw_cutoff is not None and not draws.has("sw"):
            raise InputError(
                "sw_cutoff needs a result with saturations; name the pay's facies instead"
            )
        for name in "porosity", "sw":
            if getattr(self, name) is not None and draws.has(name):
                raise InputError(f"the realisations have their own {name}; leave it out")
        interval = self._interval(draws)
        wanted += ("sw",) * (self.sw_cutoff is not None)
        for rows, curves in draws.parts(*filter(draws.has, set(wanted))):
            metres = interval.metres(rows, curves["vp"]) * draws.is_live[rows, None, None]
            is_net, is_pay = (
                np.r_[np.isin(names, chosen or ()), False][curves[FACIES_INDEX]]
                for chosen in (self.net, self.pay)
            )
            if self.sw_cutoff is not None:
                is_pay &= curves["sw"] <= self.sw_cutoff
            yield _Columns(rows, metres * is_net, metres * is_pay, curves)

    def _interval(self, draws: Realisations) -> Interval:
        (edges, top, base), contact = bounds_of(draws, self.top, self.base), None
        if self.contact_depth is not None:
            contact = self.contact_depth - by_trace(draws, "top_depth", self.top_depth)
        elif self.contact_time is not None:
            contact = self.contact_time - draws.shifts
        # Even steps of probability, in an order that has nothing to do with the chains'.
        chances = np.random.default_rng(0).permutation(np.arange(draws.count) + 0.5) / draws.count
        errors = self.contact_uncertainty * special.ndtri(chances)
        return Interval(edges, top, base, contact, self.contact_depth is not None, errors)
