"""How a trained network does on fresh simulations, whose truth is known."""

from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxava.methods._interval._amortised._answers import Answers, Learnt, answer_traces
from jaxava.methods._interval._amortised._encoder import DERIVED
from jaxava.methods._interval._amortised._loss import OF_MOMENTS, Weights
from jaxava.methods._interval._amortised._simulator import Simulations
from jaxava.methods._interval._amortised._totals import in_data_window, totals_of
from jaxava.models import IntervalModel
from jaxava.priors._internal import FRACTIONS

# Training has levelled off if its second half brought less than this share of the whole gain.
LATE_GAIN = 0.1
# A network is calibrated if it errs by less than these: in probability, and in coverage.
PROBABILITY_ERROR, COVERAGE_ERROR = 0.03, 0.05
# Of 19 draws, a truth lies between the 2nd and the 18th eight times in ten.
_DRAWS, _TAIL = 19, 2
_TRACES_DRAWN, _SAMPLES_FOLLOWED = 256, 25_000
# A gain smaller than this counts as this, where the data say next to nothing.
_LEAST_GAIN = 0.05
# Fractions that differ by less than this are tied.
_TIE = 0.002


def quantity_names(names: tuple[str, ...]) -> list[str]:
    """In the order of `Encoder.relative`, from those of the curves."""
    return [*names[:3], *DERIVED, *names[3:]]


def calibration(
    model: IntervalModel, names: tuple[str, ...], truth: Simulations, answers: Answers
) -> xr.Dataset:
    """Within the data's window, where the rock is known."""
    scored = in_data_window(model) & ~truth.is_strange
    actual = truth.facies[scored][:, None] == np.arange(len(model.prior.facies))
    probability, prior = answers.facies[scored], truth.context.shares[scored]
    sure, right = (
        probability.max(axis=1),
        actual[np.arange(len(actual)), probability.argmax(axis=1)],
    )
    gaps = np.bincount(np.minimum(10 * sure, 9).astype(int), sure - right)

    values = quantities_of(truth.curves[scored])
    is_fraction = np.isin(quantity_names(names), FRACTIONS)
    low, _, high = answers.statistics.transpose(1, 0, 3, 2)[2:, scored]
    figures = {
        "simulations": len(scored),
        "brier": ((probability - actual) ** 2).sum(axis=1).mean(),
        "prior_brier": ((prior - actual) ** 2).sum(axis=1).mean(),
        "calibration_error": np.abs(gaps).sum() / len(sure),
        "coverage80": ("quantity", coverage_of(values, low, high, is_fraction)),
    }
    return xr.Dataset(figures, {"quantity": quantity_names(names)})


def coverage_of(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, is_fraction: np.ndarray
) -> np.ndarray:
    """The share of ``[sample, quantity]`` between the bounds.

    A saturation is all but 1 in most rock. Such a tie with a bound may count either way, so the
    share is the nearest to 80% that the ties allow.
    """
    fewest, most = (
        ((low - slack <= values) & (values <= high + slack)).mean(axis=0)
        for slack in (-_TIE * is_fraction, _TIE * is_fraction)
    )
    return np.asarray(np.clip(0.8, fewest, most))


def calibration_of_draws(
    model: IntervalModel, names: tuple[str, ...], learnt: Learnt, truth: Simulations, seed: int
) -> xr.Dataset:
    """How often a whole trace's totals lie within the middle 80% of those of its draws."""
    rows = np.flatnonzero(~truth.is_strange.any(axis=1))[:_TRACES_DRAWN]
    if not rows.size:
        return xr.Dataset({"traces_drawn": 0}, {"facies": list(model.prior.facies)})
    truth = jax.tree.map(lambda x: x[rows], truth)
    seeds = np.column_stack([0 * rows + seed, rows]).astype(np.uint32)
    answers = answer_traces(learnt, model._operator, truth.gather, truth.context, _DRAWS, seeds)
    drawn = totals_of(model, names, answers.sequences, answers.curves)
    true = totals_of(model, names, truth.facies[:, None], truth.curves[:, None])
    variables: dict[str, Any] = {"traces_drawn": len(rows)}
    for name, values in drawn.items():
        below, equal = (
            (compare(values, true[name])).sum(axis=1) for compare in (np.less, np.equal)
        )
        # A tie, as between traces that have none of a facies, is shared among its ranks.
        inside = np.minimum(below + equal, _DRAWS - _TAIL) - np.maximum(below, _TAIL) + 1
        coverage = (inside.clip(0) / (equal + 1)).sum(axis=0) / len(rows)
        variables[f"{name}_coverage80"] = ("facies",)[: np.ndim(coverage)], coverage
    return xr.Dataset(variables, {"facies": list(model.prior.facies)})


