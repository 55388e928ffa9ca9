"""A few earths like those that a network was trained on, drawn at the wells and over the run."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jax import Array
from matplotlib.figure import Figure

from jaxava._padding import in_window
from jaxava._stack_labels import stack_labels
from jaxava.methods._internal import spread_over
from jaxava.models._internal import Earths, predict
from jaxava.plots._internal import plot_gathers_beside, plot_pseudo_wells
from jaxava.priors import PseudoWells, Well
from jaxava.results._internal import FACIES_INDEX, with_impedances
from jaxava.workflow._evidence._crossplot import facies_codes
from jaxava.workflow._evidence._prior_alone import BATCH
from jaxava.workflow._evidence._prior_check import noisy_gathers
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites, well_site

# So many wells are shown, each with so many draws. The rest of one batch makes gathers.
_WELLS, _DRAWS = 3, 12
_TRACES = BATCH - _WELLS * _DRAWS
_ELASTIC = "vp", "vs", "rho"
_FEWEST_SAMPLES = 8


def draw_specimens(
    study: Study, live: np.ndarray, pseudo_wells: PseudoWells | None
) -> tuple[Figure | None, Figure]:
    """Draws beside the real wells, and gathers beside those at some of the `live` positions."""
    positions = live[spread_over(len(live), _TRACES)]
    traces = trace_sites(study.survey, positions)
    layout = study.geology.layouts(traces)[0]
    model, wells = study.model_of(tuple(layout)), _wells_shown(study, traces.take([0]), layout)
    sites = PriorSites(
        *map(np.concatenate, zip(*(x for _, x in wells.values()), traces, strict=True))
    )
    placing = study.placing(sites)
    earths = Earths(model, placing["sites"], placing["background"], pseudo_wells)
    at_wells = np.repeat(np.arange(len(wells)), _DRAWS)
    rows = np.r_[at_wells, len(wells) + np.arange(BATCH - len(at_wells)) % len(positions)]
    rows *= placing["sites"] is not None or placing["background"] is not None
    each = [_draw(earths, np.array(seed), np.array(row)) for seed, row in enumerate(rows)]
    found = jax.tree.map(lambda *curves: np.stack(curves), *each)
    axes = {"time": model.times, "data_time": model.seismic.times}
    draws = with_impedances(xr.Dataset({k: (("draw", "time"), x) for k, x in found.items()}, axes))

    observed = study.survey.gathers(positions)
    simulated = noisy_gathers(model, draws, 0)[len(at_wells) :][: len(positions)]
    simulated[np.isnan(observed)] = np.nan
    labels = stack_labels(model.seismic.angles, model.seismic.waves)
    times = model.seismic.times + np.median(traces.shifts)
    gathers = plot_gathers_beside(observed, simulated, labels, times)

    pairs, facies = {}, model.prior.facies
    for number, (title, (logs, site)) in enumerate(wells.items()):
        own = in_window(draws.isel(draw=np.flatnonzero(at_wells == number)))
        own = own.assign_coords(time=own["time"] + site.shifts[0])
        pairs[title] = _curves(logs.upscale(own["time"].to_numpy()), facies), own
    kind = "Prior's draws" if pseudo_wells is None else "Pseudo-wells"
    return plot_pseudo_wells(facies, pairs, kind) if pairs else None, gathers


def _wells_shown(
    study: Study, trace: PriorSites, layout: np.ndarray
) -> dict[str, tuple[Well, PriorSites]]:
    """Wells in the window at their own sites. Failing those, the middle of one at this `trace`."""
    wells, window = study.wells, study.survey.times
    shown: dict[str, tuple[Well, PriorSites]] = {}
    for well in sorted(wells, key=lambda x: not x.section.prior):
        if well.logs.times is None or len(shown) == _WELLS:
            continue
        site = well_site(study.project, study.survey, well)
        if well.position is not None:
            site = trace_sites(study.survey, well.position[None])
        is_placed = np.isfinite(site.shifts).all() and np.isfinite(site.picks).all()
        if is_placed and (study.geology.layouts(site)[0] == layout).all():
            logged = well.logs.upscale(window + site.shifts[0]).vp
            if np.isfinite(logged).sum() >= _FEWEST_SAMPLES:
                shown[f"At well {well.logs.name}"] = well.logs, site
    for well in [x for x in wells if x.section.prior and not shown][:1]:
        middle = np.median(well.logs.two_way_times()[well.logs._covered])
        moved = well.shifted(float(window.mean() + trace.shifts[0] - middle))
        shown[f"The middle of well {well.logs.name}, moved here"] = moved.logs, trace
    return shown


def _curves(logs: Well, facies: tuple[str, ...]) -> xr.Dataset:
    codes = np.where((codes := facies_codes([logs], facies)) < 0, np.nan, codes)
    curves = {name: getattr(logs, name) for name in _ELASTIC} | {FACIES_INDEX: codes}
    return with_impedances(xr.Dataset({name: ("time", x) for name, x in curves.items()}))


def _earth(earths: Earths, seed: Any, site: Any) -> dict[str, Array]:
    earth = earths.draw(jax.random.key(seed), site)
    quantities = predict(earth.rock, (), earth.facies, earth.properties, {}).quantities
    return {name: quantities[name] for name in _ELASTIC} | {FACIES_INDEX: earth.facies}


# It runs for milliseconds, and XLA would spend seconds on optimising it.
_UNOPTIMISED: dict[str, Any] = {"compiler_options": {"xla_backend_optimization_level": 0}}
_draw = eqx.filter_jit(_earth, **_UNOPTIMISED)
