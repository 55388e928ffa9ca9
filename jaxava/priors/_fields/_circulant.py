"""Fields of any stationary covariance, embedded in a padded torus."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import fft

from jaxava._errors import InputError
from jaxava.priors._fields._field import NEGLIGIBLE, SpectralField
from jaxava.priors._fields._grid import Numbers
from jaxava.priors._fields._variogram import Variogram

# Padding stops at this many cells, or at four times the first torus tried if that is more.
_LARGEST_TORUS = 2**24
# The default tolerances, and the cells of a torus beyond which the looser one applies.
_TIGHT, _LOOSE, _LARGE_TORUS = 1e-6, 1e-3, 2**20


class CirculantField(SpectralField):
    """One corner of a periodic field, made by one real FFT (Dietrich and Newsam 1997).

    The torus grows until every pair of the grid's cells has the variogram's covariance, so
    opposite edges are not joined. The event is the whole torus, and `log_prob` is its density:
    that of the grid alone has no FFT form. A model that uses only `crop` of the event has exactly
    the grid's prior, with the padding as auxiliary unknowns.

    Args:
        tolerance: the largest error of any covariance on the grid, as a share of the sill, before
            any truncation. By default 10⁻⁶, or 10⁻³ once the torus passes a million cells. The
            other arguments are those of `gaussian_field`.
    """

    pytree_data_fields = ("_modes",)

    def __init__(
        self,
        shape: Numbers,
        variogram: Variogram,
        *,
        spacing: Numbers = 1.0,
        mean: Numbers = 0.0,
        share: float = 1.0,
        tolerance: float | None = None,
    ) -> None:
        cells, steps, centre = self._take_arguments(shape, variogram, spacing, mean, share)
        if tolerance is not None and not 1e-12 <= tolerance <= 0.1:
            raise InputError(f"tolerance must lie between 1e-12 and 0.1; got {tolerance}")
        spectrum = _embed(variogram, cells, steps, tolerance)
        padding = [(0, size - count) for size, count in zip(spectrum.shape, cells, strict=True)]
        if spectrum.min() < NEGLIGIBLE * variogram.sill:
            share = min(share, 1 - NEGLIGIBLE)
        self._modes = None if share == 1 else _strongest(spectrum, share)
        self.eigenvalues = spectrum if self._modes is None else spectrum.ravel()[self._modes]
        log_determinant = float(np.log(spectrum).sum()) if share == 1 else None
        super().__init__(
            cells, self.eigenvalues.shape, np.pad(centre, padding, "edge"), log_determinant
        )

    def _synthesize(self, coefficients: Array, corner: tuple[int, ...]) -> Array:
        size = math.prod(self.event_shape)
        if self._modes is not None:
            coefficients = (
                jnp.zeros(size, coefficients.dtype)
                .at[self._modes]
                .set(coefficients, unique_indices=True, indices_are_sorted=True)
            )
        return _hartley(coefficients.reshape(self.event_shape), corner) / math.sqrt(size)

    def _analyze(self, deviation: Array) -> Array:
        every = _hartley(deviation, self.event_shape) / math.sqrt(deviation.size)
        return every if self._modes is None else every.ravel()[self._modes]

    @property
    def variance(self) -> Array:
        return jnp.full(self.event_shape, self.eigenvalues.sum() / math.prod(self.event_shape))


def _hartley(array: Array, corner: tuple[int, ...]) -> Array:
    """A corner of Re F − Im F, the real transform that diagonalises a symmetric circulant."""
    half = jnp.fft.rfftn(array)
    result = (half.real - half.imag)[tuple(map(slice, corner))]
    if corner[-1] <= half.shape[-1]:
        return result
    # The columns that a real FFT leaves out are conjugates of those at the opposite frequency.
    size, others = array.shape[-1], tuple(range(array.ndim - 1))
    mirror = jnp.flip((half.real + half.imag)[..., size - corner[-1] + 1 : (size + 1) // 2])
    mirror = jnp.roll(mirror, 1, others) if others else mirror
    return jnp.concatenate([result, mirror[tuple(map(slice, corner[:-1]))]], axis=-1)


def _embed(
    variogram: Variogram, cells: tuple[int, ...], steps: np.ndarray, tolerance: float | None
) -> np.ndarray:
    """The eigenvalues of the first torus that reproduces the grid's covariances."""
    counts = np.array(cells)
    metric = variogram._metric(len(cells)) * steps
    distances = np.geomspace(1e-2, 1e3, 1000)
    felt = np.abs(variogram._at_distance(distances)) > (tolerance or _TIGHT) * variogram.sill / 4
    reach = distances[felt].max(initial=1e-2) * np.linalg.norm(np.linalg.inv(metric), axis=1)
    lags = [np.arange(1 - count, count) for count in cells]
    wanted = _covariances(variogram, metric, lags)
    sizes = np.minimum(counts + np.ceil(reach), 2 * counts - 1)
    limit = max(_LARGEST_TORUS, 4 * sizes.prod())
    while True:
        torus = [fft.next_fast_len(int(size), real=True) for size in sizes]
        row = _covariances(variogram, metric, [fft.fftfreq(size, 1 / size) for size in torus])
        # Negative eigenvalues change sign, and the covariance that results is what gets judged.
        spectrum = np.abs(fft.fftn(row).real)
        error = np.abs(fft.ifftn(spectrum).real[np.ix_(*lags)] - wanted).max() / variogram.sill
        if error <= (tolerance or (_TIGHT if spectrum.size <= _LARGE_TORUS else _LOOSE)):
            opposite = np.roll(np.flip(spectrum), 1, tuple(range(len(cells))))
            return (spectrum + opposite) / 2
        room = np.where(counts > 1, torus / reach, np.inf)
        sizes = np.where(room <= 1.4 * room.min(), np.ceil(1.4 * np.array(torus)), torus)
        if sizes.prod() > limit or room.min() > 8:
            raise InputError(
                f"even a torus of {' × '.join(map(str, torus))} cells misses this variogram by "
                f"{error:.2g} of the sill: it is too long for a grid of shape {cells}, or no "
                f"covariance in {len(cells)} dimensions. Check that lengths and spacing share a "
                "unit, shorten the lengths, add a nugget, or raise the tolerance of CirculantField"
            )


def _covariances(variogram: Variogram, metric: np.ndarray, lags: list[np.ndarray]) -> np.ndarray:
    """The covariance at every combination of the lags along each axis."""
    axes = np.ix_(*lags)
    parts = (sum(weight * lag for weight, lag in zip(row, axes, strict=True)) for row in metric)
    return variogram._at_distance(np.sqrt(sum(part**2 for part in parts)))


def _strongest(spectrum: np.ndarray, share: float) -> np.ndarray:
    """Flat indices of the fewest modes that hold a share. Opposite frequencies stay together."""
    ordered = np.sort(spectrum, axis=None)[::-1]
    held = np.cumsum(ordered)
    return np.flatnonzero(spectrum >= ordered[np.searchsorted(held, share * held[-1])])
