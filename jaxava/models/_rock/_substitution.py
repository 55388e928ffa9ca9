"""A facies that no well met, made from one that they did by changing its fluid or porosity."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.physics.rock import QUARTZ, Fluid, Mineral, RockModel, substitute_fluid
from jaxava.priors import FaciesPrior, Marginals, Zone
from jaxava.priors._internal import LOG_ELASTIC, normal_points

_POINTS = 1024
_LEAST_VALID = 0.7
_POROSITIES = np.linspace(0, 0.5, 201)
# Of either fluid from one sample to the next, where no other facies breaks the source into beds.
_PERSISTENCE = 0.9


def add_fluid_facies(
    prior: FaciesPrior,
    name: str,
    *,
    source: str,
    old: Fluid,
    new: Fluid,
    mineral: Mineral = QUARTZ,
    share: float = 0.3,
    at: float | None = None,
) -> FaciesPrior:
    """The prior with one more facies: the rock of `source`, with `new` in its pores for `old`.

    The source's whole distribution passes through Gassmann's equation, with the porosity that its
    density implies. The new facies keeps the source's trend.

    Args:
        prior: of the logarithms of Vp, Vs and density.
        name: of the new facies.
        source: the facies that it is made from.
        old, new: the fluids; mix a hydrocarbon with brine by `physics.rock.mix_fluids`.
        mineral: the solid.
        share: of the source's beds that start in the new fluid. Within a bed the lighter fluid lies
            on top.
        at: the time or depth of any trend at which to substitute; by default its mean level.
    """
    (vp, vs, rho), level = _source_points(prior, name, source, at)
    porosity = (mineral.density - rho) / (np.asarray(mineral.density) - old.density)
    changed = substitute_fluid(vp, vs, rho, porosity.clip(0), mineral=mineral, old=old, new=new)
    values = np.log(np.array(changed, float)) - level
    valid = np.isfinite(values).all(axis=0)
    if valid.mean() < _LEAST_VALID:
        raise InputError(
            f"Gassmann's equation has no dry frame for {1 - valid.mean():.0%} of {source!r}; check "
            "the mineral and the old fluid, and that this facies is a porous sand or carbonate"
        )
    lighter = bool(np.mean(np.asarray(new.density) - old.density) < 0)
    return _with_points(prior, name, source, values[:, valid], share, lighter)


def add_porosity_facies(
    prior: FaciesPrior,
    name: str,
    *,
    source: str,
    change: float,
    rock: RockModel,
    sw: float = 1.0,
    vsh: float = 0.1,
    depth: float = 2000.0,
    share: float = 0.3,
    at: float | None = None,
) -> FaciesPrior:
    """The prior with one more facies: the rock of `source`, with another porosity.

    Each point of the source's distribution has the porosity φ at which the model gives its
    density. Its Vp, Vs and density are multiplied by ``rock(φ + change) / rock(φ)``, so the model
    gives the change, and the wells still give the level. The new facies keeps the source's trend.

    Args:
        prior: of the logarithms of Vp, Vs and density.
        name: of the new facies.
        source: the facies that it is made from.
        change: of the porosity, as a fraction of the rock; −0.08 turns 0.28 into 0.20.
        rock: the model, such as ``GranularRock(frame=StiffSand())`` for pores that cement fills.
        sw, vsh, depth: its other arguments, which are the same in both facies.
        share: of the source that becomes the new facies.
        at: the time or depth of any trend at which to change it; by default its mean level.
    """
    check_instance("rock", rock, RockModel, "GranularRock()")
    if not (0 < abs(change) < _POROSITIES[-1] and 0 <= sw <= 1 and 0 <= vsh <= 1):
        raise InputError(
            f"change, sw and vsh are fractions, such as -0.08, 1 and 0.1; got {change}, {sw}, {vsh}"
        )
    points, level = _source_points(prior, name, source, at)
    curves = np.log(np.array(eqx.filter_jit(rock)(_POROSITIES, sw, vsh, depth), float))
    if not (np.isfinite(curves).all() and (np.diff(curves[2]) < 0).all()):
        raise InputError("the rock model's density must fall as its porosity rises")
    old = np.interp(-np.log(points[2]), -curves[2], _POROSITIES)
    new = (old + change).clip(*_POROSITIES[[0, -1]])
    if (valid := np.isclose(new, old + change).mean()) < _LEAST_VALID:
        raise InputError(
            f"the density of {source!r} implies a porosity of about {np.median(old):.2f}, and a "
            f"change of {change:g} takes {1 - valid:.0%} of it outside 0 to {_POROSITIES[-1]:g}"
        )
    steps = [np.interp(new, _POROSITIES, x) - np.interp(old, _POROSITIES, x) for x in curves]
    return _with_points(prior, name, source, np.log(points) + steps - level, share, None)


def _source_points(
    prior: FaciesPrior, name: str, source: str, at: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Vp, Vs and density ``[3, point]`` that stand for the source, and its trend's logarithms."""
    if prior.properties != LOG_ELASTIC:
        raise InputError(f"a facies made from another needs a prior on {LOG_ELASTIC}")
    if source not in prior.facies or name in prior.facies:
        raise InputError(
            f"the source must be one of {list(prior.facies)} and the name none of them; got "
            f"{source!r} and {name!r}"
        )
    index, trend = prior.facies.index(source), prior.trend
    level = np.zeros((3, 1))
    if trend is not None:
        own = trend.values[min(index, len(trend.values) - 1)]
        level = own.mean(axis=-1, keepdims=True)
        if at is not None:
            level = trend([at])[min(index, len(trend.values) - 1)]
    latent = jnp.asarray(normal_points(3, _POINTS))
    return np.exp(np.asarray(prior.to_properties(jnp.full(_POINTS, index), latent)) + level), level


