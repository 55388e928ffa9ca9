"""The noise of a map project's amplitudes, in their files' own units."""

from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.methods._internal import robust_level, second_differences
from jaxava.workflow._maps._schema._shared import MapProject
from jaxava.workflow._messages import warn_of_input

_NODES = np.array([-0.794654, -0.187592, 0.187592, 0.794654])
# White noise is as rough two cells apart as one, and as rough as its standard deviation.
_SMOOTH = 0.6
# A map whose roughness is this share of its whole spread is little but white noise.
_WHITE = 0.9
_STRONGEST_CORRELATION = 0.98
# A difference of more standard deviations than this is the edge of a body.
_EDGE = 4


class MapNoise(NamedTuple):
    """The level of each input, their correlation, and in words where these came from."""

    std: np.ndarray
    correlation: np.ndarray
    sources: list[str]
    note: str


def fitted_angles(project: MapProject) -> np.ndarray:
    """Angles that stand for the whole range through which the data's gradient was fitted.

    They are Chebyshev's nodes, whose plain mean is exact for polynomials up to the fifth degree.
    """
    assert project.map.angles is not None
    low, high = project.map.angles
    return (low + high) / 2 + (high - low) / 2 * _NODES


def find_noise(project: MapProject, values: np.ndarray, couples_cells: bool) -> MapNoise:
    """From the project's keys and, where those say so, the amplitudes ``[input, row, column]``."""
    section, rough = project.noise, _roughness(values, 1)
    std, sources = [], []
    for index, (key, one) in enumerate(project.inputs.items()):
        if one.noise is not None:
            level, source = one.noise, "stated"
        elif section.signal_to_noise is not None:
            level = np.nanstd(values[index]) / np.sqrt(1 + section.signal_to_noise)
            source = f"from the map's variance, at an assumed S/N of {section.signal_to_noise:g}"
        else:
            level, source = robust_level(rough[index]), "estimated from neighbouring cells"
            if not level > 0:
                raise InputError(f"{key} is too small or too smooth to show its noise; state it")
            if level < _SMOOTH * robust_level(_roughness(values, 2)[index]):
                warn_of_input(
                    f"{key} is smooth from cell to cell, so its neighbours show only part of its "
                    "noise and the result is too sure; state the noise, or raise map.every"
                )
        std.append(level)
        sources.append(source)
    shares = np.array([robust_level(one) for one in rough]) / std
    if couples_cells and (shares < _SMOOTH).any():
        worst = int(np.nanargmin(shares))
        warn_of_input(
            f"only {shares[worst] ** 2:.0%} of the noise variance of {list(project.inputs)[worst]} "
            "changes from one cell to the next. If the rest is real, neighbours share it, and "
            "mcmc, which counts each cell as fresh evidence, is too sure; raise map.every"
        )
    _check_for_signal(project, values, rough)
    correlation, note = _correlation(project, rough)
    return MapNoise(np.array(std), correlation, sources, note)


def _check_for_signal(project: MapProject, values: np.ndarray, rough: np.ndarray) -> None:
    """A level that is taken from the map fits any map, so the residuals cannot give this away."""
    shares = np.array([robust_level(one) for one in rough]) / np.nanstd(values, axis=(1, 2))
    if any(one.noise is None for one in project.inputs.values()) and (shares > _WHITE).all():
        warn_of_input(
            "the amplitudes change as much from one cell to the next as over the whole map, as "
            "pure noise does. The noise's level is taken from them, so they fit whatever they "
            "hold; check the files and the horizon's times, or state the noise"
        )


def _correlation(project: MapProject, rough: np.ndarray) -> tuple[np.ndarray, str]:
    count, given = len(rough), project.noise.stack_correlation
    apart = np.abs(np.subtract.outer(range(count), range(count)))
    if count == 1:
        return np.eye(1), ""
    if given is not None:
        return given**apart, f"The noise of adjacent inputs has a stated correlation of {given:g}."
    if project.noise.source is not None:
        together = rough[:, np.isfinite(rough).all(axis=0)]
        levels = np.array([[robust_level(one)] for one in together])
        if not (levels > 0).all():
            raise InputError(
                "the maps do not show their noise's correlation; give noise.stack_correlation"
            )
        matrix = np.corrcoef(together[:, (np.abs(together) < _EDGE * levels).all(axis=0)])
        matrix = np.where(apart == 0, 1, _STRONGEST_CORRELATION * matrix)
        adjacent = ", ".join(f"{x:.2f}" for x in matrix.diagonal(1))
        return matrix, f"Neighbouring cells show a noise correlation of {adjacent} between inputs."
    if project.map.angles is not None:
        squares = np.sin(np.radians(fitted_angles(project))) ** 2
        implied = -squares.mean() / np.sqrt(np.mean(squares**2))
        return implied**apart, (
            f"The errors of intercept and gradient have the correlation {implied:.2f} that a line "
            "fitted through equally noisy angles implies."
        )
    return np.eye(count), "The noise of different angles is taken as independent."


def _roughness(values: np.ndarray, lag: int) -> np.ndarray:
    return second_differences(values, lag).reshape(len(values), -1)
