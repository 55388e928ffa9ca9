"""From the `sampler` option to the chains of a map."""

from collections.abc import Callable
from typing import Any, TypeAlias

from jaxava._errors import InputError
from jaxava.methods._map._chains import MapChains
from jaxava.methods._map._hamiltonian import HamiltonianChains
from jaxava.methods._map._proposals import MALAChains, PCNChains, PriorWalkChains, RandomWalkChains
from jaxava.models import MapModel
from jaxava.models._map import MapPosterior

MakeChains: TypeAlias = Callable[[MapPosterior, int | None], MapChains]
MapSampler: TypeAlias = str | MakeChains | None


def _delayed(posterior: MapPosterior, count: int | None) -> MapChains:
    # That package builds on this one.
    from jaxava.methods._delayed import DelayedChains

    return DelayedChains(posterior, count)


_OF_ONE_FACIES: dict[str, MakeChains] = {
    "default": HamiltonianChains,
    "random-walk": RandomWalkChains,
    "prior-walk": PriorWalkChains,
    "pcn": PCNChains,
    "mala": MALAChains,
    "delayed": _delayed,
}


def of_facies_maps(registry: str) -> dict[str, Any]:
    """The ``SAMPLERS`` or ``METHODS`` for several facies, which build on this package."""
    from jaxava.methods import _facies_map

    return dict(getattr(_facies_map, registry))


def choose_sampler(sampler: MapSampler, model: MapModel) -> MakeChains:
    if callable(sampler):
        return sampler
    several = len(model.prior.facies) > 1
    named = of_facies_maps("SAMPLERS") if several else _OF_ONE_FACIES
    name = "default" if sampler is None else sampler
    if not isinstance(name, str) or name not in named:
        raise InputError(
            f"unknown sampler {name!r} for a map of {'several' if several else 'one'} facies; "
            f"choose from {', '.join(named)}"
        )
    return named[name]
