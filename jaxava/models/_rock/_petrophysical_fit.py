"""The petrophysical prior and rock, fitted to wells."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import numpy as np
from scipy import signal, special

from jaxava._checks import check_dt
from jaxava._errors import InputError
from jaxava.models._rock._petrophysical import PetrophysicalRock
from jaxava.physics import rock as physics
from jaxava.physics._internal import Free
from jaxava.priors import FaciesPrior, Well
from jaxava.priors._internal import (
    ELASTIC,
    FRACTIONS,
    Depth,
    Series,
    follows_time,
    grid_over,
    label,
    time_depth_table,
)

# A fraction this close to 0 or 1 is only known to be that close.
_MARGIN = 0.005
# No logit or error is taken to be steadier than this, even where the logs are constant.
_LEAST_SPREAD = 1e-3

Choice = physics.RockModel | str
Logs = dict[str, np.ndarray]


def fit_petrophysics(
    wells: Well | Sequence[Well],
    *,
    dt: float,
    rock: Choice | Mapping[Any, Choice] = "linear",
    calibrate: Free = (),
    depth: Depth | None = None,
    min_porosity: float = 0.1,
    max_vsh: float = 0.4,
    interval: Sequence[float] | None = None,
    **prior_options: Any,
) -> tuple[FaciesPrior, PetrophysicalRock]:
    """The prior and rock of a petrophysical inversion, from wells with porosity, sw and vsh.

    ::

        prior, rock = fit_petrophysics(wells, dt=0.002)
        model = IntervalModel(prior, seismic, noise, rock=rock)

    The logs are upscaled to `dt`. In each facies the prior then describes the logits of the three
    fractions together with the error ``ε = ln(logged / modelled)`` of Vp, Vs and density, so a
    rock model's bias in a facies is corrected. Fractions within 0.005 of 0 or 1, where the logit
    runs to infinity, are spread evenly over that margin. Source: Aleardi (2018), equations 21, 26.

    Args:
        wells: with or without facies.
        dt: interval of the model's samples, in seconds.
        rock: a `RockModel`, or "linear" for `LinearRock.fit`; or either for each facies by name.
        calibrate: parameters of each given model to fit, as `free` in `physics.rock.calibrate`.
        depth: of the trace to invert, in metres: a number or ``(times, depths)``. By default the
            wells' mean time-depth curve, or their median depth if they have no times.
        min_porosity, max_vsh, interval: see `PetrophysicalRock`.
        **prior_options: those of `FaciesPrior.fit`; `marginals` defaults to "gaussian".

    Returns:
        The prior and its rock. Each has `save` and `load`.
    """
    check_dt(dt)
    sources = [wells] if isinstance(wells, Well) else list(wells)
    check_petrophysical_wells(sources, timed=follows_time(prior_options.get("trend")))
    series, fitted = petrophysical_series(
        sources,
        dt=dt,
        rock=rock,
        calibrate=calibrate,
        depth=depth,
        kept=prior_options.get("facies"),
        partial=bool(prior_options.get("partial_logs")),
        min_porosity=min_porosity,
        max_vsh=max_vsh,
        interval=interval,
    )
    options: dict[str, Any] = {"marginals": "gaussian"} | prior_options
    return FaciesPrior.fit(series, dt=dt, properties=fitted.PROPERTIES, **options), fitted


def petrophysical_series(
    sources: Sequence[Well],
    *,
    dt: float,
    rock: Choice | Mapping[Any, Choice],
    calibrate: Free,
    depth: Depth | None = None,
    kept: Sequence[Any] | None,
    partial: bool,
    fewest: int = 0,
    **cutoffs: Any,
) -> tuple[list[Series], PetrophysicalRock]:
    """Each well's logits and errors, and the rock that leaves these errors.

    The model of a facies that has under `fewest` samples is fitted to all facies together.
    """
    coarse = [w.upscale(grid_over(w.two_way_times(), dt) if partial else dt) for w in sources]
    coarse = [well._scattered() for well in coarse]
    own_depths = [well.depth for well in coarse]
    if np.isscalar(depth) and all(well.depth is not None for well in sources):
        # The rock is fitted at the wells' own depths, so it may be moved to those of another well.
        depth = np.array([[0.0, 1.0], [depth, depth]])  # type: ignore[assignment]
    if depth is None:
        depth = mean_depth(coarse, timed=all(well.times is not None for well in sources))
        if isinstance(depth, float):
            # The trace's depth is unknown, so what depth does to the logs counts as error.
            coarse = [dataclasses.replace(well, depth=None) for well in coarse]
    logs, facies, jitter = _pooled(coarse, depth)

    errors = np.full((3, len(facies)), np.nan)
    choices = {label(k): x for k, x in rock.items()} if isinstance(rock, Mapping) else {None: rock}
    _check_choices(choices, calibrate, facies, kept)
    models = {}
    for name, choice in choices.items():
        rows = np.full(len(facies), True) if name is None else facies == name
        part = {key: log[rows] for key, log in logs.items()}
        is_scarce = np.isfinite(sum(part.values())).sum() < fewest
        models[name] = _fitted(choice, logs if is_scarce else part, calibrate)
        modelled = eqx.filter_jit(models[name])(*(part[key] for key in (*FRACTIONS, "depth")))
        errors[:, rows] = np.log(np.array([part[key] for key in ELASTIC]) / np.array(modelled))

    values = np.vstack([special.logit([logs[key] for key in FRACTIONS]), errors])
    parts = np.split(values + _LEAST_SPREAD * jitter, np.cumsum([len(w.vp) for w in coarse]), 1)
    series = [
        Series(w.two_way_times(), w.facies, x, z)
        for w, x, z in zip(coarse, parts, own_depths, strict=False)
    ]
    return series, PetrophysicalRock(models.get(None, models), depth=depth, **cutoffs)  # type: ignore[arg-type]


def check_petrophysical_wells(wells: Sequence[Well], *, timed: bool) -> None:
    if not wells:
        raise InputError("a prior needs at least one well")
    for well in wells:
        curves = {name: getattr(well, name) for name in FRACTIONS}
        missing = [name for name, x in curves.items() if x is None or np.isnan(x).all()]
        if missing:
            raise InputError(
                f"well {well.name} has no {' or '.join(missing)}; a petrophysical prior needs "
                "porosity, sw and vsh, so add the curve or leave the well out"
            )
        for name, curve in curves.items():
            if (np.abs(curve - 0.5) > 1).any():
                raise InputError(
                    f"well {well.name}: {name} runs from {np.nanmin(curve):g} to "
                    f"{np.nanmax(curve):g}; give fractions, with NaN for gaps"
                )
        if timed and well.times is None:
            raise InputError(f"well {well.name} has no times, so it cannot be placed on a trend")


def _check_choices(choices: dict[Any, Choice], free: Free, facies: np.ndarray, kept: Any) -> None:
    for choice in choices.values():
        if not isinstance(choice, physics.RockModel) and choice != "linear":
            raise InputError(f"rock is a RockModel or 'linear'; got {choice!r}")
    if free and all(isinstance(choice, str) for choice in choices.values()):
        raise InputError("calibrate needs a model to start from, such as rock=GranularRock()")
    needed = set(facies.tolist()) - {""} if kept is None else set(map(label, kept))
    if None not in choices and set(choices) != needed:
        raise InputError(
            f"rock names the facies {sorted(choices)}, but the prior's are {sorted(needed)}; give "
            "one model for each, or one for all"
        )


def mean_depth(wells: Sequence[Well], *, timed: bool) -> Depth:
    """The wells' time-depth curves, each carried on at its own mean rate, averaged."""
    curves = [(well.two_way_times(), well.depth) for well in wells if well.depth is not None]
    if not curves:
        raise InputError("the wells have no depths; give depth, in metres, for the rock model")
    if not timed:
        return float(np.median(np.concatenate([depth for _, depth in curves])))
    knots = np.linspace(min(t[0] for t, _ in curves), max(t[-1] for t, _ in curves), 32)
    each = [
        np.interp(knots, t, z) + np.ptp(z) / np.ptp(t) * (knots - np.clip(knots, t[0], t[-1]))
        for t, z in curves
    ]
    return knots, np.mean(each, axis=0)


