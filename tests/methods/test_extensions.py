"""What the engine is built to take without an edit: more data, more unknowns, and neighbours."""

import dataclasses
import itertools
from types import SimpleNamespace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from methods.exact_posteriors import (
    COVARIANCES,
    DT,
    MEANS,
    TRANSITION,
    Exact,
    assert_matches,
    enumerate_posterior,
    short_gather,
    short_model,
    standard_errors,
)
from scipy import linalg, special, stats

import jaxava as ja
from jaxava import samplers
from jaxava.methods._interval._collapsed import _layout
from jaxava.methods._interval._collapsed._sampler import CollapsedChains
from jaxava.methods._interval._kernels import IntervalTarget
from jaxava.models._interval._operator import Operator, Unknown
from jaxava.models._interval._terms import Term
from jaxava.physics import LinearReflectivity

SLOW = pytest.mark.slow
LONG = {"ess": 3000, "progress": False}


def with_terms(model, terms_of):
    """The model, with ``terms_of(its own term)`` as the terms of its likelihood."""

    class Extended(ja.IntervalModel):
        def _given(self, gather):
            posterior = super()._given(gather)
            return dataclasses.replace(posterior, terms=terms_of(*posterior.terms))

    return Extended(model.prior, model.seismic, model.noise)


def as_linear(model, seismic):
    """What `enumerate_posterior` reads of a model, with another operator."""
    return SimpleNamespace(times=model.times, prior=model.prior, noise=model.noise, seismic=seismic)


@pytest.fixture(params=["whole", pytest.param("in windows", marks=SLOW)])
def either_layout(request, monkeypatch):
    if request.param == "in windows":
        monkeypatch.setattr(_layout, "_size", lambda posterior: 3)


def test_two_terms_match_enumeration(either_layout):
    model, std = short_model(), 0.05
    other = ja.Convolution(
        ja.ricker(25, phase=90),
        angles=[28, 42],
        times=DT / 2 * np.arange(9),
        model_times=model.times,
        reflectivity=LinearReflectivity(0.6),
    )
    gather, second = (
        short_gather(model),
        short_gather(SimpleNamespace(times=model.times, seismic=other)),
    )
    second[1, :2] = np.nan
    term = Term.of(Operator.of(other), ja.Noise(std)._on_grid(2, other.times), second, "_second")
    result = ja.invert(with_terms(model, lambda own: (own, term)), gather, **LONG)

    def joined(first, second):
        return jnp.concatenate([first.ravel(), second.ravel() * model.noise.std[0] / std])

    both = as_linear(model, lambda *elastic: joined(model.seismic(*elastic), other(*elastic)))
    assert_matches(result, enumerate_posterior(both, np.asarray(joined(gather, second))))
    with pytest.raises(AssertionError):
        assert_matches(result, enumerate_posterior(model, gather))


class Scale(Unknown):
    def value(self, normal):
        return jnp.exp(0.3 * normal)

    def apply(self, value, coefficients):
        return value * coefficients


def assert_an_unknown_scale_is_exact(**options):
    model = short_model(samples=4)
    gather, normals = 1.5 * short_gather(model), np.linspace(-4.5, 4.5, 37)
    each = [
        enumerate_posterior(as_linear(model, lambda *x, s=scale: s * model.seismic(*x)), gather)
        for scale in np.exp(0.3 * normals)
    ]
    probability, mean, variance, evidence, _ = map(np.array, zip(*each, strict=True))
    weights = special.softmax(evidence - normals**2 / 2)
    centre = np.tensordot(weights, mean, 1)
    spread = np.tensordot(weights, variance + (mean - centre) ** 2, 1)

    def scaled(term):
        return (dataclasses.replace(term, operator=Operator.of(model.seismic, [Scale("scale")])),)

    result = ja.invert(with_terms(model, scaled), gather, **LONG | options)
    pooled = "swap_rate" in result.summary
    assert_matches(result, Exact(np.tensordot(weights, probability, 1), centre, spread), pooled)
    drawn = np.log(result.posterior["scale"]) / 0.3
    assert weights @ normals > 0.5, "the data must tell the scale from its prior"
    for power in 1, 2:
        assert abs(standard_errors(drawn**power, weights @ normals**power, pooled)) < 4


def test_an_unknown_scale_matches_enumeration(either_layout):
    assert_an_unknown_scale_is_exact()


@SLOW
def test_another_kernel_moves_an_unknown_scale_too():
    assert_an_unknown_scale_is_exact(sampler="tempered-hmc", ess=1000)


