"""The traces that stand for a run when its network is trained."""

from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._internal import choose_examples, spread_over
from jaxava.models import IntervalModel
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites

_TRACES_READ = 2000
# How many examples are spread over the run's traces, are unusual among them, and are spread over
# the rest of the survey. So many of each block are considered for the unusual ones.
_EVEN, _UNUSUAL, _ELSEWHERE, _OF_A_BLOCK = 1200, 256, 500, 48


class Scan(NamedTuple):
    """The positions of a run's `live` traces and of its `examples`, and the model of them all."""

    model: IntervalModel
    live: np.ndarray
    examples: np.ndarray


def scan_traces(study: Study, report: Reporter) -> Scan:
    """Read every chosen trace, so that no rare mute, dead stack or extreme horizon is missed.

    An even sample of the whole survey joins them, so that a trial's network serves more traces.
    """
    live, candidates, figures, layouts = [], [], [], set()
    for start in range(0, total := len(study.positions), _TRACES_READ):
        report(Progress(start, total, "looking over the traces"))
        sites, described = _live(study, study.positions[start : start + _TRACES_READ])
        if len(described):
            rows = choose_examples(described, _OF_A_BLOCK)
            live.append(sites.positions)
            candidates.append(sites.positions[rows])
            figures.append(described[rows])
            layouts |= set(map(tuple, np.unique(study.geology.layouts(sites), axis=0)))
        if len(layouts) > 1:
            raise InputError(
                "format 1 makes several models for these traces, since their zones or their depths "
                "differ, and one network learns one model; set format = 2 in the project"
            )
    if not live:
        raise InputError("no chosen trace has data in the window; check [window] and [traces]")
    (layout,), own, everywhere = layouts, np.concatenate(live), study.survey.positions
    examples = [
        own[spread_over(len(own), _EVEN)],
        np.concatenate(candidates)[choose_examples(np.concatenate(figures), _UNUSUAL)],
    ]
    if total < len(everywhere):
        others = _live(study, everywhere[spread_over(len(everywhere), _ELSEWHERE)].astype(int))[0]
        examples.append(others.positions[(study.geology.layouts(others) == layout).all(axis=1)])
    return Scan(study.model_of(layout), own, np.unique(np.concatenate(examples), axis=0))


def _live(study: Study, positions: np.ndarray) -> tuple[PriorSites, np.ndarray]:
    """Those that have data, and ``[trace, figure]``: their gaps and their horizons."""
    gaps = np.isnan(study.survey.gathers(positions)).mean(axis=2)
    rows = np.flatnonzero((gaps < 1).any(axis=1))
    sites = trace_sites(study.survey, positions).take(rows)
    picks = sites.picks - sites.shifts[:, None]
    is_picked = np.isfinite(picks)
    picks = np.where(is_picked, picks, study.geology.typical.picks)
    return sites, np.column_stack([gaps[rows], picks, np.diff(picks), is_picked, sites.shifts])
