"""The map model: prior, forward model and noise on one horizon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import xarray as xr
from jax import Array
from jax.core import Tracer
from numpy.typing import ArrayLike
from numpyro import distributions

from jaxava._errors import InputError
from jaxava.models._fixed import Fixed
from jaxava.models._map._cells import CellModel
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._labels import data_in_order, in_order, on_grid
from jaxava.models._map._noise import CellNoise
from jaxava.models._map._posterior import MapPosterior
from jaxava.models._map._prior import MapPrior
from jaxava.models._map._scale import SCALE_NORMAL, UnknownScale
from jaxava.models._map._well_data import MapWell, check_wells
from jaxava.models._noise._gaussian import Noise, NoisyData

_TAKEN = ("chain", "draw", "attribute", "facies", "well", "quantity")


@dataclass(frozen=True, eq=False)
class MapSimulation:
    """One draw from a model: the truth, and its noisy data.

    Attributes:
        facies: ``[row, column]``, each as its index among the prior's.
        properties: ``[property, row, column]``.
        data: ``[attribute, row, column]``, NaN outside the outline.
        quantities: every map that a result reports, by name: the properties, and those that the
            forward model derives from them.
        scale_factor: ``[attribute]``, where the model's scale is unknown.
    """

    facies: np.ndarray
    properties: np.ndarray
    data: np.ndarray
    quantities: dict[str, np.ndarray]
    scale_factor: np.ndarray | None = None


class MapModel(Fixed):
    """Prior, physics and noise for one horizon. Calling it runs it as a NumPyro model.

    ``model(data)`` has the sample sites ``facies`` ``[row, column]``, ``white`` (standard normal)
    and ``data`` ``[attribute, row, column]``, and the deterministic sites ``properties``,
    ``predicted`` and the forward model's quantities. A prior of one facies has no ``facies`` site.
    An unknown scale adds the sample site ``scale_normal`` (standard normal) and the deterministic
    ``scale_factor`` ``[attribute]``. NaN in the data is a missing value, of one attribute or of a
    whole cell. Data that carry labels, as xarray's do, are read by those labels.

    Args:
        prior: it also sets the grid.
        forward: from a cell's properties to its attributes.
        noise: its `stack_correlation` is that among a cell's attributes. Cells are independent.
        wells: the prior is conditioned on them.
        coordinates: the name and labels of the rows, then of the columns, such as
            ``{"inline": inlines, "crossline": crosslines}``.
        outline: ``[row, column]``, true where the horizon exists. Elsewhere data are ignored and
            results are NaN. Without it, cells that lack data get what their neighbours imply.
        facies_log_weights: ``[row, column, facies]``, added to the log prior; −inf excludes.
        scale_uncertainty: a factor, such as 1.3, that makes the amplitudes' scale an unknown; or
            one for each attribute. The data are then ``scale_factor × forward + noise``, and the
            log-normal ``scale_factor`` lies between ``1 / scale_uncertainty`` and
            ``scale_uncertainty`` with a prior probability of 80%.
        scale_correlation: of the attributes' log factors: a matrix, or a number r that makes it
            ``r^|a − b|``. With 1 they share one factor, and with 0 each has its own.
    """

    def __init__(
        self,
        prior: MapPrior,
        forward: CellModel,
        noise: Noise,
        *,
        wells: Sequence[MapWell] = (),
        coordinates: Mapping[str, ArrayLike] | None = None,
        outline: ArrayLike | None = None,
        facies_log_weights: ArrayLike | None = None,
        scale_uncertainty: ArrayLike | None = None,
        scale_correlation: ArrayLike = 1.0,
    ) -> None:
        for name, value, kind in ("prior", prior, MapPrior), ("forward", forward, CellModel):
            if not isinstance(value, kind):
                raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}")
        forward.check(prior)
        self.prior, self.forward, self.noise, self.wells = prior, forward, noise, tuple(wells)
        self.coordinates = _checked_coordinates(coordinates, prior.shape)
        outline = on_grid(outline, self.coordinates, "the outline's cells")
        self.outline = np.ones(prior.shape, bool) if outline is None else np.asarray(outline)
        if self.outline.shape != prior.shape or self.outline.dtype != bool:
            raise InputError(f"outline must be {prior.shape} values of True or False")
        if not self.outline.any():
            raise InputError("the outline holds no cell")
        if isinstance(facies_log_weights, xr.DataArray) and facies_log_weights.ndim == 3:
            what = "facies_log_weights"
            layers = on_grid(facies_log_weights, self.coordinates, what, layers_last=True)
            facies_log_weights = np.moveaxis(
                in_order(layers, prior.facies, "facies", what).values, 0, -1
            )
        self.facies_log_weights = facies_log_weights
        self._cell_noise = CellNoise(noise, len(forward.attributes))
        self.scale_uncertainty, self.scale_correlation = scale_uncertainty, scale_correlation
        self._scale = None
        if scale_uncertainty is not None:
            count = len(forward.attributes)
            self._scale = UnknownScale(scale_uncertainty, scale_correlation, count)
        check_wells(self.wells, prior)
        self._grid_prior = GridPrior(prior, self.wells, facies_log_weights)
        made = eqx.filter_eval_shape(forward, jnp.zeros((len(prior.properties), *prior.shape)))
        if made.shape != self.data_shape:
            raise InputError(
                f"the forward model returns shape {made.shape}, but its attributes and the prior "
                f"make [attribute, row, column] = {self.data_shape}"
            )

    @property
    def dims(self) -> tuple[str, ...]:
        """The names of the rows' and the columns' dimension in a result."""
        return tuple(self.coordinates)

    @property
    def data_shape(self) -> tuple[int, int, int]:
        """Attributes, rows and columns."""
        return len(self.forward.attributes), *self.prior.shape

    def __call__(self, data: Any = None) -> None:
        prior, facies = self._grid_prior, None
        if prior.potts is not None:
            facies = jnp.asarray(numpyro.sample("facies", prior.potts))
        white = _standard_normal("white", prior.white_shape)
        properties = prior.to_properties(facies, prior.colour(white))
        predicted = self.forward(properties)
        sites = self.forward.quantities(properties)
        if self._scale is not None:
            factors = self._scale.factors(_standard_normal(SCALE_NORMAL, (self._scale.size,)))
            sites, predicted = sites | {"scale_factor": factors}, factors[:, None, None] * predicted
        for name, value in (sites | {"properties": properties, "predicted": predicted}).items():
            numpyro.deterministic(name, value)
        observed = None if data is None else self._checked(data)
        numpyro.sample("data", NoisyData(predicted, self._cell_noise), obs=observed)

    def simulate(self, *, seed: int = 0) -> MapSimulation:
        """Draw a truth from the prior and the wells, and data from the truth."""
        parts = self._grid_prior, self.forward, self._cell_noise, self._scale
        facies, properties, data, *rest = jax.device_get(_simulate(*parts, jax.random.key(seed)))
        return MapSimulation(facies, properties, np.where(self.outline, data, np.nan), *rest)

    def _given(self, data: ArrayLike) -> MapPosterior:
        """The posterior for data ``[attribute, row, column]``, in the form that samplers use."""
        values = self._checked(data)
        observed = ~np.isnan(values)
        whitener = self._cell_noise.whitener(observed)
        known = jnp.asarray(np.where(observed, values, 0))
        return MapPosterior(self._grid_prior, self.forward, whitener, known, self._scale)

    def _checked(self, data: Any) -> Any:
        """The data as an array with NaN outside the outline, refused if they cannot belong."""
        traced = isinstance(data, Tracer)
        if not traced:
            data = self._as_array(data)
        if data.shape != self.data_shape:
            hint = "; transpose them" if sorted(data.shape) == sorted(self.data_shape) else ""
            raise InputError(
                f"the data have shape {data.shape}, but the model makes [attribute, row, column] "
                f"= {self.data_shape}, for the attributes {self.forward.attributes}{hint}"
            )
        if traced:
            return jnp.where(self.outline[None], data, np.nan)
        data = np.where(self.outline, data, np.nan)
        self.forward.check_data(data)
        return data

    def _as_array(self, data: Any) -> np.ndarray:
        data = data_in_order(data, self.coordinates, self.forward.attributes, self.forward._angles)
        try:
            values: np.ndarray = np.ma.filled(np.ma.asarray(data, float), np.nan)
        except (TypeError, ValueError):
            raise InputError("the data must be maps of numbers, all of one shape") from None
        if np.isinf(values).any():
            raise InputError("the data hold infinite values; mark missing ones with NaN")
        return values


def name_quantities(prior: GridPrior, forward: CellModel, properties: Array) -> dict[str, Array]:
    """Every map that a result reports."""
    named = dict(zip(prior.prior.properties, properties, strict=True))
    return named | forward.quantities(properties)


def _standard_normal(site: str, shape: tuple[int, ...]) -> Array:
    standard = distributions.Normal(jnp.zeros(shape), jnp.ones(shape)).to_event(len(shape))
    return jnp.asarray(numpyro.sample(site, standard))


def _checked_coordinates(
    coordinates: Mapping[str, ArrayLike] | None, shape: tuple[int, int]
) -> dict[str, np.ndarray]:
    if coordinates is None:
        return {"row": np.arange(shape[0]), "column": np.arange(shape[1])}
    labels = {str(name): np.asarray(values) for name, values in coordinates.items()}
    if [values.shape for values in labels.values()] != [shape[:1], shape[1:]]:
        raise InputError(
            f"coordinates must label the {shape[0]} rows and then the {shape[1]} columns; got "
            f"{ {name: values.shape for name, values in labels.items()} }"
        )
    for name, values in labels.items():
        if name in _TAKEN:
            raise InputError(f"a result uses the name {name!r} itself; give the coordinate another")
        steps = np.diff(values.astype(float)) if values.dtype.kind in "iuf" else np.zeros(1)
        if not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(f"the coordinate {name!r} must be numbers that rise, or that fall")
    return labels


@eqx.filter_jit
def _simulate(
    prior: GridPrior, forward: CellModel, noise: CellNoise, scale: UnknownScale | None, key: Array
) -> tuple:
    prior_key, noise_key = jax.random.split(key)
    facies, white = prior.draw(prior_key)
    properties = prior.to_properties(facies, prior.colour(white))
    predicted, factors = forward(properties), None
    if scale is not None:
        factors = scale.factors(jax.random.normal(jax.random.fold_in(key, 2), (scale.size,)))
        predicted = factors[:, None, None] * predicted
    data = NoisyData(predicted, noise).sample(noise_key)
    return facies, properties, data, name_quantities(prior, forward, properties), factors
