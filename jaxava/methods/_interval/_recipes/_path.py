"""One proposal of Aleardi and Salusti: a path of single-site moves.

The way back visits the same sites in reverse order, so the Hastings ratio is a product over them.
A facies move draws from the prior given all else, and adds nothing. The other two are symmetric,
and add the prior ratio at their site.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxava.methods._interval._recipes._sites import Kriging, SiteTarget, choose

# The jump rate β over the step σ. Two draws of the prior differ by √2 standard deviations.
_JUMP_RATE = 2**-0.5


class Dice(NamedTuple):
    """All the random numbers of a proposal. Thrown at once, they cost a fraction of the time."""

    verdict: Array
    site: Array
    choices: Array
    noise: Array
    retry: Array

    @classmethod
    def throw(cls, key: Array, shape: tuple[int, ...], properties: int) -> "Dice":
        """For proposals ``[..., site]``."""
        uniform_key, normal_key = jax.random.split(key)
        # Flat, as the generator is several times slower along a short last axis.
        count = math.prod(shape)
        uniforms = jax.random.uniform(uniform_key, (count * 7,)).reshape(*shape, 7)
        normals = jax.random.normal(normal_key, (2 * count * properties,)).reshape(2, *shape, -1)
        return cls(uniforms[..., 0, 0], uniforms[..., 1], uniforms[..., 2:], *normals)


class Settings(NamedTuple):
    """σ, ξ, whether this iteration is odd, and the chains that stand still."""

    step_size: Array
    facies_share: Array
    evolving: Array
    partner_facies: Array
    partner_latent: Array


class SitePath(NamedTuple):
    """The facies at the end, and the rest by ``[site, property]``.

    Attributes:
        redrawn: marks the facies moves, whose latent values are drawn afresh as `noise`.
        before, changes: each site's latent values when its turn came, and the step from them.
        noise, scales: the standard normals in each step, and the size of its Gaussian part.
    """

    facies: Array
    redrawn: Array
    before: Array
    changes: Array
    noise: Array
    scales: Array

    @property
    def log_ratio(self) -> Array:
        """The log of the prior ratio times the proposal ratio, given the sites."""
        terms = self.changes * (self.before + self.changes / 2)
        return -jnp.where(self.redrawn, 0, terms).sum()

    @property
    def log_density(self) -> Array:
        """Of proposing this path, up to terms that `from_elsewhere` leaves as they are."""
        return -(self.noise**2).sum() / 2

    def from_elsewhere(self, nudge: Array, kriging: Kriging) -> "SitePath":
        """The like path to the same end, from a start that is moved by ``scales * nudge``."""
        offsets = self.scales * nudge
        remaining = jnp.matmul(jnp.triu(kriging.correlation), offsets, precision="highest")
        before, changes = self.before + remaining, self.changes - offsets
        noise = jnp.where(self.redrawn, before + changes, self.noise - nudge)
        return self._replace(before=before, changes=changes, noise=noise)


def draw_path(
    dice: Dice, target: SiteTarget, facies: Array, kriging: Kriging, settings: Settings
) -> SitePath:
    """Steps 2 to 4 of the recipe, at each site in turn."""
    noise, sites = dice.noise, kriging.sites

    def visit(carry: tuple[Array, Array], turn: Array) -> tuple[tuple[Array, Array], tuple]:
        (facies, values), site = carry, sites[turn]
        kind, label, one, two, blur = dice.choices[turn]
        theirs = settings.partner_facies[:, site]

        def evolves(own: Array) -> Array:
            return settings.evolving & ((theirs == own).sum() >= 2)

        sharing = (theirs == facies[site]).astype(float)
        first = choose(sharing, one)
        second = choose(sharing.at[first].set(0), two)
        latent = settings.partner_latent
        difference = latent[first, :, site] - latent[second, :, site]

        new = choose(jax.nn.softmax(target.log_conditional(facies, site)), label)
        evolved = evolves(facies[site])
        relabelled = ~evolved & (kind < settings.facies_share)
        # A site that lacks partners cannot enter a facies that has them, as no move leads back.
        redrawn = relabelled & ~evolves(new)
        scale = settings.step_size * jnp.where(evolved, blur, redrawn | ~relabelled)
        step = scale * noise[turn] + evolved * _JUMP_RATE * settings.step_size * difference
        change = jnp.where(redrawn, noise[turn] - values[turn], step)
        facies = facies.at[site].set(jnp.where(redrawn, new, facies[site]))
        moved = values + jnp.outer(kriging.correlation[turn], change)
        return (facies, moved), (redrawn[None], values[turn], change, scale[None])

    (facies, _), (redrawn, before, changes, scales) = jax.lax.scan(
        visit, (facies, kriging.values), jnp.arange(len(sites))
    )
    return SitePath(facies, redrawn, before, changes, noise, scales)
