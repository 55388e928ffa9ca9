"""What accumulates from the draws of a map, and the result that it makes."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._map._chains import MapChains
from jaxava.methods._map._labels import label_maps
from jaxava.models import MapModel
from jaxava.models._map import MapPosterior
from jaxava.models._map._model import name_quantities
from jaxava.results._running import Reservoir, Running, flattened, section
from jaxava.results._summaries import FACIES_INDEX, UNCERTAIN

_KEPT_VALUES = 40e6
_MOST_KEPT = 250


class Tally:
    """Running summaries of every quantity and facies inside the outline, and some realisations."""

    def __init__(self, model: MapModel, sampler: MapChains, keep: int | None) -> None:
        self._model, self._sampler, chains = model, sampler, sampler.count
        latent = jnp.zeros((len(model.prior.properties), *model.prior.shape))
        derived = eqx.filter_eval_shape(model.forward.quantities, latent)
        self._names = list(dict.fromkeys([*model.prior.properties, *derived]))
        self._cells, self._facies = int(model.outline.sum()), len(model.prior.facies)
        fractions = np.repeat(np.isin(self._names, model.forward.fractions), self._cells)
        self._running = {"quantities": Running(chains, len(fractions), fractions=fractions)}
        if self._facies > 1:
            self._running["facies"] = Running(chains, self._facies * self._cells, percentiles=False)
        affordable = _KEPT_VALUES / (chains * len(self._names) * model.outline.size)
        self._reservoir = Reservoir(keep or int(np.clip(affordable, 4, _MOST_KEPT)))
        self._totals = {"predicted": np.zeros(model.data_shape), "misfit": np.zeros(())}
        self.draws = 0
        # A forward model with gaps is refused before any time goes into the warm-up.
        centre = np.zeros((chains, 1, *latent.shape), latent.dtype)
        self._described(np.zeros(centre[:, :, 0].shape), centre)

    def add(self, facies: np.ndarray | None, latent: np.ndarray) -> None:
        """Take in a chunk of draws."""
        count, part = latent.shape[1], self._described(facies, latent)
        values = self._inside(part["quantities"])
        self._running["quantities"].add(values)
        kept = {name: part[name] for name in ("quantities", "log_likelihood")}
        if facies is not None and self._facies > 1:
            kept["facies"] = np.asarray(facies, np.int8)
            labels = np.arange(self._facies)[:, None, None]
            self._running["facies"].add(self._inside(kept["facies"][:, :, None] == labels))
        self._reservoir.add(kept)
        for name in self._totals:
            self._totals[name] = self._totals[name] + part[name].sum(axis=(0, 1))
        self.draws += count

    def diagnose(self) -> dict[str, np.ndarray]:
        """R-hat and ESS maps of every quantity, of the uncertain facies, and each cell's worst."""
        coupled = self._sampler.interacting
        figures = np.reshape(
            self._running["quantities"].diagnose(coupled=coupled), (2, -1, self._cells)
        )
        named = dict(zip(self._names, figures.swapaxes(0, 1), strict=True))
        if self._facies > 1:
            running = self._running["facies"]
            uncertain = np.abs(running.mean - 0.5) < 0.5 - UNCERTAIN
            each = np.where(uncertain, running.diagnose(coupled=coupled), np.nan).reshape(
                2, -1, self._cells
            )
            named["facies"] = _worst(each)
        worst = _worst(np.stack(list(named.values()), axis=1))
        # A cell in which nothing has ever moved has not converged.
        named["cell"] = np.where(np.isnan(worst[0]), [[np.inf], [0.0]], worst)
        return {
            f"{name}_{kind}": self._as_map(values)
            for name, pair in named.items()
            for kind, values in zip(("rhat", "ess"), pair, strict=True)
        }

    def summary(self, data: np.ndarray, diagnostics: Mapping[str, np.ndarray]) -> xr.Dataset:
        statistics = self._running["quantities"].statistics()
        maps = {
            f"{name}_{kind}": self._as_map(values.reshape(-1, self._cells)[index])
            for index, name in enumerate(self._names)
            for kind, values in statistics.items()
        }
        shares = self._running["facies"].mean if self._facies > 1 else np.ones(self._cells)
        predicted, misfit = (x / (self.draws * self._sampler.count) for x in self._totals.values())
        return label_maps(
            self._model,
            data,
            maps=maps | dict(diagnostics),
            probability=self._as_map(shares.reshape(-1, self._cells)),
            predicted=predicted,
        ).assign(misfit=float(misfit))

    def groups(self) -> dict[str, xr.Dataset]:
        """The kept realisations, as ArviZ's groups."""
        kept, model = self._reservoir.arrays(), self._model
        dims, (chains, draws) = ("chain", "draw", *model.dims), kept["log_likelihood"].shape
        counts = {"chain": np.arange(chains), "draw": np.arange(draws)}
        kept["quantities"][..., ~model.outline] = np.nan
        maps = {name: (dims, kept["quantities"][:, :, i]) for i, name in enumerate(self._names)}
        if "facies" in kept:
            maps[FACIES_INDEX] = dims, np.where(model.outline, kept["facies"], np.int8(-1))
        # ArviZ would take the name "log_likelihood" for that of each datum.
        statistics = {"total_log_likelihood": (dims[:2], kept["log_likelihood"])}
        return {
            "posterior": xr.Dataset(maps, counts | model.coordinates),
            "sample_stats": xr.Dataset(statistics, counts),
        }

    def state(self) -> dict[str, np.ndarray]:
        """All that has accumulated, for `restore`."""
        parts = {name: part.state() for name, part in self._running.items()}
        totals = self._totals | {"draws": self.draws}
        return flattened(parts | {"reservoir": self._reservoir.state(), "totals": totals})

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for name, part in self._running.items():
            part.restore(section(state, name))
        self._reservoir.restore(section(state, "reservoir"))
        self._totals = {name: state[f"totals.{name}"] for name in self._totals}
        self.draws = int(state["totals.draws"])

    def _described(self, facies: Any, latent: np.ndarray) -> dict[str, np.ndarray]:
        count, capacity = latent.shape[1], self._sampler.capacity
        whole = slice(None) if count == capacity else np.minimum(np.arange(capacity), count - 1)
        labels = np.asarray(facies, np.int8)[:, whole] if self._facies > 1 else None
        described = _describe(self._sampler.posterior, tuple(self._names), labels, latent[:, whole])
        part = {name: np.asarray(x)[:, :count] for name, x in described.items()}
        checked = self._inside(part["quantities"]), part["log_likelihood"]
        if not all(np.isfinite(values).all() for values in checked):
            raise InputError(
                "the forward model gives values that are not finite; fill any gaps in its own "
                "maps, and make it finite for all properties that the prior allows"
            )
        return part

    def _inside(self, maps: np.ndarray) -> np.ndarray:
        outline = self._model.outline
        return (maps if outline.all() else maps[..., outline]).reshape(*maps.shape[:2], -1)

    def _as_map(self, values: np.ndarray) -> np.ndarray:
        whole = np.full((*values.shape[:-1], *self._model.prior.shape), np.nan, np.float32)
        whole[..., self._model.outline] = values
        return whole


def _worst(figures: np.ndarray) -> np.ndarray:
    return np.stack([np.fmax.reduce(figures[0]), np.fmin.reduce(figures[1])])


@eqx.filter_jit
def _describe(
    posterior: MapPosterior, names: tuple[str, ...], facies: Any, latent: Any
) -> dict[str, Array]:
    count = jnp.maximum(posterior.observed.sum(), 1)

    def one(draw: tuple[Any, Array]) -> dict[str, Array]:
        properties = posterior.prior.to_properties(*draw)
        maps = name_quantities(posterior.prior, posterior.forward, properties)
        predicted = posterior.forward(properties)
        white = posterior.whiten(posterior.data - predicted).ravel()
        square = jnp.dot(white, white, precision="highest")
        return {
            "quantities": jnp.stack([maps[name] for name in names]),
            "predicted": predicted,
            "log_likelihood": posterior.whiten.log_normaliser.sum() - square / 2,
            "misfit": jnp.sqrt(square / count),
        }

    flat = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), (facies, latent))
    return jax.tree.map(lambda x: x.reshape(latent.shape[:2] + x.shape[1:]), jax.lax.map(one, flat))
