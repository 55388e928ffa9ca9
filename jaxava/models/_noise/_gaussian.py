"""Gaussian noise on angle stacks, with missing samples."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float
from numpy.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from scipy import linalg

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._noise._level import UnknownLevel
from jaxava.priors import Correlation


class Noise(eqx.Module):
    """Zero-mean Gaussian noise with covariance ``std[a] std[b] R[a, b] c(t − t′)``.

    Args:
        std: standard deviation in the data's unit; one for all stacks, or one for each.
        stack_correlation: the matrix R, or a number r that makes ``R[a, b] = r^|a − b|``.
        time_correlation: the function c, of a lag in seconds.
        uncertainty: a factor, such as 2, that makes the level an unknown of the sampler. The level
            then lies between ``std / uncertainty`` and ``std * uncertainty`` with a prior
            probability of 80%, and results report it as ``noise_std``. Each stack has its own,
            unless they are correlated.
    """

    std: np.ndarray
    stack_correlation: np.ndarray | None
    time_correlation: Correlation | None
    uncertainty: float | None

    def __init__(
        self,
        std: ArrayLike,
        *,
        stack_correlation: ArrayLike | None = None,
        time_correlation: Correlation | None = None,
        uncertainty: float | None = None,
    ) -> None:
        self.std = np.atleast_1d(np.asarray(std, float))
        if self.std.ndim != 1 or not (np.isfinite(self.std) & (self.std > 0)).all():
            raise InputError(f"noise std is a positive number, or one for each stack; got {std!r}")
        given = stack_correlation is not None
        self.stack_correlation = np.asarray(stack_correlation, float) if given else None
        if uncertainty is not None and not 1.01 <= uncertainty <= 10:
            raise InputError(f"noise uncertainty is a factor from 1.01 to 10; got {uncertainty}")
        if time_correlation is not None:
            example = "ExponentialCorrelation(0.004)"
            check_instance("time_correlation", time_correlation, Correlation, example)
            if time_correlation.length >= 2:
                raise InputError(f"a correlation length is in seconds; got {time_correlation}")
        self.time_correlation, self.uncertainty = time_correlation, uncertainty

    @property
    def _tolerances(self) -> dict[str, float]:
        """Where the colour was fitted, all that was fitted with it moves a little too."""
        is_fitted = hasattr(self.time_correlation, "_tolerances")
        return {"std": 0.01, "stack_correlation": 0.1} if is_fitted else {}

    def _on_grid(self, stacks: int, times: np.ndarray) -> "GatherNoise":
        """This noise for gathers of `stacks` traces sampled at `times`."""
        if self.std.size not in (1, stacks):
            raise InputError(f"{self.std.size} noise levels for {stacks} stacks")
        std = np.broadcast_to(self.std, stacks).copy()
        level = None
        if self.uncertainty is not None:
            level = UnknownLevel(std, self.uncertainty, shared=self.stack_correlation is not None)
        if self.stack_correlation is None and self.time_correlation is None:
            return GatherNoise(std, None, level)
        across = np.eye(stacks) if self.stack_correlation is None else self.stack_correlation
        if across.ndim == 0:
            across = across ** np.abs(np.subtract.outer(range(stacks), range(stacks)))
        if across.shape != (stacks, stacks) or not np.allclose(across.diagonal(), 1):
            raise InputError(f"stack_correlation must be {stacks} × {stacks}, with a unit diagonal")
        correlation = self.time_correlation
        along = np.eye(len(times)) if correlation is None else correlation.matrix(times)
        for name, matrix in ("stack_correlation", across), ("time_correlation", along):
            if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < 1e-4:
                raise InputError(
                    f"the noise's {name} is singular or not symmetric; weaken it, or give it a "
                    "nugget"
                )
        return GatherNoise(std, (np.linalg.cholesky(across), np.linalg.cholesky(along)), level)


class Whitener(eqx.Module):
    """Turns a gather's residuals into independent standard normals; missing ones become zero."""

    weights: Float[Array, "stack time"]
    matrices: tuple[Array, ...]
    log_normaliser: Float[Array, ""]
    level: UnknownLevel | None = None

    @property
    def observed(self) -> Array:
        return self.weights > 0

    def __call__(self, residuals: Float[Array, "stack time"]) -> Float[Array, "stack time"]:
        scaled = self.weights * residuals
        if len(self.matrices) == 2:
            across, along = self.matrices
            return jnp.einsum("ab,bs,ts->at", across, scaled, along, precision="highest")
        if len(self.matrices) == 1:
            flat = jnp.matmul(self.matrices[0], scaled.ravel(), precision="highest")
            return flat.reshape(scaled.shape)
        return scaled

    def log_density(self, residuals: Float[Array, "stack time"]) -> Float[Array, ""]:
        """Of the residuals that were observed; those that are missing must not be NaN."""
        return self.log_density_of(self(residuals))

    def log_density_of(self, white: Float[Array, "stack time"]) -> Float[Array, ""]:
        """`log_density`, from residuals that are whitened already."""
        return self.log_normaliser - self.energy(white)

    def energy(self, white: Float[Array, "stack time"]) -> Float[Array, ""]:
        """The part of minus the log density that depends on the residuals."""
        if self.level is not None:
            return self.level.energy(white, self.observed)
        return jnp.dot(white.ravel(), white.ravel(), precision="highest") / 2


