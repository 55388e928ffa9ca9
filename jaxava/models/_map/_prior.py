"""The prior of the map model."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.priors import GaussianField, Marginals, PottsField
from jaxava.priors._internal import factorise


class MapPrior(eqx.Module):
    """Facies that follow a Potts field, each with its own distribution of properties.

    ::

        f          ~ Potts field; or there is one facies
        u[j, :, :] ~ `field`, independently for each property j
        z[:, c]    = cholesky(score_correlation[f[c]]) @ u[:, c]     in each cell c
        x[j, c]    = mean[f[c], j, c] + marginals[f[c], j](z[j, c])

    Args:
        properties: their names.
        marginals: the distribution of each property in each facies.
        field: a `gaussian_field` of two dimensions, zero mean and unit sill. It sets the grid.
        potts: the Potts field of the facies, or None for one facies.
        score_correlation: ``[facies, property, property]``, of the normal scores; none by default.
        mean: added to the properties; ``[property, row, column]``, or one such for each facies.
    """

    facies: tuple[str, ...] = eqx.field(static=True)
    properties: tuple[str, ...] = eqx.field(static=True)
    marginals: Marginals
    field: GaussianField
    potts: Any
    score_correlation: np.ndarray
    mean: np.ndarray | None

    def __init__(
        self,
        *,
        properties: Sequence[str],
        marginals: Marginals,
        field: Any,
        potts: Any = None,
        score_correlation: ArrayLike | None = None,
        mean: ArrayLike | None = None,
    ) -> None:
        _check_field(field)
        if potts is not None and not isinstance(potts, PottsField):
            raise InputError(f"potts is a PottsField, or None for one facies; got {potts!r}")
        self.marginals, self.field, self.potts = marginals, field, potts
        self.facies = ("rock",) if potts is None else tuple(potts.facies)
        self.properties = tuple(map(str, properties))
        counts = len(self.facies), len(self.properties)
        if len(set(self.properties)) != counts[1]:
            raise InputError(f"the properties need distinct names; got {self.properties}")
        marginals._check_counts(counts)
        if score_correlation is None:
            score_correlation = np.tile(np.eye(counts[1]), (counts[0], 1, 1))
        self.score_correlation = np.array(score_correlation, float, ndmin=3)
        factorise(self.score_correlation, self.facies, counts[1])
        self.mean = None if mean is None else _checked_mean(mean, (*counts, *field.grid_shape))

    @classmethod
    def gaussian(
        cls,
        mean: ArrayLike,
        std: ArrayLike,
        *,
        properties: Sequence[str],
        field: Any,
        potts: Any = None,
        score_correlation: ArrayLike | None = None,
    ) -> "MapPrior":
        """Gaussian properties with standard deviations ``[facies, property]``.

        `mean` is ``[facies, property]`` or ``[facies, property, row, column]``. With one facies the
        first axis of both may be left out.
        """
        centre, spread = np.asarray(mean, float), np.array(std, float, ndmin=2)
        mapped = centre.ndim > 2
        if not mapped and np.atleast_2d(centre).shape != spread.shape:
            raise InputError(f"the mean's shape {centre.shape} does not match std {spread.shape}")
        return cls(
            properties=properties,
            marginals=Marginals.gaussian(0 * spread if mapped else np.atleast_2d(centre), spread),
            field=field,
            potts=potts,
            score_correlation=score_correlation,
            mean=centre if mapped else None,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of the map."""
        rows, columns = self.field.grid_shape
        return rows, columns


def _check_field(field: Any) -> None:
    if not isinstance(field, GaussianField) or len(field.grid_shape) != 2:
        raise InputError("field must be a gaussian_field() of two dimensions, rows and columns")
    variance = float(np.mean(field.variance))
    if np.any(field.mean) or not 0.9 <= variance <= 1.01:
        raise InputError(
            f"the field must have mean 0 and variance 1, and its variance is {variance:.3g}; keep "
            "nearly all of its modes, give means and spreads to the prior, and wells to the model"
        )


def _checked_mean(mean: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    values = np.array(mean, float, ndmin=4)
    if values.shape not in (shape, (1, *shape[1:])):
        raise InputError(
            f"the mean has shape {np.shape(mean)}, not [property, row, column] = {shape[1:]}"
        )
    if not np.isfinite(values).all():
        raise InputError(
            "the mean has gaps; fill them, and mark holes by NaN in the data or by an outline"
        )
    return values
