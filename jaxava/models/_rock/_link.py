"""From the prior's properties to Vp, Vs and density."""

from abc import abstractmethod
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.priors import FaciesPrior
from jaxava.priors._internal import ELASTIC, LOG_ELASTIC


class Rock(eqx.Module):
    """The link from the properties ``[property, sample]`` to the elastic ones, sample by sample."""

    @property
    def depends_on_facies(self) -> bool:
        """Whether the same properties may make different rock in different facies.

        Make it false only if `log_elastic` ignores the facies. Samplers then redraw the facies
        without asking the data, which is quicker.
        """
        return True

    @abstractmethod
    def log_elastic(self, facies: Array, properties: Array) -> Array:
        """Natural logarithms ``[3, sample]`` of Vp, Vs (m/s) and density (kg/m³)."""

    def quantities(self, facies: Array, properties: Array) -> dict[str, Array]:
        """What a result reports beside the elastic properties: curves ``[sample]`` or numbers."""
        return {}

    def _on_grid(self, prior: FaciesPrior, times: np.ndarray, span: np.ndarray) -> "Rock":
        """This rock for a model sampled at `times`, whose data lie at the times `span`."""
        return self

    def _at_depths(self, depths: Any) -> "Rock":
        """This rock, which is on a grid, with its samples at these depths."""
        return self

    def _part(self, start: int, size: int, samples: int) -> "Rock":
        """This rock for `size` of its `samples`."""
        spread = np.clip(np.arange(samples) - start, 0, size - 1)
        return _Part(self, spread, start + np.arange(size))


class _Part(Rock):
    """Some samples of a rock that may vary down the trace, found by evaluating all of it."""

    whole: Rock
    spread: np.ndarray
    kept: np.ndarray

    def log_elastic(self, facies: Array, properties: Array) -> Array:
        return self.whole.log_elastic(facies[self.spread], properties[:, self.spread])[:, self.kept]


class _Unvarying(Rock):
    """A rock that is the same at every sample and in every facies."""

    @property
    def depends_on_facies(self) -> bool:
        return False

    def _part(self, start: int, size: int, samples: int) -> Rock:
        return self


class LogElastic(_Unvarying):
    """The properties are the logarithms of Vp, Vs and density."""

    def log_elastic(self, facies: Array, properties: Array) -> Array:
        return properties


class Elastic(_Unvarying):
    """The properties are Vp, Vs and density; a Gaussian's negative tail is held at 1."""

    def log_elastic(self, facies: Array, properties: Array) -> Array:
        return jnp.log(jnp.maximum(properties, 1.0))


def default_rock(prior: FaciesPrior, times: np.ndarray) -> Rock:
    """The link that the names of the prior's properties imply."""
    if prior.properties not in (LOG_ELASTIC, ELASTIC):
        raise InputError(f"a prior on {prior.properties} needs a rock that makes them elastic")
    logarithmic = prior.properties == LOG_ELASTIC
    middle = np.median(prior.marginals.quantiles, axis=-1)
    typical = middle + (0 if prior.trend is None else prior.trend(times).mean(axis=-1))
    limits = np.log([20, 20_000]) if logarithmic else [20, 20_000]
    if not ((typical > limits[0]) & (typical < limits[1])).all():
        raise InputError(
            f"the prior's typical {', '.join(prior.properties)} are {typical.round(2).tolist()}; "
            f"they must be {'natural logarithms of ' * logarithmic}m/s and kg/m³"
        )
    return LogElastic() if logarithmic else Elastic()
