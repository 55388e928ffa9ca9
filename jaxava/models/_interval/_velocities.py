"""Velocities from processing, as data on the level of Vp."""

import dataclasses
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.models._interval._operator import Operator
from jaxava.models._interval._site import Site
from jaxava.models._interval._terms import Term
from jaxava.models._interval._velocity_errors import fit_errors
from jaxava.models._noise._gather import GatherNoise
from jaxava.physics._internal import Reflection, Response
from jaxava.priors import Well
from jaxava.priors._internal import LOG_ELASTIC, series_of

# Logarithms are counted from that of this many m/s, which keeps them small in single precision.
_REFERENCE = 3000.0
_SLOWEST, _FASTEST = 1000.0, 8000.0
# Logs are upscaled to this many seconds before they are compared, as a model's samples are.
_LOG_DT = 0.004
# The share of a slab that velocities or logs must span.
_LEAST_COVER = 0.7
# One function cannot follow the rock from place to place, so its misfits at wells are variations
# that the prior has counted already. Counted again at this many times their size, they narrow the
# prior by about a tenth, in place of three tenths.
_FUNCTION_WIDENING = 2.0


class Velocities:
    """P velocities from processing, which tell the level of Vp that reflections cannot.

    The model is cut into slabs of about `resolution`. In each::

        ln(interval velocity) ~ N(mean of ln Vp + ln(1 + bias), error²)

    Vs and density follow through the facies. RMS velocities are turned into interval ones by Dix's
    (1955) equation. A slab that the velocities do not span, or in which they are impossible,
    leaves the likelihood. `calibrated` takes the bias and the error from wells.

    Args:
        times: rising two-way times, in seconds. Interval velocities are linear between them.
        vp: at those times, in m/s; NaN is missing. A `Site` may give each trace its own.
        kind: "interval" or "rms".
        error: of an interval velocity, as a fraction.
        bias: the fraction by which they exceed the logs, as anisotropy makes them.
        error_correlation: between the errors of any two slabs of a trace.
        resolution: the thinnest interval that processing resolves, in seconds.
    """

    def __init__(
        self,
        times: ArrayLike,
        vp: ArrayLike,
        *,
        kind: str = "interval",
        error: float = 0.05,
        bias: float = 0.0,
        error_correlation: float = 0.5,
        resolution: float = 0.1,
    ) -> None:
        self.times, self.vp = np.asarray(times, float), np.asarray(vp, float)
        if self.times.ndim != 1 or self.times.size < 2 or self.vp.shape != self.times.shape:
            raise InputError("velocities need two or more times, and one vp for each")
        if not (np.diff(self.times) > 0).all() or self.times[-1] > 30:
            raise InputError("the velocities' times are two-way seconds that rise")
        _check_unit(self.vp)
        if kind not in ("interval", "rms"):
            raise InputError(f"the velocities' kind is 'interval' or 'rms'; got {kind!r}")
        if not (0.001 <= error <= 0.5 and 0.02 <= resolution <= 2):
            raise InputError(
                "the velocities' error is a fraction from 0.001 to 0.5, and their resolution is "
                f"from 0.02 to 2 seconds; got {error} and {resolution}"
            )
        if not (abs(bias) <= 0.5 and 0 <= error_correlation <= 0.99):
            raise InputError(
                "the velocities' bias is a fraction from -0.5 to 0.5, and their error_correlation "
                f"is from 0 to 0.99; got {bias} and {error_correlation}"
            )
        self.kind, self.error, self.resolution = kind, float(error), float(resolution)
        self.bias, self.error_correlation = float(bias), float(error_correlation)

    def calibrated(self, wells: Sequence[Well], *, vp: ArrayLike | None = None) -> "Velocities":
        """These velocities with the bias, error and error correlation that wells show.

        The error is that at a new place, so it includes the doubt in the bias. Without wells it is
        8%, and few wells move it only part of the way.

        Args:
            wells: with `times`. One whose logs span less than half a slab says nothing.
            vp: ``[well, time]``, the velocities at each well, if they vary from place to place.
                Otherwise the error is doubled, since one function repeats what the wells have
                told the prior.
        """
        misfits = self._misfits(wells, vp)
        bias, error, correlation = fit_errors(misfits)
        if vp is None and any(own.size for own in misfits):
            error *= _FUNCTION_WIDENING
        return Velocities(
            self.times,
            self.vp,
            kind=self.kind,
            error=min(error, 0.5),
            bias=float(np.expm1(bias)),
            error_correlation=min(correlation, 0.99),
            resolution=self.resolution,
        )

    def _misfits(self, wells: Sequence[Well], vp: ArrayLike | None) -> list[np.ndarray]:
        """For each well, ln(interval velocity) less its mean ln Vp, in the slabs that have both."""
        shape = len(wells), len(self.times)
        rows = np.tile(self.vp, (len(wells), 1)) if vp is None else np.asarray(vp, float)
        if rows.shape != shape:
            raise InputError(f"vp is [well, time] = {shape}; got {rows.shape}")
        _check_unit(rows)
        return list(map(self._misfit, wells, rows))

    def _misfit(self, well: Well, vp: np.ndarray) -> np.ndarray:
        if well.times is None:
            raise InputError(f"well {well.name} has no times, so it cannot check velocities")
        series = series_of(well, _LOG_DT, LOG_ELASTIC, timed=True, partial=True)
        spanned = self.times[vp > 0]
        first, last = spanned.min(initial=np.inf), spanned.max(initial=-np.inf)
        known = np.isfinite(series.values[0]) & (series.times >= first) & (series.times <= last)
        times, logs = series.times[known], series.values[0, known]
        if len(times) * _LOG_DT < self.resolution / 2:
            return np.empty(0)
        edges = self._edges(times)
        counts, sums = (np.histogram(times, edges, weights=x)[0] for x in (None, logs))
        apart = self._log_means(edges, vp) - sums / np.maximum(counts, 1)
        is_logged = counts * _LOG_DT > _LEAST_COVER * np.diff(edges)
        return np.asarray(apart[is_logged & np.isfinite(apart)])

    def _edges(self, times: np.ndarray) -> np.ndarray:
        """Of the slabs of a model that has these times."""
        count = max(1, round(np.ptp(times) / self.resolution))
        return np.linspace(times[0], times[-1], count + 1)

    def _log_means(self, edges: np.ndarray, vp: np.ndarray) -> np.ndarray:
        """The logarithm of the interval velocity between `edges`, or NaN."""
        known = (vp > 0) & (vp < np.inf)
        if known.sum() < 2:
            return np.full(len(edges) - 1, np.nan)
        times, values = self.times[known], vp[known]
        inside = edges.clip(times[0], times[-1])
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.kind == "rms":
                means = np.sqrt(
                    np.diff(np.interp(inside, times, times * values**2)) / np.diff(inside)
                )
            else:
                points = np.linspace(inside[:-1], inside[1:], 64)
                means = np.interp(points, times, values).mean(axis=0)
            is_spanned = np.diff(inside) > _LEAST_COVER * np.diff(edges)
            usable = is_spanned & (means > _SLOWEST) & (means < _FASTEST)
            return np.where(usable, np.log(means), np.nan)

    def _data(self, times: np.ndarray, sites: Site) -> np.ndarray:
        """``[trace, slab]``, of the logarithm of Vp."""
        rows = np.tile(self.vp, (len(sites), 1)) if sites.velocities is None else sites.velocities
        if rows.shape[1] != len(self.times):
            raise InputError(f"a site needs {len(self.times)} velocities; got {rows.shape[1]}")
        _check_unit(rows)
        edges = self._edges(times) + sites.time_shift[:, None]
        return np.array(list(map(self._log_means, edges, rows))) - np.log1p(self.bias)

    def _noise(self, slabs: int) -> GatherNoise:
        along = self.error_correlation + (1 - self.error_correlation) * np.eye(slabs)
        return GatherNoise(np.array([self.error]), (np.eye(1), np.linalg.cholesky(along)))

    def _term(self, times: np.ndarray, site: Site) -> Term:
        """In place of a reflection coefficient, each interface has the mean ln Vp of its sides."""
        edges = self._edges(times)
        overlap = np.diff(times[:, None].clip(edges[:-1], edges[1:]), axis=0) / np.diff(edges)
        response = Response(jnp.asarray(np.vstack([overlap, 0 * overlap])[None]), jnp.ones(1))
        nearest = np.searchsorted(edges[1:-1], times)
        operator = Operator(Reflection(_mean_log_vp, jnp.zeros(1), None), response, (), nearest)
        term = Term.of(
            operator,
            self._noise(len(edges) - 1),
            self._data(times, site) - np.log(_REFERENCE),
            "_velocities",
        )
        return dataclasses.replace(term, is_seismic=False)


def _check_unit(vp: np.ndarray) -> None:
    known = vp[(vp > 0) & (vp < np.inf)]
    if known.size and not _SLOWEST <= np.median(known) <= _FASTEST:
        raise InputError(f"the velocities' median is {np.median(known):g}; give m/s")


def _mean_log_vp(*sides: Array) -> Array:
    return jnp.log(sides[0] * sides[3] / _REFERENCE**2) / 2
