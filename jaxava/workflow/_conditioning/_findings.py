"""What is wrong with the stacks, and what was done about it, in sentences for warnings."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from jaxava.workflow._conditioning._frame import centre_frequency, mean_spectra
from jaxava.workflow._conditioning._quality import StackQuality
from jaxava.workflow._conditioning._traces import OUT_OF_SCALE
from jaxava.workflow._init._seismic import rank
from jaxava.workflow._inputs._matching import extent
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._project._schema._project import Project

# Two stacks are one if their correlation is this near to 1 or to −1.
_SAME = 1e-6
# A farther stack is stretched and absorbed, so its mean frequency is not higher by this factor.
_HIGHER_FREQUENCY = 1.1
# Nor has it data where a nearer one is muted, in this share of the samples.
_DEEPER_MUTE = 0.05
# A smaller change of a logarithm than this is not worth a word.
_LEAST_LEVEL = 0.03


def findings_of(project: Project, quality: StackQuality | None) -> list[str]:
    """The gravest first."""
    found = list(_named_out_of_order(project))
    if quality is None:
        return found
    found = [*_repeated(project, quality), *(found or _out_of_order(project, quality))]
    return [
        *found,
        *_of_traces(quality),
        *_of_shifts(project, quality),
        *_of_levels(project, quality),
    ]


def _repeated(project: Project, quality: StackQuality) -> Iterator[str]:
    stacks = quality.frame.pilot.swapaxes(0, 1)
    for (first, ours), (second, theirs) in combinations(enumerate(stacks, 1), 2):
        both = np.isfinite(ours + theirs)
        ours, theirs = ours[both], theirs[both]
        if (ours @ theirs) ** 2 > (1 - _SAME) ** 2 * (ours @ ours) * (theirs @ theirs):
            files = " and ".join(
                dict.fromkeys(project.stacks[n - 1].file.name for n in (first, second))
            )
            yield (
                f"stacks[{first}] and stacks[{second}] hold the same amplitudes ({files}), so the "
                "result rests on a change with angle that was never recorded; give each its file"
            )


def _named_out_of_order(project: Project) -> Iterator[str]:
    named = [(x, rank(x.file.stem)) for x in project.stacks]
    for (nearer, first), (farther, second) in combinations(named, 2):
        if (
            nearer.wave == farther.wave
            and first is not None
            and second is not None
            and first > second
        ):
            yield (
                f"{nearer.file.name} is given smaller angles than {farther.file.name}, against "
                "their names; if they are swapped, every change with angle is read the wrong way"
            )
            return


def _out_of_order(project: Project, quality: StackQuality) -> Iterator[str]:
    pilot = quality.frame.pilot
    frequencies, spectra = mean_spectra(pilot, quality.frame.dt)
    for wave in dict.fromkeys(project.waves):
        near, far = np.flatnonzero(np.array(project.waves) == wave)[[0, -1]]
        low, high = (centre_frequency(frequencies, spectra[n]) for n in (near, far))
        is_live = np.isfinite(pilot[np.isfinite(pilot[:, [near, far]]).any(axis=2).all(axis=1)])
        from_top = np.logical_and.accumulate(~is_live[:, near], axis=1) & is_live[:, far]
        has_own_wavelets = project.stacks[near].wavelet is not None
        signs = []
        if high > _HIGHER_FREQUENCY * low and not has_own_wavelets:
            signs.append(f"has lower frequencies ({low:.0f} Hz against {high:.0f} Hz)")
        if wave == "pp" and from_top.sum() > _DEEPER_MUTE * from_top.size:
            signs.append("is muted to later times")
        if signs:
            yield (
                f"stacks[{near + 1}] {' and '.join(signs)} than stacks[{far + 1}], as a farther "
                "stack would; check that their files are not swapped"
            )


def _of_traces(quality: StackQuality) -> Iterator[str]:
    traces, positions = quality.traces, quality.positions

    def counted(chosen: np.ndarray) -> str:
        return f"{chosen.sum():,} of {len(chosen):,} traces examined ({extent(positions[chosen])})"

    if quality.reversals.any():
        yield (
            f"the polarity turns over between neighbours at {counted(quality.reversals)}, so the "
            "result on one side has every contrast the wrong way round; reverse those traces, or "
            "invert each side with a tie of its own"
        )
    for word, is_off in ("fainter", traces.scale < 1), ("louder", traces.scale > 1):
        if is_off.any():
            factor = np.exp(np.median(np.abs(np.log(traces.scale[is_off] + 1e-30))))
            stacks = ", ".join(f"stacks[{n + 1}]" for n in np.flatnonzero(is_off.any(axis=0)))
            yield (
                f"{counted(is_off.max(axis=1))} are about {max(factor, OUT_OF_SCALE):,.0f} times "
                f"{word} than the median one in {stacks}, from top to base. No rock does that, and "
                "it is not corrected, so the result is wrong there or in the rest; balance the "
                "stacks, or invert each part with a tie of its own"
            )
    if traces.has_gap.any():
        yield (
            f"{counted(traces.has_gap)} have a gap within the window, such as a run of exact "
            "zeros, which is taken for no data"
        )


def _of_shifts(project: Project, quality: StackQuality) -> Iterator[str]:
    if not quality.shifts.significant.any():
        return
    shifts, errors = (1000 * quality.shifts_in_window(x) for x in quality.shifts[:2])
    worst = int((quality.shifts.significant**2).sum(axis=(0, 1, 2)).argmax())
    low, high = shifts[:, worst].min(), shifts[:, worst].max()
    amount = f"{high:+.1f}" if high - low < 0.1 else f"{low:+.1f} to {high:+.1f}"
    nearest = project.waves.index(project.waves[worst])
    error = np.sqrt((errors[:, worst] ** 2).mean())
    done = f"They were aligned, to about {error:.1f} ms"
    yield (
        f"the stacks are out of step: in the window, stacks[{worst + 1}] is {amount} ms later than "
        f"stacks[{nearest + 1}]. {done if quality.applied.shifts else _not_done(project, 'shifts')}"
    )


def _of_levels(project: Project, quality: StackQuality) -> Iterator[str]:
    for key, name, logs, done in (
        ("gain", "stacks' gain", quality.levels.gain, "It was taken out"),
        ("noise", "level of the noise", quality.log_noise, "The inversion allows for that"),
    ):
        values = quality.cells.at(logs, quality.positions)
        if np.abs(values).max() > _LEAST_LEVEL:
            fate = done if getattr(quality.applied, key) else _not_done(project, key)
            low, high = np.exp([values.min(), values.max()])
            span = f"from {low:.2f} to {high:.2f} times its median"
            yield f"the {name} varies over the survey, {span}. {fate}"


def _not_done(project: Project, key: str) -> str:
    mend = "format = 2" if project.format == FIRST_FORMAT else f"conditioning.{key} = true"
    return f"The inversion will read that as rock; {mend} allows for it"
