"""The stacks as they are inverted, written as SEG-Y."""

import importlib.metadata
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from jaxava._durable import holds_mark, replacing, writing
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.io._internal import Volume, VolumeHeaders, samples_to_whole_ms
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
    """Whole traces, in each one's own order, and from a whole millisecond if possible."""
    positions, size = survey.positions, _SAMPLES_AT_ONCE // survey.record.size // len(paths) + 1
    indices = [survey.indices(positions, stack) for stack in range(len(paths))]
    present, xy = [np.flatnonzero(own >= 0) for own in indices], survey.places(positions)
    earlier = samples_to_whole_ms(survey.record[0], survey.dt) or 0
    times = survey.record[0] + survey.dt * np.arange(-earlier, survey.record.size)
    headers = [
        VolumeHeaders(
            path,
            times,
            lines=positions[rows],
            xy=xy[rows],
            places=np.argsort(np.argsort(own[rows])),
            source=source,
        )
        for path, source, own, rows in zip(paths, survey.stacks, indices, present, strict=True)
    ]
    with writing(paths[0].parent, kept="choose another --out"), ExitStack() as files:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        volumes = []
        for stack, path in enumerate(paths):
            file = files.enter_context(files.enter_context(replacing(path)).open("wb"))
            volumes.append(Volume(file, headers[stack], _text(project, survey, stack)))
        for start in range(0, len(positions), size):
            report(Progress(start, len(positions), f"writing {len(paths)} stacks"))
            block = np.arange(start, min(start + size, len(positions)))
            gathers = survey.traces(positions[block])[1]
            gathers = np.pad(gathers, ((0, 0), (0, 0), (earlier, 0)), constant_values=np.nan)
            for stack, volume in enumerate(volumes):
                if (rows := block[indices[stack][block] >= 0]).size:
                    own, source = np.searchsorted(present[stack], rows), survey.stacks[stack]
                    inherited = headers[stack].inherited(own, source, indices[stack][rows])
                    volume.write(own, inherited, gathers[rows - start, stack])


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
        f"ON THE TRACES OF {section.file.name}",
    ]
