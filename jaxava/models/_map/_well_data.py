"""Wells in a map, and the prior conditioned on them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.models._map._prior import MapPrior
from jaxava.priors import Marginals

# A well this many standard deviations from the prior is in other units, or of another property.
_IMPLAUSIBLE = 8.0


@dataclass(frozen=True)
class MapWell:
    """What a well found at the horizon.

    Attributes:
        name: for messages and figures.
        row, column: its cell, counted from zero.
        facies: the facies there. With several facies, `values` need it.
        values: of any of the prior's properties, by name.
        std: of the values' errors; one for all, or one for each by name.
    """

    name: str
    row: int
    column: int
    _: KW_ONLY
    facies: str | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    std: float | Mapping[str, float] = 0.1


class WellUpdate(eqx.Module):
    """Turns standard normal coordinates into ones that honour the wells.

    ``w ↦ shift + w − Vᵀ diag(shrinkage) V w``, where V's rows are the directions that they see.
    """

    shift: Array
    directions: Array
    shrinkage: Array

    def __call__(self, white: Array) -> Array:
        flat = white.ravel()
        seen = jnp.matmul(self.directions, flat, precision="highest")
        lost = jnp.matmul(self.shrinkage * seen, self.directions, precision="highest")
        return (self.shift + flat - lost).reshape(white.shape)


def check_wells(wells: Sequence[MapWell], prior: MapPrior) -> None:
    for well in wells:
        if not isinstance(well, MapWell):
            raise InputError(f"wells is a list of MapWell; got {well!r}")
        cell = well.row, well.column
        whole = all(isinstance(index, int | np.integer) for index in cell)
        if not whole or not all(0 <= i < n for i, n in zip(cell, prior.shape, strict=True)):
            raise InputError(
                f"well {well.name}: its row and column {cell} are not a cell of the {prior.shape} "
                "map; count cells from zero, and not in line numbers"
            )
        if well.facies is not None and well.facies not in prior.facies:
            raise InputError(f"well {well.name}: {well.facies!r} is not among {prior.facies}")
        if well.values and well.facies is None and len(prior.facies) > 1:
            raise InputError(f"well {well.name} has values but no facies; name its facies too")
        for name, value in well.values.items():
            if name not in prior.properties:
                raise InputError(f"well {well.name}: {name!r} is not among {prior.properties}")
            if not (np.isfinite(value) and 0 < _std(well, name) < np.inf):
                raise InputError(
                    f"well {well.name}: {name} needs a finite value and a positive std"
                )


def facies_weights(wells: Sequence[MapWell], prior: MapPrior, given: Any) -> np.ndarray | None:
    """The `given` log-weights ``[row, column, facies]``, with the wells' facies made certain."""
    shape = (*prior.shape, len(prior.facies))
    known = [well for well in wells if well.facies is not None]
    if given is None and not known:
        return None
    weights = np.zeros(shape) if given is None else np.array(given, float)
    if weights.shape != shape or not (weights < np.inf).all():
        raise InputError(f"facies_log_weights must be {shape}, and finite or −inf")
    for well in known:
        weights[well.row, well.column, np.array(prior.facies) != well.facies] = -np.inf
    empty = np.argwhere(np.isinf(weights).all(axis=-1))
    if len(empty):
        raise InputError(
            f"no facies is left at row {empty[0, 0]}, column {empty[0, 1]}: wells there disagree "
            "with each other or with facies_log_weights"
        )
    return weights


def condition_on(wells: Sequence[MapWell], prior: MapPrior) -> WellUpdate | None:
    """A well's value is a normal score, and so a linear observation of the latent fields."""
    wells = [well for well in wells if well.values]
    if not wells:
        return None
    cells = np.array([(well.row, well.column) for well in wells])
    rows, scores = [], []
    for well, weights in zip(wells, np.asarray(_cell_weights(prior.field, cells)), strict=True):
        facies = prior.facies.index(well.facies) if well.facies else 0
        mixing = np.linalg.cholesky(prior.score_correlation[facies])
        for index, score, std in _scores(well, facies, prior):
            rows.append(np.outer(mixing[index], weights).ravel() / std)
            scores.append(score / std)
    left, strength, directions = np.linalg.svd(np.array(rows), full_matrices=False)
    shift = (strength / (1 + strength**2) * (np.array(scores) @ left)) @ directions
    return WellUpdate(*map(jnp.asarray, (shift, directions, 1 - (1 + strength**2) ** -0.5)))


def _std(well: MapWell, name: str) -> float:
    return well.std.get(name, np.nan) if isinstance(well.std, Mapping) else well.std


def _scores(well: MapWell, facies: int, prior: MapPrior) -> list[tuple[int, float, float]]:
    """For each value its property's index, its normal score and that score's error."""
    values = np.array([well.values.get(name, 0.0) for name in prior.properties])
    if prior.mean is not None:
        values = values - prior.mean[facies % len(prior.mean), :, well.row, well.column]
    found = jax.jit(Marginals.scores)(prior.marginals, np.array([facies]), values[:, None])
    scores, log_slopes = np.array(found, float)[..., 0]
    observations = []
    for name in well.values:
        index = prior.properties.index(name)
        if abs(scores[index]) > _IMPLAUSIBLE:
            raise InputError(
                f"well {well.name}: {name} = {well.values[name]:g} lies {abs(scores[index]):.0f} "
                "standard deviations from the prior; check its unit, or widen the prior"
            )
        observations.append((index, scores[index], _std(well, name) * np.exp(log_slopes[index])))
    return observations


@eqx.filter_jit
def _cell_weights(latent: Any, cells: Any) -> Array:
    """For each cell, the weights with which it sums the white coordinates."""
    by_cell = jax.grad(lambda white, cell: latent.colour(white)[cell[0], cell[1]])
    return jax.lax.map(lambda cell: by_cell(jnp.zeros(latent.white_shape), cell).ravel(), cells)
