"""`invert` samples the same posterior whichever kernel it is given."""

import logging

import jax
import numpy as np
import pytest
from methods.exact_posteriors import assert_matches, short_gather
from methods.gentle_problem import gentle_model, gentle_posterior
from numpyro.infer import NUTS, DiscreteHMCGibbs

import jaxava as ja
from jaxava import samplers
from jaxava.methods import MCMC, Recipe
from jaxava.methods._interval._samplers import _NAMED, start_chains
from jaxava.priors import GaussianCorrelation

MODEL = gentle_model()
GATHER = short_gather(MODEL)
NUMPYRO = {"chains": 4, "warmup": 200, "max_iterations": 4000}


def check(sampler, gather=GATHER, model=MODEL, **options):
    result = ja.invert(model, gather, sampler=sampler, progress=False, **options)
    assert result.converged
    assert_matches(result, gentle_posterior(model, gather))
    return result


def check_twice(sampler, caplog, **options):
    """The second gather has another posterior, and compiles nothing."""
    result = check(sampler, **options)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        again = ja.invert(MODEL, -GATHER, sampler=sampler, progress=False, **options)
    assert [line for line in caplog.messages if line.startswith("Compiling")] == []
    assert_matches(again, gentle_posterior(MODEL, -GATHER))
    return result


def test_a_named_kernel_is_exact_and_serves_new_data_without_compiling(caplog):
    summary = check_twice("pcn", caplog, warmup=1000, max_iterations=40_000).summary
    assert summary["acceptance"] == pytest.approx(samplers.PCN().acceptance, abs=0.05)
    assert summary["densities"] == 8 * 3 * summary["iterations"]


@pytest.mark.slow
@pytest.mark.rank_promotion
def test_numpyros_nuts_is_exact_on_the_summed_out_model_and_compiles_once(caplog):
    summary = check_twice(NUTS(MODEL.summed_out), caplog, **NUMPYRO).summary
    assert summary["gradients"] > 4 * summary["iterations"]


@pytest.mark.slow
@pytest.mark.rank_promotion
def test_numpyros_gibbs_kernel_is_exact():
    check(DiscreteHMCGibbs(NUTS(MODEL)), **NUMPYRO)


@pytest.mark.slow
def test_hmc_is_exact_where_the_facies_cannot_be_summed_out():
    model = gentle_model(GaussianCorrelation(0.005))
    check(samplers.HMC(model), model=model)


@pytest.mark.slow
def test_tempered_chains_move_their_facies_too():
    summary = check(
        samplers.EvenOddTempering(kernel=samplers.PCN(), rungs=3),
        warmup=1000,
        max_iterations=40_000,
    ).summary
    assert summary["round_trips"] > 0
    assert 0 < summary["swap_rate"] < 1


@pytest.mark.parametrize("name", _NAMED)
def test_every_name_makes_chains_of_its_own_kernel(name):
    chains = start_chains(name, MODEL, GATHER, None, 1)
    assert chains._kernel.moves_discrete
    assert chains.warmup < 10 * chains.max_iterations


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        ("gibbs", "unknown sampler 'gibbs'; choose from default, aleardi-salusti"),
        (samplers.HMC, "call it to make one"),
        (3, "give a name, a kernel or a recipe"),
        (NUTS(gentle_model()), "not built on the model that is inverted"),
        (samplers.HMC(lambda: None), "not built on the model that is inverted"),
        (NUTS(MODEL), "cannot move the facies"),
    ],
)
def test_an_unusable_sampler_is_refused(sampler, message):
    with pytest.raises(ja.InputError, match=message):
        ja.invert(MODEL, np.zeros_like(GATHER), sampler=sampler, progress=False)


def test_a_recipe_sets_the_lengths_and_checks_them():
    recipe = Recipe(samplers.PCN(), warmup=40, max_iterations=60, thin=3)
    with pytest.warns(ja.ConvergenceWarning):
        result = ja.invert(MODEL, GATHER, sampler=recipe, progress=False)
    assert result.posterior.sizes["draw"] == 20
    with pytest.raises(ja.InputError, match="needs a kernel"):
        Recipe("hmc")
    with pytest.raises(ja.InputError, match="chains is 1"):
        MCMC(sampler=recipe, chains=1)
