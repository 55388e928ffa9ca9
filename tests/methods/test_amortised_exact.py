"""The network against posteriors that are known exactly.

A network is an approximation, so the bounds say what a user may rely on. A mean that errs by a
tenth of the posterior's spread, or a spread that errs by a tenth of itself, moves an 80% interval's
coverage by at most 5 points, which is what the method itself calls calibrated. All errors are RMS.
"""

import dataclasses
import functools

import jax
import numpy as np
import pytest
import reservoirs
from methods import exact_stratigraphy as layered
from methods.exact_posteriors import COVARIANCES, DT, MEANS, TRANSITION, short_model
from methods.gentle_problem import gentle_model, gentle_posterior, with_a_rock
from scipy import special, stats

import jaxava as ja
from jaxava.methods import train_network
from jaxava.models import Site, Velocities
from jaxava.priors import ExponentialCorrelation, Zone, Zones

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:a gather has no samples")]
STEPS, DRAWS = 3000, 2000
OF_A_SPREAD, OF_A_PROBABILITY = 0.1, 0.03
ELASTIC = "vp", "vs", "rho"
invert = functools.partial(ja.invert, method="amortised", steps=STEPS, progress=False)


def assert_small(**errors):
    """Each is a pair of errors and a bound on their RMS. A failure shows them all."""
    found = {name: (np.sqrt(np.mean(np.square(x))), most) for name, (x, most) in errors.items()}
    assert all(rms < most for rms, most in found.values()), found


def statistic(summary, name):
    """[trace, property, sample]."""
    return np.stack([summary[f"{quantity}_{name}"] for quantity in ELASTIC], axis=-2)


def log_draws(result):
    """[trace, draw, property, sample]."""
    return np.log(np.stack([result.posterior[name][:, 0] for name in ELASTIC], axis=2))


def with_gaps(gathers):
    """Of every six, one has a mute, one a dead stack, and one no data."""
    gathers = np.array(gathers)
    gathers[1::6, -1, : gathers.shape[2] // 2] = gathers[2::6, 0] = gathers[3::6] = np.nan
    return gathers


def gaussian_model(noise=0.02, **options):
    prior = ja.FaciesPrior.gaussian(
        MEANS[0], COVARIANCES[0], correlation=ExponentialCorrelation(0.012), dt=DT
    )
    noise = noise if isinstance(noise, ja.Noise) else ja.Noise(noise)
    return ja.IntervalModel(prior, short_model(samples=16).seismic, noise, **options)


def gaussian_posterior(model, gather, background=0.0, vp=None, noise=0.02):
    """The mean [3 × sample] and covariance of the logarithms, and the log evidence."""
    samples, seen = len(model.times), np.isfinite(gather).ravel()
    operator = slopes_of(samples)[seen]
    data, variances = gather.ravel()[seen], np.full(seen.sum(), noise**2)
    if vp is not None:
        weights = np.r_[0.5, np.ones(samples - 2), 0.5, np.zeros(2 * samples)] / (samples - 1)
        operator, data = np.vstack([operator, weights]), np.r_[data, np.log(vp)]
        variances = np.r_[variances, model.velocities.error**2]
    mean = (MEANS[0][:, None] + np.zeros(samples) + background).ravel()
    covariance = np.kron(COVARIANCES[0], model.prior.correlation.matrix(model.times))
    spread, residual = (
        operator @ covariance @ operator.T + np.diag(variances),
        data - operator @ mean,
    )
    gain = np.linalg.solve(spread, operator @ covariance).T
    evidence = -(residual @ np.linalg.solve(spread, residual) + np.linalg.slogdet(spread)[1]) / 2
    return mean + gain @ residual, covariance - gain @ operator @ covariance, evidence


@functools.cache
def slopes_of(samples):
    model = short_model(samples=samples)
    operator = layered.linear_data(model, np.zeros(model.gather_shape))[0].reshape(-1, 3, samples)
    # A constant reflects nothing, whatever single precision has made of the slopes.
    return (operator - operator.mean(axis=-1, keepdims=True)).reshape(-1, 3 * samples)


def errors_of_moments(summary, mean, variance):
    """Against those of the logarithms, whose spread is small enough to be nearly the relative."""
    ours, spread = statistic(summary, "mean"), statistic(summary, "std")
    our_variance = np.log1p((spread / ours) ** 2)
    shift = np.log(ours) - our_variance / 2 - mean.reshape(ours.shape)
    variance = variance.reshape(ours.shape)
    return {
        "mean": (shift / np.sqrt(variance), OF_A_SPREAD),
        "std": (np.sqrt(our_variance / variance) - 1, OF_A_SPREAD),
    }


def test_linear_gaussian_with_gaps_backgrounds_and_velocities():
    model = gaussian_model(velocities=Velocities([-1, 1], [2600, 2600], error=0.02))
    random, count, samples = np.random.default_rng(0), 48, len(model.times)
    background = random.normal(0, 0.04, (count, 3, 2)) @ [np.ones(samples), np.linspace(-1, 1, 16)]
    truths = [model.with_background(x).simulate(seed=n) for n, x in enumerate(background)]
    gathers = with_gaps([truth.gather for truth in truths])
    vp = np.exp([np.log(truth.vp).mean() + 0.02 * random.normal() for truth in truths])
    sites = Site(velocities=np.c_[vp, vp])
    result = invert(model, gathers, background=background, sites=sites, draws=DRAWS)
    assert result.converged and not result.summary["unlike_simulations"].any()

    exact = [gaussian_posterior(model, *own) for own in zip(gathers, background, vp, strict=True)]
    mean, covariance = (np.array([own[part] for own in exact]) for part in (0, 1))
    std = np.sqrt(np.einsum("nii->ni", covariance))
    errors = errors_of_moments(result.summary, mean, std**2)
    for percent in 10, 50, 90:
        ours = np.log(statistic(result.summary, f"p{percent}")).reshape(count, -1)
        # A percentile errs by the mean's error and by its share of the spread's.
        score = stats.norm.ppf(percent / 100)
        errors[f"p{percent}"] = (ours - mean) / std - score, OF_A_SPREAD * np.hypot(1, score)
    weights = np.kron([1, 0, 1], np.eye(samples))
    impedance = np.sqrt(np.einsum("ti,nij,tj->nt", weights, covariance, weights))
    relative = result.summary["p_impedance_std"] / result.summary["p_impedance_mean"]
    errors["std of impedance"] = relative.to_numpy() / impedance - 1, OF_A_SPREAD
    assert_small(**errors)

    scores = (log_draws(result).reshape(count, DRAWS, -1) - mean[:, None]) / std[:, None]
    correlation = covariance / (std[:, :, None] * std[:, None])
    drawn = np.array([np.cov(own.T) for own in scores])
    bound = np.hypot(OF_A_SPREAD, np.sqrt(2 / DRAWS))
    assert_small(mean=(scores.mean(axis=1), bound), covariance=(drawn - correlation, bound))


def mixture_over(values, posterior_at):
    """The mean and variance when one number of the model is any of these values."""
    means, covariances, evidence = map(np.array, zip(*map(posterior_at, values), strict=True))
    weights = special.softmax(evidence)
    mean = weights @ means
    return mean, weights @ (np.einsum("nii->ni", covariances) + (means - mean) ** 2)


def test_an_unknown_level_of_noise_is_integrated_out():
    model = gaussian_model(ja.Noise(0.02, stack_correlation=0.0, uncertainty=2.5))
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(40)])
    summary = invert(model, gathers).summary
    levels = np.asarray(model._gather_noise.level.draw(jax.random.key(0), (4000,)))[:, 0]
    levels = 0.02 * np.quantile(levels, (np.arange(60) + 0.5) / 60)
    exact = [
        mixture_over(levels, lambda x, own=own: gaussian_posterior(model, own, noise=x))
        for own in gathers
    ]
    assert_small(**errors_of_moments(summary, *map(np.array, zip(*exact, strict=True))))


