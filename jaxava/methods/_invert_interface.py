"""The Gaussian-mixture inversion of one interface's amplitudes."""

import jax.numpy as jnp
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.methods._engine._declared import checked_seed, provenance
from jaxava.methods._interval._analytic._methods import Mixture
from jaxava.methods._interval._analytic._solver import patterns
from jaxava.methods._interval._analytic._tables import (
    generator_for,
    label_realisations,
    label_statistics,
)
from jaxava.methods._invert import checked_positions
from jaxava.methods._map._facies._gaussians import Components, condition
from jaxava.models import Noise
from jaxava.models._internal import CONTRASTS, aligned, check_vs_over_vp
from jaxava.physics import LinearReflectivity
from jaxava.physics._internal import checked_angles
from jaxava.priors import GaussianMixture
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, summarize_facies


def invert_interface(
    prior: GaussianMixture,
    amplitudes: ArrayLike,
    *,
    angles: ArrayLike,
    noise: Noise,
    vs_over_vp: float,
    draws: int = 0,
    seed: int = 0,
    positions: ArrayLike | None = None,
) -> Result:
    """Facies and elastic contrasts at one interface, from its reflection coefficients.

    With e = (ΔVp/Vp, ΔVs/Vs, Δρ/ρ), each a difference over a mean, and ``d = G e + noise`` by
    `LinearReflectivity`, the posterior is exactly a mixture (Aleardi and Salusti 2020, 6 to 11)::

        P(k | d) ∝ weight[k] N(d; G μₖ, Sₖ),    Sₖ = G Σₖ Gᵀ + N
        e | d, k ~ N(μₖ + Σₖ Gᵀ Sₖ⁻¹ (d − G μₖ),  Σₖ − Σₖ Gᵀ Sₖ⁻¹ G Σₖ)

    The result's quantities are ``vp_contrast``, ``vs_contrast`` and ``rho_contrast``. It has no
    time dimension, and each trace is inverted alone. It serves scattered traces; for a grid, the
    same inversion is ``invert(map_model, data, method="mixture")``.

    Args:
        prior: a mixture of the three contrasts.
        amplitudes: ``[angle]`` or ``[trace, angle]``, scaled to reflection coefficients; NaN where
            one is missing. A `DataArray` is put in order by its ``angle`` labels.
        angles: in degrees; a ``(low, high)`` range counts as its middle.
        noise: of the amplitudes.
        vs_over_vp: the background ratio.
        draws: how many realisations of each trace to keep.
        seed, positions: as in `invert`.
    """
    if not isinstance(prior, GaussianMixture) or prior.means.shape[1] != 3:
        raise InputError("prior must be a GaussianMixture of the contrasts of Vp, Vs and density")
    if np.abs(prior.means).max() >= 2:
        raise InputError("the prior's means are not contrasts; give differences over means")
    check_vs_over_vp(vs_over_vp)
    method, seed = Mixture(draws=draws), checked_seed(seed)
    ranges = checked_angles(angles)
    middles, amplitudes = ranges.mean(axis=1), aligned(amplitudes, ranges, None)
    data: np.ndarray = np.atleast_2d(np.ma.filled(np.ma.asarray(amplitudes, float), np.nan))
    if data.shape[1:] != middles.shape or data.size == 0 or np.isinf(data).any():
        raise InputError(
            f"amplitudes must be [trace, {len(middles)} angles], finite or NaN; got {data.shape}"
        )
    places = checked_positions(positions, len(data))

    operator = np.asarray(LinearReflectivity(vs_over_vp).weights(middles), float).T
    noise_covariance = noise._on_grid(len(middles), np.zeros(1)).covariance(1)
    found = _condition(prior, data, operator, noise_covariance)

    summary = _summarize(prior, found)
    predicted = np.einsum("kn,knp,ap->na", found.weights, found.means, operator)
    fit = {"observed": data, "predicted": predicted, "residual": data - predicted}
    summary = summary.assign({name: (("trace", "angle"), x) for name, x in fit.items()})
    summary = summary.assign_coords(angle=("angle", middles, {"units": "degrees"}))
    if positions is not None:
        summary = summary.assign_coords(
            inline=("trace", places[:, 0]), crossline=("trace", places[:, 1])
        )
    summary.attrs = {"kind": "posterior"} | provenance(method, seed)
    groups = {"posterior": _draw(found, draws, seed, places)} if draws else {}
    result = Result(summary, groups)
    return result if np.ndim(amplitudes) == 2 else result.trace(0)


def _condition(
    prior: GaussianMixture, data: np.ndarray, operator: np.ndarray, noise: np.ndarray
) -> Components:
    parts = prior.proportions, prior.means, np.linalg.cholesky(prior.covariances)
    before = Components(*(part[:, None] for part in parts))
    shape = len(prior.facies), len(data)
    found = Components(np.empty(shape), np.empty((*shape, 3)), np.empty((*shape, 3, 3)))
    for seen, rows in patterns(data):
        whiten = np.linalg.inv(np.linalg.cholesky(noise[np.ix_(seen, seen)]))
        misfits = data[np.ix_(rows, seen)] - before.means @ operator[seen].T
        after = condition(before, whiten @ operator[seen], misfits @ whiten.T)
        for whole, part in zip(found, after, strict=True):
            whole[:, rows] = part
    return found


def _summarize(prior: GaussianMixture, found: Components) -> xr.Dataset:
    weights = found.weights.T.astype(jnp.result_type(float))
    probability = xr.DataArray(weights, {"facies": list(prior.facies)}, ("trace", "facies"))
    summary = summarize_facies(probability).assign(converged=("trace", np.ones(len(weights), bool)))
    for name, table in zip(CONTRASTS, found.describe(), strict=True):
        summary.update(label_statistics(name, ["trace"], table))
    return summary


def _draw(found: Components, count: int, seed: int, places: np.ndarray) -> xr.Dataset:
    weights, means, roots = found
    facies = np.empty((len(places), 1, count), np.int8)
    values = np.empty((3, *facies.shape), jnp.result_type(float))
    for trace, place in enumerate(places):
        generator = generator_for(seed, place)
        facies[trace] = chosen = generator.choice(len(weights), count, p=weights[:, trace])
        steps = roots[chosen, trace] @ generator.standard_normal((count, 3, 1))
        values[:, trace, 0] = (means[chosen, trace] + steps[..., 0]).T
    draws = dict(zip(CONTRASTS, values, strict=True))
    return label_realisations(draws | {FACIES_INDEX: facies}, None)
