"""The posterior of a few coupled traces, by dense Gaussian algebra for each set of sequences."""

import functools
import itertools

import jax
import numpy as np
from methods.exact_posteriors import COVARIANCES, DT, MEANS, Exact, standard_errors
from scipy import linalg, special, stats

import jaxava as ja
from jaxava.physics import LinearReflectivity
from jaxava.priors import ExponentialCorrelation


def linear_model(transition, samples, noise):
    """With as many of the usual facies as the transitions have."""
    count, times = len(transition), DT * np.arange(samples)
    prior = ja.FaciesPrior.gaussian(
        MEANS[:count],
        COVARIANCES[:count],
        facies=["shale", "brine", "gas"][:count],
        transition=transition,
        correlation=ExponentialCorrelation(0.006),
        dt=DT,
    )
    seismic = ja.Convolution(
        ja.ricker(45),
        angles=[5, 20, 35],
        times=times[1:] - DT / 2,
        model_times=times,
        reflectivity=LinearReflectivity(0.5),
    )
    return ja.IntervalModel(prior, seismic, noise)


def slopes(model):
    level = np.repeat(MEANS[0][:, None], len(model.times), axis=1)
    jacobian = jax.jacfwd(lambda x: model.seismic(*jax.numpy.exp(x)))(level)
    return np.asarray(jacobian, float).reshape(-1, level.size)


def mass_of_facies(model, correlation):
    """A function of the facies [trace, sample], for layers that are level."""
    rows = np.vstack([model.prior.transition, model.prior.proportions])

    @functools.cache
    def step(above, below):
        total = 1.0
        for number in range(rows.shape[1] - 1):
            # Only the traces that have passed over the earlier facies use this normal.
            used = [i for i, facies in enumerate(below) if facies >= number]
            rest = np.array([rows[above[i], number:].sum() for i in used])
            if not used or not rest.all():
                return total * rest.all()
            signs = np.array([1 if below[i] == number else -1 for i in used])
            limits = special.ndtri([rows[above[i], number] for i in used] / rest).clip(-9, 9)
            covariance = correlation[np.ix_(used, used)] * np.outer(signs, signs)
            total *= stats.multivariate_normal(cov=covariance, seed=0).cdf(signs * limits)
        return total

    def mass(facies):
        columns = [(-1,) * len(facies), *map(tuple, facies.T)]
        return np.prod([step(*pair) for pair in itertools.pairwise(columns)])

    return mass


def enumerate_traces(model, gathers, of_rock, of_noise, nugget, *, moves=None, well=None):
    """An `Exact` for each trace, and the chance [sample] that the first two have one facies.

    Args:
        of_rock, of_noise: correlations [trace, trace].
        moves: how many samples later each trace has its layers.
        well: a trace, and its facies and log elastic values at its first samples.
    """
    count, samples, kinds = len(gathers), len(model.times), len(model.prior.facies)
    moves = np.zeros(count, int) if moves is None else moves
    root = linalg.sqrtm(model.prior.correlation.matrix(model.times)).real
    takes = [np.kron(np.eye(3), root @ np.roll(np.eye(samples), move, 0)) for move in moves]
    across = (1 - nugget) * of_rock + nugget * np.eye(count)
    field = np.block([[r * a @ b.T for r, b in zip(row, takes, strict=True)]
                      for row, a in zip(across, takes, strict=True)])  # fmt: skip

    seen, length = ~np.isnan(gathers).reshape(count, -1), gathers.shape[-1]
    own, takes = model._gather_noise.covariance(length), []
    for move, kept in zip(moves, seen, strict=True):
        slots = np.kron(np.eye(3), np.roll(np.eye(length + 8), move, 0)[:length])
        takes.append(np.linalg.cholesky(own[np.ix_(kept, kept)]) @ slots[kept])
    noise = np.block([[r * a @ b.T for r, b in zip(row, takes, strict=True)]
                      for row, a in zip(of_noise, takes, strict=True)])  # fmt: skip
    operator, mass = (
        np.kron(np.eye(count), slopes(model))[seen.ravel()],
        mass_of_facies(model, of_rock),
    )

    found, factors = [], np.linalg.cholesky(COVARIANCES)
    for flat in itertools.product(range(kinds), repeat=count * samples):
        facies = np.reshape(flat, (count, samples))
        if well and (facies[well[0], : len(well[1])] != well[1]).any():
            continue
        if (prior := mass(facies)) < 1e-14:
            continue
        blocks = np.einsum("ntab,ts->natbs", factors[facies], np.eye(samples))
        loading = linalg.block_diag(*blocks.reshape(count, 3 * samples, -1))
        mean = MEANS[facies].mT.ravel()
        rows, residual = operator @ loading, gathers.ravel()[seen.ravel()] - operator @ mean
        errors = noise
        if well:
            logged = np.arange(len(field)).reshape(count, 3, -1)[well[0], :, : len(well[1])].ravel()
            latent = np.linalg.solve(factors[well[1]], (well[2].T - MEANS[well[1]])[..., None])
            rows = np.vstack([rows, np.eye(len(field))[logged]])
            residual = np.r_[residual, latent[..., 0].T.ravel()]
            errors = linalg.block_diag(noise, 0.05**2 * np.eye(len(logged)))
        spread = rows @ field @ rows.T + errors
        gain = loading @ np.linalg.solve(spread, rows @ field).T
        log_mass = (
            -(residual @ np.linalg.solve(spread, residual) + np.linalg.slogdet(spread)[1]) / 2
        )
        variance = np.diag((loading - gain @ rows) @ field @ loading.T)
        found.append((np.log(prior) + log_mass, facies, mean + gain @ residual, variance))
    log_masses, facies, means, variances = map(np.array, zip(*found, strict=True))
    weights = special.softmax(log_masses)
    mean = weights @ means
    moments = (x.reshape(count, 3, -1) for x in (mean, weights @ (variances + (means - mean) ** 2)))
    probability = np.tensordot(weights, np.eye(kinds)[facies], 1)
    return list(map(Exact, probability, *moments)), weights @ (facies[:, 0] == facies[:, 1])


def worst_error(result, exact, alike):
    """In Monte Carlo standard errors, over all traces' means, variances and common facies."""
    facies, errors = result.posterior["facies_index"].to_numpy(), []
    for number, own in enumerate(exact):
        draws = result.posterior.isel(trace=number)
        logs = np.log(np.stack([draws[name] for name in ("vp", "vs", "rho")], axis=2))
        errors += [
            standard_errors(logs, own.mean),
            standard_errors((logs - own.mean) ** 2, own.variance),
        ]
        indicators = np.eye(own.probability.shape[1])[facies[number]]
        common = np.abs(own.probability - 0.5) < 0.48
        np.testing.assert_allclose(
            indicators.mean((0, 1))[~common], own.probability[~common], atol=0.02
        )
        if common.any():
            errors.append(standard_errors(indicators[:, :, common], own.probability[common]))
    if (common := np.abs(alike - 0.5) < 0.48).any():
        errors.append(standard_errors((facies[0] == facies[1])[..., common], alike[common]))
    return max(np.abs(x).max() for x in errors)
