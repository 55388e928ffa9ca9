import itertools

import jax
import numpy as np
import pytest
from methods.exact_posteriors import (
    COVARIANCES,
    MEANS,
    enumerate_posterior,
    gaussian_prior,
    short_gather,
    short_model,
    skewed_model,
    standard_errors,
)
from methods.gentle_problem import gentle_model, gentle_posterior
from numpyro.infer import MCMC, NUTS, DiscreteHMCGibbs, Predictive
from numpyro.infer.util import log_density
from scipy import special

import jaxava as ja
from jaxava.models._position import Position
from jaxava.priors import ExponentialCorrelation, GaussianCorrelation

pytestmark = pytest.mark.rank_promotion


def test_predictive_draws_from_the_prior():
    model = short_model()
    draws = Predictive(model, num_samples=8000, parallel=True)(jax.random.key(0))
    exact = enumerate_posterior(model, np.full(model.gather_shape, np.nan))
    logs = np.log(np.stack([draws[name] for name in ("vp", "vs", "rho")], axis=1))[None]
    assert np.abs(standard_errors(logs, exact.mean)).max() < 4.5
    assert np.abs(standard_errors((logs - exact.mean) ** 2, exact.variance)).max() < 4.5
    assert np.abs(standard_errors(np.eye(3)[draws["facies"]][None], exact.probability)).max() < 4.5
    assert np.std(np.asarray(draws["gather"] - draws["predicted"])) == pytest.approx(
        0.025, rel=0.01
    )


@pytest.mark.usefixtures("x64")
def test_the_fast_density_is_numpyros():
    model = skewed_model(GaussianCorrelation(0.008))
    rng = np.random.default_rng(0)
    gather, white = rng.normal(0, 0.1, model.gather_shape), rng.normal(size=(3, 5))
    gather[1, 0] = np.nan
    posterior = model._given(gather)

    @jax.jit
    def both(facies, white):
        latent = posterior.prior.colour(white)
        fast = posterior.log_prior(Position(facies, latent)) + posterior.log_likelihood(
            Position(facies, latent)
        )
        return fast, log_density(model, (gather,), {}, {"facies": facies, "white": white})[0]

    # NumPyro's site is the whitened field, so the two differ by the colouring's determinant.
    log_determinant = 1.5 * np.linalg.slogdet(posterior.prior.correlation)[1]
    for facies in [0, 2, 2, 1, 0], [1, 1, 0, 0, 2]:
        fast, slow = both(np.array(facies), white)
        assert float(fast) + log_determinant == pytest.approx(float(slow), rel=1e-10)
    assert np.all(np.array(both(np.array([0, 1, 2, 0, 0]), white)) == -np.inf)


@pytest.mark.usefixtures("x64")
def test_the_summed_out_density_is_the_sum_over_all_sequences():
    model = skewed_model(ExponentialCorrelation(0.006))
    gather = np.random.default_rng(0).normal(0, 0.1, model.gather_shape)
    posterior, (centre, scale) = model._given(gather), model._standardization
    standardized = np.random.default_rng(1).normal(size=(3, 5))

    def joint(facies):
        latent, log_jacobian = posterior.prior.to_latent(
            facies, jax.numpy.asarray(centre + scale * standardized)
        )
        prior = posterior.log_prior(Position(facies, latent)) + log_jacobian.sum()
        return prior + posterior.log_likelihood(Position(facies, latent))

    terms = jax.jit(jax.vmap(joint))(np.array(list(itertools.product(range(3), repeat=5))))
    summed = jax.jit(lambda x: log_density(model.summed_out, (gather,), {}, {"standardized": x})[0])
    expected = special.logsumexp(terms) + np.log(scale).sum()
    assert float(summed(standardized)) == pytest.approx(expected, rel=1e-10)


def run_numpyro(kernel, gather, draws):
    chains = MCMC(
        kernel,
        num_warmup=500,
        num_samples=draws,
        num_chains=2,
        chain_method=jax.vmap,
        progress_bar=False,
    )
    chains.run(jax.random.key(0), gather)
    return chains.get_samples(group_by_chain=True)


def assert_numpyro_matches(properties, facies, exact):
    common = np.abs(exact.probability - 0.5) < 0.45
    errors = standard_errors(np.eye(3)[facies][:, :, common], exact.probability[common])
    assert np.abs(errors).max() < 4.5
    assert np.abs(standard_errors(properties, exact.mean)).max() < 4.5


def test_nuts_runs_unchanged_on_the_summed_out_form():
    model = gentle_model()
    gather = short_gather(model)
    properties = run_numpyro(NUTS(model.summed_out), gather, 1500)["properties"]
    facies = model.draw_facies(properties)
    assert_numpyro_matches(properties, facies, gentle_posterior(model, gather))


@pytest.mark.slow
def test_discrete_gibbs_runs_on_the_full_form():
    model = gentle_model()
    gather = short_gather(model)
    draws = run_numpyro(DiscreteHMCGibbs(NUTS(model)), gather, 20_000)
    assert_numpyro_matches(draws["properties"], draws["facies"], gentle_posterior(model, gather))


def test_the_model_grid_takes_the_priors_interval_and_is_padded():
    seismic = ja.Convolution(ja.ricker(30), angles=[10], times=1 + 0.002 * np.arange(20))
    model = ja.IntervalModel(gaussian_prior(), seismic, ja.Noise(0.01))
    np.testing.assert_allclose(np.diff(model.times), 0.004)
    assert model.times[0] < 0.975 and model.times[-1] > 1.063


def test_refusals_name_the_cause():
    model = short_model(GaussianCorrelation(0.01))
    with pytest.raises(ja.InputError, match="transpose it"):
        model._given(np.zeros(model.gather_shape[::-1]))
    with pytest.raises(ja.InputError, match="infinite"):
        model._given(np.full(model.gather_shape, np.inf))
    with pytest.raises(ja.InputError, match="only under an exponential"):
        model.draw_facies(np.zeros((3, 6)))
    with pytest.raises(ja.InputError, match="leave no sequence"):
        short_model(facies_log_weights=np.where(np.eye(3)[[0, 0, 1, 2, 0, 0]], 0, -np.inf))
    with pytest.raises(ja.InputError, match="give it a nugget"):
        short_model(GaussianCorrelation(0.1, nugget=0))
    for dt, mean, message in (0.002, MEANS[0], "make them agree"), (0.004, [1, 0.3, 0.8], "m/s"):
        prior = ja.FaciesPrior.gaussian(
            mean, COVARIANCES[0], correlation=model.prior.correlation, dt=dt
        )
        with pytest.raises(ja.InputError, match=message):
            ja.IntervalModel(prior, model.seismic, model.noise)