def _pooled(wells: list[Well], depth: Any) -> tuple[Logs, np.ndarray, np.ndarray]:
    """The wells' logs and facies end to end, and six rows of standard noise as smooth as they."""
    logs = {k: np.concatenate([getattr(w, k) for w in wells]) for k in (*FRACTIONS, *ELASTIC)}
    table = time_depth_table(depth)
    logs["depth"] = np.concatenate(
        [np.interp(w.two_way_times(), *table) if w.depth is None else w.depth for w in wells]
    )
    facies = np.concatenate(
        [np.full(len(w.vp), "rock") if w.facies is None else w.facies for w in wells]
    )
    # White noise would shorten the correlation that is fitted afterwards.
    roughness = np.nanmean(np.diff(logs["vp"]) ** 2) / (2 * np.nanvar(logs["vp"]) + 1e-12)
    memory = np.clip(np.nan_to_num(1 - roughness), 0, 0.8)
    white = np.random.default_rng(0).standard_normal((9, len(facies)))
    jitter = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
    for name, inset in zip(FRACTIONS, _MARGIN * special.ndtr(jitter[6:]), strict=True):
        log = logs[name]
        logs[name] = np.select([log < _MARGIN, log > 1 - _MARGIN], [inset, 1 - inset], log)
    return logs, facies, jitter[:6]


def _fitted(choice: Choice, logs: Any, free: Free) -> physics.RockModel:
    if isinstance(choice, str):
        return physics.LinearRock.fit(**logs)
    return physics.calibrate(choice, **logs, free=free) if free else choice
