"""A prior and its stratigraphy, fitted to wells that have tops."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike

from jaxava._checks import check_dt
from jaxava._errors import InputError, InputWarning
from jaxava.priors._correlations import Correlation, OffsetCorrelation
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._fitting import (
    LOG_ELASTIC,
    Series,
    allowed_transitions,
    number_facies,
    series_of,
)
from jaxava.priors._markov import fit_transition
from jaxava.priors._stratigraphy._burial import fit_burial
from jaxava.priors._stratigraphy._contacts import Contact, contacts_without, fluid_chains
from jaxava.priors._stratigraphy._frame import Frame, PlacedLogs, zones_of
from jaxava.priors._stratigraphy._levels import fit_levels
from jaxava.priors._stratigraphy._scarce import fit_borrowing
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy
from jaxava.priors._stratigraphy._succession import balanced_at_knots, fit_succession
from jaxava.priors._trend import fit_trend
from jaxava.priors._well import Well, label

# A well's facies do not all depart from the other wells' together. This much of that variance is
# common to them and reflects nothing; the rest changes from bed to bed, and so blurs the facies.
_COMMON_OFFSET = 0.5


def fit_stratigraphy(
    wells: Well | Sequence[Well],
    *,
    dt: float,
    tops: Mapping[str, Mapping[str, float]] | None = None,
    zones: Sequence[str] | None = None,
    contacts: Sequence[Contact] = (),
    coordinates: Mapping[str, ArrayLike] | None = None,
    uncertainty: ArrayLike = 0.004,
    facies: Sequence[str | int | float] | None = None,
    forbidden: Sequence[Sequence[str | int | float]] = (),
    trend: str | None = "auto",
    marginals: str = "kernel-density",
    correlation: str | Correlation = "exponential",
    partial_logs: bool = False,
    between_wells: str | float = "fit",
    facies_memory: float = 0.0,
) -> tuple[FaciesPrior, Stratigraphy]:
    """A prior whose facies and properties depend on the place among the horizons.

    ::

        prior, stratigraphy = fit_stratigraphy(wells, dt=0.004, tops={"Top sand": {"A": 2210}})
        site = Site(horizons=[2.04])
        model = IntervalModel(prior, seismic, noise, stratigraphy=stratigraphy, site=site)

    Smoothing and shrinkage are chosen by leaving wells out. A facies with few samples borrows
    from the one most like it, and one with none is left out; both give a warning. A well that
    lacks a curve gives the others.

    Args:
        wells: with distinct names. Those with `times` also turn the horizons into depths.
        dt: interval of the model's samples, in seconds.
        tops: by horizon, from the top down, its depth in each well by name; its time in a well
            that has no depths. inf says that a well ends above it, and −inf that it starts below.
        zones: their names, one more than there are horizons.
        contacts: between facies that the wells have; `Stratigraphy.with_contacts` takes others.
        coordinates: x and y by well, for contacts that have polygons.
        uncertainty: the standard deviation of the seismic picks in seconds, for all horizons or
            for each.
        trend: "auto" fits slopes in depth if they predict wells that are left out. "depth" always
            does, "linear" fits one slope in time, and None none.
        facies, forbidden, marginals, correlation, partial_logs, between_wells, facies_memory: as in
            `FaciesPrior.fit`.

    Returns:
        The prior of all zones together, and its stratigraphy.
    """
    check_dt(dt)
    wells = [wells] if isinstance(wells, Well) else list(wells)
    series = [series_of(x, dt, LOG_ELASTIC, timed=trend == "linear", partial=True) for x in wells]
    return fit_at_wells(
        wells,
        series,
        tops=tops,
        coordinates=coordinates,
        zones=zones,
        contacts=contacts,
        uncertainty=uncertainty,
        dt=dt,
        facies=facies,
        forbidden=forbidden,
        trend=trend,
        marginals=marginals,
        correlation=correlation,
        partial_logs=partial_logs,
        between_wells=between_wells,
        facies_memory=facies_memory,
    )


def fit_at_wells(
    wells: Sequence[Well],
    series: Sequence[Series],
    *,
    tops: Mapping[str, Mapping[str, float]] | None = None,
    coordinates: Mapping[str, ArrayLike] | None = None,
    contacts: Sequence[Contact] = (),
    **options: Any,
) -> tuple[FaciesPrior, Stratigraphy]:
    """`fit_stratigraphy` for any properties of the wells, which `series` hold."""
    tops = tops or {}
    names = [well.name for well in wells]
    for key, by_well in (*tops.items(), ("coordinates", coordinates or {})):
        if unclear := [name for name in by_well if names.count(name) != 1]:
            raise InputError(f"{key}: {unclear[0]!r} must name exactly one of the wells {names}")
    picks = [
        [_time_of(well, top.get(well.name, np.nan)) for top in tops.values()] for well in wells
    ]
    xy = [(coordinates or {}).get(name, (np.nan, np.nan)) for name in names]
    if any(np.shape(pair) != (2,) for pair in xy):
        raise InputError("coordinates holds a pair of x and y for each well that it names")
    prior, stratigraphy = fit_to_series(
        series,
        picks=np.reshape(picks, (len(wells), len(tops))),
        timed=np.array([well.times is not None for well in wells]),
        xy=np.array(xy, float),
        horizons=list(tops),
        contacts=contacts,
        **options,
    )
    absent = {label(name) for name in options.get("facies") or ()} - set(prior.facies)
    return prior, stratigraphy.with_contacts(contacts_without(contacts, absent))


def fit_to_series(
    series: Sequence[Series],
    *,
    picks: np.ndarray,
    timed: np.ndarray,
    xy: np.ndarray,
    horizons: Sequence[str],
    zones: Sequence[str] | None = None,
    contacts: Sequence[Contact],
    uncertainty: ArrayLike = 0.004,
    dt: float,
    facies: Sequence[str | int | float] | None = None,
    forbidden: Sequence[Sequence[str | int | float]] = (),
    trend: str | None = "auto",
    partial_logs: bool = False,
    facies_memory: float = 0.0,
    **options: Any,
) -> tuple[FaciesPrior, Stratigraphy]:
    """`fit_stratigraphy` for any properties. `picks` ``[well, horizon]`` are on their clocks.

    `contacts` only say which facies are one rock. Their levels are left to `with_contacts`, which
    may follow facies that are added later.
    """
    zones, doubts = _checked(picks, horizons, zones, uncertainty, trend)
    names, numbers = number_facies(series, facies)
    names, numbers, allowed = _met(names, numbers, allowed_transitions(names, forbidden))
    frame = Frame.over([one.times for one in series], picks, dt)
    logs = _placed(series, numbers, picks, frame, partial_logs)
    _check_coverage(logs, zones, trend)

    in_time = None
    if trend == "linear":
        whole = (logs.facies >= 0) & np.isfinite(logs.values).all(axis=0)
        number = np.unique(logs.facies[whole], return_inverse=True)[1]
        in_time = fit_trend(trend, logs.times[whole], number, logs.values[:, whole])
        logs = logs._replace(values=logs.values - in_time(logs.times)[0])
    burial = fit_burial(logs, picks, timed)
    can_tell = burial is not None and np.isfinite(logs.depths).all() and len(series) > 1
    depth_trend = None if trend == "auto" and can_tell else trend == "depth"
    levels, residuals = fit_levels(logs, frame, len(names), depth_trend=depth_trend)
    labels = np.array([*names, ""])
    rest = [
        Series(one.times, labels[own], residuals[:, logs.well == index])
        for index, (one, own) in enumerate(zip(series, numbers, strict=True))
    ]
    lags = round(facies_memory / dt)
    transition = fit_transition(numbers, allowed, lags)
    prior = fit_borrowing(rest, names, transition, dt=dt, **options)
    if isinstance(fitted := prior.correlation, OffsetCorrelation) and not isinstance(
        options.get("correlation"), OffsetCorrelation
    ):
        common = OffsetCorrelation(fitted.local, _COMMON_OFFSET * fitted.share)
        prior = eqx.tree_at(lambda x: x.correlation, prior, common)

    hosts = np.arange(len(names))
    for chain in fluid_chains([x for x in contacts if {x.above, x.below} <= {*names}], names):
        hosts[chain] = chain[-1]
    succession = fit_succession(logs, frame, allowed, np.unique(hosts, return_inverse=True)[1])
    if lags > 1:
        # Each knot keeps its shares, and its beds lengthen as those of all zones together do.
        longer = transition / np.maximum(fit_transition(numbers, allowed, 1), 1e-300)
        pairs = balanced_at_knots(succession.pairs * longer[..., None], succession.shares, frame)
        succession = succession._replace(pairs=pairs)
    stratigraphy = Stratigraphy(
        facies=tuple(names),
        zones=zones,
        horizons=tuple(horizons),
        uncertainty=doubts,
        _frame=frame,
        _shares=succession.shares,
        _pairs=succession.pairs,
        _shifts=levels.shifts,
        _spreads=levels.spreads,
        _present=np.ones((len(names), len(zones)), bool),
        _allowed=allowed,
        _smoothing=succession.width,
        _burial=burial,
        _logs=logs._replace(times=np.where(timed[logs.well], logs.times, np.nan)),
        _wells_xy=xy,
    )
    return prior.with_trend(in_time or levels.trend), stratigraphy


def with_depths_from(
    stratigraphy: Stratigraphy, series: Sequence[Series], picks: np.ndarray
) -> Stratigraphy:
    """With the depth conversion of other wells, all of which have true times."""
    numbers = [np.full(len(one.times), -1) for one in series]
    logs = _placed(series, numbers, picks, stratigraphy._frame, partial=True)
    return replace(stratigraphy, _burial=fit_burial(logs, picks, np.ones(len(series), bool)))


def _time_of(well: Well, top: float) -> float:
    """On the well's own clock, which runs on beyond the logs at their mean velocity."""
    if well.depth is None:
        return top
    times, inside = well.two_way_times(), np.clip(top, well.depth[0], well.depth[-1])
    rate = np.ptp(times) / np.ptp(well.depth)
    return float(np.interp(top, well.depth, times) + rate * (top - inside))


