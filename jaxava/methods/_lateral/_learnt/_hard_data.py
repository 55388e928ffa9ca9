"""Wells as hard data for the network's answers.

A well's logs depart from the network's answer at its trace. Those departures are kriged along the
layers, as normal scores, and move the summaries. The draws take the wells' facies as often as the
summaries do, and then what is left between their own curves and the logs is kriged too.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import xarray as xr
from scipy import special, stats

from jaxava.methods._interval._amortised._answers import Answers
from jaxava.methods._interval._amortised._checks import quantities_of, quantity_names
from jaxava.methods._interval._amortised._encoder import Encoder
from jaxava.methods._interval._amortised._steering import WellPull
from jaxava.methods._lateral._learnt._fields import Fields
from jaxava.methods._lateral._learnt._kriging import Correlation, WellKriging
from jaxava.methods._lateral._logs import Logs
from jaxava.priors._internal import FRACTIONS, log_chances, sides_of, thresholds_of
from jaxava.results._internal import STATISTICS

# In standard deviations. A log that the network all but rules out carries no further than this.
_FARTHEST = 3.0


class HardData(NamedTuple):
    """Arrays by logged trace and sample.

    Attributes:
        means, variances: ``[..., score]``, given the logs, of normal scores of the summaries:
            those of the facies, and then one for each quantity.
        names: of the curves.
        residuals: ``[..., draw, curve]``, of the logs from the draws, as linked curves.
    """

    logs: Logs
    kriging: WellKriging
    fields: Fields
    means: np.ndarray
    variances: np.ndarray
    names: tuple[str, ...]
    residuals: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        logs: Logs,
        kriging: WellKriging,
        fields: Fields,
        names: tuple[str, ...],
        answers: Answers,
    ) -> "HardData":
        """From the answers at the logged traces."""
        sides = sides_of(logs.facies, answers.facies.shape[-1])
        bounds = np.maximum(sides * thresholds_of(answers.facies.astype(float)), -_FARTHEST)
        hazard = np.abs(sides) * stats.norm.pdf(bounds) / special.ndtr(bounds)
        mean, spread = answers.statistics[:, :2].transpose(1, 0, 3, 2)
        scores = ((quantities_of(logs.curves) - mean) / spread).clip(-_FARTHEST, _FARTHEST)
        return cls(
            logs,
            kriging,
            fields,
            np.concatenate([-sides * hazard, np.nan_to_num(scores)], axis=-1),
            np.concatenate([1 - hazard * (bounds + hazard), np.isnan(scores)], axis=-1),
            names,
        )

    def with_residuals(self, encoder: Encoder, curves: np.ndarray) -> "HardData":
        """From the draws ``[trace, draw, sample, curve]`` at the logged traces, under `pull`."""
        level = jnp.zeros((1, 1, 1, 3), np.float32)
        logged, drawn = (
            encoder.linked(jnp.asarray(x), level) for x in (self.logs.curves[:, None], curves)
        )
        return self._replace(residuals=np.nan_to_num(np.asarray(logged - drawn)).swapaxes(1, 2))

    def pull(self, rows: np.ndarray, reach: np.ndarray) -> WellPull:
        """On the draws at these rows, which have that ``reach[trace, draw]``."""
        logs, of_facies = self.logs.at(rows), slice(-len(quantity_names(self.names)))
        changes = np.zeros((*logs.facies.shape, reach.shape[1], len(self.names)), np.float32)
        if self.residuals is not None:
            for at, cells, weights, _ in self.kriging.layers(rows, self.fields.prior._of_rock):
                changes[at] = np.tensordot(weights, self.residuals[cells], 1)
        scores = self._scores(rows, of_facies, self.fields.of_scores)
        return WellPull(logs.facies, logs.curves, *scores, reach, changes)

    def _scores(
        self, rows: np.ndarray, which: slice, correlation: Correlation
    ) -> tuple[np.ndarray, np.ndarray]:
        """The means and spreads ``[trace, sample, score]`` of some, given the wells."""
        known_means, known_variances = self.means[..., which], self.variances[..., which]
        shape = len(rows), *known_means.shape[1:]
        means, variances = np.zeros(shape, np.float32), np.ones(shape, np.float32)
        for at, cells, weights, explained in self.kriging.layers(rows, correlation):
            means[at] = weights @ known_means[cells]
            variances[at] = weights**2 @ known_variances[cells] + 1 - explained[:, None]
        return means, np.sqrt(variances.clip(1e-4, 1))

    def honoured(self, summary: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
        """The summary of these rows, given the wells."""
        logs, count = self.logs.at(rows), summary.sizes["facies"]
        means, spreads = self._scores(rows, slice(count - 1), self.fields.of_scores)
        before = summary["facies_probability"].to_numpy()
        after = np.exp(log_chances((thresholds_of(before) - means) / spreads))
        after = np.where(logs.facies[..., None] < 0, after, np.eye(count)[logs.facies])
        new = {"facies_probability": after, "most_probable_facies": after.argmax(axis=-1)}
        if "unknown_probability" in summary:
            new["unknown_probability"] = summary["unknown_probability"].to_numpy() * (
                logs.facies < 0
            )
        logged = quantities_of(logs.curves)
        means, spreads = self._scores(rows, slice(count - 1, None), self.fields.prior._of_rock)
        for index, name in enumerate(quantity_names(self.names)):
            figures = {x: summary[f"{name}_{x}"].to_numpy() for x in STATISTICS}
            shift, spread = (x[..., index] for x in (means, spreads))
            is_known = np.isfinite(logged[..., index])
            centre = np.where(
                is_known, logged[..., index], figures["mean"] + shift * figures["std"]
            )
            spread = spread * ~is_known
            for statistic, values in figures.items():
                moved = centre + spread * (values - figures["mean"])
                moved = moved.clip(0, 1 if name in FRACTIONS else None)
                new[f"{name}_{statistic}"] = spread * values if statistic == "std" else moved
        changed = {k: summary[k].copy(data=x.astype(summary[k].dtype)) for k, x in new.items()}
        return summary.assign(changed | {"hard_data": (("trace", "time"), logs.is_logged)})