def learning_curve(
    model: IntervalModel, learnt: Learnt, stages: dict[int, Weights], truth: Simulations
) -> xr.Dataset:
    """The logarithmic score of the facies and the moments at each stage, on one set of traces."""
    truth = jax.tree.map(lambda x: x[: _SAMPLES_FOLLOWED // len(model.times) + 1], truth)
    scored, steps, losses = in_data_window(model) & ~truth.is_strange, np.array(list(stages)), []
    for weights in stages.values():
        answers = answer_traces(
            learnt._replace(weights=weights), model._operator, truth.gather, truth.context
        )
        mean, spread = answers.statistics.transpose(1, 0, 3, 2)[:2, scored]
        moments = ((quantities_of(truth.curves[scored]) - mean) / spread) ** 2 / 2 + np.log(spread)
        chances = np.take_along_axis(answers.facies, truth.facies[..., None], -1)[scored]
        losses.append(OF_MOMENTS * moments.mean() - np.log(chances + 1e-9).mean())
    losses = list(np.subtract(losses, losses[0], dtype=float))
    late = losses[np.flatnonzero(steps <= steps[-1] / 2)[-1]] - losses[-1]
    figures = {
        "loss": ("step", losses),
        "late_gain": late / max(losses[0] - losses[-1], _LEAST_GAIN),
    }
    return xr.Dataset(figures, {"step": steps})


def with_verdicts(checks: xr.Dataset) -> xr.Dataset:
    coverage_error = float(np.abs(checks["coverage80"].to_numpy() - 0.8).max())
    return checks.assign(
        has_levelled_off=checks["late_gain"] < LATE_GAIN,
        is_calibrated=(checks["calibration_error"] < PROBABILITY_ERROR)
        & (coverage_error < COVERAGE_ERROR),
    )


def describe_checks(checks: xr.Dataset) -> str:
    """In a few sentences."""

    def span(values: Any) -> str:
        low, high = (f"{float(x):.0%}" for x in (np.min(values), np.max(values)))
        return low if low == high else f"{low} to {high}"

    state = "had" if checks["has_levelled_off"] else "had NOT"
    sentences = [
        f"Training {state} levelled off after {int(checks['step'][-1]):,} steps: its second half "
        f"brought {max(float(checks['late_gain']), 0):.0%} of the gain.",
        f"On {int(checks['simulations']):,} fresh simulations the network is "
        f"{'' if checks['is_calibrated'] else 'NOT '}calibrated: facies probabilities err by "
        f"{float(checks['calibration_error']):.3f}, and 80% intervals hold "
        f"{span(checks['coverage80'])} of the truth.",
    ]
    totals = [x.to_numpy().ravel() for k, x in checks.items() if str(k).endswith("_coverage80")]
    if checks["traces_drawn"]:
        sentences.append(
            f"Those of the draws' totals down a whole trace hold {span(np.concatenate(totals))}."
        )
    if "mcmc_traces" in checks:
        sentences.append(
            f"At {int(checks['mcmc_traces'])} traces, of which {int(checks['mcmc_converged'])} "
            "converged, facies probabilities differ from those of MCMC under the fitted prior by "
            f"{float(checks['mcmc_probability_rms']):.3f} RMS, and means by up to "
            f"{float(checks['mcmc_mean_rms'].max()):.2f} of its standard deviation."
        )
    return " ".join(sentences)


def quantities_of(curves: np.ndarray) -> np.ndarray:
    """``[..., quantity]`` from ``[..., curve]``. A curve that is NaN spoils only what needs it."""
    derived = [np.prod(curves[..., :3] ** np.array(signs), axis=-1) for signs in DERIVED.values()]
    return np.concatenate([curves[..., :3], np.stack(derived, axis=-1), curves[..., 3:]], axis=-1)
