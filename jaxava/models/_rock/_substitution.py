"""A facies that no well met, made from one that they did by changing its pore fluid."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxava._errors import InputError
from jaxava.physics.rock import QUARTZ, Fluid, Mineral, substitute_fluid
from jaxava.priors import FaciesPrior, Marginals, Zone
from jaxava.priors._internal import LOG_ELASTIC, normal_points

_POINTS = 1024
_LEAST_VALID = 0.7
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
    if prior.properties != LOG_ELASTIC:
        raise InputError(f"fluid substitution needs a prior on {LOG_ELASTIC}")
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
        if len(trend.values) > 1:
            trend = eqx.tree_at(lambda t: t.values, trend, np.concatenate([trend.values, [own]]))
    latent = jnp.asarray(normal_points(3, _POINTS))
    vp, vs, rho = np.exp(np.asarray(prior.to_properties(jnp.full(_POINTS, index), latent)) + level)
    porosity = (mineral.density - rho) / (np.asarray(mineral.density) - old.density)
    changed = substitute_fluid(vp, vs, rho, porosity.clip(0), mineral=mineral, old=old, new=new)
    values = np.log(np.array(changed, float)) - level
    valid = np.isfinite(values).all(axis=0)
    if valid.mean() < _LEAST_VALID:
        raise InputError(
            f"Gassmann's equation has no dry frame for {1 - valid.mean():.0%} of {source!r}; check "
            "the mineral and the old fluid, and that this facies is a porous sand or carbonate"
        )

    scores, table = prior.marginals.normal_scores, prior.marginals.quantiles
    values = values[:, valid]
    if scores.size == 2:
        added = values.mean(axis=1, keepdims=True) + values.std(axis=1, keepdims=True) * scores
    else:
        fitted = Marginals.kernel_density([values])
        added = [np.interp(scores, fitted.normal_scores, row) for row in fitted.quantiles[0]]
    marginals = Marginals(scores, np.concatenate([table, [added]]))
    count = len(prior.facies)
    normal = marginals.scores(jnp.full(values.shape[1], count), jnp.asarray(values))[0]
    whole = Zone("prior", facies=prior.facies, transition=prior.transition)
    lighter = bool(np.mean(np.asarray(new.density) - old.density) < 0)
    return FaciesPrior(
        facies=(*prior.facies, name),
        transition=split_facies(whole, source, name, share=share, on_top=lighter).transition,
        marginals=marginals,
        score_correlation=np.concatenate([prior.score_correlation, [np.corrcoef(normal)]]),
        correlation=prior.correlation,
        dt=prior.dt,
        trend=trend,
    )


def split_facies(zone: Zone, source: str, name: str, *, share: float, on_top: bool) -> Zone:
    """The zone with `share` of the source's beds starting as a new facies.

    Beds keep their thickness, and a bed crosses a fluid contact about as often as it ends.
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
    upper, lower = (new, old) if on_top else (old, new)
    contact = stay * (1 - stay)
    matrix[np.ix_([upper, lower], [upper, lower])] = [[stay - contact, contact], [0, stay]]
    return Zone(zone.name, facies=(*zone.facies, name), transition=matrix)
