"""A study's gathers at some traces, checked and placed."""

import numpy as np

from jaxava._errors import InputError
from jaxava.methods._internal import Gathers, Method, checked_gathers
from jaxava.models import IntervalModel
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import trace_sites

Margin = tuple[np.ndarray, np.ndarray] | None


def gathers_at(study: Study, model: IntervalModel, positions: np.ndarray) -> Gathers:
    """As `Study.invert` hands them to a method, but without the traces that it would refuse."""
    data, refusals = study.survey.gathers(positions), []

    def checked(rows: np.ndarray) -> Gathers:
        placing = study.placing(trace_sites(study.survey, positions[rows]))
        return checked_gathers(model, data[rows], checkpoint=None, **placing)[0]

    def accepted(rows: np.ndarray) -> np.ndarray:
        try:
            checked(rows)
        except InputError as refusal:
            refusals.append(refusal)
            if len(rows) == 1:
                return rows[:0]
            return np.concatenate([accepted(half) for half in np.array_split(rows, 2)])
        return rows

    # The blocks give these warnings, for the traces that are inverted.
    with recorded_warnings(show=False):
        rows = accepted(np.arange(len(positions)))
        if not rows.size:
            raise InputError(f"no trace could be inverted: {refusals[-1]}")
        return checked(rows)


def read_margin(study: Study, method: Method, positions: np.ndarray) -> Margin:
    """The positions and gathers that the method needs around these, if it needs any."""
    near = method._margin(positions)
    return None if near is None else (near, study.survey.gathers(near))


def beside(method: Method, margin: Margin) -> Method:
    return method if margin is None else method._beside(*margin)
