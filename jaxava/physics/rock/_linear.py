"""The empirical model: log elastic properties linear in the petrophysical ones."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.special import fdtrc

from jaxava._errors import InputError
from jaxava.physics._arrays import aligned, is_traced
from jaxava.physics.rock._checks import check_range
from jaxava.physics.rock._gassmann import Elastic
from jaxava.physics.rock._logs import PREDICTORS, PROPERTIES, Log, checked_logs, require_rows
from jaxava.physics.rock._model import RockModel


class LinearRock(RockModel):
    """A regression of the logarithms of the elastic properties.

        ln(vp, vs, rho) = intercept + coefficients @ (porosity, sw, vsh, depth)

    `intercept` has shape [3] and `coefficients` [3, 4], for m/s, kg/m³, fractions and m.
    Source: Aleardi (2018), equation 10.
    """

    intercept: Array | np.ndarray
    coefficients: Array | np.ndarray

    def __init__(self, intercept: Log, coefficients: Log) -> None:
        self.intercept = _table("intercept", intercept, (3,))
        self.coefficients = _table("coefficients", coefficients, (3, 4))

    def __call__(
        self, porosity: ArrayLike, sw: ArrayLike, vsh: ArrayLike, depth: ArrayLike
    ) -> Elastic:
        porosity, sw, vsh, depth = aligned(porosity, sw, vsh, depth)
        intercept, slopes = (
            jnp.asarray(table, depth.dtype) for table in (self.intercept, self.coefficients)
        )
        vp, vs, rho = (
            jnp.exp(constant + (a * porosity + b * sw + c * vsh + d * depth))
            for constant, (a, b, c, d) in zip(intercept, slopes, strict=True)
        )
        return vp, vs, rho

    @property
    def terms(self) -> dict[str, tuple[str, ...]]:
        """For "vp", "vs" and "rho", the predictors that were kept: those with a coefficient."""
        return {
            name: tuple(term for term, slope in zip(PREDICTORS, row, strict=True) if slope != 0)
            for name, row in zip(PROPERTIES, np.asarray(self.coefficients), strict=True)
        }

    @classmethod
    def fit(
        cls,
        porosity: Log,
        sw: Log,
        vsh: Log,
        depth: Log,
        vp: Log,
        vs: Log,
        rho: Log,
        *,
        significance: float = 0.05,
    ) -> "LinearRock":
        """Fit each property to the logs by stepwise least squares.

        A term enters when the p-value of its partial F-test is below `significance`, and leaves
        when it is above twice that. The test takes samples as independent, so it is lenient on
        finely sampled logs. The logs have one shape or are scalars, and NaN marks a gap: each
        property uses the rows that have it and all four predictors.
        """
        check_range("significance", significance, 0.0, 1.0, "a probability")
        predictors, elastic = checked_logs(porosity, sw, vsh, depth, vp, vs, rho)
        intercept, coefficients = np.zeros(3), np.zeros((3, 4))
        for row, name in enumerate(PROPERTIES):
            logged = ~np.isnan(elastic[:, row])
            require_rows(int(logged.sum()), 6, f"{name} and all the predictors")
            x, y = predictors[logged], elastic[logged, row]
            coefficients[row] = _stepwise(x, y, significance)
            intercept[row] = y.mean() - x.mean(axis=0) @ coefficients[row]
        return cls(intercept, coefficients)


def _table(name: str, values: Log, shape: tuple[int, ...]) -> Array | np.ndarray:
    # NumPy keeps the digits, whichever precision JAX is set to later.
    table = jnp.asarray(values) if is_traced(values) else np.array(values, dtype=float)
    if table.shape != shape:
        raise InputError(
            f"{name} has shape {table.shape}; give {shape}: rows are vp, vs and rho, and the "
            "columns of coefficients are porosity, sw, vsh and depth"
        )
    if not is_traced(table) and not np.isfinite(table).all():
        raise InputError(f"{name} is not finite; give 0 for a term that is left out")
    return table


def _stepwise(x: np.ndarray, y: np.ndarray, significance: float) -> np.ndarray:
    """The slopes of y on the columns of x, zero for those left out."""
    spread = x.std(axis=0)
    candidates = {term for term in range(x.shape[1]) if spread[term] > 1e-9}
    spread = np.maximum(spread, 1e-9)
    x, y = (x - x.mean(axis=0)) / spread, y - y.mean()

    def slopes(terms: set[int]) -> np.ndarray:
        solution, columns = np.zeros(x.shape[1]), sorted(terms)
        solution[columns] = np.linalg.lstsq(x[:, columns], y, rcond=1e-6)[0]
        return solution

    def misfit(terms: set[int]) -> float:
        # With the floor, the rounding error of an exact fit cannot look significant.
        return float(max(np.sum((y - x @ slopes(terms)) ** 2), 1e-12 * len(y)))

    def test(term: int, others: set[int]) -> tuple[float, float, int]:
        """The p-value, then −F to rank the p-values that underflow, then the term."""
        full, freedom = misfit(others | {term}), len(y) - len(others) - 2
        statistic = max(misfit(others) / full - 1, 0.0) * freedom
        return float(fdtrc(1, freedom, statistic)), -statistic, term

    kept: set[int] = set()
    visited = []
    while kept not in visited:
        visited.append(kept)
        if candidates - kept:
            p_value, _, best = min(test(term, kept) for term in candidates - kept)
            kept = kept | {best} if p_value < significance else kept
        if kept:
            p_value, _, worst = max(test(term, kept - {term}) for term in kept)
            kept = kept - {worst} if p_value > 2 * significance else kept
    return slopes(kept) / spread