def warmed_sweep(posterior):
    """The default sampler's kernel, with the guides that its warm-up fits."""
    chains, key, done = CollapsedChains(posterior, None, 1), jax.random.key(0), 0
    state = chains.start(key, chains.warmup)
    while done < chains.warmup:
        state, done = chains.warm_up(key, state, done, chains.warmup)
    return chains.kernel(state.fitted)


def as_result(posterior, facies, latent):
    elastic = np.exp(jax.jit(jax.vmap(jax.vmap(posterior.log_elastic)))(facies, latent))
    draws = {name: elastic[:, :, row] for row, name in enumerate(("vp", "vs", "rho"))}
    return SimpleNamespace(
        posterior=draws | {"facies_index": SimpleNamespace(to_numpy=lambda: facies)}
    )


# Of the two traces' latent fields, and the log weight of their sharing a sample's facies.
CORRELATION, COUPLING = 0.7, 0.8


class Pair(samplers.Target):
    """Two traces' facies and fields. The kernel below works out the densities itself."""

    posteriors: object

    def log_prior(self, position):
        return 0.0

    def log_likelihood(self, position):
        return 0.0


class EachGivenTheOther(samplers.ChainKernel):
    _: dataclasses.KW_ONLY
    sweep: samplers.ChainKernel
    moves_discrete = True

    def prepare_chain(self, key, target, chain):
        return self.sweep.prepare_chain(key, target, chain)

    def move_chain(self, key, target, chain, tuning, clock):
        def move_first(carry, inputs):
            (facies, latent, tuning), (key, posterior) = carry, inputs
            mean, scale = CORRELATION * latent[1], (1 - CORRELATION**2) ** 0.5
            weights = COUPLING * jax.nn.one_hot(facies[1], 3)
            prior = posterior.prior.conditioned(mean=mean, scale=scale, facies_log_weights=weights)
            own = IntervalTarget(dataclasses.replace(posterior, prior=prior))
            start = own.moved({}, facies[0], prior.whiten((latent[0] - mean) / scale))
            end, tuning, diagnostics = self.sweep.move_chain(
                key, own, chain._replace(position=start), tuning, clock
            )
            moved = own.quantities(end.position)
            swapped = [facies[1], moved.facies], [latent[1], mean + scale * moved.latent]
            return (*map(jnp.stack, swapped), tuning), diagnostics

        def with_data(data):
            return eqx.tree_at(lambda one: one.terms[0].data, target.posteriors[0], data)

        data = jnp.stack([one.terms[0].data for one in target.posteriors])
        (*position, tuning), diagnostics = jax.lax.scan(
            lambda carry, inputs: move_first(carry, (inputs[0], with_data(inputs[1]))),
            (*chain.position, tuning),
            (jax.random.split(key), data),
        )
        last = jax.tree.map(lambda leaf: leaf[-1], diagnostics)
        return chain._replace(position=tuple(position)), tuning, last


def enumerate_pair(model, gathers):
    """The first trace's posterior, by dense Gaussian algebra for each pair of sequences."""
    samples = len(model.times)
    level = np.repeat(MEANS[0][:, None], samples, axis=1)
    operator = np.asarray(jax.jacfwd(lambda x: model.seismic(*jnp.exp(x)))(level), float)
    operator = np.kron(np.eye(2), operator.reshape(gathers[0].size, -1))
    across = np.array([[1, CORRELATION], [CORRELATION, 1]])
    field = np.kron(across, np.kron(np.eye(3), model.prior.correlation.matrix(model.times)))
    noise, singles = model.noise.std[0] ** 2 * np.eye(len(operator)), []
    for facies in map(np.array, itertools.product(range(3), repeat=samples)):
        mass = model.prior.proportions[facies[0]] * TRANSITION[facies[:-1], facies[1:]].prod()
        root = np.einsum("tab,ts->atbs", np.linalg.cholesky(COVARIANCES)[facies], np.eye(samples))
        if mass > 0:
            singles.append((facies, np.log(mass), MEANS[facies].T, root.reshape(3 * samples, -1)))

    rows = []
    for pair in itertools.product(singles, repeat=2):
        facies, log_masses, means, roots = zip(*pair, strict=True)
        root = linalg.block_diag(*roots)
        covariance = root @ field @ root.T
        residual = np.ravel(gathers) - operator @ np.ravel(np.array(means) - level)
        spread = operator @ covariance @ operator.T + noise
        gain = np.linalg.solve(spread, operator @ covariance).T
        log_mass = sum(log_masses) + COUPLING * (facies[0] == facies[1]).sum()
        log_mass += stats.multivariate_normal.logpdf(residual, cov=spread)
        moments = (
            np.ravel(means) + gain @ residual,
            np.diag(covariance - gain @ operator @ covariance),
        )
        rows.append((log_mass, np.eye(3)[facies[0]], *(x.reshape(2, 3, -1)[0] for x in moments)))
    log_masses, indicators, means, variances = map(np.array, zip(*rows, strict=True))
    weights = special.softmax(log_masses)
    mean = np.tensordot(weights, means, 1)
    variance = np.tensordot(weights, variances + (means - mean) ** 2, 1)
    return Exact(np.tensordot(weights, indicators, 1), mean, variance)


