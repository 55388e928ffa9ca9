"""Values between picks, with holes left open."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxava.io._tables._numbers import Floats

# A cell this much wider than the usual one has lost a line of picks.
_GAP = 1.5
_ROUNDING = 1.0  # m; SEG-Y headers often hold whole metres


class Lattice:
    """Bilinear interpolation of picks at `nodes` [pick, 2] that lie in rows and columns."""

    def __init__(self, nodes: Floats, values: Floats) -> None:
        (first, rows), (second, columns) = (np.unique(n, return_inverse=True) for n in nodes.T)
        self.axes = first, second
        self.values = np.full((first.size, second.size), np.nan)
        self.values[rows, columns] = values

    def is_filled(self) -> bool:
        """Whether most picks are corners of whole cells; those of crossing seed lines are not."""
        known = np.isfinite(self.values)
        if 1 in known.shape:
            return True
        whole = np.pad(known[1:, 1:] & known[:-1, 1:] & known[1:, :-1] & known[:-1, :-1], 1)
        corners = whole[1:, 1:] | whole[:-1, 1:] | whole[1:, :-1] | whole[:-1, :-1]
        return bool(corners.sum() * 2 >= known.sum())

    def __call__(self, points: Floats) -> Floats:
        total = np.zeros(len(points))
        for rows, down in _neighbours(self.axes[0], points[:, 0]):
            for columns, across in _neighbours(self.axes[1], points[:, 1]):
                weight = down * across
                total += np.where(weight == 0, 0, weight * self.values[rows, columns])
        return total


def _neighbours(axis: Floats, at: Floats) -> list[tuple[NDArray[np.intp], Floats]]:
    """The nodes on either side of each point and their weights, which are NaN off the axis."""
    low = np.clip(np.searchsorted(axis, at, "right") - 1, 0, axis.size - 1)
    high = np.minimum(low + 1, axis.size - 1)
    width = axis[high] - axis[low]
    usual = np.quantile(np.diff(axis), 0.5, method="lower") if axis.size > 1 else 0
    between = (at > axis[low]) & (at < axis[high]) & (width <= _GAP * usual)
    share = np.where(between, (at - axis[low]) / np.where(between, width, 1), np.nan)
    share[at == axis[low]] = 0
    return [(low, 1 - share), (high, share)]


class Scatter:
    """Linear interpolation in the triangles between picks at `points` [pick, 2]."""

    def __init__(self, points: Floats, values: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        self.origin = points.mean(axis=0)
        self.points, self.values = points - self.origin, values
        self.tree = KDTree(self.points)
        some = self.points[:: len(points) // 2000 + 1]
        self.spacing = np.median(self.tree.query(some, [2])[0]) if len(points) > 1 else 1.0

    @cached_property
    def _mesh(self) -> tuple[Any, NDArray[np.bool_]] | None:
        """The triangles, and which of them are too long to be anything but holes."""
        from scipy.spatial import Delaunay, QhullError

        try:
            mesh = Delaunay(self.points)
        except QhullError:  # the picks lie on one line
            return None
        corners = self.points[mesh.simplices]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        return mesh, longest > 4 * np.median(longest)

    def __call__(self, points: Floats) -> Floats:
        result = np.full(len(points), np.nan)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        points = points[rows] - self.origin
        distance, nearest = self.tree.query(points)
        values = np.where(
            distance <= min(_ROUNDING, self.spacing / 10), self.values[nearest], np.nan
        )
        for method in self._in_triangles, self._on_edges:
            if (left := np.isnan(values)).any() and len(self.points) > 1:
                values[left] = method(points[left])
        result[rows] = values
        return result

    def _in_triangles(self, points: Floats) -> Floats:
        if self._mesh is None:
            return np.full(len(points), np.nan)
        mesh, is_hole = self._mesh
        found = mesh.find_simplex(points)
        transform = mesh.transform[found]
        shares = np.einsum("nij,nj->ni", transform[:, :2], points - transform[:, 2])
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        values = np.sum(shares * self.values[mesh.simplices[found]], axis=1)
        return np.where((found < 0) | is_hole[found], np.nan, values)

    def _on_edges(self, points: Floats) -> Floats:
        """Between the two nearest picks: along a 2-D line, an outline or the rim of a hole."""
        pair = self.tree.query(points, 2)[1]
        edge, arm = np.diff(self.points[pair], axis=1)[:, 0], points - self.points[pair[:, 0]]
        length = np.linalg.norm(edge, axis=1)
        share = np.sum(arm * edge, axis=1) / length**2
        aside = np.linalg.norm(arm - np.clip(share, 0, 1)[:, None] * edge, axis=1)
        values = self.values[pair[:, 0]] + np.clip(share, 0, 1) * np.diff(self.values[pair])[:, 0]
        near = (aside <= min(self.spacing / 10, 10 * _ROUNDING)) & (length <= _GAP * self.spacing)
        return np.where(near, values, np.nan)


def between_nodes(nodes: Floats, values: Floats) -> Lattice | Scatter:
    """The interpolator for picks at line numbers, or at the rows and columns of a grid."""
    cells = np.unique(nodes[:, 0]).size * np.unique(nodes[:, 1]).size
    if cells <= 50 * len(nodes) + 10_000 and (lattice := Lattice(nodes, values)).is_filled():
        return lattice
    return Scatter(nodes, values)


class Placement:
    """The affine map from `nodes` [pick, 2] to X and Y that fits best.

    Attributes:
        origin, steps: X and Y are ``origin + nodes @ steps``.
        size: the shorter step, in metres.
        fits: whether the nodes span a plane, and every one lies where the map puts it.
    """

    def __init__(self, nodes: Floats, places: Floats) -> None:
        centre, middle = nodes.mean(axis=0), places.mean(axis=0)
        self.steps, _, rank, _ = np.linalg.lstsq(nodes - centre, places - middle, rcond=1e-9)
        self.origin = middle - centre @ self.steps
        self.size = float(np.linalg.norm(self.steps, axis=1).min())
        error = np.abs(self.places(nodes) - places).max()
        spans = rank == 2 and abs(np.linalg.det(self.steps)) > 0.1 * self.size**2 > 0
        self.fits = bool(spans and error <= max(self.size / 5, min(_ROUNDING, self.size)))

    def places(self, nodes: Floats) -> Floats:
        return self.origin + nodes @ self.steps

    def nodes(self, places: Floats) -> Floats:
        nodes = (places - self.origin) @ np.linalg.inv(self.steps)
        on_node = np.abs(nodes - np.round(nodes)) <= min(_ROUNDING / self.size, 0.1)
        return np.where(on_node, np.round(nodes), nodes)


def grid_nodes(places: Floats) -> Floats | None:
    """The columns and rows [pick, 2] of points that were exported from a regular grid."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    if len(places) < 9:
        return None
    some = places[:: len(places) // 50 + 1]
    near = KDTree(places, balanced_tree=False).query(some, range(2, min(len(places), 100) + 1))[1]
    arms = (places[near] - some[:, None]).reshape(-1, 2) @ [1, 1j]
    arms = arms[np.argsort(np.abs(arms))]
    across = arms[np.abs(np.sin(np.angle(arms / arms[0]))) > 0.97]
    if not across.size:
        return None
    origin, steps = some[0], np.array([[arm.real, arm.imag] for arm in (arms[0], across[0])])
    # The steps are only as good as the rounding of X and Y, so they are refined outwards.
    for reach in 3.0 ** np.arange(1, 12):
        nodes = np.round((places - origin) @ np.linalg.inv(steps))
        within = np.abs(nodes).max(axis=1) <= reach
        if within.any() and (placement := Placement(nodes[within], places[within])).fits:
            if within.all():
                return nodes
            origin, steps = placement.origin, placement.steps
    return None
