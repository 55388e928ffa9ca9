"""The noise of a project's model: the tie's, with what the stacks' quality adds to it."""

import numpy as np

from jaxava.methods import Amortised
from jaxava.methods._internal import Method, Scope
from jaxava.models import Noise
from jaxava.workflow._conditioning._noise import NoiseMap, with_what_is_left
from jaxava.workflow._conditioning._quality import StackQuality
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._tie import ProjectTie

# By what factor a noise level that no well gave may be wrong.
_UNCERTAINTY = {"assumed": 3.0, "neighbours": 2.0}
# The same for one that a tie gave, where a level must be an unknown.
_OF_A_TIE, _WIDEST = 1.2, 10.0


def noise_of(
    project: Project,
    tie: ProjectTie,
    quality: StackQuality | None,
    method: Method,
    positions: np.ndarray,
) -> tuple[Noise, NoiseMap | None]:
    """The noise, and any map by which each trace's departs from it.

    One network, or one coupled model, has a single noise. A network learns the map's range of
    levels and tells each trace's from its gather. A coupled model takes their mean power.
    """
    uncertainty = project.noise.uncertainty
    if uncertainty is None and method._infers_noise:
        uncertainty = _UNCERTAINTY.get(tie.noise_source)
    tied = [well.position for well in tie._wells if well.logs.name in tie.fits]
    noise_map = NoiseMap.of(quality, np.array(tied if tie.noise_source == "tie" else []))
    factors = with_what_is_left(quality, tie.noise.std)
    if quality is not None and noise_map is not None and isinstance(method, Amortised):
        logs, noise_map = noise_map.at(quality.positions), None
        # A noisy patch may be a small part of the survey, and must still be among the simulations.
        low, high = np.quantile(logs, [0.02, 0.98])
        spread = np.hypot((high - low) / 2, np.log(uncertainty or _OF_A_TIE))
        factors, uncertainty = factors * np.exp((high + low) / 2), min(np.exp(spread), _WIDEST)
        uncertainty = round(float(uncertainty), 2)
    elif noise_map is not None and method._scope is Scope.CUBE:
        factors, noise_map = factors * np.sqrt(np.exp(2 * noise_map.at(positions)).mean()), None
    uncertainty = uncertainty if uncertainty and uncertainty > 1 else None
    return tie.noise._adjusted(uncertainty=uncertainty, factors=factors), noise_map
