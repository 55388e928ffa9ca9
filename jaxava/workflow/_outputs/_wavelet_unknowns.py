"""The report's account of the wavelet's scale and phase, where they were sampled."""

import json
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from jaxava.plots._internal import SurveyPanel, UnknownPanel, plot_unknowns
from jaxava.results import Result

_LEVELS = {"p10": 0.1, "p50": 0.5, "p90": 0.9}


class WaveletUnknown(NamedTuple):
    """Its `name` in the result, and its `prior` as one of SciPy's distributions."""

    name: str
    label: str
    prior: Any

    def before(self) -> np.ndarray:
        """The prior's P10, P50 and P90."""
        return np.asarray(self.prior.ppf(list(_LEVELS.values())))

    def after(self, result: Result) -> np.ndarray:
        """The same of the posterior; of several traces, the median of each."""
        return np.array([np.nanmedian(result.summary[f"{self.name}_{x}"]) for x in _LEVELS])

    def map(self, result: Result) -> SurveyPanel:
        """Each trace's median, in colours that are centred on the stated value."""
        values, middle = result.summary[f"{self.name}_p50"].to_numpy(), self.prior.median()
        reach = max(np.nanmax(np.abs(values - middle)), self.prior.std())
        limits = middle - reach, middle + reach
        return SurveyPanel(f"{self.label}, P50", values, "RdBu_r", limits=limits)


def wavelet_unknowns(result: Result) -> list[WaveletUnknown]:
    """Those that the result holds."""
    found = []
    for suffix, wave in ("", "Wavelet"), ("_ps", "PS wavelet"):
        for kind, unit in ("scale", "over the tie's"), ("phase", "less the tie's (°)"):
            if f"wavelet_{kind}{suffix}_p50" in result.summary:
                error = json.loads(result.summary.attrs["settings"])[f"{kind}_error"]
                prior = stats.lognorm(error) if kind == "scale" else stats.norm(0, error)
                label = f"{wave} {kind} {unit}"
                found.append(WaveletUnknown(f"wavelet_{kind}{suffix}", label, prior))
    return found


def prior_beside_draws(result: Result, shown: Result) -> Figure | None:
    """Of all traces together and of the one that is `shown`, if the draws were kept."""
    if "posterior" not in result.groups:
        return None
    place = (int(shown.summary[name]) for name in ("inline", "crossline"))
    sources = {"Posterior at inline {}, crossline {}".format(*place): shown}
    if result.summary.sizes["trace"] > 1:
        sources = {"Posterior, all traces together": result} | sources
    panels = []
    for name, label, prior in wavelet_unknowns(result):
        draws = {k: x.posterior[name].to_numpy().ravel() for k, x in sources.items()}
        values = np.linspace(prior.ppf(0.0005), prior.ppf(0.9995), 200)
        finite = {k: x[np.isfinite(x)] for k, x in draws.items()}
        panels.append(UnknownPanel(label, values, prior.pdf(values), finite))
    return plot_unknowns(panels)