def test_errors_of_the_tie_widen_the_answer_until_it_holds_a_mistied_truth():
    model = gaussian_model(0.005)
    truths = [model.simulate(seed=seed) for seed in range(400)]
    scales = np.exp(0.7 * np.random.default_rng(0).normal(size=len(truths)))
    clean = np.array([model.seismic(x.vp, x.vs, x.rho) for x in truths])
    gathers = np.array([x.gather for x in truths]) + (scales - 1)[:, None, None] * clean
    summary = invert(model, gathers, scale_error=0.7, phase_error=10).summary
    weights = np.kron([1, 0, 1], np.eye(16))
    tied = [gaussian_posterior(model, gather, noise=0.005) for gather in gathers]
    tied_std = np.sqrt(np.diag(weights @ tied[0][1] @ weights.T))
    assert (summary["p_impedance_std"] / summary["p_impedance_mean"]).mean() > tied_std.mean()

    true = np.array([x.vp * x.rho for x in truths])
    misses = np.abs(np.log(true) - np.array([weights @ own[0] for own in tied])) / tied_std
    held = (summary["p_impedance_p10"] <= true) & (true <= summary["p_impedance_p90"])
    # The samples of a trace err together, so 400 traces leave a standard error of up to 0.02.
    assert (misses < 1.2816).mean() < 0.74 < held.mean()


def errors_against(result, exact):
    """For several `Exact` posteriors, of the marginals and of the draws."""
    probability, mean, variance = (np.array([x[part] for x in exact]) for part in range(3))
    drawn = np.eye(3)[result.posterior["facies_index"][:, 0]].mean(axis=1)
    ours, of_draws = result.summary["facies_probability"].to_numpy(), 1 / np.sqrt(DRAWS)
    shifts = (log_draws(result).mean(axis=1) - mean) / np.sqrt(variance)
    return errors_of_moments(result.summary, mean, variance) | {
        "probability": (ours - probability, OF_A_PROBABILITY),
        "drawn probability": (drawn - probability, np.hypot(OF_A_PROBABILITY, of_draws / 2)),
        "drawn mean": (shifts, np.hypot(OF_A_SPREAD, of_draws)),
    }