def _with_points(
    prior: FaciesPrior,
    name: str,
    source: str,
    values: np.ndarray,
    share: float,
    on_top: bool | None,
) -> FaciesPrior:
    """The prior with a facies that has these points, less the trend that it takes from `source`."""
    trend = prior.trend
    if trend is not None and len(trend.values) > 1:
        own = trend.values[prior.facies.index(source)]
        trend = eqx.tree_at(lambda t: t.values, trend, np.concatenate([trend.values, [own]]))
    scores, table = prior.marginals.normal_scores, prior.marginals.quantiles
    if scores.size == 2:
        added = values.mean(axis=1, keepdims=True) + values.std(axis=1, keepdims=True) * scores
    else:
        fitted = Marginals.kernel_density([values])
        added = [np.interp(scores, fitted.normal_scores, row) for row in fitted.quantiles[0]]
    marginals = Marginals(scores, np.concatenate([table, [added]]))
    count = len(prior.facies)
    normal = marginals.scores(jnp.full(values.shape[1], count), jnp.asarray(values))[0]
    whole = Zone("prior", facies=prior.facies, transition=prior.transition)
    return FaciesPrior(
        facies=(*prior.facies, name),
        transition=split_facies(whole, source, name, share=share, on_top=on_top).transition,
        marginals=marginals,
        score_correlation=np.concatenate([prior.score_correlation, [np.corrcoef(normal)]]),
        correlation=prior.correlation,
        dt=prior.dt,
        trend=trend,
    )


def split_facies(zone: Zone, source: str, name: str, *, share: float, on_top: bool | None) -> Zone:
    """The zone with `share` of the source's beds starting as a new facies.

    Beds keep their thickness, and a bed crosses a fluid contact about as often as it ends. If
    `on_top` is None, either part may lie on the other.
    """
    if not 0 < share < 1:
        raise InputError(f"share lies between 0 and 1; got {share}")
    old, new = zone.facies.index(source), len(zone.facies)
    rows = [*range(new), old]
    matrix = zone.transition[np.ix_(rows, rows)]
    stay = matrix[old, old]
    if new == 1:
        matrix = _PERSISTENCE * np.eye(2) + (1 - _PERSISTENCE) * np.array([1 - share, share])
        return Zone(zone.name, facies=(source, name), transition=matrix)
    matrix[:, [old, new]] *= [1 - share, share]
    if on_top is None:
        within = stay * np.eye(2) + (1 - stay) * np.array([1 - share, share])
        matrix[np.ix_([old, new], [old, new])] = stay * within
        return Zone(zone.name, facies=(*zone.facies, name), transition=matrix)
    upper, lower = (new, old) if on_top else (old, new)
    contact = stay * (1 - stay)
    matrix[np.ix_([upper, lower], [upper, lower])] = [[stay - contact, contact], [0, stay]]
    return Zone(zone.name, facies=(*zone.facies, name), transition=matrix)
