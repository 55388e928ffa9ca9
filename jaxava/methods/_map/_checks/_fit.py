"""The checks of a map's result against its data: from above, from below, and place by place."""

from collections.abc import Iterator
from typing import Any

import equinox as eqx
import numpy as np
import xarray as xr
from scipy import stats

from jaxava.methods._map._checks._windows import local_rms, whereabouts
from jaxava.models import MapModel

# Whitened residuals have an RMS near 1, and over a whole map very near it.
_POOR_FIT, _CLOSE_FIT = 1.3, 0.7
_POOR_LOCAL_FIT = 1.6
_LEAST_SHARE = 0.01
# For a whole map.
_BY_CHANCE = 1e-4
# The scale's posterior is at odds with its prior beyond this power of the prior's P90: 3 sigma.
_FAR_TAIL = 2.34


def local_misfit(model: MapModel, summary: xr.Dataset) -> xr.DataArray:
    """The RMS of the whitened `residual` in the window about each cell that has data."""
    residual = summary["residual"].to_numpy()
    known = np.isfinite(residual)
    white = _whitened(model._cell_noise.whitener(known), np.nan_to_num(residual))
    rms = np.where(known.any(axis=0), local_rms(np.where(known, white, np.nan))[0], np.nan)
    return xr.DataArray(rms.astype(np.float32), dims=model.dims)


@eqx.filter_jit
def _whitened(whiten: Any, residual: Any) -> Any:
    return whiten(residual)


def misfits(summary: xr.Dataset) -> Iterator[str]:
    """A message for each way in which the result is at odds with the noise or the scale."""
    misfit, count = float(summary["misfit"]), int(summary["observed"].count())
    if not count:
        return
    if misfit > _POOR_FIT:
        burn_in = "" if summary["converged"] else ", unless the chains have yet to burn in"
        yield (
            f"the residuals are {misfit:.1f} times the stated noise, so the "
            f"intervals are too narrow{burn_in}; check the noise level, the data's scale and "
            "polarity, and that the prior's correlation is not too long"
        )
    elif "local_misfit" in summary:
        yield from _poor_places(summary)
    # Only draws leave residuals as large as the noise. Those of the mixture are of its means.
    by_chance = np.sqrt(stats.chi2.ppf(_BY_CHANCE, count) / count)
    if "rhat_max" in summary and misfit < min(_CLOSE_FIT, by_chance):
        yield (
            f"the residuals are only {misfit:.2f} times the stated noise. Either it is too high, "
            "and the result stays too near the prior, or neighbouring cells share it, and the "
            "result is too sure; check its level, and take fewer cells of a smooth map"
        )
    if "scale_factor" in summary:
        found = summary["scale_factor"].sel(scale_percentile=50).to_numpy()
        usual = summary["scale_factor_prior"].sel(scale_percentile=90).to_numpy()
        if (powers := np.abs(np.log(found) / np.log(usual))).max() > _FAR_TAIL:
            worst = powers.argmax()
            yield (
                f"the data put the scale of {summary['attribute'].values[worst]} at "
                f"{found[worst]:.2g} times its stated value, far outside its prior "
                f"({1 / usual[worst]:.2f} to {usual[worst]:.2f}). Either that value is wrong, or "
                "the scale makes up for a wrong prior, variogram or noise"
            )


def _poor_places(summary: xr.Dataset) -> Iterator[str]:
    rms = summary["local_misfit"].to_numpy()
    counts, cells = local_rms(summary["observed"].to_numpy())[1].clip(1), np.isfinite(rms).sum()
    levels, which = np.unique(counts, return_inverse=True)
    by_chance = np.sqrt(stats.chi2.isf(_BY_CHANCE / cells, levels) / levels)[which]
    poor = rms > np.maximum(_POOR_LOCAL_FIT, by_chance.reshape(rms.shape))
    if poor.sum() >= _LEAST_SHARE * cells:
        lines = {dim: summary[dim].to_numpy() for dim in summary.attrs["map_dims"]}
        yield (
            f"around {poor.sum()} cells, {whereabouts(poor, lines)}, the residuals are up to "
            f"{rms[poor].max():.1f} times the stated noise, so the result there cannot be trusted; "
            'summary["local_misfit"] shows them. Check the gain, the polarity and the picks there'
        )
