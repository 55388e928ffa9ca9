"""Choosing the form of a Gaussian field."""

from jaxava.priors._fields._circulant import CirculantField
from jaxava.priors._fields._field import SpectralField
from jaxava.priors._fields._grid import Numbers, checked_grid
from jaxava.priors._fields._separable import SeparableField, is_separable
from jaxava.priors._fields._variogram import Variogram

# Beyond this many cells, decomposing one axis's correlation takes more than a second.
_LONGEST_AXIS = 2048


def gaussian_field(
    shape: Numbers,
    variogram: Variogram,
    *,
    spacing: Numbers = 1.0,
    mean: Numbers = 0.0,
    share: float = 1.0,
) -> SpectralField:
    """A Gaussian field on a regular grid: separable if it can be, and circulant otherwise.

    Args:
        shape: cells along each of one to three axes.
        variogram: the covariance.
        spacing: between cells, for all axes or for each, in the unit of the variogram's lengths.
        mean: one number, or one for each cell.
        share: of the total variance to keep. Below 1 the weakest modes are dropped, which leaves
            a smooth field few unknowns. A nugget is spread over all modes, so set it to 0 first.
    """
    cells, _ = checked_grid(shape, spacing)
    separable = is_separable(variogram, len(cells)) and max(cells) <= _LONGEST_AXIS
    form = SeparableField if separable else CirculantField
    return form(cells, variogram, spacing=spacing, mean=mean, share=share)
