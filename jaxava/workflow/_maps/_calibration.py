"""From amplitudes in their files' units to the reflection coefficients that a model predicts."""

from typing import Any, NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.methods._internal import Predicted, Reading, copies
from jaxava.models import Noise
from jaxava.workflow._maps._noise import MapNoise
from jaxava.workflow._maps._schema._shared import ESTIMATED_SCALES, MapProject
from jaxava.workflow._messages import warn_of_input

_TAIL = 0.005
_MOST_OUTSIDE = 0.1
_FAINTEST = 0.2
_WIDEST_LINE = 40


class Calibration(NamedTuple):
    """The data as they are inverted.

    Attributes:
        data: ``[attribute, row, column]``.
        scales: each input's amplitude for a reflection coefficient of 1, negative if reversed.
        notes: how the scales were found and the attributes formed.
    """

    data: np.ndarray
    noise: Noise
    scales: np.ndarray
    notes: list[str]


def calibrate(
    project: MapProject,
    values: np.ndarray,
    noise: MapNoise,
    predicted: Predicted,
    field: Any = None,
) -> Calibration:
    """Scale the inputs ``[input, row, column]``, and fit a line to them if the model wants one.

    The prior's `field` says how much evidence of a swap the map holds; without it, one cell's.
    """
    lined = project.fits_a_line
    design = _line(project) if lined else np.eye(len(values))
    scales, note = _scales(project, values, noise.std, design @ predicted.attributes)
    data, std, notes = values / scales[:, None, None], noise.std / scales, [note, noise.note]
    # A stated correlation is that of reflection coefficients, and a measured one that of the files.
    std = std if project.noise.source and project.noise.stack_correlation is None else np.abs(std)
    covariance = noise.correlation * np.outer(std, std)
    if lined or project.map.scale == "prior-each":
        expected = predicted._replace(attributes=design @ predicted.attributes)
        _check_inputs(project, data, covariance, expected, field)
    if lined:
        weights = np.linalg.solve(covariance, design).T
        covariance = np.linalg.inv(weights @ design)
        partial = np.isnan(data).any(axis=0) & np.isfinite(data).any(axis=0)
        data = np.tensordot(covariance @ weights, data, 1)
    std = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(std, std)
    if lined:
        notes.append(
            "Intercept and gradient were fitted to the angles by least squares, weighted by their "
            f"noise. Their errors are then {std[0]:.3g} and {std[1]:.3g}, with a correlation of "
            f"{correlation[0, 1]:.2f}."
        )
        if partial.any():
            warn_of_input(f"{partial.sum()} cells lack one or more angles, and count as missing")
    independent = np.allclose(correlation, np.eye(len(std)))
    inverted = Noise(std, stack_correlation=None if independent else correlation)
    return Calibration(data, inverted, scales, list(filter(None, notes)))


def _check_inputs(
    project: MapProject, data: np.ndarray, noise: np.ndarray, expected: Predicted, field: Any
) -> None:
    """Warn of swaps and copies that fitting a line, or scaling each input, would disguise."""
    names, rescaled = list(project.inputs), project.map.scale == "prior-each"
    messages = list(copies(names, data)) if project.fits_a_line else []
    if reading := Reading.of(names, data, noise, expected, field):
        messages += filter(None, [reading.better(reading.swaps(rescaled=rescaled))])
    for message in messages:
        warn_of_input(message)


def with_noise(predicted: Predicted, noise: Noise) -> np.ndarray:
    """The prior's draws ``[attribute, draw]``, as they would be observed."""
    white = np.random.default_rng(1).standard_normal(predicted.attributes.shape)
    if noise.stack_correlation is not None:
        white = np.linalg.cholesky(noise.stack_correlation) @ white
    return np.asarray(predicted.attributes + noise.std[:, None] * white)


def check_against_prior(names: tuple[str, ...], found: Calibration, predicted: Predicted) -> None:
    """Warn of data that the prior does not expect, which a wrong scale or polarity gives."""
    for name, values, draws in zip(
        names, found.data, with_noise(predicted, found.noise), strict=True
    ):
        known = values[np.isfinite(values)]
        if not known.size:
            raise InputError("no cell has all that the model needs; check that the maps overlap")
        low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
        outside = np.mean((known < low) | (known > high))
        strength = np.sqrt(np.mean(known**2) / np.mean(draws**2))
        if outside > _MOST_OUTSIDE:
            fault = (
                f"lie outside the prior's range ({low:.2g} to {high:.2g}) in {outside:.0%} of cells"
            )
        elif strength < _FAINTEST:
            fault = f"are only {strength:.2g} times as strong as the prior expects"
        else:
            continue
        warn_of_input(f"the data of {name} {fault}; check their scale and polarity, and the prior")


def _line(project: MapProject) -> np.ndarray:
    """``[angle, 2]``, from intercept and gradient to the mean amplitude over each range."""
    low, high = np.radians([one.angles for one in project.by_angle]).T
    if high.max() > np.radians(_WIDEST_LINE):
        warn_of_input(
            f"amplitudes beyond {_WIDEST_LINE}° do not lie on a line in sin²θ, which biases the "
            "gradient; leave out the farthest"
        )
    squares = (1 - np.cos(low + high) * np.sinc((high - low) / np.pi)) / 2
    return np.vander(squares, 2, increasing=True)


def _scales(
    project: MapProject, values: np.ndarray, noise: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, str]:
    rule, sign = project.map.scale, -1 if project.map.polarity == "reversed" else 1
    if rule not in ESTIMATED_SCALES:
        stated = np.array([one.scale or rule for one in project.inputs.values()], float)
        return sign * stated, f"The scale is stated, and the polarity is {project.map.polarity}."
    signal = np.nanmean(values**2, axis=(1, 2)) - noise**2
    if (signal <= 0).any():
        key = list(project.inputs)[int(signal.argmin())]
        raise InputError(
            f"{key} is no stronger than its noise, so it gives no scale; check the noise"
        )
    scales = np.sqrt(signal / np.mean(expected**2, axis=1))
    if rule == "prior":
        scales[:] = np.exp(np.log(scales).mean())
    shared = ", and all inputs share the geometric mean of those scales" * (rule == "prior")
    return sign * scales, (
        "The scale is estimated: it gives each input, less its noise, the RMS that the prior "
        f"predicts{shared}. The polarity is taken as {project.map.polarity}."
    )
