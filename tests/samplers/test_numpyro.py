import arviz as az
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro import infer
from samplers.known import assert_mean
from scipy import stats

from jaxava import samplers as s
from jaxava._errors import InputError

pytestmark = pytest.mark.rank_promotion
slow = pytest.mark.slow

KEY = jax.random.key(0)
DATA = np.array([1.0, 2.0, 0.5, 3.0])
KERNELS = {
    name: getattr(s, name)
    for name in (
        *("RandomWalk", "DelayedRejection", "AdaptiveMetropolis", "DRAM", "DEMC", "DEMCZ", "PCN"),
        *("MALA", "HMC", "NUTS", "EvenOddTempering", "RandomPairTempering"),
    )
} | {
    "Cycle": lambda model: s.Cycle(model, kernels=[s.PCN(), s.MALA()]),
    "KernelMixture": lambda model: s.KernelMixture(model, kernels=[s.PCN(), s.DEMC()]),
}


def conjugate(data):
    level = numpyro.sample("level", dist.Normal(0.0, 2.0))
    rate = numpyro.sample("rate", dist.Gamma(2.0, 1.0))
    numpyro.deterministic("twice", 2 * level)
    with numpyro.plate("row", len(data)):
        numpyro.sample("noisy", dist.Normal(level, 1.0), obs=data)
        numpyro.sample("waits", dist.Exponential(rate), obs=data)


def assert_conjugate(draws, data):
    assert_mean(draws["level"], data.sum() / (len(data) + 0.25))
    assert_mean(draws["rate"], (2 + len(data)) / (1 + data.sum()))
    np.testing.assert_allclose(draws["twice"], 2 * draws["level"])


def chains_of(kernel, **options):
    defaults = {"num_chains": 8, "chain_method": "vectorized", "progress_bar": False}
    return infer.MCMC(kernel, **{"num_warmup": 500, "num_samples": 2000} | defaults | options)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "PCN" else slow) for name in KERNELS]
)
def test_runs_in_numpyro_and_arviz_reads_it(name):
    mcmc = chains_of(KERNELS[name](conjugate))
    mcmc.run(KEY, DATA, extra_fields=("potential_energy", "gradients"))
    data = az.from_numpyro(mcmc)
    assert_conjugate(data.posterior, DATA)
    assert data.sample_stats["acceptance_rate"].shape == (8, 2000)
    assert np.isfinite(data.sample_stats["lp"]).all()


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"num_chains": 1},
        {"num_chains": 2, "chain_method": "sequential"},
        {"chain_method": jax.vmap},
    ],
    ids=["single", "sequential", "vmap"],
)
def test_other_chain_methods_and_legacy_keys(options):
    mcmc = chains_of(s.HMC(conjugate), **options)
    mcmc.run(jax.random.PRNGKey(0), DATA)
    assert_conjugate(mcmc.get_samples(group_by_chain=True), DATA)


def test_numpyro_and_arviz_see_divergences(capsys):
    def wall():
        x = numpyro.sample("x", dist.Normal())
        numpyro.factor("wall", jnp.where(x > 2.1, jnp.nan, 0.0))

    mcmc = chains_of(s.MALA(wall), num_chains=1, num_warmup=100, num_samples=300)
    mcmc.run(KEY)
    count = int(az.from_numpyro(mcmc).sample_stats["diverging"].sum())
    mcmc.print_summary()
    assert 0 < count < 300 and f"divergences: {count}" in capsys.readouterr().out


def test_new_data_gives_the_new_posterior_without_compiling(compilations):
    mcmc = chains_of(s.RandomWalk(conjugate), jit_model_args=True, progress_bar=True)
    mcmc.progress_bar = True
    mcmc.run(KEY, DATA)
    compilations.clear()
    mcmc.run(KEY, DATA + 5)
    assert compilations == []
    assert_conjugate(mcmc.get_samples(group_by_chain=True), DATA + 5)


@slow
def test_resuming_on_new_data_forgets_the_old_densities():
    kernel = s.EvenOddTempering(conjugate, kernel=s.MALA(), rungs=3)
    mcmc = chains_of(kernel, jit_model_args=True)
    mcmc.warmup(KEY, DATA)
    # These data fit far worse, so a stale density would hold every chain where it is.
    data = np.array([0.1, 0.1, 0.1, 12.0])
    mcmc.run(jax.random.key(1), data)
    draws = mcmc.get_samples(group_by_chain=True)
    assert_conjugate({name: values[:, 200:] for name, values in draws.items()}, data)


def test_the_driver_samples_new_data_without_compiling(compilations):
    s.sample(
        s.RandomWalk(), s.ModelTarget(conjugate, DATA), seed=0, warmup=10, draws=10, populations=2
    )
    compilations.clear()
    target = s.ModelTarget(conjugate, DATA + 5)
    result = s.sample(s.RandomWalk(), target, seed=1, thin=3, populations=2)
    assert compilations == []
    assert_conjugate(result.draws, DATA + 5)


