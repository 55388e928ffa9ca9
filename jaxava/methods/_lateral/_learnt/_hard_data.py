"""Wells as hard data for the network's answers.

At a well, the logs tell which normals must have steered the draws. Their departures from those
that were drawn are kriged along the layers. The summaries move in the same way, sample by sample.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special, stats

from jaxava.methods._interval._amortised._answers import Answers
from jaxava.methods._interval._amortised._checks import quantities_of, quantity_names
from jaxava.methods._lateral._learnt._fields import Fields
from jaxava.methods._lateral._learnt._kriging import WellKriging
from jaxava.methods._lateral._logs import Logs
from jaxava.priors._internal import FRACTIONS, log_chances, sides_of, thresholds_of
from jaxava.results._internal import STATISTICS

# In standard deviations. A log that the network all but rules out carries no further than this.
_FARTHEST = 3.0


class HardData(NamedTuple):
    """Arrays by logged trace and sample.

    Attributes:
        departures: ``[..., draw, row]``, of the steering normals.
        means, variances: ``[..., score]``, given the logs, of normal scores of the summaries:
            those of the facies, and then one for each quantity.
        names: of the curves.
    """

    logs: Logs
    kriging: WellKriging
    fields: Fields
    departures: np.ndarray | None
    means: np.ndarray
    variances: np.ndarray
    names: tuple[str, ...]

    @classmethod
    def of(
        cls,
        logs: Logs,
        kriging: WellKriging,
        fields: Fields,
        names: tuple[str, ...],
        answers: Answers,
        normals: np.ndarray | None,
    ) -> "HardData":
        """From the answers at the logged traces, whose draws began from these `normals`."""
        sides = sides_of(logs.facies, answers.facies.shape[-1])
        bounds = np.maximum(sides * thresholds_of(answers.facies.astype(float)), -_FARTHEST)
        hazard = np.abs(sides) * stats.norm.pdf(bounds) / special.ndtr(bounds)
        mean, spread = answers.statistics[:, :2].transpose(1, 0, 3, 2)
        scores = ((quantities_of(logs.curves) - mean) / spread).clip(-_FARTHEST, _FARTHEST)
        return cls(
            logs,
            kriging,
            fields,
            None if normals is None else _departures(answers.normals, normals),
            np.concatenate([-sides * hazard, np.nan_to_num(scores)], axis=-1),
            np.concatenate([1 - hazard * (bounds + hazard), np.isnan(scores)], axis=-1),
            names,
        )

    def steer(self, rows: np.ndarray, normals: np.ndarray) -> None:
        """Condition the normals ``[trace, sample, draw, row]`` of these rows, in place."""
        assert self.departures is not None
        for layer in self.kriging.layers(rows, self.fields.of_normals):
            normals[layer.at] += np.tensordot(layer.weights, self.departures[layer.cells], 1)

    def honoured(self, summary: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
        """The summary of these rows, given the wells."""
        shape = len(rows), *self.means.shape[1:]
        means, variances = np.zeros(shape, np.float32), np.ones(shape, np.float32)
        count = summary.sizes["facies"]
        for scores, correlation in (
            (slice(count - 1), self.fields.of_normals),
            (slice(count - 1, None), self.fields.prior._of_rock),
        ):
            for at, cells, weights, explained in self.kriging.layers(rows, correlation):
                means[*at, scores] = weights @ self.means[*cells, scores]
                left = weights**2 @ self.variances[*cells, scores] + 1 - explained[:, None]
                variances[*at, scores] = left.clip(1e-4, 1)
        logs, spreads = self.logs.at(rows), np.sqrt(variances)

        before = summary["facies_probability"].to_numpy()
        of_facies = np.s_[..., : count - 1]
        after = np.exp(log_chances((thresholds_of(before) - means[of_facies]) / spreads[of_facies]))
        after = np.where(logs.facies[..., None] < 0, after, np.eye(count)[logs.facies])
        new = {"facies_probability": after, "most_probable_facies": after.argmax(axis=-1)}
        if "unknown_probability" in summary:
            new["unknown_probability"] = summary["unknown_probability"].to_numpy() * (
                logs.facies < 0
            )
        logged = quantities_of(logs.curves)
        for index, name in enumerate(quantity_names(self.names)):
            figures = {x: summary[f"{name}_{x}"].to_numpy() for x in STATISTICS}
            shift, spread = (x[..., count - 1 + index] for x in (means, spreads))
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


def _departures(given: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Those of a curve or a facies that is not logged are nothing but rounding."""
    limit = np.maximum(np.abs(drawn), _FARTHEST)
    return np.asarray(given.clip(-limit, limit) - drawn)
