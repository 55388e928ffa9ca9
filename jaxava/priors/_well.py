"""Well logs as arrays, and their upscaling to a time grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from jaxava._errors import InputError

FRACTIONS = ("porosity", "sw", "vsh")
_TYPICAL = {"vp": (300, 9000, "m/s"), "vs": (30, 6000, "m/s"), "rho": (800, 5000, "kg/m³")}
# A step this many times the usual one is a gap between runs, not a thick sample.
_GAP = 5
_NULLS = ("-999.25", "-999", "-9999")
_LONGEST_TIME = 30.0
# The time in seconds over which the error of a predicted Vs stays alike.
_SCATTER_LENGTH = 0.012


@dataclass(frozen=True, init=False, eq=False)
class Well:
    """The logs of one well, with NaN where a curve is missing.

    Args:
        vp, vs, rho: in m/s and kg/m³. A well that lacks Vs or density gives None for it.
        depth: rising depth in metres; true vertical depth if the well deviates much.
        times: rising two-way time in seconds. Without it the sonic is integrated from the top of
            the log, which serves to fit a prior without a trend. One of the two is needed.
        facies: a name or number for each sample, with None, NaN, "" or a null such as −999.25
            where it is unknown.
        porosity, sw, vsh: fractions.
        vs_scatter: where Vs is predicted and not logged, its relative error, such as 0.08: one
            number, or one for each sample with 0 where it is logged. A prior is widened by it.
        name: shown in messages.
    """

    name: str
    vp: np.ndarray
    vs: np.ndarray
    rho: np.ndarray
    depth: np.ndarray | None
    times: np.ndarray | None
    facies: np.ndarray | None
    porosity: np.ndarray | None
    sw: np.ndarray | None
    vsh: np.ndarray | None
    vs_scatter: np.ndarray | None

    def __init__(
        self,
        *,
        vp: ArrayLike,
        vs: ArrayLike | None,
        rho: ArrayLike | None,
        depth: ArrayLike | None = None,
        times: ArrayLike | None = None,
        facies: Any = None,
        porosity: ArrayLike | None = None,
        sw: ArrayLike | None = None,
        vsh: ArrayLike | None = None,
        vs_scatter: ArrayLike | None = None,
        name: str = "unnamed",
    ) -> None:
        vs, rho = (np.full(np.shape(vp), np.nan) if x is None else x for x in (vs, rho))
        if vs_scatter is not None and np.ndim(vs_scatter) == 0:
            vs_scatter = np.full(np.shape(vp), vs_scatter)
        given = {"vp": vp, "vs": vs, "rho": rho, "depth": depth, "times": times}
        given |= {"porosity": porosity, "sw": sw, "vsh": vsh, "vs_scatter": vs_scatter}
        fields = {key: None if x is None else _with_gaps(x) for key, x in given.items()}
        names = None if facies is None else np.array([label(f) for f in facies], str)
        fields["facies"] = None if names is None else np.where(np.isin(names, _NULLS), "", names)
        for key, value in fields.items():
            if value is not None and (value.shape != (np.size(vp),) or value.size < 2):
                raise InputError(
                    f"well {name}: {key} has shape {value.shape}; every curve needs one value for "
                    f"each of two or more samples, and vp has {np.size(vp)}"
                )
            object.__setattr__(self, key, value)
        object.__setattr__(self, "name", name)
        self._check()

    def _check(self) -> None:
        if self.depth is None and self.times is None:
            raise InputError(f"well {self.name}: give depth, times or both")
        for key, axis in ("depth", self.depth), ("times", self.times):
            if axis is not None and not (np.diff(axis) > 0).all():
                raise InputError(f"well {self.name}: {key} must rise strictly, without NaN")
        if self.times is not None and np.abs(self.times).max() > _LONGEST_TIME:
            raise InputError(
                f"well {self.name}: times reach {np.abs(self.times).max():g}; give two-way seconds"
            )
        if not np.isfinite(self.vp).any():
            raise InputError(f"well {self.name}: vp has no value, and every well needs it")
        present = [key for key in _TYPICAL if key not in self._lacking]
        together = np.isfinite(sum(getattr(self, key) for key in present))
        if not together.any():
            raise InputError(f"well {self.name}: vp, vs and rho are nowhere present together")
        for key, (low, high, unit) in _TYPICAL.items():
            median = np.median(getattr(self, key)[together])
            if key in present and not low <= median <= high:
                raise InputError(f"well {self.name}: the median {key} is {median:g}; give {unit}")
        if np.median((self.vs / self.vp)[together]) >= 1:
            raise InputError(f"well {self.name}: vs is above vp; are the two curves swapped?")
        if self.vs_scatter is not None and ((self.vs_scatter < 0) | (self.vs_scatter > 1)).any():
            raise InputError(f"well {self.name}: vs_scatter is a fraction, such as 0.08")
        for key in FRACTIONS:
            curve = getattr(self, key)
            if curve is not None and (curve > 1.5).sum() > np.isfinite(curve).sum() / 2:
                raise InputError(f"well {self.name}: {key} looks like percent; give a fraction")

    @property
    def usable(self) -> np.ndarray:
        """Where Vp, Vs and density are all present and describe a solid."""
        present = np.isfinite(self.vp + self.rho) & (self.vs > 0) & (self.rho > 0)
        return present & (self.vp**2 > 4 / 3 * self.vs**2) & (self.vp > 0)

    @property
    def _lacking(self) -> list[str]:
        """Those of vs and rho that the well has nowhere."""
        return [key for key in ("vs", "rho") if not np.isfinite(getattr(self, key)).any()]

    @property
    def _covered(self) -> np.ndarray:
        """As `usable`, for the curves that the well has."""
        if not self._lacking:
            return self.usable
        return np.all([getattr(self, x) > 0 for x in _TYPICAL if x not in self._lacking], axis=0)

    def _scattered(self) -> "Well":
        """An upscaled well whose predicted Vs varies as much as a logged one would.

        The errors are the same at every call. Within each facies they have no mean, and exactly
        the stated size, so that chance neither moves a facies nor narrows it.
        """
        if self.vs_scatter is None:
            return self
        scatter, times = np.nan_to_num(self.vs_scatter), self.two_way_times()
        white = np.random.default_rng(round(np.nanmedian(self.vp))).normal(size=len(times))
        memory = np.exp(-(times[1] - times[0]) / _SCATTER_LENGTH)
        errors = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
        facies = np.zeros(len(times)) if self.facies is None else self.facies
        for name in np.unique(facies):
            if (rows := (facies == name) & (scatter > 0)).sum() > 1:
                errors[rows] = (errors[rows] - errors[rows].mean()) / errors[rows].std()
        # No solid has a Vs above 0.866 Vp.
        vs = np.fmin(self.vs * np.exp(scatter * errors), np.fmax(0.8 * self.vp, self.vs))
        return replace(self, vs=np.where(np.isnan(self.vs), np.nan, vs), vs_scatter=None)

    def two_way_times(self) -> np.ndarray:
        """`times`, or failing those the integrated sonic, from zero at the top of the log."""
        if self.times is not None:
            return self.times
        assert self.depth is not None
        known = self.vp > 0
        slowness = np.interp(self.depth, self.depth[known], 1 / self.vp[known])
        return np.r_[0, np.cumsum(np.diff(self.depth) * (slowness[1:] + slowness[:-1]))]

    def upscale(self, times: float | ArrayLike) -> "Well":
        """The logs averaged over the cells of a time grid.

        Moduli take the Backus (1962) average, ``1 / ⟨1/M⟩`` by thickness; density and fractions
        the arithmetic one, Sw by pore volume; the facies is the thickest in the cell. A curve is
        missing in a cell that it logs less than half of.

        Args:
            times: evenly spaced cell centres, or only their interval, in seconds.
        """
        own = self.two_way_times()
        grid = np.asarray(times, float)
        if grid.ndim == 0:
            if not 0 < grid < 1:
                raise InputError(f"the interval is in seconds, such as 0.002; got {grid}")
            grid = grid_over(own[self._covered], float(grid))
        elif grid.ndim > 1 or grid.size < 2 or np.ptp(np.diff(grid)) >= 0.01 * np.diff(grid).mean():
            raise InputError("logs are upscaled to two or more times that rise in even steps")
        vp, rho = (np.where((x > 0) & (x < np.inf), x, np.nan) for x in (self.vp, self.rho))
        vs = np.where((self.vs > 0) & ~(vp**2 <= 4 / 3 * self.vs**2), self.vs, np.nan)
        # A velocity's average needs a density and a thickness, but hardly depends on either.
        density = np.ones_like(rho) if "rho" in self._lacking else rho
        weight, speed = (np.interp(own, own[x > 0], x[x > 0]) for x in (density, vp))
        speed = speed if self.depth is None else 2 * np.gradient(self.depth) / np.gradient(own)
        cells = _TimeCells(own, grid, np.where(np.isnan([vp, vs, rho]).all(axis=0), np.nan, speed))

        with np.errstate(invalid="ignore", divide="ignore"):
            rho = cells.mean(rho)
            vp, vs = (
                (cells.mean(weight + 0 * v) * cells.mean(1 / (weight * v**2))) ** -0.5
                for v in (vp, vs)
            )
            curves = {key: getattr(self, key) for key in ("depth", "vs_scatter", *FRACTIONS)}
            means = {key: cells.mean(x) for key, x in curves.items() if x is not None}
            if self.sw is not None and self.porosity is not None:
                pores = np.maximum(self.porosity, 1e-6) + 0 * self.sw
                means["sw"] = cells.mean(self.sw * pores) / cells.mean(pores)
        elastic = {"vp": vp, "vs": vs, "rho": rho}
        present = [key for key in elastic if key not in self._lacking]
        if not np.isfinite(sum(elastic[key] for key in present)).any():
            first, last = own[self._covered][[0, -1]]
            named = " and ".join(filter(None, [", ".join(present[:-1]), present[-1]]))
            raise InputError(
                f"well {self.name}: no cell from {grid[0]:g} to {grid[-1]:g} s has {named}; "
                f"they are logged from {first:.3f} to {last:.3f} s"
            )
        # Depth has to stay whole and rising through gaps and beyond the log's ends.
        if self.depth is not None:
            rate = np.ptp(self.depth) / np.ptp(own)
            beyond = grid - np.clip(grid, own[0], own[-1])
            means["depth"] = np.interp(grid, own, self.depth) + rate * beyond
        facies = None if self.facies is None else cells.thickest(self.facies)
        return Well(vp=vp, vs=vs, rho=rho, times=grid, facies=facies, name=self.name, **means)


def _with_gaps(curve: ArrayLike) -> np.ndarray:
    return np.ma.filled(np.ma.array(curve, float, copy=True), np.nan)


def grid_over(times: np.ndarray, dt: float) -> np.ndarray:
    """The multiples of `dt` that span rising times."""
    return dt * np.arange(np.floor(times[0] / dt), np.ceil(times[-1] / dt) + 1)


def label(facies: Any) -> str:
    """A facies' name as text: 2.0 is "2", and an unknown one is ""."""
    if isinstance(facies, bytes):
        return facies.decode(errors="replace").strip()
    if facies is np.ma.masked:
        return ""
    if isinstance(facies, str):
        return facies.strip()
    if isinstance(facies, bool | np.bool_):
        return str(facies)
    try:
        number = float(facies)
    except TypeError:
        return ""
    return "" if np.isnan(number) else f"{number:.15g}"


