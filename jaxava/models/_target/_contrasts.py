"""Samples of the elastic contrasts between a cap rock and each facies beneath it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.models._map._prior import MapPrior
from jaxava.priors import Marginals, PottsField, Well
from jaxava.priors._internal import (
    FEW_SAMPLES,
    FEWEST_SAMPLES,
    fit_marginals,
    label,
    natural_order,
    score_correlations,
)

CONTRASTS = ("vp_contrast", "vs_contrast", "rho_contrast")

_PAIRS = 2000


class Contrasts:
    """Samples of (ΔVp/Vp, ΔVs/Vs, Δρ/ρ) at the top of each facies, from which a prior is fitted.

    Each is the value below less the value above, over the mean of the two. `from_wells` makes
    them from logs, and `between` from samples of Vp, Vs and density.

    Args:
        samples: ``[sample, 3]`` for each facies, by name. Rows with NaN are left out.
        vs_over_vp: the background ratio, for the forward model.
    """

    def __init__(self, samples: Mapping[Any, ArrayLike], *, vs_over_vp: float) -> None:
        check_vs_over_vp(vs_over_vp)
        self.samples, self.vs_over_vp = _tables(samples), float(vs_over_vp)
        for name, values in self.samples.items():
            if np.abs(values).max() >= 2:
                raise InputError(
                    f"the samples of {name!r} reach {np.abs(values).max():g}, so they are not "
                    "differences over means; for velocities and densities use Contrasts.between"
                )

    def __repr__(self) -> str:
        rows = [f"Contrasts of Vp, Vs and density; background Vs/Vp {self.vs_over_vp:.3f}"]
        for name, values in self.samples.items():
            cells = (f"{x.mean():+.3f} ± {x.std():.3f}" for x in values.T)
            rows.append(f"  {name:{max(map(len, self.samples))}}  {'  '.join(cells)}")
        return "\n".join(rows)

    @classmethod
    def between(cls, cap: ArrayLike, facies: Mapping[Any, ArrayLike]) -> "Contrasts":
        """Pair samples of the cap rock with those of each facies, as if they were independent.

        Args:
            cap: ``[sample, 3]`` of Vp, Vs and density; or three numbers, if it does not vary.
            facies: ``[sample, 3]`` for each, by name, in the cap rock's units.
        """
        above = _table(np.atleast_2d(cap), "the cap rock", varies=np.ndim(cap) != 1)
        generator, samples, ratios = np.random.default_rng(0), {}, []
        for name, below in _tables(facies).items():
            for whose, rock in ("the cap rock", above), (f"facies {name!r}", below):
                if rock.min() <= 0 or np.median(rock[:, 1] / rock[:, 0]) >= 1:
                    raise InputError(
                        f"{whose} needs columns of positive Vp, Vs and density, in that order; "
                        "mark missing values by NaN"
                    )
            if np.abs(np.log(np.median(below, axis=0) / np.median(above, axis=0))).max() > 2:
                raise InputError(f"facies {name!r} and the cap rock are not in the same units")
            top, base = (
                x[np.resize(generator.permutation(len(x)), _PAIRS)] for x in (above, below)
            )
            base = generator.permutation(base)
            # The cap rock may be a facies too, and a sample paired with itself is no interface.
            samples[name] = (2 * (base - top) / (base + top))[(base != top).any(axis=1)]
            ratios.append(np.mean((top + base)[:, 1] / (top + base)[:, 0]))
        return cls(samples, vs_over_vp=float(np.mean(ratios)))

    @classmethod
    def from_wells(
        cls,
        wells: Well | Sequence[Well],
        *,
        cap: str | int | float,
        facies: Sequence[str | int | float] | None = None,
        dt: float | None = 0.002,
    ) -> "Contrasts":
        """`between` the logged samples of one facies and those of each. Cut the logs first.

        Args:
            wells: with facies, over the interval around the horizon.
            cap: the facies above the horizon.
            facies: those that may lie beneath it, in order. By default all, the cap's included.
            dt: the logs are first upscaled to this many seconds; None leaves them as they are.
        """
        logs = [wells] if isinstance(wells, Well) else list(wells)
        if not logs or any(well.facies is None for well in logs):
            raise InputError("contrasts need one or more wells, each with a facies log")
        logs = logs if dt is None else [well.upscale(dt) for well in logs]
        labels = np.concatenate([np.asarray(well.facies) for well in logs])
        values = np.concatenate([np.column_stack([x.vp, x.vs, x.rho]) for x in logs])
        found = sorted(set(labels.tolist()) - {""}, key=natural_order)
        names = found if facies is None else [label(name) for name in facies]
        for name in label(cap), *names:
            if name not in found:
                raise InputError(f"no well has the facies {name!r}; they have {found}")
        return cls.between(values[labels == label(cap)], {x: values[labels == x] for x in names})

    def prior(
        self,
        field: Any,
        *,
        proportions: Mapping[Any, float] | ArrayLike | None = None,
        transition: ArrayLike | None = None,
        coupling: float | None = None,
        marginals: str = "kernel-density",
    ) -> MapPrior:
        """The map's prior, with these contrasts' marginals and the correlation of their scores.

        Args:
            field: from `gaussian_field`. It sets the grid, and how the contrasts vary across it
                within a facies.
            proportions: of the facies on the horizon, by name or in order; equal by default.
            transition, coupling: as in `PottsField`.
            marginals: "kernel-density" or "gaussian".
        """
        names, tables = list(self.samples), list(self.samples.values())
        if isinstance(proportions, Mapping):
            by_name = {label(name): share for name, share in proportions.items()}
            if set(by_name) != set(names):
                raise InputError(f"proportions names {list(by_name)}, but the facies are {names}")
            proportions = [by_name[name] for name in names]
        potts = None
        if len(names) > 1:
            potts = PottsField(
                names, proportions=proportions, transition=transition, coupling=coupling
            )
        fitted = fit_marginals(marginals, names, [list(table.T) for table in tables])
        number = np.repeat(np.arange(len(names)), [len(table) for table in tables])
        scores, _ = jax.jit(Marginals.scores)(fitted, number, np.vstack(tables).T)
        by_facies = [np.asarray(scores, float)[:, number == k] for k in range(len(names))]
        return MapPrior(
            properties=CONTRASTS,
            marginals=fitted,
            field=field,
            potts=potts,
            score_correlation=score_correlations(by_facies),
        )


def check_vs_over_vp(ratio: float) -> None:
    if not 0 < ratio < 1:
        raise InputError(f"vs_over_vp lies between 0 and 1, such as 0.5; got {ratio}")


def _tables(samples: Mapping[Any, ArrayLike]) -> dict[str, np.ndarray]:
    if not isinstance(samples, Mapping) or not samples:
        raise InputError("give the samples of each facies by its name, as in {'sand': values}")
    return {label(name): _table(x, f"facies {name!r}") for name, x in samples.items()}


def _table(samples: ArrayLike, whose: str, *, varies: bool = True) -> np.ndarray:
    values: np.ndarray = np.ma.filled(np.ma.asarray(samples, float), np.nan)
    if values.ndim != 2 or values.shape[1] != 3:
        raise InputError(f"{whose} needs [sample, 3] for Vp, Vs and density; got {values.shape}")
    values = values[np.isfinite(values).all(axis=1)]
    found = f"{whose} has {len(values)} complete samples"
    advice = "add wells, use a finer dt, or merge it with a similar facies"
    if len(values) < (FEWEST_SAMPLES if varies else 1):
        raise InputError(f"{found} and needs {FEWEST_SAMPLES}; {advice}")
    if varies and len(values) < FEW_SAMPLES:
        warnings.warn(f"{found}, so its prior may be too narrow; {advice}", InputWarning, 3)
    return values
