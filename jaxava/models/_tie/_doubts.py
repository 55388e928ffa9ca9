"""What is doubtful in a tie, as sentences for warnings."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy import optimize

from jaxava.models._tie._chance import independent_samples, unexplained, unit
from jaxava.models._tie._fit import Fit
from jaxava.models._tie._waves import POLARITY_KEYS, WaveStacks

_POOR = 0.5
_RIVAL = 0.9
_ODD_PHASE = 65
# A stated scale is doubted if it is off by this factor, beyond so many standard errors.
_WRONG_SCALE, _STANDARD_ERRORS = 1.5, 3
# Or if the data's RMS is so many times the synthetic's.
_LOST = 10
# The log likelihood ratio at which the data overrule what is stated.
OVERRULING = 3.0


def doubts_of_fit(
    fits: Sequence[xr.Dataset], stacks: WaveStacks, phase: float, max_shift: float
) -> Iterator[str]:
    """Of poor ties, shifts at their limit and an odd phase."""
    to_ps, of_ps = ("", "") if stacks.wave == "pp" else (" to the PS stacks", "PS ")
    causes = "its position and its checkshots"
    if stacks.rows.start:
        causes = "its Vs, and that those stacks are in PP time"
    for fit in fits:
        name, worst = fit.attrs["well"], float(fit["held_out_correlation"].min())
        if worst < _POOR:
            yield (
                f"well {name} ties poorly{to_ps} (correlation {worst:.2f} at its worst stack, on "
                f"data held out of the fit), so wavelet, scale and noise are doubtful; "
                f"check {causes}"
            )
        if 0 < 0.999 * max_shift < abs(fit["shift"]):
            yield f"well {name} ties best at the largest shift allowed; raise max_shift"
    if abs(phase) > _ODD_PHASE:
        times = "that they are in PP time" if stacks.rows.start else "the wells' times"
        yield (
            f"the {of_ps}wavelet's phase is {phase:+.0f}°, far from the zero that processing aims "
            f"at; check that the stacks are reflectivity and not impedance, and {times}"
        )


def doubts_of_found_polarity(stacks: WaveStacks, sign: int, rival: float) -> Iterator[str]:
    """`rival` is the best correlation at the opposite polarity over that at this one."""
    if rival > _RIVAL:
        yield (
            f"the tie takes the {'PS ' * (stacks.wave == 'ps')}polarity as "
            f"{'normal' if sign > 0 else 'reversed'}, but the opposite ties almost as well at "
            "another shift, and would turn every contrast over; state the polarity, lower "
            "max_shift or lengthen the tie's window"
        )


def wrong_polarity(stacks: WaveStacks, stated: float, opposite: float) -> str:
    """From the mean correlations at the stated polarity and at the other."""
    claims = [f'{POLARITY_KEYS[stacks.wave]} = "{stacks.polarity}"'] * bool(stacks.polarity)
    claims += ["the sign of each stated scale"] * bool(np.isfinite(stacks.scales).any())
    return (
        f"the stated {'PS ' * (stacks.wave == 'ps')}polarity looks wrong, which would turn every "
        f"contrast over: the wells correlate at {stated:.2f} with it and at {opposite:.2f} with "
        f"the opposite polarity; check {' and '.join(claims)}, or leave the polarity to the tie"
    )


def misregistered(delays: np.ndarray) -> str:
    """From the shift, in seconds, at which the PS stacks would tie best at each well."""
    listed = ", ".join(f"{1000 * delay:+.0f}" for delay in delays)
    return (
        f"the PS stacks tie best {listed} ms from where the PP stacks put the wells, so their "
        "polarity and wavelets are doubtful; register them to PP time"
    )


def doubts_of_scales(fit: Fit, stacks: WaveStacks) -> Iterator[str]:
    """Of each stated scale that is far from the one that least squares would give."""
    data = _end_to_end(fit, [rows.data for rows in fit.rows])
    synthetics = _end_to_end(fit, [rows.synthetic(fit.mean) for rows in fit.rows])
    wrong = []
    for stack in np.flatnonzero(np.isfinite(stacks.scales)).tolist():
        own, synthetic, stated = data[[stack]], synthetics[[stack]], stacks.scales[stack]
        left, size = unexplained(own, synthetic), np.linalg.norm(synthetic)
        ratio = (own * synthetic).sum() / size**2
        error = np.linalg.norm(left) / size / np.sqrt(max(independent_samples(left, synthetic), 1))
        low, high = ratio - _STANDARD_ERRORS * error, ratio + _STANDARD_ERRORS * error
        # However poor the tie, a synthetic cannot be far louder than the data, or lost in them.
        loudness = np.linalg.norm(own) / size
        if low > _WRONG_SCALE or min(high, loudness) < 1 / _WRONG_SCALE or loudness > _LOST:
            tied = float(f"{ratio * stated:.3g}")
            wrong.append(f"{stacks.name(stack)} states {stated:g} and ties at {tied:g}")
    if wrong:
        yield (
            f"a stated scale is far from the one that the wells give: {'; '.join(wrong)}. With too "
            "small a scale the signal is taken for noise, and with too large a one contrasts "
            "shrink; correct it for a wavelet whose peak is 1, or remove it to have it fitted"
        )


def doubts_of_order(fit: Fit, stacks: WaveStacks) -> Iterator[str]:
    """Of stacks that the synthetics of one another's angles explain better than their own."""
    data = unit(_end_to_end(fit, [rows.data for rows in fit.rows]))
    # A stack's own wavelet was fitted in the order given and would favour it, so all share one.
    shared = (unit(fit.mean) * np.sign(fit.mean @ fit.mean[0])[:, None]).mean(axis=0)
    synthetics = _end_to_end(fit, [rows.design @ shared for rows in fit.rows])
    left = unexplained(data[:, None], synthetics)  # [stack, angle, time]
    own, order = optimize.linear_sum_assignment((left**2).sum(axis=2))
    if not (changed := own[order != own]).size:
        return
    before, after = left[changed, changed], left[changed, order[changed]]
    gain = (before**2).sum() / ((after**2).sum() + 1e-300) - 1
    if independent_samples(after, before - after) / 2 * gain > OVERRULING:
        angles = stacks.ranges.mean(axis=1)
        listed = "; ".join(
            f"{stacks.name(x)} is given as {angles[x]:g}° and ties best as {angles[order[x]]:g}°"
            for x in changed.tolist()
        )
        yield (
            f"the stacks seem to be in the wrong order: {listed}. That would turn over the change "
            "with angle, which tells the fluid; check which file has which angles, and the "
            "wells' Vs"
        )


def _end_to_end(fit: Fit, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Each well's ``[..., used sample]`` on one axis of time, with zeros where none is used."""
    used = np.concatenate([rows.used for rows in fit.rows])
    whole = np.zeros((*parts[0].shape[:-1], len(used)))
    whole[..., used] = np.concatenate(parts, axis=-1)
    return whole