class _TimeCells:
    """Thickness-weighted means of log samples over time cells, which may cut a sample in two."""

    def __init__(self, times: np.ndarray, grid: np.ndarray, speed: np.ndarray) -> None:
        """`speed` turns a sample's duration into its thickness, and is NaN where it is unusable."""
        steps = np.diff(times)
        usual = np.median(steps)
        half = np.r_[usual, np.where(steps > _GAP * usual, usual, steps), usual] / 2
        self.edges = np.column_stack([times - half[:-1], times + half[1:]]).ravel()
        self.durations = half[:-1] + half[1:]
        self.dt = grid[1] - grid[0]
        self.cell_edges = np.r_[grid - self.dt / 2, grid[-1] + self.dt / 2]
        self.speed = speed

    def _integral(self, values: np.ndarray) -> np.ndarray:
        below = np.cumsum(np.nan_to_num(values) * self.durations)
        running = np.column_stack([np.r_[0, below[:-1]], below]).ravel()
        return np.diff(np.interp(self.cell_edges, self.edges, running))

    def mean(self, values: np.ndarray) -> np.ndarray:
        present = np.isfinite(values * self.speed)
        logged = self._integral(present.astype(float)) >= self.dt / 2
        thickness = self._integral(np.where(present, self.speed, 0))
        total = self._integral(np.where(present, values * self.speed, 0))
        return np.where(logged, total / np.where(logged, thickness, 1), np.nan)

    def thickest(self, facies: np.ndarray) -> np.ndarray:
        names = np.unique(facies)
        shares = np.array([self.mean((facies == name).astype(float)) for name in names])
        return np.where(np.isnan(shares[0]), "", names[np.nan_to_num(shares).argmax(axis=0)])
