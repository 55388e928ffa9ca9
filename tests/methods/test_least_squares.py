"""Damped least squares finds the minimum that it states."""

import numpy as np
import pytest
from methods.exact_posteriors import COVARIANCES, MEANS, short_gather, short_model
from scipy import linalg, optimize

import jaxava as ja
from jaxava.priors import ExponentialCorrelation, Trend

TIMES = 0.004 * np.arange(6)
BACKGROUND = np.array([[2600.0], [1200.0], [2300.0]]) + np.outer([400, 300, -100], TIMES / 0.02)
STD = np.array([250.0, 150.0, 60.0])
PAN = ja.IntervalModel(
    ja.FaciesPrior.gaussian(
        np.zeros(3),
        np.diag(STD**2),
        correlation=ExponentialCorrelation(0.004, nugget=1),
        dt=0.004,
        transition=np.ones((1, 1)),
        trend=Trend(TIMES, BACKGROUND),
        properties=("vp", "vs", "rho"),
    ),
    ja.Convolution(ja.ricker(45), angles=[5, 20, 35], times=TIMES, model_times=TIMES),
    ja.Noise(0.01),
)
GATHER = np.asarray(PAN.seismic(*(BACKGROUND + np.outer(STD, [0, 1, 1.5, -1, -1, 0]))))


def fit(model, gather, **options):
    return ja.invert(model, gather, method="least-squares", progress=False, **options)


def elastic(result):
    return np.array([result.summary[f"{name}_mean"] for name in ("vp", "vs", "rho")], float)


@pytest.mark.parametrize("damping", [1.0, 5.0])
def test_it_agrees_with_scipy_on_zoeppritz_about_a_background(damping):
    def residuals(white):
        predicted = PAN.seismic(*(BACKGROUND + STD[:, None] * white.reshape(3, -1)))
        return np.r_[np.ravel(predicted - GATHER) / 0.01, damping**0.5 * white]

    def jacobian(white):
        return (
            np.transpose([residuals(white + h) - residuals(white - h) for h in np.eye(18) / 50])
            * 25
        )

    white = optimize.least_squares(residuals, np.zeros(18), jacobian).x.reshape(3, -1)
    result = fit(PAN, GATHER, damping=damping)
    assert result.converged
    np.testing.assert_allclose((elastic(result) - BACKGROUND) / STD[:, None], white, atol=0.01)


def test_it_claims_no_spread_and_warns_if_cut_short():
    with pytest.warns(ja.ConvergenceWarning, match="raise max_iterations"):
        result = fit(PAN, np.stack([GATHER, -GATHER]), max_iterations=1).trace(0)
    assert (result.kind, result.converged) == ("estimate", False)
    assert result.summary["vp_std"].isnull().all()
    truth = ja.models.Simulation(np.zeros(6), *BACKGROUND, GATHER, BACKGROUND)
    assert result.score(truth)["coverage80"].isnull().all()
    assert result.plot().axes[0].get_legend_handles_labels()[1] == ["mean"]


def test_several_facies_are_pooled_into_one_gaussian():
    model = short_model()
    gather, shares = short_gather(model), model.prior.proportions
    mean = shares @ MEANS
    pooled = np.einsum("k,kab->ab", shares, COVARIANCES) + np.cov(MEANS.T, aweights=shares, ddof=0)
    covariance = np.kron(pooled, model.prior.correlation.matrix(model.times))
    centre = np.repeat(mean, 6)
    operator = np.transpose(
        [np.ravel(model.seismic(*np.exp(x.reshape(3, 6)))) for x in centre + np.eye(18)]
    )
    spread = operator @ covariance @ operator.T + 0.025**2 * np.eye(gather.size)
    expected = centre + covariance @ operator.T @ linalg.solve(spread, gather.ravel())
    result = fit(model, gather)
    np.testing.assert_allclose(np.log(elastic(result)).ravel(), expected, atol=1e-4)
    np.testing.assert_allclose(result.facies_probability.sum("facies"), 1)


def test_damping_must_be_positive():
    with pytest.raises(ja.InputError, match="damping is 0"):
        fit(PAN, GATHER, damping=0)
