"""The ways in which wells can show a result to be wrong, each as a sentence.

A well has a few dozen samples that resemble their neighbours, so its scores scatter widely. Each
rule therefore asks for a gap that matters, and at a single well for more than chance would make.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from jaxava.plots._internal import label_of
from jaxava.results._internal import FACIES_INDEX
from jaxava.workflow._evidence._scored_wells import Samples

_FEWEST_SAMPLES = 8
_STANDARD_ERRORS = 2.0
# The least loss to the prior that counts: in Brier score, and as a factor on the error.
_BRIER_LOSS, _ERROR_FACTOR = 0.02, 1.15
# How far the Brier score may exceed the one that the probabilities themselves expect.
_OVERCONFIDENCE = 0.3
# A facies is missed if it makes up this share of the well, and is found in less than this of it.
_MAIN_SHARE, _FOUND_SHARE = 1 / 3, 0.1
_LEAST_COVERAGE, _LEAST_COVERAGE_OF_ONE = 0.5, 0.15
_PRIOR_RANGE = 0.005, 0.5, 0.995


def losses_to_prior(samples: Samples, kind: str, *, beyond_chance: bool) -> Iterator[str]:
    """Where the seismic made the facies or the P impedance worse; without density, Vp."""
    if kind != "estimate" and (actual := _indicators(samples)) is not None:
        ours, theirs = (_brier(x, actual) for x in (samples.posterior, samples.prior))
        if _exceeds(ours - theirs, _BRIER_LOSS, beyond_chance):
            yield (
                f"its Brier score is {np.nanmean(ours):.2f}, against {np.nanmean(theirs):.2f} "
                "without the seismic"
            )
    name = "p_impedance" if samples.truth["p_impedance"].count() >= _FEWEST_SAMPLES else "vp"
    true = samples.truth[name].to_numpy()
    ours, theirs = (
        (x[f"{name}_mean"].to_numpy() / true - 1) ** 2 for x in (samples.posterior, samples.prior)
    )
    if _exceeds(ours - _ERROR_FACTOR**2 * theirs, 0, beyond_chance):
        yield (
            f"its {_label(name)} errs by {np.nanmean(ours) ** 0.5:.1%}, against "
            f"{np.nanmean(theirs) ** 0.5:.1%} without the seismic"
        )


def wrong_facies(samples: Samples, kind: str) -> Iterator[str]:
    """A main facies that is not found, or else probabilities that are too sure."""
    if (actual := _indicators(samples)) is None:
        return
    known, names = np.isfinite(actual[:, 0]), samples.posterior["facies"].to_numpy()
    probability = samples.posterior["facies_probability"].to_numpy()
    missed = []
    for index, name in enumerate(names):
        calls = np.bincount(probability[actual[:, index] == 1].argmax(axis=1), minlength=len(names))
        is_main = calls.sum() >= max(_FEWEST_SAMPLES, _MAIN_SHARE * known.sum())
        if is_main and calls[index] < _FOUND_SHARE * calls.sum():
            missed.append(
                f"{calls.max()} of its {calls.sum()} samples of {name} are called "
                f"{names[calls.argmax()]}"
            )
    yield from missed
    brier, expected = _brier(samples.posterior, actual), 1 - (probability**2).sum(axis=1)
    if kind == "posterior" and _exceeds(brier - expected, _OVERCONFIDENCE, not missed):
        yield (
            f"the probabilities are confidently wrong, with a Brier score of "
            f"{np.nanmean(brier):.2f} where they promise {expected[known].mean():.2f}"
        )


def narrow_intervals(samples: Samples, scores: xr.Dataset) -> Iterator[str]:
    """Logs that lie outside the 80% intervals far too often."""
    elastic = scores.sel(quantity=["vp", "vs", "rho"])
    if (coverage := float(elastic["coverage80"].mean())) < _LEAST_COVERAGE:
        yield f"only {coverage:.0%} of the logs lie between P10 and P90, where 80% should"
    for name in elastic["quantity"].to_numpy():
        row = elastic.sel(quantity=name)
        if row["samples"] >= _FEWEST_SAMPLES and row["coverage80"] < _LEAST_COVERAGE_OF_ONE:
            bias = float((samples.posterior[f"{name}_mean"] - samples.truth[name]).mean())
            yield (
                f"{_label(name)} is on average {_amount(name, abs(bias))} too "
                f"{'high' if bias > 0 else 'low'}, with {row['coverage80'].item():.0%} of the log "
                "between P10 and P90"
            )


def unlike_rock(samples: Samples) -> Iterator[str]:
    """Each facies of which most samples lie outside 99% of the prior's rock of that facies."""
    names = samples.posterior["facies"].to_numpy()
    labels = samples.truth.get(FACIES_INDEX, np.nan * samples.truth["vp"]).to_numpy()
    for index, facies in enumerate(names):
        for name in "vp", "vs", "rho", "vp_vs":
            log, draws = samples.truth[name].to_numpy(), samples.rock[name].to_numpy()
            own = ((labels == index) | (len(names) == 1)) & np.isfinite(log + draws[0])
            if own.sum() < _FEWEST_SAMPLES:
                continue
            low, median, high = np.quantile(draws[:, own], _PRIOR_RANGE, axis=0)
            if np.mean((log[own] < low) | (log[own] > high)) > 0.5:
                yield (
                    f"its {facies if len(names) > 1 else 'rock'} is unlike the prior's, with a "
                    f"{_label(name)} of {_amount(name, np.median(log[own]))} against "
                    f"{_amount(name, np.median(median))}"
                )
                break


def _indicators(samples: Samples) -> np.ndarray | None:
    """``[time, facies]`` of the logged facies, NaN where there is none."""
    count = samples.posterior.sizes["facies"]
    if count == 1 or FACIES_INDEX not in samples.truth:
        return None
    labels = samples.truth[FACIES_INDEX].to_numpy()[:, None]
    return np.asarray((labels == np.arange(count)) + 0 * labels)


def _brier(summary: xr.Dataset, actual: np.ndarray) -> np.ndarray:
    return np.asarray(((summary["facies_probability"].to_numpy() - actual) ** 2).sum(axis=1))


def _exceeds(series: np.ndarray, least: float, beyond_chance: bool) -> bool:
    """Whether its mean is above `least`, and if asked, well above zero for its standard error."""
    values = series[np.isfinite(series)]
    if values.size < _FEWEST_SAMPLES or values.mean() <= least:
        return False
    deviations = values - values.mean()
    memory = np.clip(deviations[1:] @ deviations[:-1] / (deviations @ deviations or 1), 0, 0.9)
    error = values.std() * np.sqrt((1 + memory) / (1 - memory) / values.size)
    return not beyond_chance or bool(values.mean() > _STANDARD_ERRORS * error)


def _label(name: str) -> str:
    return label_of(name)[0].partition(" (")[0].replace("Density", "density")


def _amount(name: str, value: float) -> str:
    unit = label_of(name)[0].partition(" (")[2].rstrip(")")
    return f"{value:.0f} {unit}" if unit else f"{value:.2f}"
