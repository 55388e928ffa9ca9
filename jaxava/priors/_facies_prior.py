"""The prior of the interval model: facies, and the properties within each."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas
from jax import Array
from jaxtyping import Float, Integer
from numpy.typing import ArrayLike
from scipy import special, stats

from jaxava import _stored
from jaxava._checks import check_dt
from jaxava._errors import InputError, InputWarning
from jaxava.priors._correlations import CORRELATIONS, Correlation, OffsetCorrelation
from jaxava.priors._fitting import LOG_ELASTIC, Series, fit_parts, follows_time, series_of
from jaxava.priors._marginals import Marginals, joined_marginals
from jaxava.priors._markov import checked_transition, stationary_law, with_new_facies
from jaxava.priors._trend import DepthTrend, Trend, joined_trends
from jaxava.priors._well import Well

_MOST_FACIES = 32


class FaciesPrior(eqx.Module):
    """Facies that follow a Markov chain, each with its own distribution of properties.

    ::

        f       ~ Markov chain, started in its stationary law
        u[j, :] ~ N(0, C) for each property j, with C from `correlation`
        z[:, t] = cholesky(score_correlation[f[t]]) @ u[:, t]
        x[j, t] = trend[f[t], j](t) + marginals[f[t], j](z[j, t])

    `fit` makes one from wells, and `gaussian` from means and covariances. Printing it shows each
    facies' share and typical properties.

    Args:
        facies: their names.
        transition: ``[above, below]`` probabilities for one step of `dt`; zero forbids.
        marginals: the distribution of each property in each facies.
        score_correlation: ``[facies, property, property]``, of the normal scores.
        correlation: of the latent field u, against the lag in seconds.
        dt: interval of the model's samples, in seconds.
        trend: added to the properties.
        properties: their names. By default the natural logarithms of Vp, Vs (m/s) and density
            (kg/m³); ``("vp", "vs", "rho")`` means the values themselves.
    """

    facies: tuple[str, ...] = eqx.field(static=True)
    properties: tuple[str, ...] = eqx.field(static=True)
    dt: float = eqx.field(static=True)
    transition: np.ndarray
    marginals: Marginals
    score_correlation: np.ndarray
    correlation: Correlation
    trend: Trend | DepthTrend | None
    _mixing: np.ndarray
    _unmixing: np.ndarray

    def __init__(
        self,
        *,
        facies: Sequence[str],
        transition: ArrayLike,
        marginals: Marginals,
        score_correlation: ArrayLike,
        correlation: Correlation,
        dt: float,
        trend: Trend | DepthTrend | None = None,
        properties: Sequence[str] = LOG_ELASTIC,
    ) -> None:
        self.facies, self.properties = tuple(map(str, facies)), tuple(properties)
        shape = len(self.facies), len(self.properties)
        if not 1 <= len(set(self.facies)) == shape[0] <= _MOST_FACIES:
            raise InputError(f"facies needs 1 to {_MOST_FACIES} distinct names; got {self.facies}")
        check_dt(dt)
        if not isinstance(correlation, Correlation):
            raise InputError(
                f"correlation is {correlation!r}; give, say, priors.ExponentialCorrelation(0.005)"
            )
        # No fit gives a length beyond 300 samples.
        if correlation.length >= max(1.0, 301 * dt):
            warnings.warn(
                f"a correlation length of {correlation.length:g} s lets the properties hardly "
                "change down the trace; it is in seconds, not in milliseconds or samples",
                InputWarning,
                stacklevel=2,
            )
        marginals._check_counts(shape)
        if trend is not None and trend.values.shape[:2] not in (shape, (1, shape[1])):
            raise InputError(f"the trend's shape {trend.values.shape} does not start with {shape}")
        self.transition = checked_transition(transition, self.facies)
        self.score_correlation = np.asarray(score_correlation, float)
        self._mixing = factorise(self.score_correlation, self.facies, shape[1])
        self._unmixing = np.linalg.inv(self._mixing)
        self.marginals, self.correlation, self.trend = marginals, correlation, trend
        self.dt = float(dt)

    @classmethod
    def gaussian(
        cls,
        mean: ArrayLike,
        covariance: ArrayLike,
        *,
        correlation: Correlation,
        dt: float,
        facies: Sequence[str] = ("rock",),
        transition: ArrayLike | None = None,
        trend: Trend | DepthTrend | None = None,
        properties: Sequence[str] = LOG_ELASTIC,
    ) -> "FaciesPrior":
        """A Gaussian in each facies, from ``[facies, property]`` means and their covariances.

        By default these are of the natural logarithms of Vp, Vs (m/s) and density (kg/m³), so a
        mean is about ``np.log([3000, 1500, 2400])``, and a standard deviation of 0.05 is 5%. With
        one facies the first axis may be left out. The other arguments are those of the class.
        """
        centre = np.atleast_2d(np.asarray(mean, float))
        matrices = np.array(covariance, float, ndmin=3)
        if matrices.shape != (*centre.shape, centre.shape[-1]):
            raise InputError(f"covariance {matrices.shape} does not match mean {centre.shape}")
        std = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 0))
        return cls(
            facies=facies,
            transition=[[1.0]] if transition is None else transition,
            marginals=Marginals.gaussian(centre, std),
            score_correlation=matrices / (std[:, :, None] * std[:, None, :]),
            correlation=correlation,
            dt=dt,
            trend=trend,
            properties=properties,
        )

    @classmethod
    def fit(
        cls,
        wells: Well | Sequence[Well | Series],
        *,
        dt: float,
        facies: Sequence[str | int | float] | None = None,
        marginals: str = "kernel-density",
        correlation: str | Correlation = "exponential",
        forbidden: Sequence[Sequence[str | int | float]] = (),
        transition: ArrayLike | None = None,
        trend: str | Trend | DepthTrend | None = None,
        properties: Sequence[str] = LOG_ELASTIC,
        partial_logs: bool = False,
        between_wells: str | float = "fit",
        facies_memory: float = 0.0,
    ) -> "FaciesPrior":
        """Fit the prior to wells, after upscaling them to `dt`.

        A facies with fewer than 8 upscaled samples is refused, and one with fewer than 30 warns.

        Args:
            wells: wells without facies make a prior of one facies.
            dt: interval of the model's samples, in seconds.
            facies: the facies to keep, in order. By default all that the wells name, sorted.
            marginals: "kernel-density" or "gaussian".
            correlation: the correlation within a well, or the family to fit: "exponential",
                "gaussian", "spherical", "matern" or "two-term".
            forbidden: ``(above, below)`` pairs of facies that never occur.
            transition: a matrix to use in place of the fitted one.
            trend: "linear" fits one slope in time for each property, and "depth" one in depth for
                each property and facies. A `Trend` or `DepthTrend` is taken off the logs before
                the rest is fitted. A trend in time needs wells with `times`.
            properties: the logarithms of Vp, Vs and density, or ``("vp", "vs", "rho")``.
            partial_logs: whether samples that lack a curve count toward the transitions, and the
                marginals of the curves that they have. Cut the wells to one interval first, or Vp
                may be learnt from shallower rock than Vs.
            between_wells: the standard deviation of a facies' mean from well to well, over that of
                its samples within a well. It widens the prior, and makes its correlation an
                `OffsetCorrelation`. "fit" estimates it, and with one well assumes 0.5. Any value
                but 0 also allows for the error of means and spreads from short logs.
            facies_memory: seconds over which the transitions are fitted; by default one step.
        """
        check_dt(dt)
        sources = [wells] if isinstance(wells, Well) else wells
        series = [
            series_of(well, dt, properties, timed=follows_time(trend), partial=partial_logs)
            for well in sources
        ]
        parts = fit_parts(
            series,
            dt=dt,
            facies=facies,
            marginals=marginals,
            correlation=correlation,
            forbidden=forbidden,
            transition=transition,
            trend=trend,
            between_wells=between_wells,
            facies_memory=facies_memory,
        )
        return cls(**parts, dt=dt, properties=properties)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the prior as a JSON file, which `load` opens in every later release.

        The file appears whole or not at all, and `overwrite` replaces only a saved prior. A
        correlation of your own class cannot be saved.
        """
        _stored.save(path, "prior", self, _STORED, overwrite=overwrite)

    @classmethod
    def load(cls, path: str | Path) -> "FaciesPrior":
        """The prior that `save` wrote, to the last digit."""
        return _stored.load(path, "prior", _STORED)

    def __str__(self) -> str:
        middle = self.marginals._medians()
        middle = middle + (0 if self.trend is None else self.trend.values.mean(axis=-1))
        table = {"share": self.proportions.round(3)}
        for name, values in zip(self.properties, middle.T, strict=True):
            kind, _, rest = name.partition("_")
            undo = {"ln": np.exp, "logit": special.expit}.get(kind)
            table[rest if undo else name] = undo(values) if undo else values
        medians = pandas.DataFrame(table, self.facies).to_string(float_format="{:.4g}".format)
        return (
            f"FaciesPrior every {1000 * self.dt:g} ms, with a correlation length of "
            f"{1000 * self.correlation.length:.3g} ms. Shares and medians:\n{medians}"
        )

    def with_trend(self, trend: Trend | DepthTrend | None) -> "FaciesPrior":
        """This prior with another trend."""
        return eqx.tree_at(lambda prior: prior.trend, self, trend, is_leaf=lambda x: x is None)

    def with_facies(
        self, name: str, other: "FaciesPrior", *, source: str | None = None, share: float = 0.1
    ) -> "FaciesPrior":
        """This prior with a facies of another: one stated by `gaussian`, say, or one from `load`.

        The facies brings its distribution and its trend, and takes this prior's correlation.

        Args:
            name: its name here. A facies of that name is replaced, and keeps its transitions.
            other: a prior on the same properties.
            source: its name there; by default `name`, or the only one.
            share: of the rock that a new facies takes.
        """
        source = source or (other.facies[0] if len(other.facies) == 1 else name)
        if source not in other.facies or other.properties != self.properties:
            raise InputError(
                f"the other prior must have the facies {source!r} and the properties "
                f"{self.properties}; it has {other.facies} and {other.properties}"
            )
        rows = {x: (self, index) for index, x in enumerate(self.facies)}
        rows[name], transition = (other, other.facies.index(source)), self.transition
        if name not in self.facies:
            pairs = with_new_facies(self.proportions[:, None] * transition, share)
            transition = pairs / pairs.sum(axis=1, keepdims=True)
        return self._made_of(rows, transition)

    def _made_of(
        self, rows: Mapping[str, tuple["FaciesPrior", int]], transition: np.ndarray
    ) -> "FaciesPrior":
        """A prior like this one, each of whose facies is the numbered one of some prior."""
        sources = rows.values()
        return FaciesPrior(
            facies=list(rows),
            transition=transition,
            marginals=joined_marginals([(prior.marginals, k) for prior, k in sources]),
            score_correlation=[prior.score_correlation[k] for prior, k in sources],
            correlation=self.correlation,
            dt=self.dt,
            trend=joined_trends([(prior.trend, k) for prior, k in sources]),
            properties=self.properties,
        )

    def _in_time(self, times: np.ndarray, depths: np.ndarray | None) -> "FaciesPrior":
        """This prior with any depth trend laid on a trace whose `times` lie at `depths`."""
        if not isinstance(self.trend, DepthTrend):
            return self
        if depths is None:
            raise InputError("the prior has a depth trend, so give the depth of the trace")
        return self.with_trend(Trend(times, self.trend(depths)))

    @property
    def proportions(self) -> np.ndarray:
        """The share of each facies, which is the chain's stationary law."""
        return stationary_law(self.transition)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean ``[facies, property]`` and covariance of the properties, without the trend."""
        scores = normal_points(len(self.properties), 4096)
        values = np.array(
            [
                self.to_properties(jnp.full(scores.shape[1], facies), jnp.asarray(scores))
                for facies in range(len(self.facies))
            ],
            float,
        )
        return values.mean(axis=-1), np.array([np.cov(x, bias=True) for x in values])

    def to_properties(
        self, facies: Integer[Array, " sample"], latent: Float[Array, "property sample"]
    ) -> Float[Array, "property sample"]:
        """The properties x, less their trend, from the latent field u."""
        return self.marginals.values(facies, mix(self._mixing, facies, latent))

    def to_latent(
        self, facies: Integer[Array, " sample"], properties: Float[Array, "property sample"]
    ) -> tuple[Float[Array, "property sample"], Float[Array, " sample"]]:
        """The inverse of `to_properties`, and the log determinant of its Jacobian."""
        scores, log_slopes = self.marginals.scores(facies, properties)
        log_scales = jnp.log(jnp.diagonal(self._unmixing, axis1=1, axis2=2)).sum(axis=1)
        log_jacobian = sum(log_slopes, log_scales[facies])
        return mix(self._unmixing, facies, scores), log_jacobian


_STORED: list = [
    FaciesPrior,
    Marginals,
    Trend,
    DepthTrend,
    OffsetCorrelation,
    *CORRELATIONS.values(),
]


def normal_points(dimensions: int, count: int) -> np.ndarray:
    """Evenly spread points ``[dimension, point]`` with exactly zero mean and unit covariance."""
    half = special.ndtri(stats.qmc.Sobol(dimensions, seed=0).random(count // 2)).T
    points = np.hstack([half, -half])
    return np.linalg.solve(np.linalg.cholesky(points @ points.T / count), points)


def mix(triangles: np.ndarray | Array, facies: Array, vectors: Array) -> Array:
    """Each sample's vector times its facies' matrix, written out so that XLA fuses it."""
    columns = jnp.asarray(triangles[0])[..., None]
    for number in range(1, len(triangles)):
        columns = jnp.where((facies == number)[None, None], triangles[number][..., None], columns)
    terms = [columns[:, j] * vectors[j][None, :] for j in range(len(vectors))]
    return sum(terms[1:], terms[0])


def factorise(matrices: np.ndarray, names: tuple[str, ...], size: int) -> np.ndarray:
    if matrices.shape != (len(names), size, size):
        raise InputError(f"score_correlation must be {(len(names), size, size)}: {matrices.shape}")
    for name, matrix in zip(names, matrices, strict=True):
        shaped = np.allclose(matrix, matrix.T, atol=1e-6) and np.allclose(matrix.diagonal(), 1)
        if not (shaped and np.linalg.eigvalsh(matrix)[0] > 1e-6):
            raise InputError(
                f"the correlation of the properties in {name!r} must be symmetric and positive "
                "definite, with ones on its diagonal"
            )
    return np.linalg.cholesky(matrices)
