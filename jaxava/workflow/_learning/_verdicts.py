"""A network's feasibility, in plain words."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava.plots import plot_feasibility

# The seismic helps with a facies if it raises that facies' probability, where it is true, by this.
_LEAST_GAIN = 0.05
# A mistake is named if it is made this often.
_COMMON_MISTAKE = 0.1


@dataclass(frozen=True)
class FeasibilityVerdicts:
    """What the macro of ``feasibility.html.jinja`` shows, from `Network.feasibility`."""

    scores: xr.Dataset
    caveat = (
        "This holds for the simulations, that is, if the prior, the wavelet and the noise are "
        "right. Expect real seismic to do worse."
    )

    @property
    def by_facies(self) -> dict[str, str]:
        """A few sentences on each."""
        return {str(name): _verdict(self.scores, name) for name in self.scores["facies"].to_numpy()}

    def plot(self) -> Figure:
        return plot_feasibility(self.scores)

    def __str__(self) -> str:
        return "\n".join([*(f"{name}: {x}" for name, x in self.by_facies.items()), self.caveat])


def _verdict(scores: xr.Dataset, name: str) -> str:
    beds = scores.sel(facies=name).dropna("thickness", subset=["found"])
    if not beds.sizes["thickness"]:
        return "Too rare in the simulations to judge."
    return " ".join(filter(None, [_when_found(beds), _gain(beds), _mistakes(scores, name)]))


def _when_found(beds: xr.Dataset) -> str:
    def size(index: int) -> str:
        bed = beds.isel(thickness=index)
        return f"{1000 * float(bed['seconds']):.0f} ms ({float(bed['metres']):.0f} m)"

    found = beds["found"].to_numpy()
    missed, best = np.flatnonzero(found <= 0.5), int(found.argmax())
    if not missed.size:
        return f"Found more often than not even in the thinnest beds simulated, of {size(0)}."
    if missed[-1] < len(found) - 1:
        return f"Found more often than not in beds of about {size(missed[-1] + 1)} and thicker."
    if found[best] == 0:
        return "Never the likeliest facies, at any thickness simulated."
    if missed.size == len(found):
        return (
            f"Missed more often than not at every thickness simulated; at best {found[best]:.0%} "
            f"is found, in beds of about {size(best)}."
        )
    first, last = missed[missed < best].max(initial=-1) + 1, missed[missed > best].min() - 1
    span = size(first) if first == last else f"{size(first)} to {size(last)}"
    return f"Found more often than not in beds of about {span}, but not in the thickest."


def _gain(beds: xr.Dataset) -> str:
    """By probability, since the prior alone always "finds" the commonest facies."""
    before, after = (
        float(np.average(beds[key], weights=beds["samples"]))
        for key in ("prior_probability", "probability")
    )
    change = f"its mean probability, where it is present, goes from {before:.2f} to {after:.2f}"
    if after - before >= _LEAST_GAIN:
        return f"The seismic helps: {change}."
    return f"The seismic adds {'little' if after > before else 'nothing'} to the prior: {change}."


def _mistakes(scores: xr.Dataset, name: str) -> str:
    others = scores["confusion"].sel(facies=name).drop_sel(taken_for=name)
    calls = scores["confusion"].sel(taken_for=name) * scores["samples"].sum("thickness")
    parts = []
    if others.size and others.max() >= _COMMON_MISTAKE:
        parts.append(f"{float(others.max()):.0%} of it is taken for {others.idxmax().item()}")
    if calls.sum() > 0 and (wrong := 1 - calls.sel(facies=name) / calls.sum()) >= _COMMON_MISTAKE:
        parts.append(f"{float(wrong):.0%} of what is called {name} is something else")
    return f"Over all beds, {', and '.join(parts)}." if parts else ""
