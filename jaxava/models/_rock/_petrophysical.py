"""The rock of the single-loop inversion: porosity, saturation and shale content made elastic."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava import _stored
from jaxava._errors import InputError
from jaxava.models._position import of_facies
from jaxava.models._rock._link import Rock
from jaxava.physics import rock as physics
from jaxava.physics.rock import RockModel
from jaxava.priors import FaciesPrior
from jaxava.priors._internal import FRACTIONS, Depth, time_depth_table


class PetrophysicalRock(Rock):
    """A rock-physics model and its error, as the `rock` of an `IntervalModel`.

    The prior's properties must be `PROPERTIES`: three logits x and three errors ε, so that::

        porosity, sw, vsh = 1 / (1 + exp(−x))
        ln(vp, vs, rho) = ln model[facies](porosity, sw, vsh, depth(t)) + ε

    A result gains ``porosity``, ``sw`` and ``vsh``, and two totals for each draw. With
    ``h = vp dt / 2`` the thickness of a sample, ``net_to_gross`` is the share of Σ h that is net,
    and ``hydrocarbon_pore_thickness`` is ``Σ h porosity (1 − sw)`` over the net rock, in metres.
    Source: Aleardi (2018), equations 26 and 27. `fit_petrophysics` makes prior and rock from wells.

    Args:
        model: one for all facies, or one for each by name.
        depth: in metres; a number, or ``(times, depths)``, linear between and level beyond.
        min_porosity, max_vsh: the cut-offs of net rock.
        interval: top and base of the totals, in seconds. By default the span of the gather.
    """

    PROPERTIES: ClassVar[tuple[str, ...]] = (
        *(f"logit_{name}" for name in FRACTIONS),
        *(f"ln_{name}_error" for name in ("vp", "vs", "rho")),
    )

    model: RockModel | dict[str, RockModel]
    min_porosity: float
    max_vsh: float
    interval: tuple[float, ...] | None
    depth: np.ndarray
    # These three are set when the rock meets a model's grid.
    _models: tuple[RockModel, ...] | None
    _depths: np.ndarray | None
    _durations: np.ndarray | None

    def __init__(
        self,
        model: RockModel | Mapping[str, RockModel],
        *,
        depth: Depth,
        min_porosity: float = 0.1,
        max_vsh: float = 0.4,
        interval: Sequence[float] | None = None,
    ) -> None:
        self.model = dict(model) if isinstance(model, Mapping) else model
        for one in model.values() if isinstance(model, Mapping) else [model]:
            if not isinstance(one, RockModel):
                raise InputError(f"{one!r} is not a RockModel; pass, say, GranularRock()")
        for name, value in ("min_porosity", min_porosity), ("max_vsh", max_vsh):
            if not 0 <= value <= 1:
                raise InputError(f"{name} is a fraction from 0 to 1; got {value}")
        self.min_porosity, self.max_vsh = float(min_porosity), float(max_vsh)
        if interval is not None and not (len(interval) == 2 and interval[0] < interval[1]):
            raise InputError(f"interval is (top, base) in seconds, rising; got {interval}")
        self.interval = None if interval is None else tuple(map(float, interval))
        self.depth = time_depth_table(depth)
        self._models = self._depths = self._durations = None

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the rock as a JSON file, as `FaciesPrior.save` does the prior that goes with it.

        A rock-physics model or dry frame of your own class cannot be saved.
        """
        _stored.save(path, "rock", self, _STORED, overwrite=overwrite)

    @classmethod
    def load(cls, path: str | Path) -> "PetrophysicalRock":
        """The rock that `save` wrote, to the last digit."""
        return _stored.load(path, "rock", _STORED)

    @property
    def depends_on_facies(self) -> bool:  # type: ignore[override]
        return isinstance(self.model, dict)

    def _on_grid(self, prior: FaciesPrior, times: np.ndarray, span: np.ndarray) -> Rock:
        if prior.properties != self.PROPERTIES:
            raise InputError(
                f"a PetrophysicalRock needs a prior on {self.PROPERTIES}, not {prior.properties}; "
                "fit_petrophysics makes one"
            )
        if isinstance(self.model, dict):
            missing = [name for name in prior.facies if name not in self.model]
            if missing:
                raise InputError(f"no rock model for the facies {missing}; give one for each")
            models = tuple(self.model[name] for name in prior.facies)
        else:
            models = (self.model,)
        half = prior.dt / 2
        top, base = self.interval or (span[0] - half, span[-1] + half)
        durations = np.clip(times + half, top, base) - np.clip(times - half, top, base)
        if not durations.any():
            raise InputError(
                f"the interval {top:g} to {base:g} s lies outside the model, which runs from "
                f"{times[0]:g} to {times[-1]:g} s"
            )
        return eqx.tree_at(
            lambda rock: (rock._models, rock._depths, rock._durations),
            self,
            (models, np.interp(times, *self.depth), durations),
            is_leaf=lambda x: x is None,
        )

    def _along(self, times: np.ndarray, depths: np.ndarray) -> "PetrophysicalRock":
        """This rock on another time-depth curve, unless it stands at one depth."""
        if self.depth.shape[1] == 1:
            return self
        return eqx.tree_at(lambda rock: rock.depth, self, np.array([times, depths]))

    def _at_depths(self, depths: Any) -> Rock:
        stands_still = self.depth[1, 0] == self.depth[1, -1]
        moved = depths + stands_still * (self._depths - depths)
        return eqx.tree_at(lambda rock: rock._depths, self, moved)

    def _part(self, start: int, size: int, samples: int) -> Rock:
        assert self._depths is not None
        return eqx.tree_at(lambda rock: rock._depths, self, self._depths[start : start + size])

    def log_elastic(self, facies: Array, properties: Array) -> Array:
        if self._models is None or self._depths is None:
            raise InputError("this rock has no grid yet; use the `rock` of an IntervalModel")
        porosity, sw, vsh = jax.nn.sigmoid(properties[:3])
        each = [jnp.stack(model(porosity, sw, vsh, self._depths)) for model in self._models]
        return jnp.log(of_facies(jnp.stack(each), facies)) + properties[3:]

    def quantities(self, facies: Array, properties: Array) -> dict[str, Array]:
        curves = dict(zip(FRACTIONS, jax.nn.sigmoid(properties[:3]), strict=True))
        vp = jnp.exp(self.log_elastic(facies, properties)[0])
        return curves | self._totals(curves | {"vp": vp})

    def _totals(self, curves: Mapping[str, Any]) -> dict[str, Any]:
        """The two totals from ``vp``, ``porosity``, ``sw`` and ``vsh``, each ``[..., sample]``."""
        porosity = curves["porosity"]
        thickness = curves["vp"] * self._durations / 2
        net = thickness * ((porosity >= self.min_porosity) & (curves["vsh"] <= self.max_vsh))
        return {
            "net_to_gross": net.sum(axis=-1) / thickness.sum(axis=-1),
            "hydrocarbon_pore_thickness": (net * porosity * (1 - curves["sw"])).sum(axis=-1),
        }


_STORED = (
    *(PetrophysicalRock, physics.LinearRock, physics.GranularRock, physics.Mineral, physics.Fluid),
    *(physics.FriableSand, physics.StiffSand, physics.ContactCement, physics.ConstantCement),
)
