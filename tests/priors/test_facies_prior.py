import dataclasses

import jax
import numpy as np
import pytest
from methods.exact_posteriors import COVARIANCES, DT, MEANS, TRANSITION, gaussian_prior
from scipy import signal

from jaxava import FaciesPrior, InputError, InputWarning, Well
from jaxava.priors import ExponentialCorrelation, Trend

NAMES = ["shale", "brine", "gas"]
SLOPES = np.array([0.02, 0.03, 0.005])


def long_well(slopes=0 * SLOPES, samples=6000):
    """A draw from the prior of the enumerated problem, made without the code under test."""
    rng = np.random.default_rng(0)
    facies = [0]
    for _ in range(samples - 1):
        facies.append(rng.choice(3, p=TRANSITION[facies[-1]]))
    memory = np.exp(-DT / 0.006)
    latent = signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=(3, samples)))
    times = DT * np.arange(samples)
    logs = MEANS[facies].T + np.einsum(
        "tij,jt->it", np.linalg.cholesky(COVARIANCES)[facies], latent
    )
    vp, vs, rho = np.exp(logs + np.outer(slopes, times - times.mean()))
    return Well(vp=vp, vs=vs, rho=rho, times=times, facies=np.array(NAMES)[facies])


@pytest.fixture(scope="module")
def well():
    return long_well()


@pytest.mark.parametrize("marginals", ["kernel-density", "gaussian"])
def test_fitting_recovers_the_prior_that_made_the_logs(well, marginals):
    prior = FaciesPrior.fit(
        [well],
        dt=DT,
        facies=NAMES,
        marginals=marginals,
        forbidden=[("brine", "gas")],
        between_wells=0,
    )
    mean, covariance = prior.moments()
    std = np.sqrt(np.diagonal(COVARIANCES, axis1=1, axis2=2))
    # The rarest facies has about 600 samples, half of them independent.
    assert np.abs((mean - MEANS) / std).max() < 0.2
    assert np.abs((covariance - COVARIANCES) / std[:, None] / std[..., None]).max() < 0.25
    for row, name in zip(prior.transition, NAMES, strict=True):
        below = well.facies[1:][well.facies[:-1] == name]
        counted = [np.mean(below == other) for other in NAMES]
        np.testing.assert_allclose(row, counted, atol=0.01)
    assert prior.transition[1, 2] == 0
    assert prior.correlation.length == pytest.approx(0.006, rel=0.1)


def test_a_transition_that_the_wells_missed_is_rare_but_allowed(well):
    prior = FaciesPrior.fit(well, dt=DT)
    assert prior.facies == ("brine", "gas", "shale")
    assert 0 < prior.transition[0, 1] < 0.001
    np.testing.assert_allclose(prior.proportions @ prior.transition, prior.proportions)


def test_a_linear_trend_is_fitted_and_taken_off():
    prior = FaciesPrior.fit(long_well(SLOPES), dt=DT, facies=NAMES, trend="linear", between_wells=0)
    np.testing.assert_allclose(np.diff(prior.trend([10, 11]))[0, :, 0], SLOPES, atol=6e-4)
    np.testing.assert_allclose(prior.moments()[1], COVARIANCES, atol=1e-3)


def test_a_background_leaves_the_deviations(well):
    level = np.exp(MEANS[0])[:, None].repeat(2, axis=1)
    prior = FaciesPrior.fit(well, dt=DT, facies=NAMES, trend=Trend.background([0, 30], *level))
    np.testing.assert_allclose(prior.moments()[0], MEANS - MEANS[0], atol=0.012)


def test_partial_logs_inform_the_curves_that_they_have_only_when_asked(well):
    deep = well.times > well.times[3000]
    curves = {"vs": np.where(deep, np.nan, well.vs), "rho": np.where(deep, 1.1, 1) * well.rho}
    short = dataclasses.replace(well, **curves)
    for partial, raised in (False, 0), (True, np.log(1.1) / 2):
        mean, _ = FaciesPrior.fit(short, dt=DT, facies=NAMES, partial_logs=partial).moments()
        np.testing.assert_allclose(mean[0], MEANS[0] + [0, 0, raised], atol=0.01)


def test_wells_without_facies_make_one(well):
    prior = FaciesPrior.fit(dataclasses.replace(well, facies=None), dt=DT)
    assert prior.facies == ("rock",) and prior.transition.tolist() == [[1]]


def test_a_scarce_facies_warns_and_a_scarcer_one_is_refused(well):
    def with_coal(count):
        return dataclasses.replace(well, facies=np.r_[["coal"] * count, well.facies[count:]])

    with pytest.warns(InputWarning, match="'coal' has 12 samples"):
        FaciesPrior.fit(with_coal(12), dt=DT)
    with pytest.raises(InputError, match=r"'coal' has 3 samples .* needs 8"):
        FaciesPrior.fit(with_coal(3), dt=DT)


@pytest.mark.usefixtures("x64")
def test_the_latent_field_and_its_jacobian_invert_the_properties(well):
    prior = FaciesPrior.fit(well, dt=DT)
    facies, latent = np.array([2, 0]), np.array([[0.3, -2], [1.1, 0.5], [-0.7, 3]])

    @jax.jit
    def round_trip(facies, latent):
        jacobian = jax.jacfwd(prior.to_properties, 1)(facies, latent)
        return jacobian, *prior.to_latent(facies, prior.to_properties(facies, latent))

    jacobian, back, log_jacobian = round_trip(facies, latent)
    np.testing.assert_allclose(back, latent, atol=1e-9)
    assert -np.linalg.slogdet(jacobian.reshape(6, 6))[1] == pytest.approx(
        np.sum(log_jacobian.tolist())
    )


def test_moments_of_a_gaussian_prior_are_those_given():
    mean, covariance = gaussian_prior().moments()
    np.testing.assert_allclose(mean, MEANS, atol=1e-5)
    np.testing.assert_allclose(covariance, COVARIANCES, atol=1e-6)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"transition": TRANSITION.T}, "the row of 'shale'"),
        ({"transition": np.eye(3)}, "cannot both be reached"),
        ({"transition": [[1]]}, "3 × 3"),
        ({"dt": 2.0}, "dt is in seconds"),
        ({"facies": ["a", "a", "b"]}, "distinct names"),
        ({"covariance": np.ones((3, 3, 3))}, "'shale' must be symmetric and positive"),
    ],
)
def test_refusals_name_the_cause(options, message):
    good = {"mean": MEANS, "covariance": COVARIANCES, "facies": NAMES, "transition": TRANSITION}
    good |= {"correlation": ExponentialCorrelation(0.01), "dt": DT}
    with pytest.raises(InputError, match=message):
        FaciesPrior.gaussian(**good | options)
