import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxava import InputError
from jaxava.priors import Marginals

pytestmark = pytest.mark.usefixtures("x64")

SCORES = np.linspace(-9, 9, 181)
FIRST = np.zeros(SCORES.size, int)
forward, inverse = jax.jit(Marginals.values), jax.jit(Marginals.scores)


@jax.jit
def slopes(marginals):
    return jax.grad(lambda z: marginals.values(jnp.asarray(FIRST), z).sum())(SCORES[None])


def bimodal(seed, count=400):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(count) < 0.3, rng.normal(3, 0.2, count), rng.normal(0, 0.5, count))


@given(st.lists(st.floats(0.01, 10), min_size=6, max_size=6))
def test_any_rising_table_is_a_smooth_bijection_with_the_right_jacobian(rises):
    marginals = Marginals([-4, -2, -0.5, 0, 1, 3], [[np.cumsum(rises)]])
    values = forward(marginals, FIRST, SCORES[None])
    scores, log_jacobian = inverse(marginals, FIRST, values)
    assert (np.diff(values) > 0).all()
    np.testing.assert_allclose(scores[0], SCORES, atol=1e-7)
    np.testing.assert_allclose(np.exp(-log_jacobian), slopes(marginals), rtol=1e-6)


def test_a_table_of_a_known_law_gives_its_quantiles():
    knots = np.linspace(-5, 5, 101)
    marginals = Marginals(knots, [[np.exp(knots / 2)]])
    inside = np.abs(SCORES) < 4.5
    values = np.asarray(forward(marginals, FIRST, SCORES[None] + 0.013))[0]
    np.testing.assert_allclose(values[inside], np.exp((SCORES[inside] + 0.013) / 2), rtol=1e-4)


def test_gaussian_marginals_are_straight_for_each_facies():
    marginals = Marginals.gaussian([[1.0], [5.0]], [[2.0], [0.5]])
    facies = np.arange(SCORES.size) % 2
    expected = np.where(facies, 5 + 0.5 * SCORES, 1 + 2 * SCORES)
    np.testing.assert_allclose(forward(marginals, facies, SCORES[None])[0], expected, atol=1e-12)


def test_a_kernel_density_follows_its_samples_and_keeps_their_moments():
    samples = bimodal(0, 3000)
    marginals = Marginals.kernel_density([samples[None]])
    points = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    values = np.asarray(forward(marginals, np.zeros(points.size, int), points[None]))[0]
    assert values.mean() == pytest.approx(samples.mean(), abs=0.01)
    assert values.std() == pytest.approx(samples.std(), rel=0.01)
    single = stats.kstest(samples, stats.norm(samples.mean(), samples.std()).cdf).statistic
    assert stats.ks_2samp(values, samples).statistic < single / 2


@given(st.integers(0, 1000), st.integers(8, 200))
def test_tails_are_nearly_as_wide_as_a_gaussians(seed, count):
    samples = bimodal(seed, count)
    values = np.asarray(forward(Marginals.kernel_density([samples[None]]), FIRST, SCORES[None]))[0]
    far = np.abs(SCORES) >= 4
    assert (np.abs(values - samples.mean())[far] > 0.8 * np.abs(SCORES[far]) * samples.std()).all()


def test_a_table_that_does_not_rise_is_named():
    with pytest.raises(InputError, match=r"quantiles\[0, 1\]"):
        Marginals([-1, 0, 1], [[[1, 2, 3], [1, 1, 2]]])
