"""A surrogate as the forward model of a map."""

import functools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava._rounding import ceil_div
from jaxava.models._map._cells import CellModel
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._noise import CellNoise
from jaxava.models._map._prior import MapPrior
from jaxava.models._noise._gaussian import Noise
from jaxava.models._surrogates._mars import MARS
from jaxava.models._surrogates._surrogate import Surrogate


class SurrogateResponse(CellModel):
    """A fitted stand-in for a cell-by-cell function that is slow, or not written in JAX.

    Attributes:
        surrogate: from the properties and then the covariates, to the attributes.
        function: the one that it stands in for.
        error_covariance: the mean product of its errors ``[attribute, attribute]``, on draws from
            the prior that it was not fitted to.
        correlation: of each attribute with the function's, on those draws.
    """

    surrogate: Surrogate
    covariates: np.ndarray
    error_covariance: np.ndarray
    correlation: np.ndarray
    properties: tuple[str, ...] = eqx.field(static=True)
    attributes: tuple[str, ...] = eqx.field(static=True)
    function: Callable[..., Any]
    derive: Callable[..., Mapping[str, Array]] | None

    @classmethod
    def fit(
        cls,
        function: Callable[..., Any],
        prior: MapPrior,
        *,
        attributes: Sequence[str],
        covariates: Iterable[ArrayLike] = (),
        regression: Callable[[np.ndarray, np.ndarray], Surrogate] = MARS.fit,
        samples: int = 20_000,
        derive: Callable[..., Mapping[str, Array]] | None = None,
        seed: int = 0,
    ) -> "SurrogateResponse":
        """Call the function once, on random cells with properties from the prior, and fit it.

        Args:
            function: takes one flat NumPy array for each of the prior's properties and then each
                covariate, and returns one such array for each attribute. NaN marks inputs that
                it cannot take.
            prior: of the map model.
            attributes: the names of what the function returns.
            covariates: known maps ``[row, column]``, such as depth.
            regression: `MARS.fit`, `KernelRegression.fit`, or a `functools.partial` of one.
            samples: to fit to. A quarter as many again measure the error.
            derive: a JAX function from the properties' maps to a dict of further maps to report.
            seed: fixes the draws.
        """
        if samples < 40:
            raise InputError(f"a surrogate needs 40 samples or more; got {samples}")
        names = (attributes,) if isinstance(attributes, str) else tuple(attributes)
        maps = _checked_covariates(covariates, prior.shape)
        inputs = _draw_inputs(prior, maps, samples + samples // 4, seed)
        outputs = _call(function, inputs, len(names))
        usable = np.isfinite(outputs).all(axis=0)
        if usable.mean() < 0.5:
            raise InputError(
                f"the function is not finite on {1 - usable.mean():.0%} of the prior's draws; it "
                f"is given {', '.join(prior.properties)} and then the covariates, in that order"
            )
        if not usable.all():
            warnings.warn(
                f"the function is not finite on {np.sum(~usable)} of {usable.size} draws from the "
                "prior; the surrogate fills in there, and only delayed acceptance keeps away",
                InputWarning,
                stacklevel=2,
            )
        fitted = np.arange(usable.size) < samples
        surrogate = regression(inputs[:, usable & fitted], outputs[:, usable & fitted])
        truth = outputs[:, usable & ~fitted]
        guess = np.asarray(eqx.filter_jit(surrogate)(inputs[:, usable & ~fitted]), float)
        errors = (guess - truth) @ (guess - truth).T / truth.shape[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = np.corrcoef(guess, truth).diagonal(len(names)).copy()
        return cls(
            surrogate=surrogate,
            covariates=maps,
            error_covariance=errors,
            correlation=correlation,
            properties=prior.properties,
            attributes=names,
            # Compiled code takes the function as a static leaf, which must hash whatever it is.
            function=functools.partial(function),
            derive=derive,
        )

    def __call__(self, properties: Array) -> Array:
        return self.surrogate(jnp.concatenate([properties, self.covariates]))

    def exact(self, properties: ArrayLike, *, where: np.ndarray | None = None) -> np.ndarray:
        """The function's own attributes, computed on the host; NaN outside the cells `where`."""
        inputs = np.concatenate([np.asarray(properties, float), self.covariates])
        where = np.ones(inputs.shape[1:], bool) if where is None else where
        result = np.full((len(self.attributes), *where.shape), np.nan)
        if where.any():
            result[:, where] = _call(self.function, inputs[:, where], len(self.attributes))
        return result

    def inflate(self, noise: Noise) -> Noise:
        """The noise with `error_covariance` added to its covariance."""
        cell = CellNoise(noise, len(self.attributes))
        factor = np.diag(cell.std) if cell.factor is None else cell.std[:, None] * cell.factor
        covariance = factor @ factor.T + self.error_covariance
        std = np.sqrt(covariance.diagonal())
        return Noise(std, stack_correlation=covariance / np.outer(std, std))

    def quantities(self, properties: Array) -> dict[str, Array]:
        return {} if self.derive is None else dict(self.derive(*properties))

    def check(self, prior: MapPrior) -> None:
        if (prior.properties, prior.shape) != (self.properties, self.covariates.shape[1:]):
            raise InputError(
                f"the surrogate was fitted to {self.properties} on {self.covariates.shape[1:]} "
                f"cells, but the prior has {prior.properties} on {prior.shape}; fit it to this one"
            )


def _checked_covariates(covariates: Iterable[ArrayLike], shape: tuple[int, int]) -> np.ndarray:
    maps = [np.asarray(covariate, float) for covariate in covariates]
    if any(values.shape != shape for values in maps):
        raise InputError(f"covariates is a list of maps, each of the prior's shape {shape}")
    if not np.isfinite(maps).all():
        raise InputError("a covariate has gaps; fill them, and mark holes by the model's outline")
    return np.reshape(maps, (len(maps), *shape))


def _draw_inputs(prior: MapPrior, covariates: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Independent draws ``[input, sample]`` of a random cell, with all facies equally likely."""
    rng = np.random.default_rng(seed)
    cells = np.prod(prior.shape)
    maps = ceil_div(count, cells)
    facies = rng.integers(len(prior.facies), size=(maps, *prior.shape))
    latent = rng.standard_normal((maps, len(prior.properties), *prior.shape))
    to_properties = eqx.filter_jit(eqx.filter_vmap(GridPrior.to_properties, in_axes=(None, 0, 0)))
    properties = np.asarray(to_properties(GridPrior(prior, (), None), facies, latent), float)
    draw, row, column = np.unravel_index(rng.permutation(maps * cells)[:count], facies.shape)
    return np.vstack([properties[draw, :, row, column].T, covariates[:, row, column]])


def _call(function: Callable[..., Any], inputs: np.ndarray, attributes: int) -> np.ndarray:
    """The function's outputs ``[attribute, sample]``. It gets a copy, which it may overwrite."""
    returned, shape = function(*inputs.copy()), (attributes, inputs.shape[1])
    try:
        outputs = np.array(returned, ndmin=2)
    except ValueError:
        outputs = np.array(None)
    if outputs.shape != shape or outputs.dtype.kind not in "fiu":
        raise InputError(
            f"given arrays of {shape[1]} values, the function must return {attributes} such arrays "
            f"of real numbers, one for each attribute; got {outputs.dtype} of shape "
            f"{outputs.shape}. Wrap a function of single numbers in numpy.vectorize"
        )
    return outputs.astype(float)
