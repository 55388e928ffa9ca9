"""What accumulates from the draws of a map, and the result that it makes."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from scipy import special

from jaxava._batching import in_batches
from jaxava._errors import InputError
from jaxava.methods._engine._chains import CHUNK, Chains
from jaxava.methods._engine._loop import DrawRecord, Spent
from jaxava.methods._map._method import label_maps, quantity_names
from jaxava.models import MapModel
from jaxava.models._internal import SCALE_NORMAL, MapPosterior, Position, name_quantities
from jaxava.results._internal import FACIES_INDEX, UNCERTAIN, Reservoir, Running, flattened, section

_KEPT_VALUES = 40e6
_MOST_KEPT = 250
# A chunk holds about this many values of each chain.
_CHUNK_VALUES = 600_000
_PERCENTILES = np.array([10, 50, 90])


def chunk_capacity(posterior: MapPosterior) -> int:
    """The draws in a chunk: fewer of a large map."""
    prior = posterior.prior.prior
    values = len(prior.properties) * prior.shape[0] * prior.shape[1]
    return int(np.clip(_CHUNK_VALUES // values, 2, CHUNK))


def affordable_draws(model: MapModel, chains: int) -> int:
    """How many realisations to keep of each chain, if the user does not say."""
    values = chains * len(quantity_names(model)) * model.outline.size
    return int(np.clip(_KEPT_VALUES / values, 4, _MOST_KEPT))


class Tally(DrawRecord):
    """Running summaries of every quantity and facies inside the outline, and some realisations."""

    def __init__(
        self, model: MapModel, posterior: MapPosterior, sampler: Chains, keep: int | None, thin: int
    ) -> None:
        self._model, self._sampler, self.thin, chains = model, sampler, thin, sampler.count
        self._names = quantity_names(model)
        self._cells, self._facies = int(model.outline.sum()), len(model.prior.facies)
        fractions = np.repeat(np.isin(self._names, model.forward.fractions), self._cells)
        self._running = {"quantities": Running(chains, len(fractions), fractions=fractions)}
        if self._facies > 1:
            self._running["facies"] = Running(chains, self._facies * self._cells, percentiles=False)
        self._scale = posterior.scale
        if self._scale is not None:
            self._running["log_scale"] = Running(chains, model.data_shape[0])
        self._reservoir = Reservoir(keep or affordable_draws(model, chains))
        self._totals = {"predicted": np.zeros(model.data_shape), "misfit": np.zeros(())}
        self._describe = eqx.Partial(_describe, posterior, tuple(self._names))
        # A forward model with gaps is refused before any time goes into the warm-up.
        centre = np.zeros((chains, 1, len(model.prior.properties), *model.prior.shape))
        median = {SCALE_NORMAL: np.zeros((chains, 1, posterior.scale_size))}
        self._described(Position(np.zeros(centre[:, :, 0].shape), centre, median))

    @property
    def chunk_number(self) -> int:
        return self.count

    def add(self, draws: Position) -> None:
        part = self._described(draws)
        values = self._inside(part["quantities"])
        self._running["quantities"].add(values)
        kept = {name: part[name] for name in ("quantities", "log_likelihood")}
        if self._facies > 1:
            kept["facies"] = np.asarray(draws.facies, np.int8)
            labels = np.arange(self._facies)[:, None, None]
            self._running["facies"].add(self._inside(kept["facies"][:, :, None] == labels))
        if self._scale is not None:
            kept["scale_factor"] = part["scale_factor"]
            self._running["log_scale"].add(np.log(part["scale_factor"]))
        self._reservoir.add(kept)
        for name in self._totals:
            self._totals[name] = self._totals[name] + part[name].sum(axis=(0, 1))
        self.count += draws.latent.shape[1]
        self.iterations = self.count * self.thin

    def diagnose(self, *, coupled: bool) -> dict[str, np.ndarray]:
        """R-hat and ESS maps of every quantity, of the uncertain facies, and each cell's worst."""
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

    def diagnose_scale(self) -> dict[str, float]:
        """The worst R-hat and ESS of the scale's factors; empty if the scale is known."""
        if self._scale is None:
            return {}
        rhat, ess = self._running["log_scale"].diagnose()
        return {
            "scale_rhat": float(np.nan_to_num(rhat, nan=np.inf).max()),
            "scale_ess": float(np.nan_to_num(ess).min()),
        }

    def summary(self, data: np.ndarray, diagnostics: Mapping[str, np.ndarray]) -> xr.Dataset:
        statistics = self._running["quantities"].statistics()
        maps = {
            f"{name}_{kind}": self._as_map(values.reshape(-1, self._cells)[index])
            for index, name in enumerate(self._names)
            for kind, values in statistics.items()
        }
        shares = self._running["facies"].mean if self._facies > 1 else np.ones(self._cells)
        predicted, misfit = (x / (self.count * self._sampler.count) for x in self._totals.values())
        return label_maps(
            self._model,
            data,
            maps=maps | dict(diagnostics),
            probability=self._as_map(shares.reshape(-1, self._cells)),
            predicted=predicted,
        ).assign(misfit=float(misfit), **self._scale_summary())

    def _scale_summary(self) -> dict[str, Any]:
        if self._scale is None:
            return {}
        found, dims = self._running["log_scale"].statistics(), ("scale_percentile", "attribute")
        prior = np.outer(special.ndtri(_PERCENTILES / 100), self._scale.log_std)
        return {
            "scale_percentile": _PERCENTILES,
            "scale_factor": (dims, np.exp([found[f"p{level}"] for level in _PERCENTILES])),
            "scale_factor_prior": (dims, np.exp(prior)),
        }

    def groups(self) -> dict[str, xr.Dataset]:
        """The kept realisations, as ArviZ's groups."""
        kept, model = self._reservoir.arrays(), self._model
        dims, (chains, draws) = ("chain", "draw", *model.dims), kept["log_likelihood"].shape
        counts = {"chain": np.arange(chains), "draw": np.arange(draws)}
        kept["quantities"][..., ~model.outline] = np.nan
        maps = {name: (dims, kept["quantities"][:, :, i]) for i, name in enumerate(self._names)}
        if "facies" in kept:
            maps[FACIES_INDEX] = dims, np.where(model.outline, kept["facies"], np.int8(-1))
        labels = counts | model.coordinates
        if "scale_factor" in kept:
            maps["scale_factor"] = (*dims[:2], "attribute"), kept["scale_factor"]
            labels["attribute"] = np.array(model.forward.attributes)
        # ArviZ would take the name "log_likelihood" for that of each datum.
        statistics = {"total_log_likelihood": (dims[:2], kept["log_likelihood"])}
        return {
            "posterior": xr.Dataset(maps, labels),
            "sample_stats": xr.Dataset(statistics, counts),
        }

    def to_arrays(self, goal: int, spent: Spent) -> dict[str, Any]:
        run = {"goal": goal // self.thin, "cpu_seconds": spent.cpu_in_chains}
        arrays = flattened({"run": run | {"chains": self._sampler.count, "thin": self.thin}})
        if not self.count:
            return arrays
        parts: dict[str, Any] = {name: part.state() for name, part in self._running.items()}
        parts |= {
            "reservoir": self._reservoir.state(),
            "totals": self._totals | {"draws": self.count},
        }
        return arrays | flattened({"tally": flattened(parts)})

    def restore(self, stored: Mapping[str, np.ndarray]) -> tuple[int, Spent]:
        """The time on the wall starts again, since a map's `max_seconds` limits each call."""
        goal = int(stored["run.goal"] * stored["run.thin"])
        if state := section(stored, "tally"):
            for name, part in self._running.items():
                part.restore(section(state, name))
            self._reservoir.restore(section(state, "reservoir"))
            self._totals = {name: state[f"totals.{name}"] for name in self._totals}
            self.count, self.thin = int(state["totals.draws"]), int(stored["run.thin"])
            self.iterations = self.count * self.thin
        return goal, Spent(cpu_in_chains=float(stored["run.cpu_seconds"]))

    def _described(self, draws: Position) -> dict[str, np.ndarray]:
        facies = np.asarray(draws.facies, np.int8) if self._facies > 1 else None
        batch = self._sampler.count * self._sampler.capacity
        normal = None if self._scale is None else draws.unknowns[SCALE_NORMAL]
        part: dict[str, np.ndarray] = in_batches(
            self._describe, facies, draws.latent, normal, axes=2, batch=batch
        )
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


def _describe(
    posterior: MapPosterior, names: tuple[str, ...], facies: Any, latent: Array, normal: Any
) -> dict[str, Array]:
    properties = posterior.prior.to_properties(facies, latent)
    maps = name_quantities(posterior.prior, posterior.forward, properties)
    predicted = posterior.at(normal).forward(properties)
    white = posterior.whiten(posterior.data - predicted).ravel()
    square = jnp.dot(white, white, precision="highest")
    scale = {} if posterior.scale is None else {"scale_factor": posterior.scale.factors(normal)}
    return scale | {
        "quantities": jnp.stack([maps[name] for name in names]),
        "predicted": predicted,
        "log_likelihood": posterior.whiten.log_normaliser.sum() - square / 2,
        "misfit": jnp.sqrt(square / jnp.maximum(posterior.observed.sum(), 1)),
    }
