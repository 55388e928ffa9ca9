"""The best of the traces near a well, taken only if chance cannot explain its lead."""

from dataclasses import replace

import numpy as np
from scipy import stats

from jaxava.models._tie._align import Trial
from jaxava.models._tie._chance import independent_samples, unexplained, unit

# The chance that any of the traces passes, where none is truly better.
_LEVEL = 0.01
# However significant, a move must explain this share of the data's variance.
_LEAST_GAIN = 0.01
# A trace may correlate better only for being brighter, so it must also leave less unexplained in
# the data's own unit. That second test is held to this chance.
_BRIGHTER = 0.05


def at_best_trace(
    trial: Trial, used: np.ndarray, shifts: np.ndarray, turns: np.ndarray
) -> Trial | None:
    """The trial at the best of its site's nearby gathers, if any is live.

    Each gather has its own best shift, phase and scales.

    Args:
        trial: at the well's own gather.
        used: the data to compare.
        shifts: that are allowed, in steps of the fine grid.
        turns: a complex unit factor for each stack, which gives their relative polarity.
    """
    site = trial.site
    gathers = np.where(used, site.nearby, 0)
    live = np.flatnonzero(
        np.isfinite(gathers).all(axis=(1, 2)) & np.all(gathers.any(axis=2), axis=1)
    )
    if not live.size:
        return None
    best = int(live[_best(trial, gathers[live], used, shifts, turns)[0]])
    shared = np.isfinite(site.data + site.nearby[best]).all(axis=0)
    data = np.where(shared, site.nearby[best], np.nan)
    return replace(trial, site=replace(site, data=data, trace=best))


def is_clearly_better(
    there: Trial, here: Trial, used: np.ndarray, shifts: np.ndarray, turns: np.ndarray
) -> bool:
    """Whether the best trace nearby beats the well's own, which may take either one's stretch."""
    own, other = (np.where(used, x.site.data, 0) for x in (here, there))
    after = _best(there, other[None], used, shifts, turns)[1]
    before = min(
        (_best(x, own[None], used, shifts, turns)[1] for x in (here, there)),
        key=lambda residual: float((residual**2).sum()),
    )
    louder = np.linalg.norm(other, axis=1) / np.linalg.norm(own, axis=1)
    return bool(
        ((before**2).sum() - (after**2).sum()) / len(own) > _LEAST_GAIN
        and _chance_of_lead(before, after) < _LEVEL / len(here.site.nearby)
        and _chance_of_lead(before, louder[:, None] * after) < _BRIGHTER
    )


def _best(
    trial: Trial, gathers: np.ndarray, used: np.ndarray, shifts: np.ndarray, turns: np.ndarray
) -> tuple[int, np.ndarray]:
    """Which gather correlates best, and its residual once each stack has a norm of 1."""
    data = unit(gathers)
    shifted = trial.synthetics[:, trial.site.index(shifts)].swapaxes(0, 1)
    synthetics = unit(used * turns[:, None] * shifted)
    matches = np.tensordot(data, synthetics, ((1, 2), (1, 2)))
    gather, shift = np.unravel_index(np.abs(matches).argmax(), matches.shape)
    turned = synthetics[shift] * np.exp(-1j * np.angle(matches[gather, shift]))
    return int(gather), unexplained(data[gather], turned.real)


def _chance_of_lead(before: np.ndarray, after: np.ndarray) -> float:
    """That a residual is this much smaller than another of the same variance.

    It is the test of Pitman and Morgan, which allows for what the two share.
    """
    total, change = before + after, before - after
    lead = float(np.clip(unit(total.ravel()) @ unit(change.ravel()), -0.9999, 0.9999))
    left = max(independent_samples(total, change) - 2, 1)
    return float(stats.t.sf(lead * np.sqrt(left / (1 - lead**2)), left))
