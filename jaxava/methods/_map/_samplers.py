"""From the `sampler` option to the chains of a map."""

from collections.abc import Callable
from typing import TypeAlias

from jaxava._errors import InputError
from jaxava.methods._engine._chains import Chains
from jaxava.methods._map._delayed._chains import DelayedChains
from jaxava.methods._map._facies._recipe import aleardi_salusti_map
from jaxava.methods._map._facies._sampler import FaciesMapChains
from jaxava.methods._map._one_facies._hamiltonian import HamiltonianChains
from jaxava.methods._map._one_facies._proposals import mala, pcn, prior_walk, random_walk
from jaxava.models import MapModel
from jaxava.models._internal import MapPosterior

MakeChains: TypeAlias = Callable[[MapPosterior, int | None], Chains]
MapSampler: TypeAlias = str | MakeChains | None

_OF_ONE_FACIES: dict[str, MakeChains] = {
    "default": HamiltonianChains,
    "random-walk": random_walk,
    "prior-walk": prior_walk,
    "pcn": pcn,
    "mala": mala,
    "delayed": DelayedChains,
}
_OF_SEVERAL_FACIES: dict[str, MakeChains] = {
    "default": FaciesMapChains,
    "aleardi-salusti": aleardi_salusti_map(),
}


def choose_sampler(sampler: MapSampler, model: MapModel) -> MakeChains:
    if callable(sampler):
        return sampler
    several = len(model.prior.facies) > 1
    named = _OF_SEVERAL_FACIES if several else _OF_ONE_FACIES
    name = "default" if sampler is None else sampler
    if not isinstance(name, str) or name not in named:
        raise InputError(
            f"unknown sampler {name!r} for a map of {'several' if several else 'one'} facies; "
            f"choose from {', '.join(named)}"
        )
    return named[name]
