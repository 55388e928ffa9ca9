"""The learnt method's networks for blind wells, none of which has seen its own."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from jaxava._progress import Reporter, progress_bar
from jaxava.methods import Amortised, Lateral
from jaxava.methods._internal import Method
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._learning._defaults import project_defaults, with_sampled_wavelet
from jaxava.workflow._learning._training import with_network
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import trace_sites
from jaxava.workflow._study._lateral import positions_around


def for_fold(method: Method, fold: Study) -> Method:
    """With the errors of the fold's own tie, and without a comparison that no score would show."""
    if not isinstance(method, Amortised):
        return with_sampled_wavelet(method, fold)
    return project_defaults(replace(method, compare_with_mcmc=0), fold.tie, fold.model)


def without_neighbours(method: Method) -> Method:
    """For a gather that was made from logs."""
    if not isinstance(method, Lateral):
        return method
    options = {one.name: getattr(method, one.name) for one in fields(Amortised)}
    return replace(Amortised(**options), draws=0)


class BlindNetworks:
    """Each is trained for the whole survey, as a run's is, so that its scores are a run's.

    Wells that are in neither the prior nor the tie leave the same fold, and share a network.
    """

    def __init__(self, progress: bool | Reporter) -> None:
        self._progress = progress
        self._trained: dict[Any, Method] = {}

    def method_at(self, well: ProjectWell, fold: Study, method: Method) -> Method:
        """The method, ready for the trace of the fold's blind well."""
        if not isinstance(method, Amortised):
            return method
        positions = np.array([x.position for x in (well, *fold.wells) if x.position is not None])
        layouts = fold.geology.layouts(trace_sites(fold.survey, positions))
        key: tuple = (
            tuple(x.section.prior for x in fold.wells),
            tuple(fold.tie.fits),
            tuple(layouts[0]),
        )
        alike = np.unique(positions[(layouts == layouts[0]).all(axis=1)], axis=0)
        if isinstance(method, Lateral):
            key, alike = (*key, well.logs.name), positions_around(fold, alike)
            method = replace(method, draws=0)
        if key not in self._trained:
            with progress_bar(self._progress) as report:
                self._trained[key] = with_network(
                    replace(fold, positions=alike),
                    method,
                    None,
                    lambda at: report(at._replace(note=f"without {well.logs.name}: {at.note}")),
                )
        return self._trained[key]