def labelled():
    label = numpyro.sample("label", dist.Bernoulli(0.3))
    value = numpyro.sample("value", dist.Normal(label, 1.0))
    numpyro.sample("seen", dist.Normal(value, 1.0), obs=1.5)


@slow
def test_the_driver_runs_numpyros_own_kernels():
    result = s.sample(infer.NUTS(conjugate), s.ModelTarget(conjugate, DATA), seed=0, warmup=300)
    assert_conjugate(result.draws, DATA)
    assert result.diagnostics.gradients.min() >= 1

    gibbs = infer.DiscreteHMCGibbs(infer.NUTS(labelled))
    result = s.sample(gibbs, s.ModelTarget(labelled), seed=0, warmup=300)
    odds = np.array([0.7, 0.3]) * stats.norm.pdf(1.5, [0, 1], np.sqrt(2))
    assert_mean(result.draws["label"], odds[1] / odds.sum())


def test_the_jacobian_belongs_to_the_prior():
    prior, likelihood = eqx.filter_jit(s.ModelTarget(conjugate, DATA).log_terms)(
        {"level": jnp.array(0.5), "rate": jnp.log(3.0)}
    )
    expected = stats.norm.logpdf(0.5, 0, 2) + stats.gamma.logpdf(3, 2) + np.log(3)
    assert prior == pytest.approx(expected, rel=1e-5)
    expected = stats.norm.logpdf(DATA, 0.5) + stats.expon.logpdf(DATA, scale=1 / 3)
    assert likelihood == pytest.approx(expected.sum(), rel=1e-5)


def test_finds_the_gaussian_sites_in_the_order_of_the_position():
    factor = np.array([[1.0, 0.0], [0.5, 2.0]])

    def model():
        numpyro.sample("z", dist.LogNormal(1.0, 0.5))
        with numpyro.plate("rows", 2):
            numpyro.sample(
                "field", dist.MultivariateNormal(np.array([3.0, 4.0]), scale_tril=factor)
            )
        numpyro.sample("a", dist.Normal(-1.0, 3.0).expand([2]).to_event(1))

    prior = eqx.filter_jit(s.ModelTarget(model).gaussian_prior)()
    np.testing.assert_allclose(prior.mean, [-1, -1, 3, 4, 3, 4, 1])
    expected = jax.scipy.linalg.block_diag(3 * np.eye(2), factor, factor, 0.5)
    np.testing.assert_allclose(prior.scale, expected)


@slow
def test_starts_follow_dependent_supports_and_arguments_may_shape_the_model():
    def model(mask):
        top = numpyro.sample("top", dist.Uniform(1.0, 2.0))
        inner = numpyro.sample("inner", dist.Uniform(0.0, top))
        shares = numpyro.sample("shares", dist.Dirichlet(jnp.arange(1.0, 5.0)[mask]))
        numpyro.factor("wall", jnp.where(shares[0] < 1 / 2, 0.0, -jnp.inf) + 0 * inner)

    mcmc = chains_of(s.DRAM(model), num_warmup=2000, num_samples=10000)
    mcmc.run(KEY, np.array([True, True, False, False]))
    draws = mcmc.get_samples(group_by_chain=True)
    assert_mean(draws["inner"], 0.75)
    assert_mean(draws["shares"][..., 0], 2 / 9)
    assert mcmc.get_extra_fields()["non_finite"].sum() > 0


def hierarchy():
    scale = numpyro.sample("scale", dist.HalfNormal(1.0))
    numpyro.sample("value", dist.Normal(0.0, scale))


@pytest.mark.parametrize(
    ("kernel", "given", "message"),
    [
        (s.PCN(hierarchy), None, "'scale' is HalfNormal; 'value' depends on 'scale'"),
        (s.RandomWalk(labelled), None, r"never move the discrete position\['label'\]"),
        (s.Cycle(kernels=[s.HMC(hierarchy)]), None, "outermost kernel"),
        (s.DEMC(hierarchy), None, "at least 4 chains"),
        (s.RandomWalk(lambda: None), None, "nothing to sample"),
        (s.RandomWalk(hierarchy), {"scales": 1.0}, "init_params names 'scales'"),
        (s.RandomWalk(hierarchy), {"scale": np.ones(3)}, r"has shape \(3,\)"),
        (s.RandomWalk(hierarchy), {"value": np.nan}, "log prior is not finite"),
    ],
)
def test_says_why_it_cannot_run(kernel, given, message):
    with pytest.raises(InputError, match=message):
        chains_of(kernel, num_chains=1).run(KEY, init_params=given)