def _checked(
    picks: np.ndarray,
    horizons: Sequence[str],
    zones: Sequence[str] | None,
    uncertainty: ArrayLike,
    trend: str | None,
) -> tuple[tuple[str, ...], np.ndarray]:
    """The zones' names, and each horizon's uncertainty."""
    if trend not in ("auto", "depth", "linear", None):
        raise InputError(f"trend is 'auto', 'depth', 'linear' or None; got {trend!r}")
    if (picks < np.fmax.accumulate(picks, axis=1)).any():
        raise InputError(f"the tops must deepen in every well, in the order {list(horizons)}")
    if zones is None:
        zones = [f"above {horizons[0]}" if horizons else "all", *(f"below {x}" for x in horizons)]
    if not len(set(zones)) == len(zones) == len(horizons) + 1:
        raise InputError(
            f"{len(horizons)} horizons need {len(horizons) + 1} zones of distinct names"
        )
    doubts = np.asarray(uncertainty, float)
    if doubts.shape not in ((), (len(horizons),)) or not ((doubts >= 0) & (doubts < 0.5)).all():
        raise InputError(f"the picks' uncertainty is in seconds, such as 0.004: {uncertainty!r}")
    return tuple(zones), np.broadcast_to(doubts, len(horizons)).copy()


def _met(
    names: list[str], numbers: list[np.ndarray], allowed: np.ndarray
) -> tuple[list[str], list[np.ndarray], np.ndarray]:
    """Without the facies that no sample has."""
    met = np.isin(np.arange(len(names)), np.concatenate(numbers))
    if not met.any():
        raise InputError(f"no logged sample has one of the facies {names}")
    for name in (name for name, is_met in zip(names, met, strict=True) if not is_met):
        message = (
            f"facies {name!r} has no sample in the wells of the prior, so they add nothing of it"
        )
        warnings.warn(f"{message}; it is left out unless it is stated", InputWarning, stacklevel=4)
    renumbered = np.r_[np.cumsum(met) - 1, -1]
    kept = np.array(names)[met].tolist()
    return kept, [renumbered[own] for own in numbers], allowed[np.ix_(met, met)]


