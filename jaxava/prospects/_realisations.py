"""A result's draws, read a few traces at a time, and where its traces lie."""

import json
import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from jaxava._checks import check_instance
from jaxava._errors import ConvergenceWarning, InputError, InputWarning
from jaxava._padding import in_window
from jaxava.priors._internal import TraceGrid
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, count_unlike, has_result

_CELLS_AT_ONCE = 2_000_000
_FEWEST_DRAWS = 20
# In seconds, for a result that states none.
_USUAL_JUMP = 0.01


class Realisations:
    """Within the data's window.

    Attributes:
        count: of the draws of each trace, over all chains.
        kind: "exact", "approximate" or "ensemble"; None if the traces were drawn apart.
        shifts: how much later than `times` each trace's window lies.
    """

    def __init__(self, result: Result) -> None:
        check_instance("result", result, Result)
        self._result, self.summary = result, result.summary
        if not {"trace", "time"} <= set(self.summary.dims):
            raise InputError("a prospect needs the result of several gathers, with a trace axis")
        name = "realisations" if result.kind == "ensemble" else "posterior"
        if name not in result.groups:
            raise InputError(
                f"this {result.method} result has no realisations; invert with the method lateral "
                "or coupled, and with draws above zero"
            )
        self.times = in_window(self.summary)["time"].to_numpy()
        self._draws = result.groups[name].sel(time=slice(self.times[0], self.times[-1]))
        self.count = self._draws.sizes["chain"] * self._draws.sizes["draw"]
        self.kind = "ensemble" if name == "realisations" else self.summary.attrs.get("realisations")
        traces = self.summary.sizes["trace"]
        self.is_live = np.broadcast_to(has_result(self.summary.get("status", 0)), traces)
        self.shifts = np.broadcast_to(np.nan_to_num(self.summary.get("time_shift", 0.0)), traces)

    def has(self, curve: str) -> bool:
        return curve in self._draws

    def parts(self, *curves: str) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
        """Runs of traces, with ``[trace, draw, sample]`` of the facies, Vp and these curves."""
        size = max(_CELLS_AT_ONCE // (self.count * len(self.times)), 1)
        chunk = self._draws["vp"].encoding.get("preferred_chunks", {}).get("trace", 1)
        size = size // chunk * chunk or (chunk if chunk <= 4 * size else size)
        for start in range(0, len(self.shifts), size):
            some = self._draws[[FACIES_INDEX, "vp", *curves]].isel(trace=slice(start, start + size))
            arrays = {
                k: x.transpose("trace", "chain", "draw", "time").values for k, x in some.items()
            }
            shape = some.sizes["trace"], self.count, -1
            yield (
                slice(start, start + shape[0]),
                {str(k): x.reshape(shape) for k, x in arrays.items()},
            )

    def require_continuous(self, what: str) -> None:
        if self.kind is None:
            raise InputError(
                f"{self._result.method} draws each trace by itself, and sums over such draws "
                f"understate the spread, so they give no {what}; invert with the method lateral "
                "or coupled"
            )

    def warn(self) -> None:
        """Of whatever makes the draws a poor measure of the uncertainty."""
        if not self._result.converged:
            message = "the result has NOT CONVERGED, so nor have the prospect's figures"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        doubts = []
        if self.kind == "ensemble":
            doubts.append("an ensemble is not a posterior, so the prospect's ranges are too narrow")
        if self.count < _FEWEST_DRAWS:
            doubts.append(
                f"the prospect's P10 and P90 rest on only {self.count} realisations; invert with "
                f"draws = {_FEWEST_DRAWS} or more"
            )
        if unlike := count_unlike(self.summary):
            doubts.append(
                f"{unlike:,} traces are unlike the network's simulations, and the prospect's "
                "figures are guesses there"
            )
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def labels(self) -> xr.Dataset:
        """The traces' coordinates, and what kind of draws these are."""
        known = {k: x for k, x in self.summary.coords.items() if x.dims == ("trace",)}
        return xr.Dataset(coords=known, attrs={"realisations": self.kind or "of single traces"})

    @cached_property
    def grid(self) -> TraceGrid:
        summary = self.summary
        if "inline" not in summary.coords:
            raise InputError(
                "the result's traces have no inline and crossline; invert with positions"
            )
        has_places = "x" in summary.coords and summary.attrs.get("lateral_unit") != "lines"
        picks = summary.get("horizon_time_pick")
        stated = json.loads(summary.attrs.get("lateral_prior", "{}"))
        return TraceGrid(
            np.column_stack([summary["inline"], summary["crossline"]]),
            np.column_stack([summary["x"], summary["y"]]) if has_places else None,
            self.shifts[:, None] if picks is None else picks.transpose("trace", ...).to_numpy(),
            self.shifts,
            self.is_live,
            jump=stated.get("jump", _USUAL_JUMP),
        )
