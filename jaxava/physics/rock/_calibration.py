"""Fitting a model's parameters to logs, and the error that remains."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from scipy.special import expit, logit

from jaxava._errors import InputError, InputWarning
from jaxava.physics.rock._granular import CONSTANT_PRESSURE, GranularRock
from jaxava.physics.rock._logs import Log, checked_logs, require_rows
from jaxava.physics.rock._model import RockModel

Model = TypeVar("Model", bound=RockModel)
Free = Sequence[str] | Mapping[str, Sequence[float | int]]


def calibrate(
    model: Model,
    porosity: Log,
    sw: Log,
    vsh: Log,
    depth: Log,
    vp: Log,
    vs: Log,
    rho: Log,
    *,
    free: Free,
    max_iterations: int = 200,
) -> Model:
    """A copy of `model` whose `free` parameters minimise the squared error of ln(vp, vs, rho).

    `free` names scalar parameters by their paths, such as `["frame.coordination", "clay.shear"]`.
    Each stays in its physical range, or in a narrower one given as `{"clay.shear": (2e9, 12e9)}`.
    The search is local: L-BFGS from the model's own values. An `InputWarning` says if a parameter
    ends on a limit or has no effect, or if `max_iterations` did not suffice.

    The logs have one shape or are scalars, in fractions, m, m/s and kg/m³. NaN marks a gap: a row
    that lacks a predictor is ignored, and one that lacks only Vs still informs the rest.
    """
    if max_iterations < 1:
        raise InputError(f"max_iterations is {max_iterations}; give at least 1")
    ranges = _ranges(model, free)
    predictors, elastic = checked_logs(porosity, sw, vsh, depth, vp, vs, rho)
    require_rows(len(elastic), len(ranges), "usable logs")
    logged, target = ~np.isnan(elastic), np.nan_to_num(elastic)

    def select(tree: Model) -> list[Any]:
        return [reduce(getattr, name.split("."), tree) for name in ranges]

    def loss(unbounded: Array) -> Array:
        shares = jax.nn.sigmoid(unbounded)
        values = [limits.at(share) for limits, share in zip(ranges.values(), shares, strict=True)]
        predicted = _log_elastic(eqx.tree_at(select, model, values), predictors)
        # In percent squared, which makes the first step and the tolerances of order one.
        return jnp.sum(jnp.where(logged, 100 * (predicted - target), 0) ** 2) / len(target)

    pairs = zip(ranges.values(), select(model), strict=True)
    # The sigmoid is flat near a limit, so a start there moves a little inside.
    start = logit(np.clip([limits.share(float(value)) for limits, value in pairs], 0.02, 0.98))
    evaluate = jax.jit(jax.value_and_grad(loss))
    end = _minimise(evaluate, start, max_iterations)

    fitted = []
    for index, (name, limits) in enumerate(ranges.items()):
        share = float(expit(end[index]))
        value = float(np.clip(limits.at(share), limits.low, limits.high))
        elsewhere = end.copy()
        elsewhere[index] += 1 if share < 0.5 else -1
        if end[index] == end.dtype.type(start[index]) and evaluate(elsewhere)[1][index] == 0:
            value = float(np.clip(select(model)[index], limits.low, limits.high))
            _warn(f"{name} has no effect on these logs; leave it out of free")
        elif not 1e-3 < share < 1 - 1e-3:
            _warn(f"{name} ended at {value:g}, a limit of its range; try another model or range")
        fitted.append(value)
    return eqx.tree_at(select, model, fitted)


def residual_covariance(
    model: RockModel, porosity: Log, sw: Log, vsh: Log, depth: Log, vp: Log, vs: Log, rho: Log
) -> np.ndarray:
    """The covariance [3, 3] of the model's error ε = ln(logged / predicted) in (vp, vs, rho).

        Σ = mean(ε εᵀ)

    The moment is about zero, as an inversion takes the error to have no mean: a bias widens it.
    Logs as for `calibrate`; rows with any gap are ignored. Source: Aleardi (2018), equation 21.
    """
    predictors, elastic = checked_logs(porosity, sw, vsh, depth, vp, vs, rho)
    complete = ~np.isnan(elastic).any(axis=1)
    require_rows(int(complete.sum()), 4, "all seven logs")
    errors = elastic[complete] - np.asarray(_log_elastic(model, predictors[complete]))
    if not np.isfinite(errors).all():
        raise InputError("the model is not finite and positive at these logs; check its parameters")
    return errors.T @ errors / len(errors)


@dataclasses.dataclass(frozen=True)
class _Range:
    """Maps a range to 0..1: by ratios where it is positive, as moduli span powers of ten."""

    low: float
    high: float

    def at(self, share: Any) -> Any:
        if self.low > 0:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def share(self, value: float) -> float:
        if self.low > 0:
            return float(np.log(max(value, self.low) / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)


@eqx.filter_jit
def _log_elastic(model: RockModel, predictors: np.ndarray | Array) -> Array:
    return jnp.log(jnp.stack(model(*predictors.T), axis=-1))


def _scalar_parameters(module: Any, prefix: str = "") -> dict[str, tuple[float, float]]:
    """The path and physical range of each scalar parameter; unlimited if it declares none."""
    found: dict[str, tuple[float, float]] = {}
    for field in dataclasses.fields(module):
        value = getattr(module, field.name)
        if isinstance(value, eqx.Module):
            found |= _scalar_parameters(value, f"{prefix}{field.name}.")
        elif eqx.is_array_like(value) and np.ndim(value) == 0 and not field.metadata.get("static"):
            found[prefix + field.name] = field.metadata.get("range", (-np.inf, np.inf))
    return found


def _ranges(model: RockModel, free: Free) -> dict[str, _Range]:
    known = _scalar_parameters(model)
    if isinstance(model, GranularRock) and model.pressure_gradient is None:
        known["pressure"] = CONSTANT_PRESSURE
    names = [free] if isinstance(free, str) else list(free)
    if not names or not set(names) <= set(known):
        advice = f"choose from {', '.join(known)}" if known else "it has none, so use its `fit`"
        problem = [name for name in names if name not in known] or "nothing"
        raise InputError(
            f"free names {problem}, but needs scalar parameters of {type(model).__name__}; {advice}"
        )
    ranges = {}
    for name in names:
        least, most = known[name]
        limits = tuple(free[name]) if isinstance(free, Mapping) else (least, most)
        if not (
            len(limits) == 2
            and np.isfinite(limits).all()
            and least <= limits[0] < limits[1] <= most
        ):
            raise InputError(
                f"the range of {name} is {limits}; give free={{{name!r}: (low, high)}} with "
                f"finite, rising limits from {least:g} to {most:g}"
            )
        ranges[name] = _Range(float(limits[0]), float(limits[1]))
    return ranges


def _minimise(
    evaluate: Callable[[Array], tuple[Array, Array]], start: np.ndarray, max_iterations: int
) -> np.ndarray:
    """L-BFGS with backtracking, on a function that returns the loss and its gradient."""
    direction = optax.scale_by_lbfgs()
    update = jax.jit(direction.update)
    point = jnp.asarray(start)
    state = direction.init(point)
    value, gradient = evaluate(point)
    if not np.isfinite(value) or not np.isfinite(gradient).all():
        raise InputError("the model is not finite at its starting values; check its parameters")

    fresh = True
    for _ in range(max_iterations):
        step, state = update(gradient, state, point)
        # A long step could land where the sigmoid is flat, and never come back.
        step = np.asarray(step) / max(1.0, float(np.abs(step).max()))
        for length in 0.5 ** np.arange(20):
            trial = jnp.asarray(np.asarray(point) - length * step, point.dtype)
            trial_value, trial_gradient = evaluate(trial)
            if float(trial_value) < (1 - 1e-7) * float(value) - 1e-12:
                point, value, gradient, fresh = trial, trial_value, trial_gradient, False
                break
        else:
            if fresh:
                return np.asarray(point)
            # The remembered curvature may be at fault: stop only if steepest descent fails too.
            state, fresh = direction.init(point), True
    _warn(
        f"the fit was still improving after {max_iterations} steps; raise max_iterations", depth=4
    )
    return np.asarray(point)


def _warn(message: str, depth: int = 3) -> None:
    warnings.warn(message, InputWarning, stacklevel=depth)
