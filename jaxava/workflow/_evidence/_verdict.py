"""What the wells say of a result, in the few sentences that come before all else."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import xarray as xr

from jaxava.workflow._evidence._alarms import (
    losses_to_prior,
    narrow_intervals,
    unlike_rock,
    wrong_facies,
)
from jaxava.workflow._evidence._scored_wells import ScoredWell, pooled

_LEAST_GAIN, _TRIVIAL_BRIER = 0.05, 0.05
ADVICE = (
    "Do not take these probabilities at face value. Check the tie, and compare the prior with the "
    "logs: its wells must hold the same rock, in the same zones and at a like depth."
)


class Verdict(NamedTuple):
    """The judgement of some `wells`.

    Attributes:
        groups: pooled scores, of all the wells and of those outside the prior, by a heading.
        alarms: each way in which the result failed.
        failed: the names of the wells at which it did.
        skill: the pooled scores in a sentence, if there are any.
        caveat: what they fail to show, if anything.
    """

    wells: Sequence[ScoredWell]
    groups: dict[str, xr.Dataset]
    alarms: list[str]
    failed: list[str]
    skill: str
    caveat: str

    @property
    def headline(self) -> str:
        if not self.alarms:
            return ""
        where = f"well{'s' * (len(self.failed) > 1)} {', '.join(self.failed)}"
        return f"THE RESULT FAILED at {where if self.failed else 'the wells taken together'}."

    def __str__(self) -> str:
        lead = f"{self.headline} {ADVICE}" * bool(self.alarms)
        return "\n".join(filter(None, [lead, self.skill, self.caveat]))


def judge(wells: Sequence[ScoredWell]) -> Verdict:
    """An ensemble repeats its hard data, so such wells test nothing."""
    tests = [well for well in wells if not well.is_hard_data]
    if not tests:
        reason = "Every well is hard data" if wells else "No well has logs at an inverted trace"
        return Verdict(wells, {}, [], [], "", f"{reason}, so nothing tests this result.")
    kind, outside = tests[0].trace.kind, [well for well in tests if not well.in_prior]
    alarms = {
        well.name: _alarm(well, kind, alone=tests == [well] or outside == [well]) for well in tests
    }
    alarms = {name: alarm for name, alarm in alarms.items() if alarm}
    groups = {"all wells": tests} | (
        {"the wells outside the prior": outside} if 0 < len(outside) < len(tests) else {}
    )
    samples = {name: pooled(group) for name, group in groups.items()}
    together = [
        f"over {name} the result loses to the prior alone: {', and '.join(losses)}"
        for name, group in groups.items()
        if len(group) > 1
        and (losses := list(losses_to_prior(samples[name], kind, beyond_chance=False)))
    ]
    scores = {name: x.scores() for name, x in samples.items()}
    skill = " ".join(_skill(name, group, scores[name], kind) for name, group in groups.items())
    blindest = scores[list(groups)[-1]]
    caveat = " ".join(filter(None, [_no_gain(blindest, kind), _not_blind(tests)]))
    shown = {name: x for name, x in scores.items() if len(groups[name]) > 1}
    return Verdict(wells, shown, [*together, *alarms.values()], list(alarms), skill, caveat)


def _alarm(well: ScoredWell, kind: str, *, alone: bool) -> str:
    """A well that is `alone` is all the evidence of its kind, so any loss to the prior counts."""
    samples = well.samples
    faults = [*narrow_intervals(samples, well.scores), *wrong_facies(samples, kind)]
    faults += unlike_rock(samples)
    clear = list(losses_to_prior(samples, kind, beyond_chance=True))
    if losses := list(losses_to_prior(samples, kind, beyond_chance=False)) if alone else clear:
        doubt = "" if clear else ", which at one well may be chance"
        faults.append(f"the result loses to the prior alone: {', and '.join(losses)}{doubt}")
    return f"at well {well.name} {'; '.join(faults)}" if faults else ""


def _skill(name: str, wells: Sequence[ScoredWell], scores: xr.Dataset, kind: str) -> str:
    def figures() -> Iterator[str]:
        if "brier" in scores and scores.sizes["facies"] > 1 and kind != "estimate":
            ours, theirs = scores["brier"].item(), scores["prior_brier"].item()
            yield f"the Brier score is {ours:.2f} (the prior alone: {theirs:.2f})"
        vp = scores.sel(quantity="vp")
        ours, theirs = vp["rms_error"].item(), vp["prior_rms_error"].item()
        yield f"Vp errs by {ours:.0f} m/s (the prior alone: {theirs:.0f})"

    where = f"At well {wells[0].name}" if len(wells) == 1 else f"Over {name}"
    return f"{where} {' and '.join(figures())}."


def _no_gain(scores: xr.Dataset, kind: str) -> str:
    """A result that merely repeats its prior is not wrong, but it is not evidence either."""
    if kind == "estimate" or "brier" not in scores or scores["prior_brier"] < _TRIVIAL_BRIER:
        return ""
    if scores["brier"] < (1 - _LEAST_GAIN) * scores["prior_brier"]:
        return ""
    return "The seismic has NOT improved on the prior's facies there."


def _not_blind(wells: Sequence[ScoredWell]) -> str:
    if all(well.in_prior for well in wells):
        return (
            "No well is blind: each helped to make the prior, so these scores prove little. "
            "`jaxava validate` leaves each out in turn."
        )
    if all(well.in_prior or well.in_tie for well in wells):
        return (
            "No well is wholly blind: any that is outside the prior gave the tie, which flatters "
            "its scores."
        )
    return ""
