"""The stacks as they are inverted, written as SEG-Y."""

import importlib.metadata
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from jaxava._durable import holds_mark, replacing, writing
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.io._internal import Volume, trace_headers
from jaxava.workflow._conditioning._corrections import CorrectedSurvey
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._outputs._folder import file_names, is_among
from jaxava.workflow._project._schema._project import Project

_MARK = "STACK AS CONDITIONED BY JAXAVA"
_SAMPLES_AT_ONCE = 2_000_000


def volume_paths(project: Project, folder: Path, overwrite: bool) -> list[Path]:
    """One for each stack. Only an earlier one of ours may be replaced, and never an input."""
    inputs = [stack.file for stack in project.stacks]
    names = [
        stack.file.stem + "_{}_{:g}-{:g}".format(stack.wave, *stack.angles) * is_shared
        for stack in project.stacks
        for is_shared in [inputs.count(stack.file) > 1]
    ]
    paths = [folder / f"{stem}.sgy" for stem in file_names(names)]
    for path in filter(Path.exists, paths):
        is_ours = holds_mark(path, _MARK.encode("cp037")) and not is_among(path, inputs)
        if not (overwrite and is_ours):
            advice = ", or pass --overwrite" if is_ours else ", since it may not be replaced"
            raise InputError(f"{path} exists; choose another --out{advice}")
    return paths


def write_stacks(project: Project, survey: Survey, paths: list[Path], report: Reporter) -> None:
    """Whole traces, in the order and with the headers of each one's own file."""
    positions, size = survey.positions, _SAMPLES_AT_ONCE // survey.record.size // len(paths) + 1
    indices = [survey.indices(positions, stack) for stack in range(len(paths))]
    places = [np.searchsorted(np.sort(own[own >= 0]), own) for own in indices]
    with writing(paths[0].parent, kept="choose another --out"), ExitStack() as files:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        volumes = []
        for stack, path in enumerate(paths):
            file = files.enter_context(files.enter_context(replacing(path)).open("wb"))
            text = _text(project, survey, stack)
            volumes.append(Volume(file, survey.stacks[stack], survey.record, text))
        for start in range(0, len(positions), size):
            report(Progress(start, len(positions), f"writing {len(paths)} stacks"))
            block = np.arange(start, min(start + size, len(positions)))
            gathers = survey.traces(positions[block])[1]
            for stack, volume in enumerate(volumes):
                if (rows := block[indices[stack][block] >= 0]).size:
                    headers = trace_headers(survey.stacks[stack], indices[stack][rows])
                    values = gathers[rows - start, stack]
                    volume.write(places[stack][rows], headers, positions[rows], values)


def _text(project: Project, survey: Survey, stack: int) -> list[str]:
    section, done = project.stacks[stack], []
    if isinstance(survey, CorrectedSurvey):
        done += ["TIME SHIFTS"] * bool(survey.corrections.shifts[..., stack].any())
        done += ["A LATERAL GAIN"] * bool(survey.corrections.log_gain[..., stack].any())
    return [
        f"{_MARK} {importlib.metadata.version('jaxava')}",
        "{} ANGLES {:g} TO {:g} DEGREES".format(section.wave.upper(), *section.angles),
        f"TAKEN OUT: {' AND '.join(done) or 'NOTHING'}",
        "TWO-WAY TIME, IEEE FLOATS. ZERO WHERE THERE ARE NO DATA",
        f"TRACE HEADERS AS IN {section.file.name}",
    ]
