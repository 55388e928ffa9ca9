"""How far a map project's scale may be wrong: as stated, or as the calibration implies."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from jaxava.models import CellModel
from jaxava.models._internal import LARGEST_UNCERTAINTY, GridPrior
from jaxava.workflow._maps._calibration import Calibration
from jaxava.workflow._maps._schema._shared import ESTIMATED_SCALES, MapProject
from jaxava.workflow._maps._well_sites import MapRocks
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._base import FIRST_FORMAT

_MAPS = 100
# The relative error of the noise's standard deviation, which the calibration subtracts.
_NOISE_ERROR = 0.3
_LEAST_UNCERTAINTY = 1.05


class ScalePrior(NamedTuple):
    """The arguments of `MapModel`, and in words where they came from."""

    uncertainty: np.ndarray | float | None = None
    correlation: np.ndarray | float = 1.0
    note: str = ""


def find_scale_prior(
    project: MapProject, rocks: MapRocks, calibration: Calibration, is_sampled: bool
) -> ScalePrior:
    """The scale is held fixed unless `is_sampled`, which says that the method can infer it."""
    section, stated = project.map, project.map.scale_uncertainty
    estimated = section.scale in ESTIMATED_SCALES
    unknown = (estimated and project.format > FIRST_FORMAT) if stated is None else stated > 1
    if not (unknown and is_sampled):
        advice = "; mcmc infers it, with its default sampler" if unknown else "; try other scales"
        if estimated:
            warn_of_input(
                "the scale is estimated from the prior and then taken as known, so the result "
                f"leans on the prior twice, and its intervals leave out the scale's error{advice}"
            )
        elif unknown:
            warn_of_input(
                "this method holds the scale at its stated value, so the intervals leave out "
                f"map.scale_uncertainty{advice}"
            )
        return ScalePrior()

    each = section.scale == "prior-each" or any(one.scale for one in project.inputs.values())
    if each and project.fits_a_line:
        each = False
        warn_of_input(
            "intercept and gradient are fitted before the inversion, so only a factor common to "
            "all angles is inferred; the balance between them is taken as known"
        )
    uncertainty: np.ndarray | float | None = stated
    correlation: np.ndarray | float = 0.0 if each else 1.0
    source = "as stated"
    if estimated:
        covariance = _calibration_error(rocks, calibration, each)
        spreads = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(spreads, spreads) if each else 1.0
        if stated is None:
            factors = np.exp(special.ndtri(0.9) * spreads).round(2)
            uncertainty = factors.clip(_LEAST_UNCERTAINTY, LARGEST_UNCERTAINTY)
            source = "as wide as the calibration errs on maps that are drawn from the rocks' prior"
    if section.scale_correlation is not None:
        correlation = section.scale_correlation
    shared = np.all(np.equal(correlation, 1))
    subject = "A factor common to all inputs" if shared else "A factor on each input"
    note = f"{subject} is inferred with the rock, under a prior {source}."
    return ScalePrior(uncertainty, correlation, note)


def _calibration_error(rocks: MapRocks, calibration: Calibration, each: bool) -> np.ndarray:
    """The covariance of the error in the log scales that matching the RMS makes.

    A map's RMS strays from the prior's since it holds few independent patches, and since the
    facies' proportions are a guess. They are drawn from the Dirichlet distribution about the stated
    ones that is uniform where those are equal.
    """
    prior, random = rocks.prior, np.random.default_rng(0)
    stated = np.ones(1) if prior.potts is None else prior.potts.proportions
    proportions = random.dirichlet(len(stated) * stated, _MAPS)
    keys = jax.random.split(jax.random.key(0), _MAPS)
    parts = GridPrior(prior, (), None), rocks.forward, rocks.outline
    logs = np.log(np.asarray(_mean_squares(*parts, keys, proportions), float)) / 2
    noise = calibration.noise.std**2
    signal = np.maximum(np.nanmean(calibration.data**2, axis=(1, 2)) - noise, 1e-3 * noise)
    covariance = np.atleast_2d(np.cov(logs.T)) + np.diag((_NOISE_ERROR * noise / signal) ** 2)
    if each:
        return covariance
    # One factor is also in doubt as far as the inputs disagree about it.
    disagreement = np.var(np.log(signal) / 2 - logs.mean(axis=0)) / max(len(signal) - 1, 1)
    return np.full_like(covariance, covariance.mean() + disagreement)


@eqx.filter_jit
def _mean_squares(
    prior: GridPrior, forward: CellModel, outline: np.ndarray, keys: Array, proportions: np.ndarray
) -> Array:
    def one(key: Array, shares: Array) -> Array:
        facies_key, white_key = jax.random.split(key)
        facies = jax.random.choice(facies_key, len(shares), outline.shape, p=shares)
        latent = prior.colour(jax.random.normal(white_key, prior.white_shape))
        squares = forward(prior.to_properties(facies, latent)) ** 2
        return jnp.mean(squares, axis=(1, 2), where=outline[None])

    return jax.lax.map(lambda pair: one(*pair), (keys, jnp.asarray(proportions)))
