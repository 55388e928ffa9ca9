"""Independent groups of stacks, each with its own noise."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

from jaxava import InputError, Noise
from jaxava.priors import ExponentialCorrelation
from jaxava.results._internal import differences, fingerprint

TIMES = 0.004 * np.arange(9)
SHORT, LONG = ExponentialCorrelation(0.004), ExponentialCorrelation(0.012)
PP = Noise([0.1, 0.2, 0.3], stack_correlation=0.6, time_correlation=SHORT)
PS = Noise([0.5, 0.4], stack_correlation=-0.3, time_correlation=LONG)
WHITE = Noise([0.5, 0.4])


def alone(noise):
    return noise._on_grid(noise.std.size, TIMES)


@pytest.mark.parametrize("gaps", [0.0, 0.2])
@pytest.mark.parametrize("second", [PS, WHITE])
def test_the_density_is_that_of_a_block_diagonal_covariance(second, gaps):
    covariance = linalg.block_diag(*(alone(x).covariance(len(TIMES)) for x in (PP, second)))
    joined, random = alone(Noise.joined([PP, second])), np.random.default_rng(0)
    np.testing.assert_allclose(joined.covariance(len(TIMES)), covariance, atol=1e-12)

    observed = random.random((5, len(TIMES))) >= gaps
    residuals, kept = jnp.asarray(0.3 * random.normal(size=observed.shape)), observed.ravel()
    expected = stats.multivariate_normal.logpdf(residuals[observed], cov=covariance[kept][:, kept])
    assert joined.whitener(observed).log_density(residuals) == pytest.approx(expected, rel=1e-4)
    traced = jax.jit(lambda mask: joined.whitener(mask).log_density(residuals))(observed)
    assert traced == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("uncertainties", [(2.0, 3.0), (None, 2.0), (1.5, None)])
def test_each_group_has_its_own_unknown_level(uncertainties):
    groups = [x._adjusted(uncertainty=u) for x, u in zip((PP, WHITE), uncertainties, strict=True)]
    random = np.random.default_rng(1)
    observed = random.random((5, len(TIMES))) > 0.1
    residuals = jnp.asarray(random.normal(size=observed.shape))
    expected = sum(
        float(alone(group).whitener(observed[rows]).log_density(residuals[rows]))
        for group, rows in zip(groups, (slice(3), slice(3, None)), strict=True)
    )
    joined = alone(Noise.joined(groups))
    assert joined.whitener(observed).log_density(residuals) == pytest.approx(expected, rel=1e-5)
    factors = joined.level.draw(jax.random.key(0), (4000,))
    upper = np.repeat([u or 1 for u in uncertainties], [3, 2])
    np.testing.assert_allclose(np.quantile(factors, 0.9, axis=0), upper, rtol=0.15)


def test_draws_have_the_covariance():
    joined = alone(Noise.joined([PP, PS]))
    draws = np.asarray(joined.draw(jax.random.key(0), (20_000, 5, len(TIMES))))
    covariance = joined.covariance(len(TIMES))
    spreads = np.sqrt(np.outer(*[covariance.diagonal()] * 2))
    assert np.abs((np.cov(draws.reshape(len(draws), -1).T) - covariance) / spreads).max() < 0.04


def test_adjusting_scales_each_stack_and_keeps_the_colours():
    joined, factors = Noise.joined([PP, PS]), np.arange(1.0, 6.0)
    adjusted = joined._adjusted(uncertainty=2.0, factors=factors)
    by_datum = np.repeat(factors, len(TIMES))
    expected = alone(joined).covariance(len(TIMES)) * np.outer(by_datum, by_datum)
    np.testing.assert_allclose(alone(adjusted).covariance(len(TIMES)), expected)
    assert [group.uncertainty for group in adjusted._groups] == [2.0, 2.0]


def test_a_fingerprint_sees_each_groups_colour():
    def of(noise):
        return fingerprint({"noise": noise})

    joined = Noise.joined([PP, PS])
    assert not differences(of(joined), of(pickle.loads(pickle.dumps(joined))))
    other = Noise(PS.std, stack_correlation=-0.3, time_correlation=SHORT)
    assert "groups[2].time_correlation" in differences(of(joined), of(Noise.joined([PP, other])))


def test_refusals():
    for groups in [], PP, [PP, 0.1]:
        with pytest.raises(InputError, match="Noise"):
            Noise.joined(groups)
    with pytest.raises(InputError, match=r"3 \+ 1 noise levels for 5 stacks"):
        Noise.joined([PP, Noise(0.1)])._on_grid(5, TIMES)
