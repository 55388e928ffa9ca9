"""Facies by fluid substitution."""

import numpy as np
import pytest

import jaxava as ja
from jaxava.models import add_fluid_facies, add_porosity_facies
from jaxava.physics.rock import QUARTZ, Fluid, GranularRock, StiffSand, substitute_fluid
from jaxava.priors import ExponentialCorrelation, Trend

FLUIDS = {"old": Fluid(2.6e9, 1020.0), "new": Fluid(0.1e9, 300.0)}
SAND = 3100.0, 1650.0, 2250.0


def prior_of(sand, trend=None):
    return ja.FaciesPrior.gaussian(
        np.log([[2700, 1200, 2400], sand]) - (0 if trend is None else trend.values.mean(-1)),
        [np.diag([0.01, 0.01, 0.003]) ** 2] * 2,
        facies=["shale", "sand"],
        transition=[[0.9, 0.1], [0.2, 0.8]],
        correlation=ExponentialCorrelation(0.01),
        dt=0.004,
        trend=trend,
    )


@pytest.mark.parametrize("trend", [None, Trend([1, 2], np.arange(12).reshape(2, 3, 2) / 50)])
def test_the_new_facies_is_the_sources_rock_with_another_fluid(trend):
    prior = add_fluid_facies(prior_of(SAND, trend), "gas", source="sand", share=0.25, **FLUIDS)
    expected = substitute_fluid(*SAND, 400 / 1630, mineral=QUARTZ, **FLUIDS)
    level = 0 if trend is None else prior.trend([1.5])[2, :, 0]
    np.testing.assert_allclose(np.exp(prior.moments()[0][2] + level), expected, rtol=0.003)
    assert prior.facies == ("shale", "sand", "gas")
    assert prior.proportions[0] == pytest.approx(2 / 3)
    np.testing.assert_allclose(prior.transition[0], [0.9, 0.075, 0.025])
    assert prior.transition[1, 2] == 0 < prior.transition[2, 1]


def test_a_rock_that_gassmann_cannot_drain_is_refused():
    with pytest.raises(ja.InputError, match="no dry frame"):
        add_fluid_facies(prior_of([1900, 900, 2500]), "gas", source="sand", **FLUIDS)
    with pytest.raises(ja.InputError, match="source must be one of"):
        add_fluid_facies(prior_of(SAND), "gas", source="chalk", **FLUIDS)


@pytest.mark.parametrize("change", [-0.1, 0.05])
def test_a_change_of_porosity_follows_the_model_from_the_wells_level(change):
    model, faster = GranularRock(frame=StiffSand()), [1.05, 1.08, 1]
    old, new = (np.array(model(x, 1.0, 0.1, 2000.0)) * faster for x in (0.25, 0.25 + change))
    prior = add_porosity_facies(
        prior_of(old), "other", source="sand", change=change, rock=model, share=0.25
    )
    np.testing.assert_allclose(np.exp(prior.moments()[0][2]), new, rtol=0.003)
    np.testing.assert_allclose(prior.proportions, [2 / 3, 1 / 4, 1 / 12])


@pytest.mark.parametrize(
    ("change", "message"), [(-0.3, "implies a porosity of about 0.2"), (-8, "are fractions")]
)
def test_a_porosity_that_cannot_be_is_refused(change, message):
    with pytest.raises(ja.InputError, match=message):
        add_porosity_facies(prior_of(SAND), "x", source="sand", change=change, rock=GranularRock())
