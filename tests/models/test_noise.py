import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxava import InputError, Noise
from jaxava.models._noise._gaussian import NoisyData
from jaxava.priors import ExponentialCorrelation, GaussianCorrelation

pytestmark = pytest.mark.usefixtures("x64")

TIMES = 0.004 * np.arange(5)
STD = np.array([0.5, 1.0, 2.0])
ACROSS = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))
ALONG = np.exp(-np.abs(np.subtract.outer(TIMES, TIMES)) / 0.01)
CASES = {
    "white": ({}, np.eye(3), np.eye(5)),
    "across": ({"stack_correlation": ACROSS}, ACROSS, np.eye(5)),
    "both": (
        {"stack_correlation": 0.6, "time_correlation": ExponentialCorrelation(0.01)},
        ACROSS,
        ALONG,
    ),
}


def noise_and_covariance(case):
    options, across, along = CASES[case]
    noise = NoisyData(jnp.ones((3, 5)), Noise(STD, **options)._on_grid(3, TIMES))
    return noise, np.kron(across * np.outer(STD, STD), along)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("missing", [[], [0, 1, 7, 14]])
def test_density_is_that_of_the_observed_samples(case, missing):
    noise, covariance = noise_and_covariance(case)
    gather = np.random.default_rng(0).normal(size=(3, 5))
    gather.flat[missing] = np.nan
    seen = ~np.isnan(gather.ravel())
    expected = stats.multivariate_normal.logpdf(
        gather.ravel()[seen] - 1, cov=covariance[seen][:, seen]
    )
    assert float(noise.log_prob(gather)) == pytest.approx(expected)
    assert float(jax.jit(noise.log_prob)(gather)) == pytest.approx(expected)


def test_draws_have_the_covariance():
    noise, covariance = noise_and_covariance("both")
    draws = np.asarray(noise.sample(jax.random.key(0), (20_000,))).reshape(-1, 15) - 1
    white = np.linalg.solve(np.linalg.cholesky(covariance), draws.T)
    np.testing.assert_allclose(white @ white.T / 20_000, np.eye(15), atol=5 * (2 / 20_000) ** 0.5)


@pytest.mark.parametrize(
    "std, options, message",
    [
        (0.0, {}, "positive number"),
        ([1, 2], {}, "2 noise levels for 3 stacks"),
        (1, {"stack_correlation": 1.0}, "stack_correlation is singular"),
        (
            1,
            {"time_correlation": GaussianCorrelation(0.1, nugget=0)},
            "time_correlation is singular",
        ),
    ],
)
def test_refusals_name_the_cause(std, options, message):
    with pytest.raises(InputError, match=message):
        Noise(std, **options)._on_grid(3, TIMES)
