"""A prior for logs in which some facies have too few samples for a distribution of their own."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxava._errors import InputWarning
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._fitting import Series
from jaxava.priors._marginals import FEWEST_SAMPLES, Marginals

# With fewer samples than this a facies borrows, if another has more.
_ENOUGH = 20
# The spread that is borrowed counts as so many samples, and so many samples as one independent.
_BORROWED_SAMPLES, _ALIKE = 8.0, 3.0


def fit_borrowing(
    series: Sequence[Series], names: Sequence[str], transition: np.ndarray, **options: Any
) -> FaciesPrior:
    """`FaciesPrior.fit`, in which a scarce facies takes the shape of the one that is most like it.

    It keeps its own mean. Its variance is between its own and the other's, and is widened for the
    error of that mean.
    """
    labels = np.concatenate([np.asarray(one.facies) for one in series])
    values = np.hstack([one.values for one in series])
    samples = {name: values[:, labels == name] for name in names}
    counts = {name: int(np.isfinite(own).all(axis=0).sum()) for name, own in samples.items()}
    least = max(min(_ENOUGH, max(counts.values())), FEWEST_SAMPLES)
    ample = [name for name in names if counts[name] >= least] or list(names)
    uniform = np.full((len(ample), len(ample)), 1 / len(ample))
    prior = FaciesPrior.fit(series, facies=ample, transition=uniform, partial_logs=True, **options)
    rows = {name: (prior, index) for index, name in enumerate(ample)}
    for name in (name for name in names if name not in ample):
        like = _most_like(samples[name], [samples[other] for other in ample])
        rows[name] = _borrowed(prior, like, samples[name], samples[ample[like]]), 0
        warnings.warn(
            f"facies {name!r} has {counts[name]} samples with every curve after upscaling to "
            f"{prior.dt:g} s, so it borrows the shape of {ample[like]!r} about its own mean; add "
            "wells, or state its properties",
            InputWarning,
            stacklevel=3,
        )
    return prior._made_of({name: rows[name] for name in names}, transition)


def _most_like(own: np.ndarray, others: list[np.ndarray]) -> int:
    logged = np.isfinite(own).any(axis=1)
    spread = np.mean([np.nanstd(x[logged], axis=1) for x in others], axis=0)
    means = np.array([np.nanmean(x[logged], axis=1) for x in (own, *others)])
    return int((((means[1:] - means[0]) / spread) ** 2).sum(axis=1).argmin())


def _borrowed(prior: FaciesPrior, like: int, own: np.ndarray, theirs: np.ndarray) -> FaciesPrior:
    centre, variance = np.nanmean(theirs, axis=1), np.nanvar(theirs, axis=1)
    sizes = np.isfinite(own).sum(axis=1)
    mean = np.where(sizes > 0, np.nansum(own, axis=1) / np.maximum(sizes, 1), centre)
    squares = np.nansum((own - mean[:, None]) ** 2, axis=1) / variance
    ratio = (squares + _BORROWED_SAMPLES) / (np.maximum(sizes - 1, 0) + _BORROWED_SAMPLES)
    widening = np.sqrt(ratio * (1 + 1 / np.maximum(sizes / _ALIKE, 1)))
    table = mean[:, None] + widening[:, None] * (prior.marginals.quantiles[like] - centre[:, None])
    return FaciesPrior(
        facies=["scarce"],
        transition=[[1.0]],
        marginals=Marginals(prior.marginals.normal_scores, [table]),
        score_correlation=prior.score_correlation[[like]],
        correlation=prior.correlation,
        dt=prior.dt,
        properties=prior.properties,
    )
