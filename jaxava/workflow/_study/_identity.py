"""What fixes the result of a project, so that a run is carried on only under the same."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from pydantic import BaseModel

from jaxava.results._internal import Fingerprint, differences, fingerprint, with_defaults
from jaxava.workflow._conditioning._corrections import CorrectedSurvey
from jaxava.workflow._study._assembly import Study

_TRACES_READ = 2000
_NO_INPUTS = {"title", "credit", "output", "inversion", "prospects"}
_FITTED = "prior", "seismic", "noise", "stratigraphy", "velocities"


def identify(study: Study, method: str, options: Mapping[str, Any]) -> dict[str, Fingerprint]:
    """The settings, the contents of the files wherever they lie, and the fitted model, as JSON."""
    # Of a stack, which may be far larger than the part that is inverted, only that part counts.
    amplitudes = [f"amplitudes with checksum {checksum}" for checksum in _amplitudes(study)]
    traces = {"lines": study.positions, **study.survey.coordinates(study.positions)}
    inputs = stated_inputs(study.project, method, options, amplitudes)
    return {
        "inputs": inputs | fingerprint({"the traces": traces}, exact=True),
        "model": fingerprint({k: getattr(study.model, k) for k in _FITTED} | _conditioning(study)),
    }


def _conditioning(study: Study) -> dict[str, np.ndarray]:
    """It is measured over the whole survey, so traces that are not inverted may change it."""
    found = {} if study.noise_map is None else {"the map of the noise": study.noise_map.logs}
    if isinstance(survey := study.survey, CorrectedSurvey):
        found["the stacks' shifts"] = survey.corrections.shifts
        found["the stacks' gain"] = survey.corrections.log_gain
    return found


def stated_inputs(
    project: Any, method: str, options: Mapping[str, Any], stacks: Sequence[str]
) -> Fingerprint:
    """A project's keys and the checksums of its files. `stacks` stand in for theirs."""
    run = {
        "inversion": {"method": method, "seed": project.inversion.seed, method: dict(options)},
        "double precision": jax.config.read("jax_enable_x64"),
    }

    def keys(project: BaseModel, *, defaults: bool) -> Fingerprint:
        settings = project.model_dump(exclude=_NO_INPUTS, exclude_unset=not defaults)
        for stack, text in zip(settings.get("stacks", ()), stacks, strict=True):
            stack["file"] = text
        return fingerprint(run | (with_checksums(settings) if defaults else settings), exact=True)

    # A key that a later release adds is at its default in a project that was written before.
    return with_defaults(keys(project, defaults=True), keys(project, defaults=False))


def changes(then: Mapping[str, Fingerprint], now: Mapping[str, Fingerprint]) -> str:
    """How two runs differ, in words; empty if they do not."""
    if changed := differences(then["inputs"], now["inputs"]):
        return changed
    changed = differences(then["model"], now["model"])
    return changed and f"the fitted model has changed, as after a new tie or an upgrade ({changed})"


def _amplitudes(study: Study) -> list[str]:
    digests = [hashlib.sha256() for _ in study.project.stacks]
    for start in range(0, len(study.positions), _TRACES_READ):
        gathers = study.survey.delivered.gathers(study.positions[start : start + _TRACES_READ])
        gathers[np.isnan(gathers)] = np.nan
        for stack, digest in enumerate(digests):
            digest.update(gathers[:, stack].tobytes())
    return [digest.hexdigest()[:16] for digest in digests]


def with_checksums(value: Any) -> Any:
    if isinstance(value, Path) and value.is_file():
        with value.open("rb") as file:
            return f"a file with checksum {hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
    if isinstance(value, dict):
        return {key: with_checksums(part) for key, part in value.items()}
    return [with_checksums(part) for part in value] if isinstance(value, list | tuple) else value
