import equinox as eqx
import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.models import MARS, KernelRegression
from jaxava.models._surrogates._mars import _HingeSearch, backward_pass

predict = eqx.filter_jit(lambda surrogate, inputs: surrogate(inputs))


def squares(columns, output):
    return np.sum((output - columns @ np.linalg.lstsq(columns, output)[0]) ** 2)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_the_running_gains_are_those_of_least_squares(seed):
    rng = np.random.default_rng(seed)
    x = rng.random((3, 300))
    x -= x.min(axis=1, keepdims=True)
    output = np.sin(4 * x[0]) * x[1] + 0.1 * rng.normal(size=300)
    search = _HingeSearch(x, output, 3, 6)
    search.add(np.zeros(3), np.ones(3))
    for slopes, offsets in (
        ([1, 0, 0], [-0.4, 1, 1]),
        ([-1, 0, 0], [0.4, 1, 1]),
        ([1, 1, 0], [-0.4, -0.2, 1]),
    ):
        search.add(np.array(slopes, float), np.array(offsets))
    gains, columns = search.gains(), search.columns[:, :4]
    assert not search.allowed[0, :, 1:].any()
    for variable, knot, parent in rng.permutation(np.argwhere(search.allowed))[:20]:
        shifted = x[variable] - search.hinges.knots[variable, knot]
        pair = [columns[:, parent] * np.maximum(sign * shifted, 0) for sign in (1, -1)]
        expected = squares(columns, output) - squares(np.column_stack([columns, *pair]), output)
        assert gains[variable, knot, parent] == pytest.approx(expected, abs=1e-6)


def test_pruning_keeps_the_real_terms():
    rng = np.random.default_rng(0)
    columns = np.column_stack([np.ones(200), rng.normal(size=(200, 9))])
    output = columns[:, [0, 3, 7]] @ [1.0, 2.0, -0.5] + 0.1 * rng.normal(size=200)
    kept, coefficients = backward_pass(columns, output, 3.0)
    assert {0, 3, 7} <= set(kept) and len(kept) <= 4
    np.testing.assert_allclose(coefficients, np.linalg.lstsq(columns[:, kept], output)[0])


def friedman(x):
    return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


def test_mars_learns_friedmans_function_through_noise_and_idle_inputs():
    rng = np.random.default_rng(0)
    x, fresh = rng.random((2, 8, 1500))
    noisy = friedman(x) + rng.normal(size=1500)
    pruned, whole = (MARS.fit(x, noisy, degree=2, prune=prune) for prune in (True, False))
    errors = [np.std(predict(model, fresh)[0] - friedman(fresh)) for model in (pruned, whole)]
    assert pruned.terms[0] < whole.terms[0] <= 50 and errors[0] < min(0.4, errors[1])
    assert np.count_nonzero(whole.slopes, axis=0).max() == 2


def test_mars_is_exact_on_products_switches_and_constants_in_any_unit():
    rng = np.random.default_rng(0)
    x = np.array(
        [
            rng.normal(size=400),
            rng.uniform(2000, 2300, 400),
            rng.integers(2, size=400),
            np.ones(400),
        ]
    )
    y = np.array([x[0] * (x[1] - 2000) / 100, 1e-6 * (x[2] + x[0]), np.full(400, 3.0)])
    model = MARS.fit(x, y)
    np.testing.assert_allclose(
        predict(model, x) / np.abs(y).max(axis=1)[:, None],
        y / np.abs(y).max(axis=1)[:, None],
        atol=1e-3,
    )
    assert model.terms[2] == 1


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("fit", [MARS.fit, KernelRegression.fit])
def test_gradients_match_differences_and_lower_for_a_gpu(fit):
    rng = np.random.default_rng(0)
    x, points = rng.random((5, 300)), rng.random((5, 2, 3))
    model = fit(x, [friedman(x), x[0]])
    gradient = jax.jit(jax.grad(lambda points: model(points)[0].sum()))
    steps = 1e-6 * np.eye(5)[:, :, None, None]
    slopes = [(predict(model, points + h) - predict(model, points - h))[0] / 2e-6 for h in steps]
    np.testing.assert_allclose(gradient(points), slopes, atol=1e-5)
    assert "callback" not in jax.export.export(gradient, platforms=["cuda"])(points).mlir_module()


def kernel_weights(points, x, widths):
    return np.exp(-(((points[:, :, None] - x[:, None]) / widths[:, None, None]) ** 2).sum(0) / 2)


def test_kernel_regression_is_a_weighted_mean_with_the_best_bandwidths():
    rng = np.random.default_rng(0)
    x = rng.random((2, 250)) * [[1], [300]]
    y = np.sin(6 * x[0]) + x[1] / 300 + 0.1 * rng.normal(size=250)
    model = KernelRegression.fit(x, y)
    (widths,) = model.bandwidths

    def left_out(widths):
        weights = kernel_weights(x, x, widths) * (1 - np.eye(250))
        return np.mean((weights @ y / weights.sum(axis=1) - y) ** 2)

    for change in [1.2, 1], [0.8, 1], [1, 1.2], [1, 0.8]:
        assert left_out(widths) < left_out(widths * change)
    weights = kernel_weights(x, x, widths)
    np.testing.assert_allclose(predict(model, x)[0], weights @ y / weights.sum(axis=1), atol=1e-4)
    assert np.isfinite(predict(model, 100 * x)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: MARS.fit(x.T, x[0]), "input, sample"),
        (lambda x: MARS.fit(x, np.where(x[0] > 0.5, np.nan, 0)), "not finite"),
        (lambda x: MARS.fit(x, x[0], degree=0), "degree"),
        (lambda x: MARS.fit(x, x[0])(x.T), "first axis"),
        (lambda x: KernelRegression.fit(x, x[0], bandwidths=[1, 0]), "positive"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(np.random.default_rng(0).random((2, 50)))
