"""Gaussian mixtures, from labelled samples or by expectation-maximisation."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from jaxava._errors import InputError
from jaxava.priors._fitting import ELASTIC, natural_order
from jaxava.priors._marginals import FEWEST_SAMPLES
from jaxava.priors._well import FRACTIONS, Well, label

_STARTS = 8
_MOST_STEPS = 500
_TOLERANCE = 1e-5
# Every component keeps this share of the overall variance, so none collapses on repeated values.
_RIDGE = 1e-4


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class GaussianMixture:
    """``p(x) = Σₖ proportions[k] N(x; means[k], covariances[k])``, a component for each facies.

    Args:
        facies: their names.
        proportions: ``[facies]``, positive and summing to 1.
        means: ``[facies, property]``.
        covariances: ``[facies, property, property]``.
    """

    facies: tuple[str, ...]
    proportions: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    def __init__(
        self,
        *,
        facies: Sequence[str],
        proportions: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
    ) -> None:
        names = tuple(map(str, facies))
        shares, centres, spreads = (np.asarray(x, float) for x in (proportions, means, covariances))
        count, size = len(set(names)), centres.shape[-1] if centres.ndim else 0
        shapes = (len(names),), shares.shape, centres.shape, spreads.shape
        if shapes != ((count,), (count,), (count, size), (count, size, size)):
            raise InputError(
                "facies (distinct), proportions, means and covariances need one entry for each "
                f"facies, on the same properties; got the shapes {shapes}"
            )
        if not ((shares > 0).all() and abs(shares.sum() - 1) < 0.011):
            raise InputError(f"proportions must be positive and sum to 1; got {shares.tolist()}")
        sound = np.isfinite(centres).all() and np.allclose(spreads, spreads.mT)
        if not (sound and (np.linalg.eigvalsh(spreads) > 0).all()):
            raise InputError(
                "means must be finite, and covariances symmetric and positive definite"
            )
        values = names, shares / shares.sum(), centres, spreads
        for field, value in zip(dataclasses.fields(self), values, strict=True):
            object.__setattr__(self, field.name, value)

    @classmethod
    def fit(
        cls, samples: ArrayLike, *, facies: Any = None, components: int | None = None, seed: int = 0
    ) -> "GaussianMixture":
        """Fit to samples ``[sample, property]``; rows with NaN are ignored.

        Args:
            facies: a label for each sample. Each label's share, mean and covariance are taken.
            components: without labels, how many to find by expectation-maximisation (Dempster,
                Laird and Rubin 1977), the best of 8 starts. They are named "1", "2", ... in order
                of the first property's mean.
            seed: of those starts.
        """
        values = np.asarray(samples, float)
        if values.ndim != 2:
            raise InputError(f"samples must be [sample, property]; got shape {values.shape}")
        if (facies is None) == (components is None):
            raise InputError(
                "give either facies, a label for each sample, or a count of components"
            )
        known = np.isfinite(values).all(axis=1)
        if components is None:
            labels = np.array([label(name) for name in facies])
            if labels.shape != known.shape:
                raise InputError(f"there are {len(labels)} facies labels for {len(known)} samples")
            known &= labels != ""
            names = sorted(set(labels[known].tolist()), key=natural_order)
        elif components < 1:
            raise InputError(f"components must be 1 or more; got {components}")
        else:
            names = [str(number + 1) for number in range(components)]
        values = values[known]
        if len(values) < FEWEST_SAMPLES * max(len(names), 1) or not np.ptp(values, axis=0).all():
            raise InputError(
                f"{len(values)} complete samples cannot describe {len(names)} facies; each needs "
                f"{FEWEST_SAMPLES}, and no property may be constant"
            )
        if components is None:
            memberships = (labels[known] == np.array(names)[:, None]).astype(float)
        else:
            generator = np.random.default_rng(seed)
            runs = [_expect_and_maximise(values, components, generator) for _ in range(_STARTS)]
            memberships = max(runs, key=lambda run: run[0])[1]
            memberships = memberships[np.argsort(_maximise(values, memberships)[1][:, 0])]
        if memberships.sum(axis=1).min() < FEWEST_SAMPLES:
            raise InputError(
                f"facies {names[memberships.sum(axis=1).argmin()]!r} has fewer than "
                f"{FEWEST_SAMPLES} samples; merge it with another, or ask for fewer components"
            )
        proportions, means, covariances = _maximise(values, memberships)
        return cls(facies=names, proportions=proportions, means=means, covariances=covariances)

    def probabilities(self, samples: ArrayLike) -> np.ndarray:
        """``[sample, facies]`` for samples ``[sample, property]``; NaN where a sample has a gap."""
        values = np.asarray(samples, float)
        if values.shape[1:] != self.means.shape[1:]:
            raise InputError(f"samples must be [sample, {self.means.shape[1]}]; got {values.shape}")
        joint = _log_joint(values, self.proportions, self.means, self.covariances)
        return special.softmax(joint, axis=0).T


def cluster_facies(
    wells: Well | Sequence[Well], count: int, *, curves: Sequence[str] = ELASTIC, seed: int = 0
) -> list[Well]:
    """The wells with model-labelled facies "1", "2", ..., for a prior where none are interpreted.

    One `GaussianMixture` is fitted to all wells by expectation-maximisation, and each sample gets
    its most probable component. Velocities and density enter as logarithms.

    Args:
        wells: any facies that they have are replaced.
        count: of facies.
        curves: among vp, vs, rho, porosity, sw and vsh. The first orders the facies.
        seed: of the search's starts.
    """
    sources = [wells] if isinstance(wells, Well) else list(wells)
    if not sources or not curves or not set(curves) <= {*ELASTIC, *FRACTIONS}:
        raise InputError(f"give wells, and curves among {(*ELASTIC, *FRACTIONS)}; got {curves}")
    tables = [np.column_stack([_curve(well, name) for name in curves]) for well in sources]
    mixture = GaussianMixture.fit(np.concatenate(tables), components=count, seed=seed)
    labelled = []
    for well, table in zip(sources, tables, strict=True):
        names = np.array(mixture.facies)[mixture.probabilities(table).argmax(axis=1)]
        facies = np.where(np.isfinite(table).all(axis=1), names, "")
        labelled.append(dataclasses.replace(well, facies=facies))
    return labelled


def _log_joint(
    values: np.ndarray, shares: np.ndarray, means: np.ndarray, covariances: np.ndarray
) -> np.ndarray:
    """``[component, sample]``: the log of its share times its density, less a constant."""
    factors = np.linalg.cholesky(covariances)
    white = (values - means[:, None]) @ np.linalg.inv(factors).mT
    log_scales = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    log_densities = -np.einsum("knp,knp->kn", white, white) / 2 - log_scales[:, None]
    return np.log(shares)[:, None] + log_densities


def _curve(well: Well, name: str) -> np.ndarray:
    values = getattr(well, name)
    if values is None:
        raise InputError(f"well {well.name} has no {name}; cluster on curves that all wells have")
    return np.log(np.where(well.usable, values, np.nan)) if name in ELASTIC else values


def _maximise(values: np.ndarray, memberships: np.ndarray) -> tuple[np.ndarray, ...]:
    counts = memberships.sum(axis=1, keepdims=True) + 1e-12
    shares = memberships / counts
    means = shares @ values
    steps = values - means[:, None]
    covariances = (shares[..., None] * steps).mT @ steps + _RIDGE * np.diag(values.var(axis=0))
    return counts[:, 0] / counts.sum(), means, covariances


def _expect_and_maximise(
    values: np.ndarray, count: int, generator: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The mean log likelihood and memberships ``[component, sample]`` that one start leads to."""
    centres = generator.choice(values, count, replace=False)
    distances = (((values - centres[:, None]) / values.std(axis=0)) ** 2).sum(axis=-1)
    memberships, score = special.softmax(-distances, axis=0), -np.inf
    for _ in range(_MOST_STEPS):
        joint = _log_joint(values, *_maximise(values, memberships))
        totals = np.logaddexp.reduce(joint, axis=0)
        memberships, previous, score = np.exp(joint - totals), score, float(totals.mean())
        if score - previous < _TOLERANCE:
            break
    return score if memberships.sum(axis=1).min() >= FEWEST_SAMPLES else -np.inf, memberships
