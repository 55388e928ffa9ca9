"""Depth down any trace, from the times of its horizons and the velocities in the wells."""

from dataclasses import dataclass

import numpy as np

from jaxava.priors._stratigraphy._frame import PlacedLogs, zones_of

# The velocity that turns a horizon's relief into depth is the average one to about this share.
_RELIEF_DOUBT = 0.25
# The error in metres that is assumed before any well is left out, with the weight of one well.
_USUAL_ERROR = 10.0


@dataclass(frozen=True, eq=False)
class Burial:
    """A layer cake that hangs on one horizon, or on one time if there is none.

    ``depth = level + relief × (pick − time) + Σ rate × (time spent in each zone since the pick)``

    Attributes:
        horizon: the one that it hangs on.
        relief, rates: metres for a second of two-way time, along the horizon and down each zone.
        error: the RMS error in metres at wells that are left out.
    """

    horizon: int | None
    time: float
    level: float
    relief: float
    rates: np.ndarray
    error: float = 0.0

    def __call__(self, times: np.ndarray, picks: np.ndarray) -> np.ndarray:
        """Depths at true times ``[trace, sample]``, given the picks ``[trace, horizon]``."""

        def below_first(at: np.ndarray) -> np.ndarray:
            passed = np.nan_to_num(at[..., None] - picks[:, None], neginf=0).clip(0, 30)
            return np.asarray(self.rates[0] * at + passed @ np.diff(self.rates))

        hung = np.full((len(times), 1), self.time)
        if self.horizon is not None:
            hung = picks[:, [self.horizon]]
        return (
            self.level + self.relief * (hung - self.time) + below_first(times) - below_first(hung)
        )


def fit_burial(logs: PlacedLogs, picks: np.ndarray, timed: np.ndarray) -> Burial | None:
    """From the wells that are `timed`, on the horizon that predicts best. None if none can."""
    rows = [(logs.well == well) & np.isfinite(logs.depths) for well in range(len(picks))]
    wells = [well for well, own in enumerate(rows) if timed[well] and own.sum() > 1]
    curves = {well: (logs.times[rows[well]], logs.depths[rows[well]]) for well in wells}
    found = []
    for horizon in range(picks.shape[1]):
        if chosen := [well for well in wells if np.isfinite(picks[well, horizon])]:
            found.append(_tested({well: curves[well] for well in chosen}, picks, horizon))
    if wells and not found:
        found.append(_tested(curves, picks, None))
    return min(found, key=lambda burial: burial.error, default=None)


_Curves = dict[int, tuple[np.ndarray, np.ndarray]]


def _tested(curves: _Curves, picks: np.ndarray, horizon: int | None) -> Burial:
    squares = [_USUAL_ERROR**2]
    for well, (times, depths) in curves.items() if len(curves) > 1 else ():
        blind = _fitted({k: x for k, x in curves.items() if k != well}, picks, horizon)
        squares.append(np.mean((blind(times[None], picks[[well]]) - depths) ** 2))
    return _fitted(curves, picks, horizon, float(np.sqrt(np.mean(squares))))


def _fitted(curves: _Curves, picks: np.ndarray, horizon: int | None, error: float = 0.0) -> Burial:
    zones = np.concatenate([zones_of(t[1:], picks[well]) for well, (t, _) in curves.items()])
    steps = np.concatenate([np.diff(z) / np.diff(t) for t, z in curves.values()])
    inside = zones[:, None] == np.arange(picks.shape[1] + 1)
    rates = (steps @ inside + steps.mean()) / (inside.sum(axis=0) + 1)
    hung = np.full(len(curves), np.mean([times.mean() for times, _ in curves.values()]))
    if horizon is not None:
        hung = picks[list(curves), horizon]
    levels = np.array([
        np.interp(at, t, z) + steps.mean() * (at - np.clip(at, t[0], t[-1]))
        for at, (t, z) in zip(hung, curves.values(), strict=True)
    ])  # fmt: skip
    time, level = hung.mean(), levels.mean()
    average = level / time if min(time, level) > 0 else steps.mean()
    weight = (_USUAL_ERROR / (_RELIEF_DOUBT * average)) ** 2
    relief = ((hung - time) @ levels + weight * average) / (((hung - time) ** 2).sum() + weight)
    return Burial(horizon, float(time), float(level), float(relief), rates, error)
