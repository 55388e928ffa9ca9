"""The amplitudes' scale as an unknown: a factor on each attribute, the same in every cell."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy import special

from jaxava._errors import InputError
from jaxava.models._map._cells import CellModel

# The key of the scale's standard normals among a position's unknowns, and their NumPyro site.
SCALE_NORMAL = "scale_normal"
LARGEST_UNCERTAINTY = 10.0
_ROUNDING = 1e-6


class UnknownScale(eqx.Module):
    """Log-normal factors of median 1: ``exp(root @ normal)``, for a standard normal vector.

    Attributes:
        root: ``[attribute, normal]``. One factor for all attributes has a single column.
    """

    root: np.ndarray

    def __init__(self, uncertainty: Any, correlation: Any, attributes: int) -> None:
        spreads = np.log(_checked_uncertainty(uncertainty, attributes)) / special.ndtri(0.9)
        variances, axes = np.linalg.eigh(_checked_correlation(correlation, attributes))
        kept = np.flatnonzero(variances > _ROUNDING)[::-1]
        columns = axes[:, kept] * np.sqrt(variances[kept])
        self.root = spreads[:, None] * columns * np.where(columns[:1] < 0, -1, 1)

    @property
    def size(self) -> int:
        """Of the standard normal vector."""
        return int(self.root.shape[1])

    @property
    def log_std(self) -> np.ndarray:
        """The prior's standard deviation of each factor's logarithm."""
        return np.asarray(np.linalg.norm(self.root, axis=1))

    def factors(self, normal: Any) -> Array:
        """``[attribute, ...]``, from normals ``[normal, ...]``."""
        terms = [sum(x * one for x, one in zip(row, normal, strict=True)) for row in self.root]
        return jnp.exp(jnp.stack(terms))


class Scaled(CellModel):
    """A forward model times a factor for each attribute, which is a number or a map."""

    forward: CellModel
    factors: Array
    attributes: tuple[str, ...] = eqx.field(static=True)

    def __init__(self, forward: CellModel, factors: Array) -> None:
        self.forward, self.factors, self.attributes = forward, factors, forward.attributes

    def __call__(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        pairs = zip(jnp.unstack(self.factors), jnp.unstack(self.forward(properties)), strict=True)
        return jnp.stack([factor * one for factor, one in pairs])

    def quantities(self, properties: Float[Array, "property row column"]) -> dict[str, Array]:
        return self.forward.quantities(properties)


def _numbers(value: Any) -> np.ndarray:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _checked_uncertainty(uncertainty: Any, attributes: int) -> np.ndarray:
    factors = _numbers(uncertainty)
    usable = ((factors > 1) & (factors <= LARGEST_UNCERTAINTY)).all()
    if not usable or factors.shape not in ((), (attributes,)):
        raise InputError(
            f"scale_uncertainty is a factor above 1 and up to {LARGEST_UNCERTAINTY:g}, such as 1.3 "
            f"for 30%, or one for each of the {attributes} attributes; got {uncertainty!r}"
        )
    return np.broadcast_to(factors, attributes)


def _checked_correlation(correlation: Any, attributes: int) -> np.ndarray:
    matrix = _numbers(correlation)
    if matrix.ndim == 0 and abs(matrix) <= 1:
        return np.asarray(matrix ** np.abs(np.subtract.outer(*[range(attributes)] * 2)))
    if (
        matrix.shape != (attributes, attributes)
        or not np.allclose([matrix.T, np.diag(matrix.diagonal())], [matrix, np.eye(attributes)])
        or np.linalg.eigvalsh(matrix)[0] < -_ROUNDING
    ):
        raise InputError(
            "scale_correlation is a number from −1 to 1, or a correlation matrix of "
            f"{attributes} × {attributes}; got {correlation!r}"
        )
    return matrix
