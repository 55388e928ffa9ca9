"""The amounts by which pseudo-wells depart from the real ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._pseudo_wells._amounts import fit_offset, fit_scatter
from jaxava.priors._pseudo_wells._logs import latent_logs
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy

_LIMITS = {
    "length": (0.004, 2.0, "in seconds"),
    "stretch": (0.0, 1.0, "a fraction"),
    "slip": (0.001, 0.5, "in seconds"),
    "fidelity": (0.0, 1.0, "a fraction"),
    "scatter": (0.0, 3.0, "in spreads of a facies"),
    "offset": (0.0, 3.0, "in spreads of a facies"),
    "fitted_share": (0.0, 1.0, "a fraction"),
}
# The fitted prior has the weight of so many wells. Without horizons a well counts for this much.
_WELLS_OF_THE_FITTED, _UNPLACED_WELL = 2.0, 0.3


@dataclass(frozen=True, kw_only=True)
class PseudoWells:
    """A prior made of the wells themselves, which can be simulated but has no density.

    A trace is cut into stretches, and at each horizon. Each stretch comes from about the same place
    in the same zone of a random well. Its logs are taken as latent values u of the fitted prior::

        u = fidelity × the well's own u + scatter × noise + offset × the trace's own constant

    So a stretch takes on the depth trend, the zone's level and the fluid of its new place. Beds are
    relabelled as far as the stratigraphy's proportions demand, and forbidden steps are avoided.
    `IntervalModel.simulate` draws one, and ``method="amortised"`` learns from them. The amounts
    that are left out are learnt, as `fitted` shows.

    Args:
        length: the mean length of a stretch, in seconds.
        stretch: the standard deviation of the logarithm of its stretching.
        slip: that of its displacement, in seconds.
        fidelity, scatter, offset: as above.
        fitted_share: of the traces, which are drawn from the fitted prior alone.
    """

    length: float = 0.06
    stretch: float = 0.3
    slip: float | None = None
    fidelity: float | None = None
    scatter: float | None = None
    offset: float | None = None
    fitted_share: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high, unit) in _LIMITS.items():
            value = getattr(self, name)
            is_learnt = value is None and name not in ("length", "stretch")
            if not (
                is_learnt or (isinstance(value, int | float | np.number) and low <= value <= high)
            ):
                raise InputError(
                    f"the pseudo-wells' {name} is {unit}, from {low:g} to {high:g}; got {value!r}"
                )

    def fitted(self, prior: FaciesPrior, stratigraphy: Stratigraphy) -> "PseudoWells":
        """These pseudo-wells with every amount set, for what `fit_stratigraphy` returned.

        The slip is the stratigraphy's smoothing. It and the three amounts of the logs are those
        that best predict each well from the others. The fitted prior's share falls as wells are
        added, and is larger without horizons.
        """
        check_instance("stratigraphy", stratigraphy, Stratigraphy, "fit_stratigraphy(...)[1]")
        if prior.facies != stratigraphy.facies:
            raise InputError(
                f"the prior has the facies {prior.facies}, and the stratigraphy "
                f"{stratigraphy.facies}; give the two that were fitted together"
            )
        if None not in vars(self).values():
            return self
        logs, latent = stratigraphy._logs, latent_logs(prior, stratigraphy)
        slip = self.slip or stratigraphy._smoothing
        wells = len(np.unique(logs.well[np.isfinite(latent.values[0])]))
        weight = wells * (1 if stratigraphy.horizons else _UNPLACED_WELL)
        fidelity, scatter = fit_scatter(latent, logs, slip)
        learnt: dict[str, Any] = {
            "slip": slip,
            "fidelity": fidelity,
            "scatter": scatter,
            "offset": fit_offset(latent),
            "fitted_share": _WELLS_OF_THE_FITTED / (_WELLS_OF_THE_FITTED + weight),
        }
        return replace(self, **{k: x for k, x in learnt.items() if getattr(self, k) is None})