def test_enumerated_facies_with_a_rock_of_ones_own():
    plain = gentle_model()
    gathers = with_gaps([plain.simulate(seed=seed).gather for seed in range(12)])
    result = invert(with_a_rock(plain), gathers, draws=DRAWS)
    facies = result.posterior["facies_index"].to_numpy()
    assert result.converged and (TRANSITION[facies[..., :-1], facies[..., 1:]] > 0).all()
    assert_small(**errors_against(result, [gentle_posterior(plain, x) for x in gathers]))


def test_enumerated_stratigraphy_with_a_contact_and_a_horizon():
    model = layered.layered_model(velocities=layered.VELOCITIES)
    sites = Site(horizons=[[top, 2.3] for top in np.tile([2.003, 2.005, 2.009, 2.012], 4)])
    placed = [model.at(sites[row]) for row in range(len(sites))]
    gathers = with_gaps([own.simulate(seed=seed).gather for seed, own in enumerate(placed)])
    result = invert(model, gathers, sites=sites, draws=DRAWS)
    assert result.converged
    exact = list(map(layered.enumerate_layered, placed, gathers))

    unseen = np.full(model.gather_shape, np.nan)
    bare = layered.layered_model()
    before = [layered.enumerate_layered(bare.at(sites[n]), unseen).below for n in range(4)] * 4
    (prior, wide), (mean, narrow) = (
        np.transpose([layered.horizon_of(x) for x in own])
        for own in (before, [x.below for x in exact])
    )
    top, std = result.summary.sel(horizon="top"), 0.003 * narrow / wide
    shifts = top["horizon_time_mean"].to_numpy() - sites.horizons[:, 0] - DT * (mean - prior)
    assert_small(
        **errors_against(result, exact),
        horizon=(shifts / std, OF_A_SPREAD),
        horizon_std=(top["horizon_time_std"].to_numpy() / std - 1, OF_A_SPREAD),
    )


@pytest.mark.parametrize("silence", ["no samples", "loud noise"])
def test_without_a_likelihood_it_gives_the_prior(silence):
    model, unseen = gentle_model(), np.full((1, 3, 5), np.nan)
    gathers = unseen
    if silence == "loud noise":
        model = ja.IntervalModel(model.prior, model.seismic, ja.Noise(100.0), latent_scale=2.5)
        gathers = model.simulate().gather[None]
    result = invert(model, gathers, steps=1000, draws=DRAWS)
    assert result.converged and not result.summary["unlike_simulations"].any()
    assert_small(**errors_against(result, [gentle_posterior(model, unseen[0])]))


def test_petrophysics_in_zones_has_two_modes_of_saturation_and_calibrated_totals():
    base = reservoirs.fitted_model()
    zones = Zones(
        [
            Zone("cap", facies=["shale"]),
            Zone("reservoir", facies=["sand", "shale"], transition=[[0.85, 0.15], [0.15, 0.85]]),
        ],
        horizons=[base.times[6] - 0.001],
        uncertainty=0,
    )
    model = ja.IntervalModel(base.prior, base.seismic, ja.Noise(0.03), rock=base.rock, zones=zones)
    network = train_network(model, steps=STEPS, progress=False)
    truths = [model.simulate(seed=seed) for seed in range(300)]
    result = invert(model, [x.gather for x in truths], network=network, draws=100)
    summary, sw = result.summary, result.posterior["sw"].to_numpy()[:, 0]
    sand = summary["facies_probability"].sel(facies="sand").to_numpy()
    assert (sand[:, :4] == 0).all() and ((sw >= 0) & (sw <= 1)).all()

    # Sand has an Sw of about 0.3, and shale of 1. One Gaussian would put a fifth between them.
    unsure = np.abs(sand - 0.5) < 0.2
    true = np.array([x.sw for x in truths])
    between = [((x > 0.75) & (x < 0.95)).mean() for x in (sw.swapaxes(1, 2)[unsure], true[unsure])]
    assert unsure.sum() > 300 and abs(between[0] - between[1]) < OF_A_PROBABILITY
    low, high = (summary[f"sw_{name}"].to_numpy()[unsure] for name in ("p10", "p90"))
    assert np.median(low) < 0.35 and np.median(high) > 0.95

    for name in "net_to_gross", "hydrocarbon_pore_thickness":
        totals = np.array([model.rock._totals(dataclasses.asdict(x))[name] for x in truths])
        low, high = (summary[f"{name}_{x}"].to_numpy() for x in ("p10", "p90"))
        held = ((low - 1e-6 <= totals) & (totals <= high + 1e-6)).mean()
        # The method's own 5 points, and two standard errors of 300 traces.
        assert abs(held - 0.8) < 0.05 + 2 * np.sqrt(0.16 / len(truths)), (name, held)
