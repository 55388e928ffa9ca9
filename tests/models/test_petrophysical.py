"""The petrophysical rock, and fitting it with its prior to wells."""

import dataclasses

import equinox as eqx
import numpy as np
import pytest
from reservoirs import DT, TIMES, TRUE_ROCK, fitted_model, make_model, make_well
from scipy import special

import jaxava as ja
from jaxava.models import PetrophysicalRock, fit_petrophysics
from jaxava.physics import rock


def test_each_facies_has_its_own_model_at_the_depth_of_each_sample():
    slopes = np.outer([1, 2, 0.5], [-1, 0.1, -0.2, 1e-4])
    models = {
        "shale": rock.LinearRock([8, 7, 7.7], slopes),
        "sand": rock.LinearRock([8.1] * 3, slopes),
    }
    depth, interval = ([2.0, 3.0], [1000.0, 2500.0]), (TIMES[105], TIMES[110])
    link = PetrophysicalRock(models, depth=depth, interval=interval, min_porosity=0.4, max_vsh=0.6)
    model = make_model(fitted_model().prior, link)
    facies, properties = np.arange(30) % 2, np.random.default_rng(0).normal(0, 0.5, (6, 30))
    found = eqx.filter_jit(model.rock.log_elastic)(facies, properties)
    porosity, sw, vsh = fractions = special.expit(properties[:3])
    expected = slopes @ np.vstack([fractions, np.interp(model.times, *depth)]) + properties[3:]
    expected += np.array([[8.1] * 3, [8, 7, 7.7]])[facies].T
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert model.rock.depends_on_facies and not fitted_model().rock.depends_on_facies

    totals = eqx.filter_jit(model.rock.quantities)(facies, properties)
    thickness = np.exp(expected[0]) * DT / 2 * np.r_[[0] * 5, 0.5, [1] * 4, 0.5, [0] * 19]
    net = thickness * (porosity >= 0.4) * (vsh <= 0.6)
    assert totals["net_to_gross"] == pytest.approx(net.sum() / thickness.sum(), rel=1e-4)
    assert totals["hydrocarbon_pore_thickness"] == pytest.approx(net @ (porosity * (1 - sw)), 1e-4)


@pytest.mark.parametrize(
    "choice",
    [
        "linear",
        pytest.param({"sand": rock.GranularRock(), "shale": "linear"}, marks=pytest.mark.slow),
    ],
)
def test_the_prior_reproduces_the_logs_even_through_a_wrong_model(choice):
    well = make_well()
    model = make_model(*fit_petrophysics(well, dt=DT, rock=choice, between_wells=0))
    draws = [model.simulate(seed=seed) for seed in range(200)]
    facies = np.array([draw.facies for draw in draws])
    for number, label in enumerate(model.prior.facies):
        for name in "vp", "vs", "rho", "porosity", "sw":
            drawn = np.array([getattr(draw, name) for draw in draws])[facies == number]
            logged = getattr(well, name)[well.facies == label]
            assert abs(drawn.mean() - logged.mean()) < 0.3 * logged.std() + 0.005
            assert abs(drawn.std() - logged.std()) < 0.3 * logged.std() + 0.005
    assert model.prior.correlation.length == pytest.approx(-DT / np.log(0.6), rel=0.4)


@pytest.mark.slow
def test_calibration_recovers_the_rock():
    options = {"rock": rock.GranularRock(), "calibrate": ["frame.coordination"]}
    prior, link = fit_petrophysics([make_well()], dt=DT, **options)
    assert link.model.frame.coordination == pytest.approx(11, rel=0.03)
    np.testing.assert_allclose(prior.moments()[0][:, 3:], 0, atol=0.006)


def test_wells_without_times_or_facies_stand_at_one_depth():
    well = dataclasses.replace(make_well(), times=None, facies=None)
    prior, link = fit_petrophysics(well, dt=DT)
    assert prior.facies == ("rock",)
    assert not any("depth" in terms for terms in link.model.terms.values())


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"sw": None}, {}, "has no sw"),
        ({"vsh": np.r_[-999.25, np.zeros(599)]}, {}, "NaN for gaps"),
        ({"depth": None}, {}, "give depth"),
        ({}, {"rock": "granular"}, "RockModel or 'linear'"),
        ({}, {"rock": {"sand": "linear"}}, "one model for each"),
        ({}, {"calibrate": ["clay.shear"]}, "model to start from"),
        ({}, {"depth": ([2000.0, 2100.0], [2.0, 2.1])}, "in seconds"),
        ({}, {"depth": ([2.0, 2.1], [2000.0])}, "of one length"),
        ({}, {"max_vsh": 40.0}, "fraction"),
    ],
)
def test_bad_input_is_refused(changes, options, message):
    with pytest.raises(ja.InputError, match=message):
        fit_petrophysics(dataclasses.replace(make_well(), **changes), dt=DT, **options)


def test_a_rock_that_does_not_suit_the_model_is_refused():
    prior = fitted_model().prior
    with pytest.raises(ja.InputError, match="no rock model for"):
        make_model(prior, PetrophysicalRock({"sand": TRUE_ROCK}, depth=2000.0))
    with pytest.raises(ja.InputError, match="outside the model"):
        make_model(prior, PetrophysicalRock(TRUE_ROCK, depth=2000.0, interval=(0.1, 0.2)))
    with pytest.raises(ja.InputError, match="fit_petrophysics"):
        make_model(
            ja.FaciesPrior.fit(make_well(), dt=DT, marginals="gaussian"), fitted_model().rock
        )
