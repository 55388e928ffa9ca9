"""A map of 2 × 3 cells, whose facies can be enumerated."""

import functools
import itertools

import arviz as az
import jax
import numpy as np
import xarray as xr
from scipy import special

import jaxava as ja
from jaxava.models import AvaCurve, Contrasts, MapModel, MapWell
from jaxava.models._internal import CONTRASTS
from jaxava.priors import Variogram, gaussian_field

SHAPE = (2, 3)
MAPS = np.array(list(itertools.product(range(3), repeat=6)))
CENTRES = {"shale": [0, 0, 0], "brine": [-0.05, 0.06, -0.04], "gas": [-0.14, 0.05, -0.1]}
SPREADS = [[0.03, 0.04, 0.02], [0.05, 0.06, 0.02], [0.08, 0.05, 0.03]]
DATA = np.array(
    [
        [[0.0, -0.05, -0.12], [-0.03, -0.06, -0.02]],
        [[-0.02, -0.08, -0.16], [-0.01, -0.11, -0.07]],
    ]
)
SMOOTH = Variogram("gaussian", 2.0)
ROUGH = Variogram("exponential", (2.0, 1.0), azimuth=30, nugget=0.3)
WELL = MapWell("A", 0, 1, facies="brine", values={"vp_contrast": -0.02}, std=0.02)


@functools.cache
def contrasts():
    """Skewed and correlated, differently in each facies."""
    generator = np.random.default_rng(0)
    samples = {}
    for (name, centre), spread, sign in zip(CENTRES.items(), SPREADS, [1, -1, 1], strict=True):
        normal = generator.standard_normal((400, 3)) @ [
            [1, 0.6, 0.3 * sign],
            [0, 0.8, 0],
            [0, 0, 1],
        ]
        samples[name] = centre + sign * np.multiply(spread, np.expm1(0.35 * normal) / 0.35)
    return Contrasts(samples, vs_over_vp=0.5)


def tiny_model(variogram=SMOOTH, noise=0.04, **options):
    prior = contrasts().prior(gaussian_field(SHAPE, variogram), proportions=[0.5, 0.3, 0.2])
    return MapModel(prior, AvaCurve([5, 30], vs_over_vp=0.5), ja.Noise(noise), **options)


def enumerated(model, data, count=200_000):
    """Facies probabilities ``[cell, facies]`` and the contrasts' moments ``[power, 3, cell]``.

    All 729 facies maps are summed over, for each of many draws of the prior's latent fields.
    """
    grid = model._grid_prior

    def of_each_facies(white):
        latent = grid.colour(white)
        values = jax.vmap(lambda k: grid.to_properties(jax.numpy.full(SHAPE, k), latent))(
            np.arange(3)
        )
        return values, jax.vmap(model.forward)(values)

    white = np.random.default_rng(1).standard_normal((count, *grid.white_shape), np.float32)
    values, predicted = map(np.asarray, jax.jit(jax.vmap(of_each_facies))(white))
    misfit = np.nansum(((data - predicted) / model.noise.std[0]) ** 2, axis=2)
    likelihood = np.exp(-misfit / 2).reshape(count, 3, 6)
    prior = special.softmax(np.asarray(grid.potts.log_prob(MAPS.reshape(-1, *SHAPE)), float))
    top, bottom = (
        likelihood[:, MAPS[:27, 3:], cells].prod(-1) for cells in np.arange(6).reshape(2, 3)
    )
    pairs, indicators = prior.reshape(27, 27), np.eye(3)[MAPS[:27, 3:]]
    rows = top * (bottom @ pairs.T), bottom * (top @ pairs)
    weights = np.concatenate([np.tensordot(row, indicators, 1) for row in rows], axis=1)
    weights /= weights[:, 0].sum()
    assert 1 / np.square(weights[:, 0].sum(axis=1)).sum() > count / 10
    values = values.reshape(count, 3, 3, 6)
    moments = [np.einsum("nck,nkpc->pc", weights, values**power) for power in (1, 2)]
    return weights.sum(axis=0), np.array(moments)


def assert_matches(result, probability, moments, *, pooled=False):
    """Within four Monte Carlo standard errors. `pooled` is for chains that interact."""
    draws = result.posterior
    values = np.stack([draws[name] for name in CONTRASTS], axis=2)
    parts = np.eye(3)[draws["facies_index"]], values, values**2
    found = np.concatenate([x.reshape(*x.shape[:2], -1) for x in parts], axis=-1)
    expected = np.concatenate([probability.ravel(), moments.ravel()])
    moving = np.ptp(found, axis=(0, 1)) > 0
    np.testing.assert_allclose(found[0, 0, ~moving], expected[~moving], atol=2e-3)
    found, expected = found[..., moving], expected[moving]
    series = found.mean(axis=0, keepdims=True) if pooled else found
    errors = az.mcse(xr.Dataset({"x": (("chain", "draw", "which"), series)}))["x"].values
    spread = found.std(axis=(0, 1))
    assert (errors / spread).max() < 0.06
    # The reference has an error of its own, of at most this many effective draws.
    scores = (found.mean(axis=(0, 1)) - expected) / np.hypot(errors, spread / 20_000**0.5)
    assert np.abs(scores).max() < 4, scores.round(1)
