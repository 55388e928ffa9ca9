"""Where a trace lies, and the prior that a stratigraphy gives it there."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.priors import DepthTrend, FaciesPrior, Stratigraphy
from jaxava.priors._internal import Columns, Margins, count_layers, depths_at, lay_out, margins

_SITES_AT_ONCE = 16


class Site:
    """What differs from trace to trace. For several traces, give any argument a first axis.

    Args:
        horizons: the two-way time of each of the stratigraphy's horizons, in seconds. Equal ones
            pinch a zone out.
        time_shift: how much later than the model's own times the gather was cut, for a window that
            follows a horizon. All other times here are true ones.
        xy: map coordinates, for contacts that have polygons.
        velocities: in place of the `vp` of the model's `Velocities`, at the same times.
    """

    def __init__(
        self,
        *,
        horizons: ArrayLike = (),
        time_shift: ArrayLike = 0.0,
        xy: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
    ) -> None:
        given = horizons, np.asarray(time_shift)[..., None], xy, velocities
        try:
            rows = [np.array((np.nan,) * 2 if x is None else x, float, ndmin=2) for x in given]
            count = max(map(len, rows))
            rows = [np.broadcast_to(x, (count, x.shape[1])) for x in rows]
        except (TypeError, ValueError):
            raise InputError(
                "a site's arguments are numbers, for one trace or with one first axis of traces"
            ) from None
        self.horizons, self.time_shift, self.xy = rows[0], rows[1][:, 0], rows[2]
        self.velocities = None if velocities is None else rows[3]
        if not ((np.diff(self.horizons) >= 0).all() and (np.abs(np.hstack(rows[:2])) < 30).all()):
            raise InputError(
                "a site's horizons are seconds, from the top down and without NaN, and so is its "
                "time_shift"
            )
        if self.xy.shape[1] != 2:
            raise InputError(f"a site's xy is a pair of coordinates; got the shape {np.shape(xy)}")  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.horizons)

    def __getitem__(self, rows: Any) -> "Site":
        parts: Any = {k: None if x is None else x[rows] for k, x in vars(self).items()}
        return Site(**parts)

    def _only(self) -> "Site":
        if len(self) != 1:
            raise InputError(f"a model has one site, not {len(self)}; give the others to invert")
        return self


class SiteGeology:
    """A prior and its stratigraphy on a model's `times`, for any sites."""

    def __init__(
        self,
        prior: FaciesPrior,
        stratigraphy: Stratigraphy,
        times: np.ndarray,
        depths: np.ndarray | None,
        facies_log_weights: ArrayLike | None,
    ) -> None:
        self._trend, self._stratigraphy, self._times = prior.trend, stratigraphy, times
        self._depths, self._weights = depths, None
        self._medians = prior.marginals._medians()
        if facies_log_weights is not None:
            logs, shape = np.asarray(facies_log_weights, float), (len(times), len(prior.facies))
            if logs.shape not in (shape, shape[1:]):
                raise InputError(f"facies_log_weights must have shape {shape}; got {logs.shape}")
            self._weights = np.broadcast_to(np.exp(logs - logs.max(-1, keepdims=True)), shape)

    def _check(self, sites: Site) -> None:
        names = self._stratigraphy.horizons
        if sites.horizons.shape[1] != len(names):
            raise InputError(
                f"the stratigraphy has the horizons {list(names)}, so give each one's time, as in "
                f"site=Site(horizons=[...]); got {sites.horizons.shape[1]} times"
            )

    def depths(self, sites: Site) -> np.ndarray | None:
        """``[trace, sample]``, if they are stated or the wells can tell."""
        self._check(sites)
        if self._depths is not None:
            return np.broadcast_to(self._depths, (len(sites), len(self._times)))
        return depths_at(
            self._stratigraphy, self._times + sites.time_shift[:, None], sites.horizons
        )

    def keys(self, sites: Site) -> np.ndarray:
        """Rows that are equal for sites that have the same `columns`."""
        contacts = self._stratigraphy.contacts
        parts = [sites.horizons - sites.time_shift[:, None]]
        if contacts or self._trend is not None or self._stratigraphy._burial is not None:
            parts.append(sites.time_shift[:, None])
        if any(contact.polygon is not None for contact in contacts):
            parts.append(np.nan_to_num(sites.xy))
        return np.hstack(parts).round(9)

    def columns(self, sites: Site) -> Columns:
        """With the prior's trend among their shifts."""
        times, depths = self._times + sites.time_shift[:, None], self.depths(sites)
        columns = lay_out(
            self._stratigraphy, self._medians, times, sites.horizons, depths, sites.xy
        )
        states = np.arange(columns.first.shape[1])
        if self._trend is not None:
            levels = self._levels(times, depths)
            levels = levels[states % len(levels)].transpose(2, 0, 1, 3)
            columns = columns._replace(shifts=columns.shifts + levels)
        if self._weights is not None:
            columns = _weighted(columns, self._weights[:, states % len(self._medians)])
        return columns

    def margins(self, sites: Site) -> Margins:
        """With the facies' medians and the prior's trend among their shifts.

        Of any `facies_log_weights` the shares take only those at their own sample.
        """
        times, depths = self._times + sites.time_shift[:, None], self.depths(sites)
        found = margins(self._stratigraphy, times, sites.horizons, depths, sites.xy)
        shifts = found.shifts + np.tensordot(self._medians.T, found.shares, 1)
        if self._trend is not None:
            shifts += (found.shares[:, None] * self._levels(times, depths)).sum(axis=0)
        if self._weights is not None:
            shares = found.shares * self._weights.T[:, None]
            found = found._replace(shares=shares / np.maximum(shares.sum(axis=0), 1e-300))
        return found._replace(shifts=shifts)

    def _levels(self, times: np.ndarray, depths: np.ndarray | None) -> np.ndarray:
        """The trend ``[facies, property, trace, sample]``. All facies may share one row."""
        assert self._trend is not None
        axis = depths if isinstance(self._trend, DepthTrend) else times
        if axis is None:
            raise InputError("the prior has a depth trend, so give the depth of the trace")
        levels = self._trend(axis.ravel())
        return levels.reshape(*levels.shape[:2], *times.shape)

    def each_column(self, sites: Site) -> Iterator[Columns]:
        """The `columns` that each site has alone, which may have fewer layers than all together."""
        self._check(sites)
        for start in range(0, len(sites), _SITES_AT_ONCE):
            some = sites[start : start + _SITES_AT_ONCE]
            times = self._times + some.time_shift[:, None]
            layers = count_layers(self._stratigraphy, times, some.horizons)
            found: dict[int, Columns] = {}
            for rows in (np.flatnonzero(layers == count) for count in np.unique(layers)):
                columns = self.columns(some[rows])
                for n, row in enumerate(rows.tolist()):
                    found[row] = Columns(*(y[n : n + 1] for y in columns))
            yield from (found[row] for row in range(len(some)))


def _weighted(columns: Columns, weights: np.ndarray) -> Columns:
    """The chains in proportion to their own probability times ``[sample, state]``."""
    steps, onward = columns.transitions.copy(), np.tile(weights[-1], (len(columns.first), 1))
    for interface in reversed(range(steps.shape[1])):
        joint = steps[:, interface] * onward[:, None]
        totals = joint.sum(axis=-1, keepdims=True)
        np.divide(joint, totals, out=steps[:, interface], where=totals > 0)
        onward = weights[interface] * totals[..., 0]
        onward /= np.maximum(onward.max(axis=1, keepdims=True), 1e-300)
    first = columns.first * onward
    if not (first.sum(axis=1) > 0).all():
        raise InputError("facies_log_weights and the stratigraphy leave no sequence")
    return columns._replace(first=first / first.sum(axis=1, keepdims=True), transitions=steps)
