"""Mistakes of a first script that would otherwise give a wrong answer without a word."""

import numpy as np
import pytest
from promises.problems import TIMES, gathers, interval_model, map_model

import jaxava as ja
from jaxava.methods import MapMCMC, Mixture
from jaxava.priors import ExponentialCorrelation, Trend

MODEL, GATHER = interval_model(), gathers()[0]
LOGS = {"vp": [3000.0] * 3, "vs": [1500.0] * 3, "rho": [2400.0] * 3}


def gaussian(mean=(3000, 1500, 2400), std=(0.05,) * 3, length=0.004):
    correlation = ExponentialCorrelation(length)
    return ja.FaciesPrior.gaussian(
        np.log(mean), np.diag(std) ** 2, correlation=correlation, dt=0.004
    )


def model_of(prior):
    return ja.IntervalModel(prior, MODEL.seismic, MODEL.noise)


class Gained(ja.Convolution):
    def __call__(self, vp, vs, rho):
        return 2 * super().__call__(vp, vs, rho)


def gained():
    return ja.IntervalModel(
        MODEL.prior, Gained(ja.ricker(30.0), angles=[9], times=TIMES), MODEL.noise
    )


def invert(data=GATHER, method="mixture", **options):
    return ja.invert(MODEL, data, method=method, progress=False, **options)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: model_of(gaussian(std=(200, 100, 50))), "it is of logarithms"),
        (lambda: model_of(gaussian(mean=(1500, 3000, 2400))), "Vs is not below"),
        (lambda: Trend([2000, 2100], np.zeros((3, 2))), "two-way seconds"),
        (lambda: ja.Noise(0.1, time_correlation=ExponentialCorrelation(4)), "in seconds"),
        (lambda: ja.Convolution(ja.ricker(30.0), angles=[9], times=TIMES, scale=0), "than zero"),
        (gained, "Gained overrides Convolution.__call__"),
        (lambda: invert("near.sgy"), "array of numbers"),
        (lambda: invert(gathers().reshape(2, 3, 2, -1)), "reshape a cube"),
        (lambda: invert(method=Mixture), "got the class Mixture"),
        (lambda: invert(method=MapMCMC()), "got a MapMCMC"),
        (lambda: invert().score({"vp": np.ones(8)}), "Well or a Simulation"),
    ],
)
def test_refusals(mistake, words):
    with pytest.raises(ja.InputError, match=words):
        mistake()


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: gaussian(length=4), "not in milliseconds"),
        (lambda: invert(GATHER / 1000), "too smooth and too sure"),
        (
            lambda: invert().score(ja.Well(**LOGS, times=[2, 2.01, 2.02], facies=[1, 2, 2])),
            "facies are not compared",
        ),
    ],
)
def test_warnings(mistake, words):
    with pytest.warns(ja.InputWarning, match=words):
        mistake()


def test_a_method_is_its_name_and_options():
    named, made = (
        invert(draws=2, markov=True),
        invert(method=Mixture(draws=5, markov=True), draws=2),
    )
    assert named.summary.identical(made.summary) and named.posterior.identical(made.posterior)


def test_a_prior_prints_its_rocks():
    assert str(MODEL.prior).splitlines()[-1].split() == ["sand", "0.4", "2700", "1500", "2250"]


def test_a_model_cannot_be_changed():
    for model in MODEL, map_model():
        with pytest.raises(AttributeError, match="make a new"):
            model.noise = ja.Noise(1.0)


def test_masks_and_nulls_in_logs_are_gaps():
    logs = LOGS | {"vs": np.ma.masked_equal([1500, 999, 1500], 999), "depth": [0, 1, 2]}
    well = ja.Well(**logs, facies=np.ma.masked_equal([1, 7, -999.25], 7))
    assert np.isnan(well.vs).tolist() == [False, True, False]
    assert well.facies.tolist() == ["1", "", ""]
    assert ja.Well(**logs, facies=np.array([b"sand"] * 3)).facies[0] == "sand"
