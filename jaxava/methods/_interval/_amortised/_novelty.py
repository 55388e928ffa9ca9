"""Whether a trace lies within what a network was trained on."""

from typing import Any, NamedTuple

import numpy as np

from jaxava.methods._interval._amortised._answers import FIGURES
from jaxava.methods._interval._amortised._context import SHAPES, count_figures_of_gaps

# The bits of a result's ``unlike_simulations``, from the lowest.
REASONS = "louder", "fainter", "misfit", "velocities", "prior", "gaps"
# A trace is flagged beyond the most extreme simulation by this factor, for each of `FIGURES`.
_FACTORS = np.array([1.25, 1.25, 1.15, 1.25])
# And beyond the examples by this share of their range, with so much more in a channel's own
# spreads, or in the share of a stack that is missing.
_BEYOND, _OF_A_CHANNEL, _OF_A_GAP = 0.2, 0.05, 0.04
# And in the shape of the prior's level, as a fraction.
_OF_A_LEVEL = 0.001
_ROUNDING = 1e-3


class Ranges(NamedTuple):
    """The lowest and highest that pass, ``[2, ...]``. The names are part of a stored format.

    Attributes:
        figures: of `Answers.figures`.
        traces: of `describe_traces`.
        misfit: the figure that a result reports as 1.
    """

    figures: Any
    traces: Any
    misfit: Any

    def reasons(self, figures: np.ndarray, described: np.ndarray, stacks: int) -> np.ndarray:
        """``[trace]``, with a bit for each of `REASONS`. What is not finite is out of range."""
        amplitude, peak, misfit, velocities = ~(figures <= self.figures[1]).T
        is_beyond = ~((described >= self.traces[0]) & (described <= self.traces[1]))
        of_gaps = count_figures_of_gaps(stacks)
        flags = [
            amplitude | peak,
            (figures[:, 0] < self.figures[0, 0]) & (described[:, -stacks:] < 1).any(axis=1),
            misfit,
            velocities,
            is_beyond[:, :-of_gaps].any(axis=1),
            is_beyond[:, -of_gaps:].any(axis=1),
        ]
        return np.asarray((1 << np.arange(len(REASONS))) @ flags, np.uint8)


def fit_ranges(
    figures: np.ndarray, described: np.ndarray, factors: np.ndarray, *, noise_is_known: bool
) -> Ranges:
    """From simulations, and from the examples. `factors` scale the channels to unit spread."""
    figures = figures[np.isfinite(figures).all(axis=1)]
    has_data = figures[:, 0] > 0
    figures = figures[has_data] if has_data.any() else figures
    low, high = described.min(axis=0), described.max(axis=0)
    spreads = np.divide(1, factors, out=np.zeros(len(factors)), where=factors > 0)
    margin = np.r_[_OF_A_CHANNEL * spreads, np.full(SHAPES, _OF_A_LEVEL)]
    margin = np.pad(margin, (0, len(low) - len(margin)), constant_values=_OF_A_GAP)
    margin += _BEYOND * (high - low) + _ROUNDING
    misfits = figures[:, FIGURES.index("misfit")]
    # A level of noise that was simulated is no misfit, however far it lies from the stated one.
    usual = np.median(misfits) if noise_is_known else np.quantile(misfits, 0.95)
    return Ranges(
        np.array([figures.min(axis=0) / _FACTORS, figures.max(axis=0) * _FACTORS]),
        np.array([low - margin, high + margin]),
        np.asarray(usual or 1.0),
    )


def describe_reasons(bits: np.ndarray) -> str:
    """A warning's text for the traces of ``unlike_simulations``; empty if none is flagged."""
    phrases = (
        "are louder than any",
        "are fainter than any",
        "are fitted worse than any",
        "have velocities that are farther from the prior",
        "have horizons, depths or a background that none had",
        "have mutes or dead stacks that none had",
    )
    counts = [int((bits >> bit & 1).sum()) for bit in range(len(REASONS))]
    parts = [f"{count:,} {phrase}" for count, phrase in zip(counts, phrases, strict=True) if count]
    if not parts:
        return ""
    advice = ["check their amplitudes and the tie"] * any(counts[:4])
    advice += ["train a network with these traces among its data"] * any(counts[4:])
    return (
        f"{np.count_nonzero(bits):,} of {len(bits):,} traces are unlike the network's simulations, "
        f"so their results are guesses: {'; '.join(parts)}. To mend that, {', or '.join(advice)}"
    )
