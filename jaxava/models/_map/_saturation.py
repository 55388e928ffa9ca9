"""The map model of gas, oil and clay, from intercept, gradient and depth."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy import ndimage

from jaxava._checks import check_instance
from jaxava._errors import InputError, InputWarning
from jaxava.models._map._cells import CellModel
from jaxava.models._map._labels import on_grid
from jaxava.models._map._model import MapModel
from jaxava.models._map._prior import MapPrior
from jaxava.models._map._saturation_guide import SaturationGuide
from jaxava.models._map._saturation_rock import ATTRIBUTES, SaturationRock
from jaxava.models._map._well_data import MapWell
from jaxava.models._noise._gaussian import Noise
from jaxava.physics._internal import check_range
from jaxava.priors import Variogram, gaussian_field

LOGITS = ("x_gas", "x_oil", "x_clay")
_ROCK = SaturationRock()
_NOISE = Noise(np.sqrt([0.003, 0.03]), stack_correlation=-0.6)
_VARIOGRAM = Variogram("gaussian", 15 * np.sqrt(2), nugget=0.0)
# The modes that are dropped hold a thousandth of the variance that is left at a well.
_SHARE = 1 - 1e-6
# A well's saturation of 0 or 1 has no logit; these give the paper's ±4 in a gas or oil well.
_LEAST_FRACTION = 0.018
_LEAST_SATURATIONS = (_LEAST_FRACTION**2, _LEAST_FRACTION**2, _LEAST_FRACTION)
_LARGEST_AMPLITUDES = {"intercept": 1.0, "gradient": 5.0}


class SaturationResponse(CellModel):
    """The intercept and gradient that a `SaturationRock` makes at each cell's depth, in m."""

    fractions: ClassVar[tuple[str, ...]] = ("gas", "oil", "brine", "clay")

    rock: SaturationRock
    depth: np.ndarray
    attributes: tuple[str, ...] = eqx.field(static=True, default=ATTRIBUTES, kw_only=True)

    def __call__(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        x_gas, x_oil, x_clay = jnp.unstack(properties)
        return jnp.stack(self.rock(x_gas, x_oil, x_clay, self.depth))

    def quantities(self, properties: Float[Array, "property row column"]) -> dict[str, Array]:
        return self.rock.fractions(*properties)

    @property
    def _arguments(self) -> dict[str, Any]:
        return {"rock": self.rock, "depth": self.depth}

    def guide(self) -> CellModel:
        return SaturationGuide(self.rock, self.depth)

    def check(self, prior: MapPrior) -> None:
        if prior.properties != LOGITS or prior.shape != np.shape(self.depth):
            raise InputError(
                f"the prior must be of {LOGITS} on the depth's grid {np.shape(self.depth)}; it is "
                f"of {prior.properties} on {prior.shape}"
            )

    def check_data(self, data: np.ndarray) -> None:
        for (name, limit), values in zip(_LARGEST_AMPLITUDES.items(), data, strict=True):
            if (np.abs(values) > limit).any():
                raise InputError(
                    f"the {name} reaches {np.nanmax(np.abs(values)):.3g}, which no reflection "
                    "does; scale the data to reflection coefficients, and turn null values to NaN"
                )


def saturation_model(
    depth: ArrayLike,
    means: Any,
    *,
    std: Sequence[float] = (2.83, 2.68, 1.64),
    variogram: Variogram = _VARIOGRAM,
    spacing: ArrayLike = 1.0,
    rock: SaturationRock = _ROCK,
    noise: Noise = _NOISE,
    wells: Sequence[MapWell] = (),
    coordinates: Mapping[str, ArrayLike] | None = None,
    scale_uncertainty: ArrayLike | None = None,
    scale_correlation: ArrayLike = 1.0,
) -> MapModel:
    """Gas, oil and clay along a horizon, from its intercept and gradient (Auestad et al. 2024).

    The logits x_gas, x_oil and x_clay are independent Gaussian fields whose means follow the depth.
    The defaults are the paper's, for Alvheim.

    Args:
        depth: of the horizon in m, ``[row, column]``; NaN where it does not exist.
        means: a table, such as a dict or a DataFrame, with the columns ``depth``, ``x_gas``,
            ``x_oil`` and ``x_clay``. It is interpolated, and held beyond its ends.
        std: of the three logits.
        variogram: their correlation, of unit sill; by default exp(−½ (h / 15)²).
        spacing: between rows and between columns, in the unit of the variogram's lengths.
        rock: the rock physics.
        noise: of intercept and gradient; by default variances 0.003 and 0.03, correlation −0.6.
        wells: see `saturation_well`.
        coordinates, scale_uncertainty, scale_correlation: see `MapModel`.
    """
    check_instance("rock", rock, SaturationRock, "SaturationRock(cement_depth=2400.0)")
    check_instance("variogram", variogram, Variogram, 'Variogram("gaussian", 20.0, nugget=0.0)')
    if coordinates is not None and len(coordinates) == 2:
        depth = on_grid(depth, {k: np.asarray(x) for k, x in coordinates.items()}, "the depths")
    depths: np.ndarray = np.ma.filled(np.ma.asarray(depth, float), np.nan)
    outline = ~np.isnan(depths)
    if depths.ndim != 2 or not outline.any():
        raise InputError(f"depth must be a map [row, column] with values; got shape {depths.shape}")
    check_range("depth", depths, 20.0, 2e4, "m, positive downwards; NaN where there is none")
    nearest = ndimage.distance_transform_edt(~outline, return_distances=False, return_indices=True)
    depths = depths[tuple(nearest)]
    field = gaussian_field(depths.shape, variogram, spacing=spacing, share=_SHARE)
    centre = _means_at(depths, means)
    prior = MapPrior.gaussian(centre, np.asarray(std), properties=LOGITS, field=field)
    forward = SaturationResponse(rock, depths)
    return MapModel(
        prior,
        forward,
        noise,
        wells=wells,
        coordinates=coordinates,
        outline=outline,
        scale_uncertainty=scale_uncertainty,
        scale_correlation=scale_correlation,
    )


def saturation_well(
    name: str,
    row: int,
    column: int,
    *,
    gas: float | None = None,
    oil: float | None = None,
    clay: float | None = None,
    std: float = 0.1,
) -> MapWell:
    """A well from its gas and oil saturations, its clay content, or all three.

    Brine and clay count as at least 0.018, and gas and oil as its square, since a little gas
    softens a rock much.

    Args:
        name, row, column: as in `MapWell`.
        gas, oil: shares of the pores, given together.
        clay: a share of the solid.
        std: the error of the logits.
    """
    if (gas is None) != (oil is None):
        raise InputError(f"well {name}: give both gas and oil, and 0 for one that is absent")
    values = {}
    for label, value in {"gas": gas, "oil": oil, "clay": clay}.items():
        if value is not None:
            check_range(f"well {name}: {label}", value, 0.0, 1.0, "a fraction, not a percentage")
    if gas is not None and oil is not None:
        if gas + oil > 1 + 1e-6:
            raise InputError(f"well {name}: gas and oil add up to {gas + oil:g}, more than 1")
        logs = np.log(np.maximum([gas, oil, 1 - gas - oil], _LEAST_SATURATIONS))
        values = {"x_gas": logs[0] - logs[2], "x_oil": logs[1] - logs[2]}
    if clay is not None:
        values["x_clay"] = np.log(max(clay, _LEAST_FRACTION) / max(1 - clay, _LEAST_FRACTION))
    return MapWell(name, row, column, values=values, std=std)


def _means_at(depths: np.ndarray, means: Any) -> np.ndarray:
    names = ("depth", *LOGITS)
    try:
        table = np.array([np.asarray(means[name], float).ravel() for name in names])
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            f"means must be a table with the columns {', '.join(names)}: numbers, as many in each"
        ) from None
    if not table.size or not np.isfinite(table).all() or len(set(table[0])) < table.shape[1]:
        raise InputError("the table of means has a gap or a repeated depth; give each depth once")
    levels, *columns = table[:, np.argsort(table[0])]
    beyond = ((depths < levels[0]) | (depths > levels[-1])).mean()
    if len(levels) > 1 and beyond > 0.1:
        warnings.warn(
            f"{beyond:.0%} of the horizon ({depths.min():.0f} to {depths.max():.0f} m) lies beyond "
            f"the table of means ({levels[0]:g} to {levels[-1]:g} m), and takes its end values",
            InputWarning,
            stacklevel=3,
        )
    return np.array([np.interp(depths, levels, column) for column in columns])
