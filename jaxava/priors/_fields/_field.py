"""What every form of Gaussian field offers, and any of them given observations."""

import math
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import Distribution, constraints

from jaxava._errors import InputError
from jaxava.priors._fields._conditioning import probe, pull_back, update
from jaxava.priors._fields._grid import Numbers, checked_cells, checked_grid, observed
from jaxava.priors._fields._variogram import Variogram

# A covariance with an eigenvalue below this share of the sill has no usable density, and the modes
# that together hold less than this share of the variance are dropped from it.
NEGLIGIBLE = 1e-6
# Up to this many numbers the observed directions are stored. Beyond, each use costs two more
# transforms of the field and no memory.
_STORED = 2**23


class GaussianField(Distribution):
    """A Gaussian field on a regular grid: a NumPyro distribution, and a pytree of arrays.

    `colour` and `draw` give values on the grid. NumPyro's `sample`, `log_prob`, `mean` and
    `variance` concern the event, which is the grid itself or a padded torus that holds it; `crop`
    takes an event to the grid. Arrays may have any leading axes.

    Attributes:
        grid_shape: cells along each axis.
        white_shape: of the standard normals that make one field.
        has_density: whether the covariance has full rank, which `log_prob` and `whiten` need.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {}  # type: ignore[misc]
    pytree_data_fields: tuple[str, ...] = ("_mean", "_log_determinant")
    pytree_aux_fields = ("grid_shape", "white_shape", "has_density")

    def __init__(
        self,
        grid_shape: tuple[int, ...],
        white_shape: tuple[int, ...],
        mean: np.ndarray,
        log_determinant: float | None,
    ) -> None:
        self.grid_shape, self.white_shape = grid_shape, white_shape
        self.has_density = log_determinant is not None
        self._mean = mean
        self._log_determinant = np.asarray(log_determinant or 0.0)
        super().__init__(event_shape=mean.shape)

    def _spread(self, white: Array) -> Array:
        """The linear map from one set of standard normals to an event less its mean."""
        raise NotImplementedError

    def _spread_on_grid(self, white: Array) -> Array:
        return self.crop(self._spread(white))

    def _gather(self, deviation: Array) -> Array:
        """The inverse of `_spread`."""
        raise NotImplementedError

    @property
    def support(self) -> Any:
        return constraints.independent(constraints.real, self.event_dim)

    @property
    def mean(self) -> Array:
        return jnp.asarray(self._mean)

    def crop(self, event: Numbers) -> Array:
        """The grid's part of an event."""
        return jnp.asarray(event)[(..., *map(slice, self.grid_shape))]

    def colour(self, white: Numbers) -> Array:
        """The field on the grid, an affine function of standard normals ``[..., *white_shape]``."""
        mean = self.crop(self._mean)
        return _each(lambda one: mean + self._spread_on_grid(one), white, self.white_shape)

    def whiten(self, event: Numbers) -> Array:
        """The standard normals that make an event."""
        if not self.has_density:
            raise InputError(
                "this field has no density and no inverse, since it is truncated, held exactly at "
                "wells, or smooth without a nugget; sample standard normals of its white_shape "
                "and colour() them, or use share=1, a nugget and noisy wells"
            )
        return _each(lambda one: self._gather(one - self._mean), event, self.event_shape)

    def draw(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        """Fields on the grid, ``[*sample_shape, *grid_shape]``."""
        return self.colour(jax.random.normal(key, (*sample_shape, *self.white_shape)))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        white = jax.random.normal(key, (*sample_shape, *self.white_shape))
        return _each(lambda one: self._mean + self._spread(one), white, self.white_shape)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        """The exact, normalised log density of an event."""
        white = self.whiten(value)
        flat = white.reshape(*white.shape[: -len(self.white_shape)], -1)
        square = jnp.einsum("...i,...i->...", flat, flat, precision="highest")
        return -(square + self._log_determinant + flat.shape[-1] * math.log(2 * math.pi)) / 2

    def condition(
        self, cells: Numbers, values: Numbers, *, noise_std: Numbers = 0.0
    ) -> "GaussianField":
        """The field given observations of some cells, with the same `white_shape`.

        Its `colour` maps standard normals to the conditional law, so a sampler that works on them
        does not feel the wells. Call it outside `jit`.

        Args:
            cells: indices ``[observation, axis]``.
            values: one for each cell; NaN is left out.
            noise_std: of independent Gaussian errors, one number or one for each; 0 is exact.
        """
        places, value, noise = observed(checked_cells(cells, self.grid_shape), values, noise_std)
        return ConditionedField(self, places, value, noise) if len(places) else self


class SpectralField(GaussianField):
    """``mean + Q (√eigenvalues ∘ white)``, Q being orthonormal eigenvectors of the covariance.

    Attributes:
        eigenvalues: of `white_shape`, with the sill and the nugget in them.
    """

    pytree_data_fields = ("eigenvalues",)
    eigenvalues: np.ndarray

    def _take_arguments(
        self, shape: Numbers, variogram: Variogram, spacing: Numbers, mean: Numbers, share: float
    ) -> tuple[tuple[int, ...], np.ndarray, np.ndarray]:
        """Check and record them. Returns each axis's cells and spacing, and every cell's mean."""
        cells, steps = checked_grid(shape, spacing)
        if not 0 < share <= 1:
            raise InputError(f"share is the part of the variance to keep, in (0, 1]; got {share}")
        centre = np.asarray(mean, float)
        if centre.shape not in ((), cells):
            raise InputError(f"the mean has shape {centre.shape}; give one number or shape {cells}")
        if not np.isfinite(centre).all():
            raise InputError("the mean must be finite in every cell; fill its holes")
        self._arguments = {"shape": cells, "variogram": variogram, "spacing": steps}
        self._arguments |= {"mean": mean, "share": share}
        return cells, steps, np.array(np.broadcast_to(centre, cells))

    def _synthesize(self, coefficients: Array, corner: tuple[int, ...]) -> Array:
        raise NotImplementedError

    def _analyze(self, deviation: Array) -> Array:
        raise NotImplementedError

    def synthesize(self, coefficients: Numbers) -> Array:
        """Q times coefficients of `white_shape`: an event, less its mean."""
        on_event = partial(self._synthesize, corner=self.event_shape)
        return _each(on_event, coefficients, self.white_shape)

    def analyze(self, deviation: Numbers) -> Array:
        """Qᵀ times an array of `event_shape`."""
        return _each(self._analyze, deviation, self.event_shape)

    def _spread(self, white: Array) -> Array:
        return self._synthesize(jnp.sqrt(self.eigenvalues) * white, self.event_shape)

    def _spread_on_grid(self, white: Array) -> Array:
        return self._synthesize(jnp.sqrt(self.eigenvalues) * white, self.grid_shape)

    def _gather(self, deviation: Array) -> Array:
        return self._analyze(deviation) / jnp.sqrt(self.eigenvalues)


class ConditionedField(GaussianField):
    """The prior's field at the standard normals ``z + V (offset − shrink ∘ Vᵀ z)``.

    The orthonormal columns of V = Aᵀ T span the directions that the observations see, A being the
    map from the prior's standard normals to the observed cells.
    """

    pytree_data_fields = ("_prior", "_cells", "_mixing", "_directions", "_shrink")

    def __init__(
        self, prior: GaussianField, cells: np.ndarray, values: np.ndarray, noise: np.ndarray
    ) -> None:
        self._prior, self._cells = prior, cells
        stored = len(cells) * math.prod(prior.white_shape) <= _STORED
        with jax.enable_x64(True):
            rows, columns = [], []
            for unit in np.eye(len(cells)):
                row, column = probe(prior, cells, unit)
                columns.append(np.asarray(column))
                rows += [np.asarray(row).ravel()] * stored
            residual = values - np.asarray(prior._mean)[tuple(cells.T)]
            self._mixing, offset, kept = update(np.array(columns), residual, noise)
            shift = probe(prior, cells, self._mixing @ offset)[0]
            mean = prior._mean + np.asarray(jax.jit(type(prior)._spread)(prior, shift))
        self._directions = self._mixing.T @ np.array(rows) if stored else None
        self._shrink = 1 - kept
        log_determinant = None
        if prior.has_density and noise.min() > 0 and kept.min(initial=1) > 1e-6:
            log_determinant = float(prior._log_determinant + 2 * np.log(kept).sum())
        super().__init__(prior.grid_shape, prior.white_shape, mean, log_determinant)

    def _along(self, amounts: Any) -> Array:
        """V times a vector."""
        if self._directions is None:
            return pull_back(self._prior, self._cells, _dot(self._mixing, amounts))
        return _dot(amounts, self._directions).reshape(self.white_shape)

    def _rescaled(self, white: Array, shrink: Any) -> Array:
        if self._directions is None:
            seen = _dot(self._prior._spread_on_grid(white)[tuple(self._cells.T)], self._mixing)
        else:
            seen = _dot(self._directions, white.ravel())
        return white - self._along(shrink * seen)

    def _spread(self, white: Array) -> Array:
        return self._prior._spread(self._rescaled(white, self._shrink))

    def _spread_on_grid(self, white: Array) -> Array:
        return self._prior._spread_on_grid(self._rescaled(white, self._shrink))

    def _gather(self, deviation: Array) -> Array:
        return self._rescaled(self._prior._gather(deviation), self._shrink / (self._shrink - 1))

    @property
    def variance(self) -> Array:
        def less(variance: Array, amounts: Array) -> tuple[Array, None]:
            return variance - self._prior._spread(self._along(amounts)) ** 2, None

        lost = jnp.diag(jnp.sqrt(self._shrink * (2 - self._shrink)))
        return jnp.maximum(jax.lax.scan(less, jnp.asarray(self._prior.variance), lost)[0], 0)


def _dot(first: Any, second: Any) -> Array:
    return jnp.matmul(first, second, precision="highest")


def _each(function: Any, array: Numbers, shape: tuple[int, ...]) -> Array:
    """Apply a function of one array of a shape over any leading axes."""
    values = jnp.asarray(array, float)
    if values.shape[-len(shape) :] != shape:
        raise InputError(
            f"the array has shape {values.shape}, which must end in {shape}; colour() takes the "
            "field's white_shape, and whiten() and log_prob() its event_shape"
        )
    for _ in range(values.ndim - len(shape)):
        function = jax.vmap(function)
    return jnp.asarray(function(values))