def _placed(
    series: Sequence[Series],
    numbers: list[np.ndarray],
    picks: np.ndarray,
    frame: Frame,
    partial: bool,
) -> PlacedLogs:
    parts = []
    for index, (one, facies, row) in enumerate(zip(series, numbers, picks, strict=True)):
        zone, logged = zones_of(one.times, row), np.isfinite(one.values)
        position = frame.positions(zone.clip(0)[None], one.times[None], row[None])[0]
        # Otherwise one curve might be learnt from shallower rock than another.
        whole = partial | logged[logged.any(axis=1)].all(axis=0)
        depths = np.nan * one.times if one.depth is None else one.depth
        well, values = np.full(len(zone), index), np.where(whole, one.values, np.nan)
        parts.append((well, zone, position, one.times, depths, facies, values))
    return PlacedLogs(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def _check_coverage(logs: PlacedLogs, zones: Sequence[str], trend: str | None) -> None:
    if not (np.isfinite(logs.values).all(axis=0) & (logs.facies >= 0)).any():
        raise InputError("no sample has a facies where vp, vs and rho are all logged")
    if trend == "depth" and np.isnan(logs.depths).any():
        raise InputError("a depth trend needs the depths of every well")
    for index, name in enumerate(zones):
        if not ((logs.zone == index) & (logs.facies >= 0)).any():
            message = f"no well has logs in zone {name}, so it has the rock of all zones together"
            warnings.warn(f"{message}; check the wells' tops", InputWarning, stacklevel=4)
