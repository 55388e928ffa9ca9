"""The joint posterior of some linked traces, laid out on the host."""

import dataclasses
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from jaxava.methods._lateral._coupled._trace import CoupledTrace, LoggedTrace, Normals
from jaxava.methods._lateral._logs import Logs
from jaxava.models import IntervalModel
from jaxava.models._internal import IntervalPosterior, TracePrior
from jaxava.priors import LateralPrior
from jaxava.priors._internal import (
    ELASTIC,
    LOG_ELASTIC,
    TraceGrid,
    colours,
    markov_field,
    thresholds_of,
)

# The noise has so many slots to spare, so that a dip does not pair one window's top with the base
# of the next.
SPARE_SLOTS = 8
# A well's facies outweighs any other by this logarithm. Only what the prior forbids overrules it.
_HARDNESS = 40.0
# In spreads of a facies: the error of a log, and the farthest that one counts as lying.
_LOG_ERROR, _FARTHEST = 0.05, 4.0


class Section:
    """Each trace has its own model and gather.

    Attributes:
        alone: each trace's posterior without neighbours or wells.
        fields: the `MarkovField` of each set of normals.
        colours: no two traces of one colour are neighbours.
        roots: the symmetric root of the latent field's correlation, and its inverse. Unlike a
            triangular root it treats all samples alike, and so lets layers dip.
    """

    def __init__(
        self,
        models: Sequence[IntervalModel],
        data: np.ndarray,
        grid: TraceGrid,
        prior: LateralPrior,
        logs: Logs,
    ) -> None:
        self.alone = [model._given(gather) for model, gather in zip(models, data, strict=True)]
        of_rock = markov_field(grid, prior._of_rock)
        self.fields = Normals(of_rock, of_rock, markov_field(grid, prior._of_noise))
        self.colours = colours(*self.fields)
        variances, axes = np.linalg.eigh(self.alone[0].prior.correlation)
        self.roots = tuple(axes * variances**power @ axes.T for power in (0.5, -0.5))
        rows, times, data_times = np.arange(len(grid)), models[0].times, models[0].seismic.times
        self.slots = grid.slots(rows, times, len(times))
        noise_slots, logs = (
            grid.slots(rows, data_times, len(data_times) + SPARE_SLOTS),
            logs.at(rows),
        )
        self.traces = [
            _coupled(
                posterior,
                Normals(*(np.asarray(field.scales[row]) for field in self.fields)),
                np.asarray(prior.nugget),
                (self.slots[row], noise_slots[row]),
                (logs.facies[row], logs.curves[row]) if logs.is_logged[row].any() else None,
            )
            for row, posterior in enumerate(self.alone)
        ]

    def latent(self, row: int, white: np.ndarray) -> np.ndarray:
        """A trace's field ``[..., row, sample]`` from its normals ``[..., slot, row]``."""
        return np.asarray(white[..., self.slots[row], :].mT @ self.roots[0].astype(white.dtype))


def _coupled(
    alone: IntervalPosterior,
    scales: Normals,
    nugget: np.ndarray,
    slots: tuple[np.ndarray, np.ndarray],
    logs: tuple[np.ndarray, np.ndarray] | None,
) -> CoupledTrace:
    spread = np.asarray(np.sqrt(nugget + (1 - nugget) * scales.rock**2))
    prior, logged = alone.prior._with(_latent_scale=alone.prior._latent_scale * spread), None
    if logs is not None:
        prior, logged = _given_logs(prior, alone.prior, spread, *logs)
    seismic, *others = alone.terms
    noise = dataclasses.replace(seismic.noise, weights=seismic.noise.weights / float(scales.noise))
    terms = dataclasses.replace(seismic, noise=noise), *others
    colouring = tuple(np.linalg.inv(np.asarray(matrix, float)) for matrix in noise.matrices)
    posterior, choices = IntervalPosterior(prior, alone.rock, terms), _choices(alone.prior)
    return CoupledTrace(posterior, scales, nugget, spread, *slots, *choices, colouring, logged)


def _choices(prior: TracePrior) -> tuple[np.ndarray, np.ndarray]:
    """The `thresholds` and `log_layers` of a `CoupledTrace`."""
    first = np.broadcast_to(prior.log_initial, (1, *prior.log_transitions.shape[1:]))
    steps = np.exp(np.concatenate([first, prior.log_transitions]).astype(float))
    by_layer = steps.reshape(*steps.shape[:2], -1, len(prior.facies))
    with np.errstate(divide="ignore"):
        log_layers = np.log(by_layer.sum(axis=-1, keepdims=True) * (by_layer > 0))
    return thresholds_of(by_layer), log_layers.reshape(steps.shape)


def _given_logs(
    scaled: TracePrior, prior: TracePrior, scale: np.ndarray, facies: np.ndarray, curves: np.ndarray
) -> tuple[TracePrior, LoggedTrace]:
    """The field is known where a well has its facies and all three elastic curves."""
    count, names = len(prior.facies), prior._prior.properties
    facies = np.zeros_like(facies) if count == 1 else facies
    log_weights = -_HARDNESS * ((facies[:, None] >= 0) & (facies[:, None] != np.arange(count)))
    is_known = (facies >= 0) & np.isfinite(curves).all(axis=1) & (names in (ELASTIC, LOG_ELASTIC))
    latent, gain = np.zeros(prior.shape), np.zeros_like(prior.correlation)
    if not is_known.any():
        return scaled, LoggedTrace(log_weights, latent, gain)
    layers = prior.facies_probabilities().reshape(len(facies), -1, count).sum(axis=2).argmax(axis=1)
    values = np.where(is_known, curves.T, curves[is_known].mean(axis=0)[:, None])
    values = np.log(values) if names == LOG_ELASTIC else values
    states = jnp.asarray(layers * count + facies.clip(0))
    latent = np.array(prior.to_latent(states, jnp.asarray(values))[0])
    seen = prior.correlation[is_known]
    between = seen[:, is_known] + (_LOG_ERROR / scale) ** 2 * np.eye(len(seen))
    gain[is_known] = np.linalg.solve(between, seen)
    correlation = prior.correlation - prior.correlation @ gain
    factor = np.linalg.cholesky((correlation + correlation.T) / 2)
    fields = {"correlation_factor": factor, "whitening": np.linalg.inv(factor), "is_markov": False}
    logged = LoggedTrace(log_weights, np.nan_to_num(latent).clip(-_FARTHEST, _FARTHEST), gain)
    return scaled._with(correlation=correlation, **fields), logged
