"""The form of each sampler's state in a checkpoint, as this version of jaxava stores it.

A checkpoint gives that state back to any jaxava of the same version, so the form may change only
with the version. `python tests/promises/sampler_states.py` records it, and refuses otherwise.
"""

import dataclasses
import hashlib
import json
import sys
import tomllib
from pathlib import Path

import equinox as eqx
import jax
import numpy as np

from jaxava.methods import Coupled
from jaxava.methods._interval import _samplers
from jaxava.methods._interval._method import Gathers
from jaxava.methods._lateral._coupled._chains import CoupledChains
from jaxava.methods._lateral._coupled._section import Section
from jaxava.methods._lateral._logs import logs_on
from jaxava.methods._map import _mcmc as _map_mcmc
from jaxava.models import SurrogateResponse
from jaxava.priors import LateralPrior
from jaxava.priors._internal import ELASTIC

RECORD = Path(__file__).with_name("sampler_states.json")


def version():
    project = Path(__file__).parents[2] / "pyproject.toml"
    return tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"]


def _kind(leaf):
    return (leaf if hasattr(leaf, "dtype") else np.asarray(leaf)).dtype.kind


def form(state):
    """A checksum of the name, the rank and the kind of every number."""
    lines = [
        f"{jax.tree_util.keystr(path)} {len(getattr(leaf, 'shape', ()))} {_kind(leaf)}"
        for path, leaf in jax.tree.leaves_with_path(state)
    ]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def _all_chains(problems):
    model, gather = problems.interval_model(), problems.gathers()[0]
    for name in "default", *_samplers._NAMED:
        yield f"trace, {name}", _samplers.start_chains(name, model, gather, 8, 1)
    gathers, method = Gathers(problems.gathers()[:2], np.arange(2)[:, None], 0), Coupled()
    grid, prior = method._grid_of(model, gathers), LateralPrior(lengths=5, noise_length=1)
    section = Section([model] * 2, gathers.data, grid, prior, logs_on(grid, (), model, ELASTIC))
    yield "coupled, default", CoupledChains(section, 2)
    one = problems.map_model()._given(problems.amplitudes())
    for name, make in _map_mcmc._OF_ONE_FACIES.items():
        if name == "delayed":
            prior, options = problems.map_model().prior, {"attributes": ("a", "b"), "samples": 200}
            forward = SurrogateResponse.fit(lambda a, b, c: (a + c, b), prior, **options)
            yield f"map, {name}", make(dataclasses.replace(one, forward=forward), 2)
        else:
            yield f"map, {name}", make(one, 2)
    several = problems.facies_map_model()._given(problems.amplitudes())
    for name, make in _map_mcmc._OF_SEVERAL_FACIES.items():
        yield f"facies map, {name}", make(several, 8)


def present(problems):
    forms, key = {}, jax.random.key(0)
    for name, chains in _all_chains(problems):
        # Those that fit nothing on the host need not be compiled to show their form.
        on_host = name.endswith(("default", "delayed"))
        start = lambda chains=chains: chains.start(key, 16)  # noqa: E731
        forms[name] = form(start() if on_host else eqx.filter_eval_shape(start))
    return {"version": version(), "forms": forms}


def changed(recorded, now):
    """The samplers whose form has changed while the version has not."""
    if recorded["version"] != now["version"]:
        return []
    return [name for name, old in recorded["forms"].items() if now["forms"].get(name) != old]


if __name__ == "__main__":
    import problems

    now = present(problems)
    if RECORD.exists() and (names := changed(json.loads(RECORD.read_text("utf-8")), now)):
        sys.exit(f"the state of {'; '.join(names)} has changed; raise the version first")
    RECORD.write_text(json.dumps(now, indent=2) + "\n", encoding="utf-8")
