"""The published recipes sample the stated posterior."""

import numpy as np
import pytest
from methods.exact_posteriors import assert_matches, short_gather
from methods.gentle_problem import gentle_model, gentle_posterior

import jaxava as ja
from jaxava.methods import aleardi_2018, aleardi_salusti, pan_dram
from jaxava.priors import GaussianCorrelation

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore:a gather has no samples"
)
MODEL = gentle_model()
GATHERS = {"data": short_gather(MODEL), "likelihood off": np.full(MODEL.gather_shape, np.nan)}


def run(sampler, gather, iterations, model=MODEL, **options):
    lengths = {"warmup": 1000, "max_iterations": iterations, "ess": 1e9}
    return ja.invert(model, gather, sampler=sampler, progress=False, **lengths, **options)


@pytest.mark.parametrize("case", GATHERS)
@pytest.mark.parametrize(
    "sampler", [aleardi_salusti(sites=2), "aleardi-2018"], ids=["2020", "2018"]
)
def test_a_recipe_matches_the_enumerated_posterior(sampler, case):
    """Ten sites a step, meant for a hundred samples, mix slowly on six; a slow test has them."""
    result = run(sampler, GATHERS[case], 20_000 if case == "data" else 6000)
    assert result.summary["ess_min"] > 200
    assert_matches(result, gentle_posterior(MODEL, GATHERS[case]))


@pytest.mark.slow
@pytest.mark.parametrize("case", GATHERS)
def test_the_recipe_matches_with_every_setting_of_the_paper(case):
    result = run("aleardi-salusti", GATHERS[case], 30_000)
    assert result.summary["ess_min"] > 200
    assert_matches(result, gentle_posterior(MODEL, GATHERS[case]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "chains"),
    [
        # Few chains often lack partners, and a long second try makes its Hastings term matter.
        (aleardi_salusti(sites=3, shrink=0.8, hot=0, facies_share=(0.5, 0.5)), 7),
        (aleardi_salusti(sites=2, shrink=None, hot=0), 8),
    ],
)
def test_other_settings_match_with_weights_and_a_smooth_correlation(sampler, chains):
    weights = np.zeros((6, 3))
    weights[1, 0], weights[4, 2] = 1.0, -np.inf
    model = gentle_model(GaussianCorrelation(0.005), facies_log_weights=weights)
    gather = short_gather(model)
    result = run(sampler, gather, 60_000, model, chains=chains)
    assert result.summary["ess_min"] > 1000
    assert_matches(result, gentle_posterior(model, gather, weights))


def test_the_defaults_are_the_papers_settings():
    recipe = aleardi_salusti()
    assert (recipe.chains, recipe.kernel.hot, recipe.kernel.kernel.sites) == (20, 20, 10)
    assert (recipe.warmup, recipe.max_iterations, recipe.thin) == (5000, 5000, 20)
    assert (aleardi_2018().chains, aleardi_2018().warmup) == (15, 3500)
    assert pan_dram().warmup + pan_dram().max_iterations == 10_000


@pytest.mark.parametrize(
    ("recipe", "options", "message"),
    [
        (aleardi_salusti, {"sites": 0}, "sites is 0"),
        (aleardi_salusti, {"facies_share": 0.3}, "give a pair"),
        (aleardi_salusti, {"facies_share": (0.8, 0.0)}, r"facies_share\[1\]"),
        (aleardi_salusti, {"shrink": 2.0}, "shrink"),
        (aleardi_salusti, {"hot": -1}, "hot is -1"),
        (aleardi_salusti, {"thin": 0}, "thin is 0"),
        (aleardi_2018, {"facies_share": 1.5}, "facies_share"),
        (pan_dram, {"delay": 0}, "delay"),
    ],
)
def test_bad_options_are_refused(recipe, options, message):
    with pytest.raises(ja.InputError, match=message):
        recipe(**options)
