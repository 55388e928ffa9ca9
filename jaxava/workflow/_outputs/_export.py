"""A result as SEG-Y volumes and as LAS at the wells, in true time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxava._checks import suggestion
from jaxava._durable import replacing, writing
from jaxava._errors import InputError
from jaxava._padding import in_window
from jaxava._progress import Reporter
from jaxava.io import write_las
from jaxava.io._internal import KEPT, Volume, VolumeHeaders, samples_to_whole_ms
from jaxava.methods import Progress
from jaxava.plots._internal import UNKNOWN
from jaxava.priors._internal import FRACTIONS
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, STATISTICS, UNITS, count_unlike
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._outputs._folder import RunFolder, file_names
from jaxava.workflow._outputs._realisations import kind_of_draws, variable_of, with_realisations
from jaxava.workflow._study._assembly import Study

_FACIES = ("facies_probability", "most_probable_facies")
_MEANINGS = {UNKNOWN: "probability of rock that is none of the facies"}
_ELASTIC = ("vp", "vs", "rho", "p_impedance", "s_impedance", "vp_vs")
_ASCII_UNITS = str.maketrans({"³": "3", "²": "2", " ": "*"})
_GIVEN_KNOWN = "GIVEN THAT THE ROCK IS KNOWN. READ IT WITH unknown_probability.sgy"
_TRACES_READ = 2000


class Layer(NamedTuple):
    """One curve down each trace: a variable, or one facies' share of it.

    Attributes:
        realisation: its number from 1, if the curve is one's.
    """

    name: str
    variable: str
    facies: int | None
    description: str
    realisation: int = 0

    @property
    def counts_facies(self) -> bool:
        return self.variable == _FACIES[1] or self.variable.startswith(FACIES_INDEX)

    def of(self, summary: xr.Dataset) -> np.ndarray:
        """``[..., time]``. Facies are counted from 1, since SEG-Y has 0 where nothing is known."""
        values = summary[self.variable].transpose(..., "time")
        if self.facies is not None:
            return values.isel(facies=self.facies).to_numpy()
        data = values.to_numpy()
        return np.where(data < 0, np.nan, data + 1) if self.counts_facies else data

    @property
    def unit(self) -> str:
        return UNITS.get(self.variable.rpartition("_")[0], "").translate(_ASCII_UNITS)


def chosen_layers(study: Study, wanted: Sequence[str]) -> list[Layer]:
    """The curves that words such as "vp", "p10" and "sw_mean" stand for.

    Facies and saturations assume a known rock, so the probability of an unknown one goes with them.
    """
    facies = study.model.prior.facies
    quantities = _ELASTIC + (FRACTIONS if study.project.rock is not None else ())
    unknown = (UNKNOWN,) if study.model.unknown_rock else ()
    words = {name: {name} for name in (*_FACIES, *unknown)}
    words |= {f"{q}_{s}": {q, s, f"{q}_{s}"} for q in quantities for s in STATISTICS}
    known = set().union(*words.values())
    for word in wanted:
        if word.lower() not in known:
            choices = ", ".join((*_FACIES, *unknown, *quantities, *STATISTICS))
            advice = suggestion(word, known, f"choose from {choices}, or as vp_p10")
            raise InputError(f"output.segy: this project has no {word!r}; {advice}")
    chosen = {name for name in words if words[name] & set(map(str.lower, wanted))}
    if any(name in _FACIES or name.startswith("sw_") for name in chosen):
        chosen.update(unknown)
    layers = []
    for name in filter(chosen.__contains__, words):
        if name != _FACIES[0]:
            layers.append(Layer(name, name, None, _MEANINGS.get(name, name.replace("_", " "))))
            continue
        for index, stem in enumerate(file_names(facies)):
            layers.append(
                Layer(f"probability_{stem}", name, index, f"probability of {facies[index]}")
            )
    return layers


def realisation_layers(curves: Sequence[tuple[str, int]]) -> list[Layer]:
    """For those of `exported_realisations`."""
    words = [curve.removesuffix("_index") for curve, _ in curves]
    return [
        Layer(
            f"realisation_{n}_{word}", variable_of(curve, n), None, f"realisation {n} of {word}", n
        )
        for word, (curve, n) in zip(words, curves, strict=True)
    ]


def slices(summary: xr.Dataset) -> Iterator[slice]:
    """Runs of traces that are whole chunks of the store, and small enough to hold."""
    chunk = summary["facies_probability"].encoding.get("preferred_chunks", {}).get("trace", 1)
    size = chunk * max(1, _TRACES_READ // chunk) if chunk <= 4 * _TRACES_READ else _TRACES_READ
    return (slice(start, start + size) for start in range(0, summary.sizes["trace"], size))


def true_times(times: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """One axis for windows at `times` plus each shift, from a whole millisecond.

    It is finer than `times` if the shifts, or all whole milliseconds, fall between its samples.
    """
    start, length = times[0] + shifts.min(), np.ptp(times) + np.ptp(shifts)
    steps = np.round(1e6 * np.r_[times[1] - times[0], shifts - shifts.min()]).astype(np.int64)
    step, finest = int(np.gcd.reduce(steps)), int(steps[0]) // 8
    if samples_to_whole_ms(start, step / 1e6) is None:
        exact = int(np.gcd.reduce([step, 1000, round(start * 1e6)]))
        step = exact if exact >= finest else step
    dt = max(step, finest) / 1e6
    earlier = samples_to_whole_ms(start, dt)
    # Where no axis holds both, the samples go to the nearest of one that starts at a whole ms.
    first = round(start - dt * (earlier or 0), 3)
    return first + dt * np.arange(round(length / dt) + 1 + (earlier or 0))


def write_volumes(
    folder: RunFolder, study: Study, result: Result, layers: Sequence[Layer], report: Reporter
) -> tuple[list[Path], bool]:
    """Write those that are not there yet. Returns all their paths, and whether any is new."""
    most = max((layer.realisation for layer in layers), default=0)
    summary, survey = in_window(with_realisations(result, most)), study.survey
    paths = {x: folder.segy / f"{x.name}.sgy" for x in layers if x.variable in summary}
    unwritten = folder.ledger.claim(paths.values())
    lacking = [layer for layer, path in paths.items() if path in unwritten]
    if not lacking:
        return list(paths.values()), False
    own, shifts = summary["time"].to_numpy(), summary["time_shift"].to_numpy()
    times = true_times(own, shifts[np.isfinite(shifts)])
    sources, indices = np.zeros((2, len(shifts)), np.int64) - 1
    for stack in reversed(range(len(survey.stacks))):
        found = survey.indices(study.positions, stack)
        sources[found >= 0], indices[found >= 0] = stack, found[found >= 0]
    # The traces keep the order of the first stack, if it has them all.
    places = np.arange(len(shifts)) if sources.any() else np.argsort(np.argsort(indices))
    xy = survey.places(study.positions)
    common = VolumeHeaders(
        folder.segy, times, lines=study.positions, xy=xy, places=places, source=survey.stacks[0]
    )

    with writing(folder.segy, kept=KEPT), ExitStack() as files:
        folder.segy.mkdir(exist_ok=True)
        volumes = {}
        for layer in lacking:
            file = files.enter_context(files.enter_context(replacing(paths[layer])).open("wb"))
            volumes[layer] = Volume(file, common, _text(study, result, layer))
        for rows in slices(summary):
            report(Progress(rows.start, len(shifts), f"writing {len(lacking)} SEG-Y volumes"))
            block = summary[list({layer.variable for layer in lacking})].isel(trace=rows).compute()
            traces = rows.start + np.arange(block.sizes["trace"])
            headers = np.zeros((traces.size, 240), np.uint8)
            for stack in np.unique(sources[rows]):
                theirs = sources[rows] == stack
                headers[theirs] = common.inherited(
                    traces[theirs], survey.stacks[stack], indices[rows][theirs]
                )
            nearest = _nearest(own, times - np.nan_to_num(shifts[rows, None]))
            for layer, volume in volumes.items():
                values = np.where(
                    nearest < 0, np.nan, np.take_along_axis(layer.of(block), nearest, 1)
                )
                volume.write(traces, headers, values)
    return list(paths.values()), True


def write_wells(
    folder: RunFolder, study: Study, traces: Sequence[tuple[ProjectWell, Result]]
) -> list[Path]:
    """Each well's trace, given in true time, at the depths of its own log within the window."""
    paths = []
    layers = chosen_layers(study, _FACIES + STATISTICS)
    stems = file_names(well.logs.name for well, _ in traces)
    for stem, (well, trace) in zip(stems, traces, strict=True):
        summary, times = in_window(trace.summary), well.logs.two_way_times()
        nearest = _nearest(summary["time"].to_numpy(), times)
        inside = nearest >= 0
        if not inside.any():
            continue
        paths.append(folder.las / f"{stem}.las")
        if not folder.ledger.claim(paths[-1:]):
            continue
        curves = {"TWT": (times[inside].round(6), "s", "two-way time")}
        for layer in (layer for layer in layers if layer.variable in summary):
            # Seven digits are all that single precision holds.
            values = np.char.mod("%.7g", layer.of(summary)).astype(float)[nearest[inside]]
            words = ", ".join(_legend(study)) if layer.variable == _FACIES[1] else layer.description
            curves[layer.name.upper()] = values, layer.unit, f"{words} {caveat(trace)}"
        with writing(folder.las, kept=KEPT):
            folder.las.mkdir(exist_ok=True)
            with replacing(paths[-1]) as scratch:
                write_las(scratch, name=well.logs.name, depth=well.md[inside], curves=curves)
    return paths


