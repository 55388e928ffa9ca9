"""The arrays of an analytic result, filled chunk by chunk and then labelled."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from jaxava.methods._interval._analytic._links import Exponential, Link
from jaxava.models import PetrophysicalRock, Rock
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, STATISTICS, UNITS

# Logarithms of these are sums of two of ln Vp, ln Vs and ln ρ: the first, a sign and the second.
_DERIVED = {"p_impedance": (0, 1, 2), "s_impedance": (1, 1, 2), "vp_vs": (0, -1, 1)}


class Tables:
    """Statistics ``[trace, sample]`` of each quantity, facies probabilities, and draws."""

    def __init__(
        self,
        links: Mapping[str, Link],
        shape: tuple[int, int],
        facies: Sequence[str],
        draws: int,
        dtype: np.dtype,
    ) -> None:
        self._links, self._facies = dict(links), list(facies)
        self._all_links = self._links | dict.fromkeys(_DERIVED, Exponential())
        self._statistics = {k: np.empty((len(STATISTICS), *shape), dtype) for k in self._all_links}
        self._probability = np.empty((*shape, len(facies)), dtype)
        self._likeliest = np.zeros(shape, np.int8)
        self._draws = {name: np.empty((shape[0], 1, draws, shape[1]), dtype) for name in links}
        self._sequences = np.empty((shape[0], 1, draws, shape[1]), np.int8)

    def put_quantities(
        self,
        rows: slice | np.ndarray,
        means: np.ndarray,
        covariance: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> None:
        """From means ``[quantity, trace, sample]`` and their covariance at each sample.

        For a mixture both have a facies axis in second place, and `weights` have it first.
        A covariance for each trace has the axes of one quantity's means.
        """
        each = [(means[q], covariance[..., q, q]) for q in range(len(means))]
        for a, sign, b in _DERIVED.values():
            variance = each[a][1] + each[b][1] + 2 * sign * covariance[..., a, b]
            each.append((means[a] + means[b] if sign > 0 else means[a] - means[b], variance))
        for (name, link), (mean, variance) in zip(self._all_links.items(), each, strict=True):
            std = np.sqrt(np.maximum(variance, 1e-16)).astype(mean.dtype)
            out = self._statistics[name][:, rows]
            if weights is None:
                link.describe(mean, std, list(out))
            else:
                stds = std if std.ndim == mean.ndim else std.T[:, None]
                link.describe_mixture(weights, mean, stds, list(out))
            if not isinstance(rows, slice):
                self._statistics[name][:, rows] = out

    def put_facies(self, rows: slice | np.ndarray, probability: np.ndarray | None) -> None:
        """From ``[sample, facies, trace]``, or None if there is one facies."""
        if probability is None:
            self._probability[rows] = 1
        else:
            self._probability[rows] = probability.transpose(2, 0, 1)
            self._likeliest[rows] = self._probability[rows].argmax(axis=-1)

    def put_draws(self, trace: int, facies: np.ndarray, gaussians: np.ndarray) -> None:
        """From ``[draw, sample]`` and ``[draw, sample, quantity]``."""
        self._sequences[trace] = facies
        for column, (name, link) in enumerate(self._links.items()):
            self._draws[name][trace] = link(gaussians[..., column])

    def add_background(self, background: np.ndarray) -> None:
        """Add ``[trace, 3, sample]`` to the logarithms of Vp, Vs and density."""
        shifts = dict(zip(self._links, background.transpose(1, 0, 2), strict=False))
        for name, shift in shifts.items():
            self._draws[name] *= np.exp(shift)[:, None, None]
        for name, (a, sign, b) in _DERIVED.items():
            shifts[name] = background[:, a] + sign * background[:, b]
        for name, shift in shifts.items():
            self._statistics[name] *= np.exp(shift)

    def result(self, times: np.ndarray, rock: Rock) -> Result:
        """The labelled tables. Any draws are one chain, and give the rock's totals."""
        dims = "trace", "time"
        variables: dict[str, tuple] = {
            "facies_probability": ((*dims, "facies"), self._probability),
            "most_probable_facies": (dims, self._likeliest),
        }
        for name, table in self._statistics.items():
            variables |= label_statistics(name, dims, table)
        variables["converged"] = "trace", np.ones(len(self._likeliest), bool)
        coordinates = {"time": ("time", times, {"units": "s"}), "facies": self._facies}
        summary = xr.Dataset(variables, coordinates, {"kind": "posterior"})
        if self._sequences.size == 0:
            return Result(summary, {})
        draws = self._draws | {FACIES_INDEX: self._sequences}
        totals = rock._totals(draws) if isinstance(rock, PetrophysicalRock) else {}
        for name, total in totals.items():
            draws[name] = total.astype(draws["vp"].dtype)
            values = draws[name][:, 0]
            figures = [values.mean(1), values.std(1), *np.quantile(values, [0.1, 0.5, 0.9], axis=1)]
            summary.update(label_statistics(name, ["trace"], np.array(figures, values.dtype)))
        return Result(summary, {"posterior": label_realisations(draws, times)})


def label_statistics(name: str, dims: Sequence[str], table: np.ndarray) -> dict[str, tuple]:
    """Variables for the `STATISTICS` of one quantity."""
    attributes = {"units": UNITS.get(name, "")}
    return {f"{name}_{s}": (dims, x, attributes) for s, x in zip(STATISTICS, table, strict=True)}


def label_realisations(draws: Mapping[str, np.ndarray], times: np.ndarray | None) -> xr.Dataset:
    """ArviZ's posterior group from arrays ``[trace, chain, draw]``, with or without samples."""
    dims = "trace", "chain", "draw", "time"
    group = xr.Dataset(
        {name: (dims[: x.ndim], x, {"units": UNITS.get(name, "")}) for name, x in draws.items()}
    )
    group = group.assign_coords(chain=[0], draw=np.arange(group.sizes["draw"]))
    return group if times is None else group.assign_coords(time=("time", times, {"units": "s"}))


def generator_for(seed: int, position: np.ndarray) -> np.random.Generator:
    """Random numbers that depend on the seed and a trace's position, and on nothing else."""
    return np.random.default_rng([seed, *position.astype(np.uint32)])
