import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from bruges.rockphysics import fluids, fluidsub, rockphysicsmodels
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.physics import rock

GAS = rock.Fluid(5e7, 150.0)
MODELS = {
    "friable": rock.GranularRock(pressure_gradient=1.1e4),
    "stiff": rock.GranularRock(frame=rock.StiffSand(), hydrocarbon=GAS, mixing="brie"),
    "constant": rock.GranularRock(frame=rock.ConstantCement(), mixing="voigt"),
    "contact": rock.GranularRock(frame=rock.ContactCement(deposit="contacts"), hydrocarbon=GAS),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
FRACTIONS = [-0.1, 0, 1e-30, 0.5, 1, 1.1]
POROSITIES = [-0.1, 0, 1e-6, 1e-4, 0.38, 0.3999, 0.4, 0.7, 1, 1.1]
EDGES = np.array(list(itertools.product(POROSITIES, FRACTIONS, FRACTIONS, [-10, 0, 8e3]))).T
SIZE = EDGES.shape[1]
INSIDE = np.random.default_rng(0).uniform([1e-3] * 3 + [500], [0.95, 1, 1, 4e3], (SIZE, 4)).T


# Not compiled, and always of one size: the tests then share their operations, which is quicker.
def log_elastic(model, *point):
    return jnp.log(jnp.stack(model(*point), axis=-1))


def test_the_default_is_the_textbook_chain():
    porosity, sw, vsh = np.random.default_rng(0).uniform(0.02, [0.4, 1, 1], (SIZE, 3)).T
    bulk, shear = fluidsub.vrh(21, 36.6, vsh), fluidsub.vrh(7, 45, vsh)
    dry = 1e9 * np.array(rockphysicsmodels.soft_sand(bulk, shear, porosity, 20))
    fluid = fluids.wood(2.6e9, 1e9, sw), 750 + 280 * sw
    expected = np.log(fluidsub.vels(*dry, 1e9 * bulk, 2650 - 70 * vsh, *fluid, porosity)[:3]).T
    ignored = np.full(SIZE, np.nan)
    assert_allclose(log_elastic(rock.GranularRock(), porosity, sw, vsh, ignored), expected, 3e-7)
    buried = log_elastic(MODELS["friable"], porosity, sw, vsh, np.full(SIZE, 20e6 / 1.1e4))
    assert_allclose(buried, expected, 3e-7)


@each_model
def test_jacobian_matches_finite_differences_and_float32_matches_float64(model):
    single = log_elastic(model, *INSIDE)
    with jax.enable_x64():
        value, jacobian = map(np.asarray, model.linearize(*INSIDE))
        for column, step in enumerate(1e-7 * np.eye(4)[:3, :, None]):
            up, down = (np.asarray(log_elastic(model, *(INSIDE + s))) for s in (step, -step))
            assert_allclose(jacobian[..., column], (up - down) / 2e-7, rtol=1e-5, atol=1e-6)
    assert_allclose(single, value, atol=5e-6)


@each_model
def test_values_and_gradients_are_finite_wherever_a_sampler_can_go(model):
    results = jax.value_and_grad(lambda point: log_elastic(model, *point).sum())(tuple(EDGES))
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(results))


def test_the_slope_on_a_limit_is_the_slope_just_inside(x64):
    point = np.tile([[0.25, 0.25], [1, 1 - 1e-9], [0, 1e-9], [0, 0]], SIZE // 2)
    jacobian = np.asarray(rock.GranularRock().linearize(*point)[1])
    assert_allclose(jacobian[0], jacobian[1], rtol=1e-6)


@each_model
def test_every_argument_shapes_every_result(model):
    arguments = [np.zeros((size,) + (1,) * axis) for axis, size in enumerate([2, 3, 4, 5])]
    assert [out.shape for out in jax.eval_shape(model, *arguments)] == [(5, 4, 3, 2)] * 3


def test_a_gap_stays_a_gap():
    point = INSIDE.copy()
    point[range(4), range(4)] = np.nan
    vp = np.asarray(log_elastic(MODELS["friable"], *point))[:, 0]
    assert np.isnan(vp[:4]).all() and np.isfinite(vp[4:]).all()


def test_it_lowers_for_a_gpu_without_callbacks():
    exported = jax.export.export(jax.jit(MODELS["stiff"]), platforms=["cuda"])(*INSIDE)
    assert "custom_call" not in exported.mlir_module()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pressure": 20.0}, "MPa"),
        ({"pressure_gradient": 0.011}, "Pa/m"),
        ({"mixing": "patchy"}, "'brie'"),
        ({"brie_exponent": 0.5}, "brie_exponent"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        rock.GranularRock(**options)
