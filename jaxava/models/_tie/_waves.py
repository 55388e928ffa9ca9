"""The PP stacks and the PS stacks, which are tied apart and reported together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.physics import Wavelet
from jaxava.physics._internal import checked_angles, checked_waves

POLARITIES = {"normal": 1, "reversed": -1}
# The argument, and the key of a project's [tie], that states each wave's polarity.
POLARITY_KEYS = {"pp": "polarity", "ps": "ps_polarity"}


@dataclass(frozen=True)
class WaveStacks:
    """The stacks of one wave, and what is stated of them.

    Attributes:
        rows: where they stand among all the stacks.
        ranges: of their angles, ``[stack, 2]``.
        wavelets: one for each, or none if they are to be estimated.
        scales: NaN where they are to be fitted.
    """

    wave: str
    rows: slice
    ranges: np.ndarray
    wavelets: list[Wavelet]
    scales: np.ndarray
    polarity: str | None

    def name(self, stack: int) -> str:
        """Of one of them, as messages give it."""
        return f"stacks[{self.rows.start + stack + 1}]"


def rows_by_wave(waves: Sequence[str]) -> dict[str, slice]:
    """Where the stacks of each wave that is present stand. The PP stacks come first."""
    first_ps = list(waves).count("pp")
    rows = {"pp": slice(0, first_ps), "ps": slice(first_ps, len(waves))}
    return {wave: x for wave, x in rows.items() if x.stop > x.start}


def stacks_by_wave(
    angles: Any,
    waves: str | Sequence[str],
    wavelet: Wavelet | Sequence[Wavelet | None] | None,
    scale: ArrayLike | None = None,
    **polarities: str | None,
) -> list[WaveStacks]:
    """The arguments of `tie_wells`, checked and parted by wave."""
    ranges = checked_angles(angles)
    wavelets = [wavelet] if wavelet is None or isinstance(wavelet, Wavelet) else list(wavelet)
    if len(wavelets) not in (1, len(ranges)):
        raise InputError(
            f"{len(wavelets)} wavelets for {len(ranges)} stacks; give one, or one for each"
        )
    wavelets *= len(ranges) // len(wavelets)
    scales = np.asarray(np.nan if scale is None else scale, float).ravel()
    if scales.size not in (1, len(ranges)) or np.isinf(scales).any() or (scales == 0).any():
        raise InputError(f"scale is a number other than zero, or one for each stack; got {scale!r}")
    scales = np.broadcast_to(scales, len(ranges))
    for key, polarity in polarities.items():
        if polarity not in (None, *POLARITIES):
            raise InputError(f'{key} is "normal" or "reversed"; got {polarity!r}')

    parts = []
    for wave, rows in rows_by_wave(checked_waves(waves, len(ranges))).items():
        given = [x for x in wavelets[rows] if x is not None]
        if 0 < len(given) < len(ranges[rows]):
            raise InputError(f"give a wavelet for each of the {wave.upper()} stacks, or for none")
        if not given and not np.isnan(scales[rows]).all():
            raise InputError(
                "a scale belongs to a wavelet; give the wavelet too, or neither"
                + ". PS stacks have wavelets of their own" * (wave == "ps")
            )
        polarity = polarities.get(POLARITY_KEYS[wave])
        parts.append(WaveStacks(wave, rows, ranges[rows], given, scales[rows], polarity))
    return parts


def joined_waves(parts: dict[str, xr.Dataset], *, fill: float = np.nan) -> xr.Dataset:
    """The data of each wave as one dataset, with a coordinate ``wave`` if any stack is PS.

    What is not by angle is the first wave's; that of PS stacks which follow PP stacks gains the
    prefix ``ps_``. `fill` stands where one wave's times or lags reach beyond the other's.
    """
    first, *others = parts.values()
    if "ps" not in parts:
        return first
    by_angle = [name for name, x in first.data_vars.items() if "angle" in x.dims]
    labelled = [
        part[by_angle].assign_coords(wave=("angle", [wave] * part.sizes["angle"]))
        for wave, part in parts.items()
    ]
    whole = xr.concat(labelled, "angle", join="outer", fill_value=fill)
    whole = whole.assign(first.drop_dims("angle").data_vars)
    for other in others:
        whole = whole.assign({f"ps_{k}": x for k, x in other.data_vars.items() if not x.ndim})
    return whole