def _nearest(samples: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The index of the sample whose cell holds each time, or −1."""
    index = np.floor((times - samples[0]) / (samples[1] - samples[0]) + 0.5001).astype(np.int32)
    return np.where((index >= 0) & (index < len(samples)), index, -1)


def _legend(study: Study) -> list[str]:
    return [f"{number} = {name}" for number, name in enumerate(study.model.prior.facies, 1)]


def caveat(result: Result) -> str:
    """A file outlives its report, so it carries its own warning."""
    if not result.converged:
        return "(NOT CONVERGED, see the report)"
    if count := count_unlike(result.summary):
        which = f"{count:,} TRACES " * (result.summary.sizes.get("trace", 1) > 1)
        return f"({which}UNLIKE THE NETWORK'S SIMULATIONS, see the report)"
    return "" if result.kind == "posterior" else f"(an {result.kind}, not a posterior)"


def _text(study: Study, result: Result, layer: Layer) -> list[str]:
    is_of_facies = layer.variable in _FACIES or layer.counts_facies
    return [
        f"WRITTEN BY JAXAVA {result.summary.attrs['jaxava_version']}, METHOD {result.method}",
        f"{layer.description} {layer.unit}",
        caveat(result),
        *([kind_of_draws(result)] if layer.realisation else ()),
        "TWO-WAY TIME, IEEE FLOATS. ZERO OUTSIDE THE WINDOW AND IN DEAD TRACES",
        f"ON THE TRACES OF {study.project.stacks[0].file.name}",
        *(_legend(study) if layer.counts_facies else ()),
        *([_GIVEN_KNOWN] if is_of_facies and UNKNOWN in result.summary else ()),
    ]
