"""A brief training, from whose pace a dry run scales the real one."""

import time
from dataclasses import replace

import numpy as np

from jaxava._progress import Progress, Reporter
from jaxava.methods import Amortised
from jaxava.workflow._learning._training import with_network
from jaxava.workflow._study._assembly import Study

_STEPS = 200


def trial_network(study: Study, method: Amortised, report: Reporter) -> tuple[Amortised, float]:
    """The method with a network that is as quick as the real one, and the seconds to train that.

    Reading the traces, compiling and the checks take as long for few steps as for many.
    """
    method = replace(method, compare_with_mcmc=0)
    if method.network is not None:
        return method, 0.0
    whole = method._settings().steps
    steps, began, rounds = min(whole, _STEPS), time.monotonic(), []

    def watch(at: Progress) -> None:
        report(at)
        if at.note.startswith("training"):
            rounds.append(time.monotonic())

    trained = with_network(study, replace(method, steps=steps), None, watch)
    rest = 0.0
    if whole > steps:
        rest = float(np.median(np.diff(rounds))) * len(rounds) * (whole / steps - 1)
    return trained, time.monotonic() - began + rest
