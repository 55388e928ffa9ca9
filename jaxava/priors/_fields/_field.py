"""What every form of Gaussian field offers."""

import math
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import Distribution, constraints

from jaxava._errors import InputError
from jaxava.priors._fields._grid import Numbers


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
        from jaxava.priors._fields._conditioned import condition

        return condition(self, cells, values, noise_std)


class SpectralField(GaussianField):
    """``mean + Q (√eigenvalues ∘ white)``, Q being orthonormal eigenvectors of the covariance.

    Attributes:
        eigenvalues: of `white_shape`, with the sill and the nugget in them.
    """

    pytree_data_fields = ("eigenvalues",)
    eigenvalues: np.ndarray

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
