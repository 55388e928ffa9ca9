"""What fixes the result of a project, so that a run is carried on only under the same."""

import hashlib
import importlib.metadata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxava.results._identity import differences, fingerprint
from jaxava.workflow._study import Study

_TRACES_READ = 2000
# Another machine may round a fit differently, but by far less than this.
_TOLERANCE = 1e-3


def identify(study: Study, method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, the contents of the files wherever they lie, and the fitted model, as JSON."""
    project = study.project
    settings = project.model_dump(exclude={"title", "credit", "output", "inversion"})
    # Of a stack, which may be far larger than the part that is inverted, only that part counts.
    for stack, checksum in zip(settings["stacks"], _amplitudes(study), strict=True):
        stack["file"] = f"amplitudes with checksum {checksum}"
    places = study.survey.coordinates(study.positions)
    identity = {
        "inversion": {"method": method, "seed": project.inversion.seed, method: dict(options)},
        **with_checksums(settings),
        "the traces": {"lines": study.positions, **places},
        "the version of jaxava": importlib.metadata.version("jaxava"),
        "double precision": jax.config.read("jax_enable_x64"),
    }
    return {"inputs": fingerprint(identity), "model": _fitted(study)}


def changes(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """How two runs differ, in words; empty if they do not."""
    if changed := differences(_told_apart(then, now), _told_apart(now, then)):
        return changed
    for name, (size, weighted) in now["model"].items():
        before = then["model"].get(name, (np.nan, np.nan))
        if not np.allclose(before, (size, weighted), rtol=0, atol=_TOLERANCE * size):
            return f"the model's {name} has changed, as after a new tie"
    return ""


def _told_apart(run: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, str]:
    """A changed window also changes the amplitudes in it, so checksums are named last."""
    inputs = run["inputs"]
    changed = [name for name in inputs if inputs[name] != other["inputs"].get(name)]
    settings = [name for name in changed if "checksum" not in inputs[name]]
    return {name: inputs[name] for name in settings + changed}


def _amplitudes(study: Study) -> list[str]:
    digests = [hashlib.sha256() for _ in study.project.stacks]
    for start in range(0, len(study.positions), _TRACES_READ):
        gathers = study.survey.gathers(study.positions[start : start + _TRACES_READ])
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


def _fitted(study: Study) -> dict[str, tuple[float, float]]:
    """Two sums of each array, which can be compared with a tolerance as a checksum cannot."""
    model, sums = study.model, {}
    parts = {"prior": model.prior, "seismic": model.seismic, "noise": model.noise}
    for path, leaf in jax.tree.leaves_with_path(parts):
        if eqx.is_inexact_array_like(leaf):
            values = np.nan_to_num(np.ravel(leaf).real.astype(float), posinf=0, neginf=0)
            weights = np.linspace(1, 2, values.size)
            name = jax.tree_util.keystr(path, simple=True, separator=".")
            sums[name] = float(np.abs(values) @ weights), float(values @ weights)
    return sums
