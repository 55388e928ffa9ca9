"""What a comparison of samplers returns."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "rhat_max": "R-hat",
    "ess_min_per_second": "Worst ESS/s",
    "ess_median_per_second": "Median ESS/s",
    "ess_min_per_gradient": "Worst ESS/gradient",
    "ess_median_per_gradient": "Median ESS/gradient",
    "acceptance": "Acceptance",
    "mean_error": "Mean error",
    "facies_error": "Facies error",
    "iterations": "Iterations",
    "warmup_seconds": "Warm-up (s)",
    "compile_seconds": "Compilation (s)",
}


class Comparison:
    """Samplers on one posterior at equal CPU time. Printing it gives a Markdown table.

    Attributes:
        summary: by ``sampler``, the columns of `table`; the worst R-hat ``checkpoint_rhat`` after
            ``checkpoint_iterations``; and ``autocorrelation_slowest`` at ``lag_iterations``.
    """

    def __init__(self, summary: xr.Dataset) -> None:
        speed = summary["ess_min_per_second"].where(summary["converged"]).to_series()
        self.summary = summary.assign(rank=("sampler", speed.rank(ascending=False, method="min")))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each sampler: the fastest first, and those that did not converge last.

        ``rank`` goes by ``ess_min_per_second``, and is missing unless ``converged``. Seconds are
        CPU seconds. ``mean_error`` is the worst error of a mean, in the reference's standard
        deviations, and ``facies_error`` the worst of a facies probability.
        """
        table = self.summary.drop_dims(["checkpoint", "lag"]).to_dataframe()
        first = ["rank", "converged"]
        table = table[first + [name for name in table if name not in first]]
        return table.astype({"rank": "Int64"}).sort_values("rank", kind="stable")

    def plot(self) -> "Figure":
        """Speed, the course of R-hat, and the autocorrelation of the slowest quantity."""
        from jaxava.plots import plot_comparison

        return plot_comparison(self.summary.sel(sampler=self.table.index.to_numpy()))

    def __repr__(self) -> str:
        table = self.table
        shown = [name for name in _HEADINGS if table[name].notna().any()]
        rows = [["Sampler", "Rank", *map(_HEADINGS.__getitem__, shown)], ["---"] * (len(shown) + 2)]
        for label, row in table.iterrows():
            rank = str(row["rank"]) if row["converged"] else "not converged"
            cells = [_cell(name, row[name]) for name in shown]
            rows.append([str(label).replace("|", r"\|"), rank, *cells])
        return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)

    _repr_markdown_ = __repr__


def _cell(name: str, value: float) -> str:
    if np.isnan(value):
        return ""
    if name == "rhat_max":
        return f"{value:.3f}" if value < 10 else "above 10"
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"
