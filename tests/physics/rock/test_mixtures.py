import jax
import numpy as np
import pytest
from bruges.rockphysics import bounds, fluids
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.physics import rock

SHARES, BULK, SHEAR = [0.5, 0.3, 0.2], [36.6e9, 21e9, 77e9], [45e9, 7e9, 32e9]
BRINE, OIL, GAS = rock.Fluid(2.4e9, 1030.0), rock.Fluid(1e9, 710.0), rock.Fluid(1e8, 290.0)


@jax.jit
def ladders(shares, bulk, shear):
    lower, upper = rock.hashin_shtrikman(shares, bulk, shear)
    return [
        [rock.reuss(shares, moduli), low, high, rock.voigt(shares, moduli)]
        for moduli, low, high in zip((bulk, shear), lower, upper, strict=True)
    ]


def triples(low, high):
    return st.lists(st.floats(low, high), min_size=3, max_size=3)


def test_bounds_match_bruges():
    inner = bounds.hashin_shtrikman(SHARES, BULK, SHEAR, "bulk")
    expected = [bounds.reuss_bound(SHARES, BULK), *inner, bounds.voigt_bound(SHARES, BULK)]
    assert_allclose(ladders(SHARES, BULK, SHEAR)[0], expected, rtol=1e-6)
    hill = rock.hill(np.array(SHARES), np.array(BULK))
    assert_allclose(hill, bounds.hill_average(SHARES, BULK), rtol=1e-6)


def test_shear_bounds_match_the_two_phase_formula():
    # bruges is no reference here: its shear bounds average the bulk moduli.
    def coated(k1, g1, g2, f1):
        return g1 + (1 - f1) / (
            1 / (g2 - g1) + 2 * f1 * (k1 + 2 * g1) / (5 * g1 * (k1 + g1 / 0.75))
        )

    ladder = ladders([0.5, 0.3, 0.2], [36.6e9, 21e9, 36.6e9], [45e9, 7e9, 45e9])[1]
    expected = [coated(21e9, 7e9, 45e9, 0.3), coated(36.6e9, 45e9, 7e9, 0.7)]
    assert_allclose(ladder[1:3], expected, rtol=1e-6)


@given(triples(1e-3, 1), triples(1e5, 2e11), triples(1e5, 2e11))
def test_bounds_are_ordered(weights, bulk, shear):
    for ladder in np.array(ladders([w / sum(weights) for w in weights], bulk, shear)):
        assert (ladder[:-1] <= ladder[1:] * (1 + 1e-5)).all()


def test_a_fluid_takes_all_rigidity_from_the_lower_bounds_unless_it_is_absent():
    bulk, shear = [36.6e9, 21e9, 2.4e9], [45e9, 7e9, 0.0]
    compression, rigidity = np.array(ladders(SHARES, bulk, shear))
    assert_allclose(compression[1], compression[0], rtol=1e-6)
    assert rigidity[0] == rigidity[1] == 0 < rigidity[2]
    assert_allclose(ladders([1.0, 0.0, 0.0], bulk, shear)[1], 45e9, rtol=1e-6)
    assert np.isfinite(jax.grad(lambda f: ladders(f, bulk, shear)[1][1])(SHARES)).all()


def test_minerals_mix_by_hill():
    mixed = rock.mix_minerals([0.7, 0.3], [rock.QUARTZ, rock.CLAY])
    expected = [bounds.hill_average([0.7, 0.3], moduli[:2]) for moduli in (BULK, SHEAR)]
    assert_allclose([mixed.bulk, mixed.shear, mixed.density], [*expected, 2629], rtol=1e-6)


@pytest.mark.parametrize(
    ("mixing", "expected"),
    [("reuss", fluids.wood(2.4e9, 1e8, 0.8)), ("voigt", 1.94e9), ("brie", 2.3e9 * 0.8**3 + 1e8)],
)
def test_two_fluids(mixing, expected):
    mixed = rock.mix_fluids([0.8, 0.2], [BRINE, GAS], mixing=mixing)
    assert_allclose([mixed.bulk, mixed.density], [expected, 882], rtol=1e-6)


def test_brie_mixes_the_liquids_first_and_survives_their_absence():
    def bulk(saturations):
        return rock.mix_fluids(saturations, [BRINE, OIL, GAS], mixing="brie").bulk

    evaluate = jax.jit(jax.value_and_grad(bulk))
    liquid = fluids.wood(2.4e9, 1e9, 0.5 / 0.8)
    assert_allclose(evaluate(SHARES)[0], (liquid - 1e8) * 0.8**3 + 1e8, rtol=1e-6)
    value, slopes = evaluate([0.0, 0.0, 1.0])
    assert_allclose([value, *slopes], [1e8, 0, 0, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rock.voigt([60.0, 40.0], BULK[:2]), "percentage"),
        (lambda: rock.voigt([0.5, 0.3], BULK[:2]), "sum to 1"),
        (lambda: rock.reuss([0.5, 0.5], BULK), "2 fractions for 3"),
        (lambda: rock.reuss(1.0, BULK), "each constituent"),
        (lambda: rock.hill([np.ones(2), np.zeros(3)], BULK[:2]), "do not broadcast"),
        (lambda: rock.Mineral(36.6, 45.0, 2650.0), "Mineral.bulk.*GPa"),
        (lambda: rock.Mineral(36.6e9, 45e9, 2.65), "g/cm³"),
        (lambda: rock.Mineral(36.6e9, float("nan"), 2650.0), "shear is nan"),
        (lambda: rock.Fluid(2.4e9, 1.03), "g/cm³"),
        (lambda: rock.mix_fluids([1.0], [BRINE], mixing="wood"), "'reuss'"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
