"""Facies by fluid substitution."""

import numpy as np
import pytest

import jaxava as ja
from jaxava.models import add_fluid_facies
from jaxava.physics.rock import QUARTZ, Fluid, substitute_fluid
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