def test_two_coupled_traces_match_enumeration(either_layout):
    short = short_model(samples=4)
    model = ja.IntervalModel(short.prior, short.seismic, ja.Noise(0.06))
    gathers = 0.3 * short_gather(model), short_gather(model)
    posteriors = tuple(map(model._given, gathers))
    kernel = EachGivenTheOther(sweep=warmed_sweep(posteriors[0]))
    starts = np.zeros((4, 2, 4), int), np.zeros((4, 2, 3, 4))
    run = samplers.sample(kernel, Pair(posteriors), starts, warmup=200, draws=3000)
    result = as_result(posteriors[0], *(draws[:, :, 0] for draws in run.draws))
    assert_matches(result, enumerate_pair(model, gathers))
    with pytest.raises(AssertionError):
        assert_matches(result, enumerate_posterior(model, gathers[0]))


@SLOW
def test_the_sweep_keeps_each_chains_own_tempered_posterior(either_layout):
    model = short_model()
    gather, powers = short_gather(model), np.repeat([0.15, 0.0], 4)
    posterior = model._given(gather)
    sweep, target = warmed_sweep(posterior), IntervalTarget(posterior)

    @eqx.filter_jit
    def draws(sweep, key):
        state = sweep.start(key, target, target.draw_positions(key, len(powers)))
        state = state._replace(chains=state.chains._replace(beta=jnp.asarray(powers)))

        def step(state, key):
            state = sweep.step(key, state, target)[0]
            return state, (jax.vmap(target.quantities)(state.chains.position), state.chains)

        return jax.lax.scan(step, state, jax.random.split(key, 4200))[1]

    position, chains = jax.tree.map(
        lambda x: np.swapaxes(np.asarray(x)[200:], 0, 1), draws(sweep, jax.random.key(1))
    )
    last = jax.tree.map(lambda leaf: leaf[:, -1], chains)
    exact = jax.vmap(target.log_terms)(last.position)
    np.testing.assert_allclose([last.log_prior, last.log_likelihood], exact, rtol=1e-3, atol=1e-2)
    quieter = ja.IntervalModel(model.prior, model.seismic, ja.Noise(0.025 / 0.15**0.5))
    for rows, data in (slice(4), gather), (slice(4, 8), np.nan * gather):
        result = as_result(posterior, position.facies[rows], position.latent[rows])
        assert_matches(result, enumerate_posterior(quieter, data))


@SLOW
@pytest.mark.parametrize("count", [1, 3])
def test_the_sweep_knows_its_likelihood_under_unknown_noise_and_gaps(count):
    """With one facies it comes from the Hamiltonian move, and with several from the jumps."""
    base = short_model()
    single = ja.FaciesPrior.gaussian(
        MEANS[:1], COVARIANCES[:1], facies=["shale"], correlation=base.prior.correlation, dt=DT
    )
    noise = ja.Noise(0.025, uncertainty=2)
    model = ja.IntervalModel(single if count == 1 else base.prior, base.seismic, noise)
    gather = np.array(short_gather(base))
    gather[0, :2] = np.nan
    posterior = model._given(gather)
    sweep, target, key = warmed_sweep(posterior), IntervalTarget(posterior), jax.random.key(0)
    # So many chains that some of their moves are rejected.
    state = sweep.start(key, target, target.draw_positions(key, 200))
    chains = eqx.filter_jit(sweep.step)(jax.random.key(1), state, target)[0].chains
    exact = jax.vmap(target.log_likelihood)(chains.position)
    np.testing.assert_allclose(chains.log_likelihood, exact, rtol=1e-3, atol=1e-2)
