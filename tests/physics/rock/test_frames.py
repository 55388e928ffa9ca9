import equinox as eqx
import jax
import numpy as np
import pytest
from bruges.rockphysics import rockphysicsmodels as reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.physics import rock

MINERAL, CALCITE = rock.Mineral(33e9, 30e9, 2650.0), rock.Mineral(77e9, 32e9, 2710.0)
POROSITY = np.linspace(0, 0.33, 101)
PACK = {"critical_porosity": 0.38, "coordination": 7.0}
FRAMES = [rock.FriableSand(), rock.StiffSand(), rock.ConstantCement(), rock.ContactCement()]


@jax.jit
def moduli(frame, mineral, porosity, pressure):
    return frame(mineral, porosity, pressure)


def gigapascals(frame):
    return np.array(moduli(frame, MINERAL, POROSITY, 25e6)) / 1e9


@pytest.mark.parametrize("no_slip", [0.0, 0.4, 1.0])
def test_uncemented_sands_match_bruges(no_slip):
    pack = jax.jit(rock.hertz_mindlin)(MINERAL, 25e6, no_slip=no_slip, **PACK)
    expected = reference.hertz_mindlin(33, 30, 25, 0.38, 7, no_slip)
    assert_allclose(np.array(pack) / 1e9, expected, rtol=3e-6)
    for ours, theirs in [
        (rock.FriableSand, reference.soft_sand),
        (rock.StiffSand, reference.stiff_sand),
    ]:
        expected = theirs(33, 30, POROSITY, 25, 0.38, 7, no_slip)
        assert_allclose(gigapascals(ours(no_slip=no_slip, **PACK)), expected, rtol=3e-6)


def test_cemented_sands_match_bruges(x64):
    contact = rock.ContactCement(cement=CALCITE, **PACK)
    expected = reference.contact_cement(33, 30, POROSITY, 0.38, 7, 77, 32)
    assert_allclose(gigapascals(contact), expected, rtol=1e-12)
    constant = rock.ConstantCement(cement=CALCITE, cement_fraction=0.03, **PACK)
    expected = reference.constant_cement(33, 30, POROSITY, 0.35, 0.38, 7, 77, 32)
    assert_allclose(gigapascals(constant), expected, rtol=1e-12)


def test_cement_at_the_contacts():
    # bruges omits the factor 2 of the radius, a fourth root: 16 times the cement restores it.
    porosity = 0.38 - 16 * (0.38 - POROSITY)
    expected = reference.contact_cement(33, 30, porosity, 0.38, 7, 77, 32, scheme=1)
    frame = rock.ContactCement(cement=CALCITE, deposit="contacts", **PACK)
    assert_allclose(gigapascals(frame), expected, rtol=5e-6)


@given(st.floats(1e10, 1e11), st.floats(2e9, 6e10), st.floats(1e3, 1e8))
def test_frames_soften_to_nothing_and_respect_the_voigt_bound(bulk, shear, pressure):
    porosity = np.linspace(0, 1, 101)
    mineral = rock.Mineral(bulk, shear, 2650.0)
    curves = np.array([moduli(frame, mineral, porosity, pressure) for frame in FRAMES])
    solid = np.array([[bulk], [shear]])
    assert (curves[..., :-1] > 0).all() and (curves[..., -1] == 0).all()
    assert (curves <= (1 - porosity) * solid * (1 + 1e-5)).all()
    assert (np.diff(curves) <= 0).all()
    assert (curves[0] <= curves[1] * (1 + 1e-5)).all()
    assert_allclose(curves[:3, :, 0], [[bulk, shear]] * 3, rtol=1e-6)


@pytest.mark.parametrize("frame", FRAMES)
def test_frames_are_continuous_where_they_change_branch(frame):
    porosity = np.resize([0.38, 0.3999, 0.4], 101)
    below, above = (moduli(frame, MINERAL, porosity + step, 25e6) for step in (-1e-7, 1e-7))
    assert_allclose(below, above, rtol=2e-3)


@pytest.mark.parametrize("frame", FRAMES)
def test_parameters_and_arguments_broadcast(frame):
    frame = eqx.tree_at(lambda f: f.coordination, frame, np.full((2, 1, 1), 9.0))
    shapes = jax.eval_shape(moduli, frame, MINERAL, POROSITY, np.full((3, 1), 1e7))
    assert [result.shape for result in shapes] == [(2, 3, 101)] * 2


def test_porosity_trend():
    trend = jax.jit(rock.porosity_trend)
    options = {"initial_porosity": 0.4, "compaction_rate": 3.2e-4, "reference_depth": 950.0}
    depth = np.array([0.0, 950, 2110, 2610, 9000])
    compacted = 0.4 * np.exp(-3.2e-4 * np.maximum(depth - 950, 0))
    assert_allclose(trend(depth, **options), compacted, rtol=1e-6)
    cemented = trend(depth, cementation_depth=2110.0, cementation_rate=1.8e-4, **options)
    assert_allclose(cemented, [*compacted[:3], compacted[2] - 0.09, 0], rtol=1e-6)
    assert_allclose(jax.grad(trend)(2110.0, **options), -3.2e-4 * compacted[2], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rock.FriableSand(critical_porosity=40), "percentage"),
        (lambda: rock.StiffSand(no_slip=1.5), "StiffSand.no_slip"),
        (lambda: rock.ConstantCement(cement_fraction=0.0), "cement_fraction"),
        (lambda: rock.ContactCement(deposit="pores"), "'contacts'"),
        (lambda: rock.hertz_mindlin(MINERAL, 20.0), "MPa"),
        (lambda: rock.FriableSand()(MINERAL, 25.0, 2e7), "porosity is 25"),
        (lambda: rock.porosity_trend(1e3, initial_porosity=0.4, compaction_rate=0.3), "1/km"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
