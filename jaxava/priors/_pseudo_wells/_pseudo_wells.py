"""The amounts by which pseudo-wells depart from the real ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._pseudo_wells._amounts import fit_offsets, fit_rock_offsets, fit_scatter
from jaxava.priors._pseudo_wells._logs import latent_logs
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy

_LIMITS = {
    "length": (0.004, 2.0, "in seconds"),
    "stretch": (0.0, 1.0, "a fraction"),
    "slip": (0.001, 0.5, "in seconds"),
    "scatter": (0.0, 3.0, "in spreads of a facies"),
    "offset": (0.0, 3.0, "in spreads of a facies"),
    "rock_offset": (0.0, 3.0, "in spreads of a facies"),
    "fitted_share": (0.0, 1.0, "a fraction"),
}
# The fitted prior has the weight of so many wells. Without horizons a well counts for this much.
_WELLS_OF_THE_FITTED, _UNPLACED_WELL = 3.0, 0.3
# In seconds. Samples so far apart have only their well in common.
_LONG_LAG = 1.0
_OFFSETS = "offset", "rock_offset"


@dataclass(frozen=True, kw_only=True)
class PseudoWells:
    """A prior made of the wells themselves, which can be simulated but has no density.

    A trace is cut into stretches, and at each horizon. Each stretch comes from about the same place
    in the same zone of a random well. Its logs are taken as latent values u of the fitted prior::

        u = the well's own u, less its mean in that rock
            + scatter × noise + rock_offset × a constant of each rock in the trace

    So a stretch takes on the depth trend, the zone's level and the fluid of its new place. The
    whole trace's properties are then shifted by one amount, of about `offset` spreads. Beds are
    relabelled as far as the stratigraphy's proportions demand, and forbidden steps are avoided.
    `IntervalModel.simulate` draws one, and ``method="amortised"`` learns from them. The amounts
    that are left out are learnt, as `fitted` shows.

    Args:
        length: the mean length of a stretch, in seconds.
        stretch: the standard deviation of the logarithm of its stretching.
        slip: that of its displacement, in seconds.
        scatter, offset, rock_offset: as above. An offset may have a size for each property.
        fitted_share: of the traces, which are drawn from the fitted prior alone.
    """

    length: float = 0.06
    stretch: float = 0.3
    slip: float | None = None
    scatter: float | None = None
    offset: float | Sequence[float] | None = None
    rock_offset: float | Sequence[float] | None = None
    fitted_share: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high, unit) in _LIMITS.items():
            value = getattr(self, name)
            is_learnt = value is None and name not in ("length", "stretch")
            each: Any = value if name in _OFFSETS and isinstance(value, list | tuple) else [value]
            if not (
                is_learnt or all(isinstance(x, Real) and low <= float(x) <= high for x in each)
            ):
                raise InputError(
                    f"the pseudo-wells' {name} is {unit}, from {low:g} to {high:g}; got {value!r}"
                )
            # A network's file holds the amounts as JSON, which has no NumPy numbers.
            if not is_learnt:
                numbers = tuple(map(float, each))
                object.__setattr__(self, name, numbers if each is value else numbers[0])

    def fitted(self, prior: FaciesPrior, stratigraphy: Stratigraphy) -> "PseudoWells":
        """These pseudo-wells with every amount set, for what `fit_stratigraphy` returned.

        The slip is the stratigraphy's smoothing. It, the scatter and the offset are those that
        best predict each well from the others, and the rocks' offsets are as large as the wells'
        own. The fitted prior's share falls as wells are added, and is larger without horizons.
        """
        check_instance("prior", prior, FaciesPrior, "fit_stratigraphy(...)[0]")
        check_instance("stratigraphy", stratigraphy, Stratigraphy, "fit_stratigraphy(...)[1]")
        if prior.facies != stratigraphy.facies:
            raise InputError(
                f"the prior has the facies {prior.facies}, and the stratigraphy "
                f"{stratigraphy.facies}; give the two that were fitted together"
            )
        for name in _OFFSETS:
            if np.shape(getattr(self, name)) not in ((), (len(prior.properties),)):
                raise InputError(
                    f"the pseudo-wells' {name} is one number, or one for each of {prior.properties}"
                )
        if None not in vars(self).values():
            return self
        logs, latent = stratigraphy._logs, latent_logs(prior, stratigraphy)
        placed = replace(self, slip=self.slip or stratigraphy._smoothing)
        wells = len(np.unique(logs.well[np.isfinite(latent.values[0])]))
        weight = wells * (1 if stratigraphy.horizons else _UNPLACED_WELL)
        share = _WELLS_OF_THE_FITTED / (_WELLS_OF_THE_FITTED + weight)
        share = share if self.fitted_share is None else self.fitted_share
        within_a_well = 1 - float(prior.correlation([_LONG_LAG])[0])
        learnt: dict[str, Any] = {
            "scatter": fit_scatter(latent, logs, placed._blur, share, within_a_well),
            "offset": fit_offsets(latent),
            "rock_offset": fit_rock_offsets(latent),
            "fitted_share": share,
        }
        return replace(placed, **{k: x for k, x in learnt.items() if getattr(self, k) is None})

    @property
    def _blur(self) -> float:
        """About how far a sample lands from its own place, in seconds."""
        return float(np.hypot(self.slip or 0, self.stretch * self.length))