class GatherNoise(eqx.Module):
    """Noise on a grid: its levels, and Cholesky factors across stacks and along time, if any."""

    std: np.ndarray
    factors: tuple[np.ndarray, np.ndarray] | None
    level: UnknownLevel | None = None

    def whitener(self, observed: np.ndarray | Array) -> Whitener:
        """For gathers that have samples where `observed` is true."""
        std = jnp.asarray(self.std)[:, None]
        weights = observed / std
        log_scale = jnp.where(observed, jnp.log(2 * jnp.pi * std**2) / 2, 0).sum()
        if self.level is not None:
            log_scale -= self.level.log_normaliser(jnp.asarray(observed))
        if self.factors is None:
            return Whitener(weights, (), -log_scale, self.level)
        # What is known before tracing is factorised on the host, in double precision.
        traced = any(isinstance(x, Tracer) for x in (observed, *self.factors))
        xp, solve = (jnp, solve_triangular) if traced else (np, linalg.solve_triangular)
        factors: list[Any] = list(self.factors)
        if traced or not np.all(observed):
            # Gaps break the Kronecker form: the observed part of the covariance is factorised.
            with jax.default_matmul_precision("highest"):
                whole = xp.kron(*(factor @ factor.T for factor in factors))
            kept = xp.asarray(observed).ravel()
            factors = [xp.linalg.cholesky(xp.where(xp.outer(kept, kept), whole, xp.eye(kept.size)))]
        log_scale += sum(xp.log(f.diagonal()).mean() * observed.size for f in factors)
        inverses = tuple(jnp.asarray(solve(f, xp.eye(len(f)), lower=True)) for f in factors)
        return Whitener(weights, inverses, -log_scale, self.level)

    def covariance(self, samples: int) -> np.ndarray:
        """Of a flattened gather whose stacks have this many samples."""
        across, along = (f @ f.T for f in self.factors or (np.eye(len(self.std)), np.eye(samples)))
        return np.kron(across * np.outer(self.std, self.std), along)

    def draw(self, key: Array, shape: tuple[int, ...]) -> Array:
        """Noise of the shape ``[..., stack, time]``."""
        white = jax.random.normal(key, shape)
        if self.level is not None:
            white *= self.level.draw(jax.random.fold_in(key, 1), shape[:-2])[..., None]
        if self.factors is not None:
            across, along = self.factors
            white = jnp.einsum("ab,...bs,ts->...at", across, white, along, precision="highest")
        return jnp.einsum("a,...at->...at", self.std, white, precision="highest")


class NoisyData(Distribution):
    """Predicted data plus noise, as a NumPyro distribution. NaN leaves the density.

    The noise is a `GatherNoise` for a gather, and a `CellNoise` for maps.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {}
    pytree_data_fields = ("predicted", "noise")

    def __init__(self, predicted: Array, noise: Any) -> None:
        self.predicted, self.noise = predicted, noise
        super().__init__(event_shape=predicted.shape, validate_args=False)

    @property
    def support(self) -> Any:
        return constraints.independent(constraints.real, self.event_dim)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        noise = self.noise.draw(key, sample_shape + self.event_shape)
        return jnp.broadcast_to(self.predicted, noise.shape) + noise

    def log_prob(self, value: Any) -> Array:
        if value.ndim > self.event_dim:
            return jax.vmap(self.log_prob)(value)
        # With data and noise known while tracing, the factorisation is done once, not every step.
        with jax.ensure_compile_time_eval():
            observed = ~jnp.isnan(value)
            whitener = self.noise.whitener(observed)
        return whitener.log_density(jnp.where(observed, value, 0) - self.predicted)
