"""The checks of a map's data, which come before any method and so serve them all."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage, stats

from jaxava._errors import InputWarning
from jaxava.methods._map._checks._predicted import Predicted, predict_cells
from jaxava.methods._map._checks._readings import TOLERATED, Reading
from jaxava.methods._map._checks._windows import (
    WINDOW,
    local_rms,
    robust_level,
    second_differences,
    whereabouts,
)
from jaxava.models import MapModel

_FEWEST_CELLS = 12
# Of one map's spread, this share at most is left by a line through its copy, after rounding.
_COPY = 2e-3
# The noise alone gives a map its own spread and roughness. These shares of them are too little.
_LEAST_SPREAD, _LEAST_ROUGHNESS = 0.7, 0.4
_BY_CHANCE = 1e-5
# White noise is as rough two cells apart as one, and a smoothed map far less so than this.
_WHITE = 0.6
# A faint part has at most these shares of the noise's roughness, and of the RMS of the rest.
_FAINT_ROUGHNESS, _FAINT_RMS = 0.25, 0.33
_LEAST_FAINT_SHARE = 0.01
# It is sought at the first of these steps at which the rest has this share of that roughness.
_STEPS, _SHOWN = (1, 2, 3, 4, 6, 8, 12, 16), 0.9
# A factor lies within this power of its P90 with a prior probability of 99.8%.
_FAR_TAIL = 2.4


def check_map_data(model: MapModel, data: np.ndarray, expected: Predicted | None = None) -> None:
    """Warn of flaws in checked data that an inversion would take for rock."""
    if np.isnan(data).all():
        return
    expected = expected or predict_cells(model.prior, model.forward, model.outline)
    names, noise = model.forward.attributes, model._cell_noise
    twice = list(copies(names, data))
    messages = [
        *twice,
        *_noise_too_high(names, data, noise.std),
        *_faint_parts(model, data, expected),
    ]
    reading = Reading.of(names, data, noise.covariance, expected, model.prior.field)
    if reading and not twice:
        uncertainty = 1 if model.scale_uncertainty is None else np.max(model.scale_uncertainty)
        tolerated = max(TOLERATED, uncertainty**_FAR_TAIL)
        rivals = itertools.chain(reading.swaps(), reading.scalings(tolerated))
        messages += filter(None, [reading.better(rivals, tolerated)])
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=4)


def copies(names: Sequence[str], maps: np.ndarray) -> Iterator[str]:
    """A message for each pair of maps that are the same but for their scale."""
    for a, b in itertools.combinations(range(len(maps)), 2):
        pair = maps[[a, b]][:, np.isfinite(maps[[a, b]]).all(axis=0)]
        varies = pair.shape[1] >= _FEWEST_CELLS and np.ptp(pair, axis=1).all()
        if varies and 1 - np.corrcoef(pair)[0, 1] ** 2 < _COPY**2:
            yield (
                f"{names[a]} and {names[b]} are the same map, up to a factor, so they say nothing "
                "of the change with angle; check that one file is not given twice"
            )


def _noise_too_high(names: Sequence[str], maps: np.ndarray, noise: np.ndarray) -> Iterator[str]:
    found = []
    near, far = (second_differences(maps, lag) for lag in (1, 2))
    for index, (values, level) in enumerate(zip(maps, noise, strict=True)):
        known = values[np.isfinite(values)]
        if known.size < 2:
            continue
        by_chance = np.sqrt(stats.chi2.ppf(_BY_CHANCE, known.size - 1) / known.size)
        rough = robust_level(near[index])
        # A smoothed map does not show its noise from cell to cell, but only in its whole spread.
        if _WHITE * robust_level(far[index]) <= rough < _LEAST_ROUGHNESS * level:
            found.append(f"{names[index]} ({rough / level:.2g} of it)")
        elif known.std() < min(_LEAST_SPREAD, by_chance) * level:
            found.append(f"{names[index]} ({known.std() / level:.2g} of it)")
    if found:
        yield (
            f"the data vary far less than the stated noise alone would: {', '.join(found)}. So "
            "the result stays too near the prior; lower the noise, or check the data's scale"
        )


def _faint_parts(model: MapModel, data: np.ndarray, expected: Predicted) -> Iterator[str]:
    """Rock can be quiet, but cannot hide the noise. A gain that is too low scales down both."""
    field, faint, names = model.prior.field, np.zeros(model.prior.shape, bool), []
    white = np.min(field.eigenvalues) if hasattr(field, "eigenvalues") and field.has_density else 0
    quietest = np.min([x.diagonal() for _, _, x in expected.moments()] or [np.zeros(1)], axis=0)
    floors = np.sqrt(model._cell_noise.std**2 + float(white) * quietest)
    for name, values, floor in zip(model.forward.attributes, data[:, None], floors, strict=True):
        if (own := _faint_cells(values, floor)).any():
            faint |= own
            names.append(name)
    if names:
        yield (
            f"about {faint.sum()} cells of {', '.join(names)}, "
            f"{whereabouts(faint, model.coordinates)}, are far fainter than the rest and than the "
            "noise, which the result takes for rock that does not reflect; balance the gain there, "
            "or mark them as missing"
        )


def _faint_cells(whole: np.ndarray, floor: float) -> np.ndarray:
    """Of one map ``[1, row, column]`` that is expected to be at least as rough as `floor`."""
    for step in _STEPS:
        values = whole[:, ::step, ::step]
        (rough, counts), (rms, _) = local_rms(second_differences(values)), local_rms(values)
        judged = counts >= 0.8 * WINDOW**2
        if not judged.any():
            break
        usual, strong = (np.quantile(x[judged], 0.9) for x in (rough, rms))
        # A smoothed map shows its noise only between cells that lie further apart.
        if usual < _SHOWN * floor:
            continue
        own = judged & (rough < _FAINT_ROUGHNESS * floor) & (rms < _FAINT_RMS * strong)
        if own.sum() < _LEAST_FAINT_SHARE * judged.sum():
            break
        # All the cells that those windows' differences reach.
        reached = ndimage.maximum_filter(own, WINDOW + 2)
        return np.asarray(reached[*np.indices(whole.shape[1:]) // step] & np.isfinite(whole[0]))
    return np.zeros(whole.shape[1:], bool)
