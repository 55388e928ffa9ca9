"""Gaussian noise on angle stacks, with missing samples."""

from collections.abc import Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from scipy import linalg

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._noise._gather import GatherNoise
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

    @staticmethod
    def joined(groups: "Sequence[Noise]") -> "Noise":
        """One noise for independent groups of stacks, such as the PP stacks and the PS stacks.

        Each group keeps its own levels, correlations and uncertainty.

        Args:
            groups: in the order of the stacks. Each has a `std` for every one of its stacks.
        """
        if not isinstance(groups, Sequence) or not groups:
            raise InputError("give a list of noises, as in Noise.joined([pp_noise, ps_noise])")
        for group in groups:
            check_instance("each group", group, Noise, "Noise([0.01, 0.02])")
        parts = [part for group in groups for part in group._groups]
        return parts[0] if len(parts) == 1 else JoinedNoise(parts)

    @property
    def _groups(self) -> "tuple[Noise, ...]":
        """The independent groups of stacks, none of which is joined."""
        return (self,)

    def _adjusted(self, *, uncertainty: float | None, factors: ArrayLike = 1.0) -> "Noise":
        """With another uncertainty, and its levels times one factor, or one for each stack."""
        return Noise(
            self.std * np.asarray(factors),
            stack_correlation=self.stack_correlation,
            time_correlation=self.time_correlation,
            uncertainty=uncertainty,
        )

    @property
    def _tolerances(self) -> dict[str, float]:
        """Where the colour was fitted, all that was fitted with it moves a little too."""
        is_fitted = hasattr(self.time_correlation, "_tolerances")
        return {"std": 0.01, "stack_correlation": 0.1} if is_fitted else {}

    def _on_grid(self, stacks: int, times: np.ndarray) -> GatherNoise:
        """This noise for gathers of `stacks` traces sampled at `times`."""
        if self.std.size not in (1, stacks):
            raise InputError(f"{self.std.size} noise levels for {stacks} stacks")
        std = np.broadcast_to(self.std, stacks).copy()
        level = None
        if self.uncertainty is not None:
            level = UnknownLevel.of(std, self.uncertainty, self.stack_correlation is not None)
        if self.stack_correlation is None and self.time_correlation is None:
            return GatherNoise(std, None, level)
        across, correlation = self._between_stacks(stacks), self.time_correlation
        along = np.eye(len(times)) if correlation is None else correlation.matrix(times)
        for name, matrix in ("stack_correlation", across), ("time_correlation", along):
            if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < 1e-4:
                raise InputError(
                    f"the noise's {name} is singular or not symmetric; weaken it, or give it a "
                    "nugget"
                )
        return GatherNoise(std, (np.linalg.cholesky(across), np.linalg.cholesky(along)), level)

    def _between_stacks(self, stacks: int) -> np.ndarray:
        """The matrix R."""
        across = np.eye(stacks) if self.stack_correlation is None else self.stack_correlation
        if across.ndim == 0:
            across = across ** np.abs(np.subtract.outer(range(stacks), range(stacks)))
        if across.shape != (stacks, stacks) or not np.allclose(across.diagonal(), 1):
            raise InputError(f"stack_correlation must be {stacks} × {stacks}, with a unit diagonal")
        return across


class JoinedNoise(Noise):
    """What `Noise.joined` makes.

    Its `std` and `stack_correlation` span all stacks, and its `uncertainty` is the widest. Its
    `time_correlation` lists those of the groups, if any has one.
    """

    groups: tuple[Noise, ...]

    def __init__(self, groups: Sequence[Noise]) -> None:
        self.groups = tuple(groups)
        self.std = np.concatenate([group.std for group in groups])
        across = linalg.block_diag(*(group._between_stacks(group.std.size) for group in groups))
        is_correlated = any(group.stack_correlation is not None for group in groups)
        self.stack_correlation = across if is_correlated else None
        colours: Any = tuple(group.time_correlation for group in groups)
        self.time_correlation = colours if any(x is not None for x in colours) else None
        self.uncertainty = max((x.uncertainty for x in groups if x.uncertainty), default=None)

    @property
    def _groups(self) -> tuple[Noise, ...]:
        return self.groups

    @property
    def _arguments(self) -> dict[str, Any]:
        return {"groups": self.groups}

    def _adjusted(self, *, uncertainty: float | None, factors: ArrayLike = 1.0) -> Noise:
        ends = np.cumsum([group.std.size for group in self.groups])
        by_group = np.split(np.broadcast_to(np.asarray(factors), self.std.shape), ends[:-1])
        pairs = zip(self.groups, by_group, strict=True)
        return JoinedNoise([x._adjusted(uncertainty=uncertainty, factors=own) for x, own in pairs])

    def _on_grid(self, stacks: int, times: np.ndarray) -> GatherNoise:
        if self.std.size != stacks:
            sizes = " + ".join(str(group.std.size) for group in self.groups)
            raise InputError(
                f"{sizes} noise levels for {stacks} stacks; give each of the joined noises a level "
                "for every one of its stacks"
            )
        parts = [group._on_grid(group.std.size, times) for group in self.groups]
        return GatherNoise.joined(parts, len(times))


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
