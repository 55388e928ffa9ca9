"""The report's account of each stack against what the model expects of it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxava._stack_labels import stack_labels
from jaxava.methods._internal import CLOSE, FAINT, LOUD, MISFIT, POOR
from jaxava.plots._internal import SurveyPanel
from jaxava.results._internal import has_result

# A later finding hides an earlier one on the map.
_FINDINGS = {
    "close fit": CLOSE,
    "poor fit": POOR | MISFIT,
    "too loud": LOUD,
    "too faint": FAINT,
}
# Ratios are shown in octaves, and those beyond these limits as the limits.
_OCTAVES = -3.0, 3.0


class StackFit(NamedTuple):
    """One stack. Each array holds the lowest, the median and the highest of its traces.

    Attributes:
        noise, residual, level: as stated, the residuals' RMS, and any that was inferred; all in
            the data's unit.
        findings: how many traces have each.
    """

    name: str
    amplitude: np.ndarray
    noise: np.ndarray
    residual: np.ndarray
    level: np.ndarray | None
    findings: dict[str, int]


class DataFit:
    """For a result that has ``data_flags``, and the stated noise `std` ``[..., stack]``."""

    def __init__(self, summary: xr.Dataset, std: np.ndarray) -> None:
        is_live = np.ones(summary.sizes["trace"], bool)
        if "status" in summary:
            is_live = has_result(summary["status"].to_numpy())

        def table(name: str) -> np.ndarray:
            return np.where(is_live[:, None], summary[name].to_numpy().astype(float), np.nan)

        self._names = stack_labels(summary["angle"], summary.get("wave"))
        self._std = np.broadcast_to(std, summary["data_flags"].shape)
        self._amplitude, self._residual = table("amplitude_ratio"), table("residual_ratio")
        self._level = table("noise_std_p50") if "noise_std_p50" in summary else None
        self._flags = np.nan_to_num(table("data_flags")).astype(int)

    def stacks(self) -> list[StackFit]:
        """Those that have any data."""
        return [
            StackFit(
                name,
                _span(self._amplitude[:, n]),
                _span(std),
                _span(std * self._residual[:, n]),
                None if self._level is None else _span(self._level[:, n]),
                {k: count for k, x in _FINDINGS.items() if (count := _count(self._flags[:, n], x))},
            )
            for n, (name, std) in enumerate(zip(self._names, self._std.T, strict=True))
            if not np.isnan(self._amplitude[:, n]).all()
        ]

    def panels(self) -> list[SurveyPanel]:
        """Each trace's finding, and the ratios of its extreme stacks."""
        codes = np.where(np.isnan(self._amplitude).all(axis=1), np.nan, 0)
        for code, bits in enumerate(_FINDINGS.values(), 1):
            codes[(self._flags & bits).any(axis=1)] = code
        # With spaces that do not break, each stays on one line.
        flags = [name.replace(" ", "\N{NO-BREAK SPACE}") for name in ("as expected", *_FINDINGS)]
        panels = [SurveyPanel("Data against the model", codes, worst=np.fmax, flags=flags)]
        ratios = [
            ("Faintest stack over expected", self._amplitude, np.fmin),
            ("Loudest stack over expected", self._amplitude, np.fmax),
            ("Largest residual over noise", self._residual, np.fmax),
        ]
        if self._level is not None:
            ratios.append(("Inferred noise over stated", self._level / self._std, np.fmax))
        for title, values, worst in ratios:
            octaves = np.log2(worst.reduce(values, axis=1).clip(*np.exp2(_OCTAVES)))
            panels.append(SurveyPanel(f"{title} (log₂)", octaves, "RdBu_r", worst, limits=_OCTAVES))
        return panels


def _span(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.nanquantile(values, [0, 0.5, 1]))


def _count(flags: np.ndarray, bits: int) -> int:
    return int(np.count_nonzero(flags & bits))
