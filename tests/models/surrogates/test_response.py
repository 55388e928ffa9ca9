from functools import partial

import numpy as np
import pytest

from jaxava import InputError, InputWarning, Noise
from jaxava.models import MARS, MapModel, MapPrior, SurrogateResponse
from jaxava.priors import Variogram, gaussian_field

DEPTH = np.linspace(2000, 2200, 30).reshape(6, 5)
FIELD = gaussian_field((6, 5), Variogram("gaussian", 2.0))
PRIOR = MapPrior.gaussian(
    [DEPTH / 100 - 21, 0 * DEPTH], [1, 0.5], properties=["a", "b"], field=FIELD
)


def rock(a, b, depth):
    return np.tanh(a) + b, np.tanh(a) * depth / 2000 - b


def fit(function=rock, **options):
    options = {"attributes": ["near", "far"], "covariates": [DEPTH], "samples": 2000} | options
    return SurrogateResponse.fit(function, PRIOR, **options)


def test_a_fitted_response_is_a_map_models_forward_model():
    forward = fit(derive=lambda a, b: {"total": a + b})
    truth = MapModel(PRIOR, forward, Noise(1e-4)).simulate()
    np.testing.assert_allclose(
        forward.exact(truth.properties), rock(*truth.properties, DEPTH), atol=1e-6
    )
    np.testing.assert_allclose(truth.data, rock(*truth.properties, DEPTH), atol=0.02)
    np.testing.assert_allclose(truth.quantities["total"], truth.properties.sum(axis=0))
    assert forward.correlation.min() > 0.999


def test_inflated_noise_holds_the_error_on_fresh_draws():
    forward = fit(regression=partial(MARS.fit, max_terms=5), samples=20_000)
    rng = np.random.default_rng(1)
    depth = rng.choice(DEPTH.ravel(), 40_000)
    inputs = np.array([rng.normal(depth / 100 - 21), rng.normal(0 * depth, 0.5), depth])
    errors = np.asarray(forward.surrogate(inputs)) - rock(*inputs)
    noise = forward.inflate(Noise([0.1, 0.2], stack_correlation=-0.5))
    added = np.outer(noise.std, noise.std) * noise.stack_correlation - [
        [0.01, -0.01],
        [-0.01, 0.04],
    ]
    products = errors[:, None] * errors
    standard_error = products.std(axis=-1) * np.sqrt(1 / 5000 + 1 / 40_000)
    assert (np.abs(added - products.mean(axis=-1)) < 4 * standard_error).all()


def test_draws_that_the_function_cannot_take_are_left_out_with_a_warning():
    with pytest.warns(InputWarning, match="not finite"):
        forward = fit(lambda a, b, depth: np.where(b > 1, np.nan, a), attributes="near")
    assert forward.error_covariance[0, 0] < 1e-8


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda *x: np.transpose(rock(*x)), {}, "one for each attribute"),
        (lambda a, b, depth: (a, 1.0), {}, "one for each attribute"),
        (lambda a, b, depth: (a, b + 1j), {}, "real numbers"),
        (lambda a, b, depth: (a, b * np.nan), {}, "in that order"),
        (rock, {"covariates": DEPTH}, "list of maps"),
        (rock, {"covariates": [DEPTH * np.nan]}, "gaps"),
    ],
)
def test_bad_input_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        fit(function, **options)
