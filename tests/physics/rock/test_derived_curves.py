"""Curves that are derived from other logs."""

import numpy as np
import pytest
from bruges import petrophysics
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.physics import rock

BRINE, GAS = rock.Fluid(2.8e9, 1030.0), rock.Fluid(0.06e9, 300.0)


@pytest.mark.parametrize(
    ("method", "midway"),
    [
        ("linear", 0.5),
        ("larionov-young", 0.216),
        ("larionov-old", 0.33),
        ("clavier", 0.307),
        ("stieber", 0.25),
    ],
)
def test_shale_volume_runs_from_the_clean_line_to_the_shale_line(method, midway):
    gamma = np.array([5.0, 20, 70, 120, 300, np.nan])
    vsh = rock.shale_volume(gamma, clean=20.0, shale=120.0, method=method)
    np.testing.assert_allclose(vsh, [0, 0, midway, 1, 1, np.nan], atol=0.011)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.02, 0.4), st.floats(0, 0.5), st.floats(0.05, 1))
def test_porosity_and_saturation_are_recovered_from_the_logs_that_they_make(porosity, vsh, sw):
    rho = (1 - porosity - vsh) * 2650 + vsh * 2450 + porosity * 1000
    found = rock.density_porosity(rho, vsh=vsh, shale_density=2450.0)
    assert found == pytest.approx(porosity, abs=1e-5)
    total = petrophysics.density_to_porosity(rho, 2650, 1000)
    assert rock.density_porosity(rho) == pytest.approx(total, abs=1e-5)
    keys = {"tortuosity": 0.62, "cementation_exponent": 2.15, "saturation_exponent": 1.8}
    resistivity = 0.62 * 0.05 / porosity**2.15 / sw**1.8
    found = rock.archie_saturation(resistivity, porosity, water_resistivity=0.05, **keys)
    assert found == pytest.approx(sw, rel=1e-4)


def test_tight_rock_is_wet_and_a_gap_stays_one():
    logs = np.array([50.0, np.nan, -1, 5]), np.array([0, 0.2, 0.2, np.nan])
    sw = rock.archie_saturation(*logs, water_resistivity=0.05)
    np.testing.assert_array_equal(sw, [1, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("solid", "vs"),
    [({}, 1557), ({"vsh": 1.0}, 1442), ({"vsh": 0.4}, 1509), ({"dolomite": 1.0}, 1672)],
)
def test_shear_follows_the_published_lines(solid, vs):
    assert rock.greenberg_castagna(3000.0, **solid) == pytest.approx(vs, abs=1)
    assert np.isnan(rock.greenberg_castagna(1000.0, **solid))


def test_a_gas_sand_gets_the_shear_modulus_of_its_wet_self():
    vp, rho, porosity = np.array([2800.0, 3400, 4200]), 2250.0, np.array([0.28, 0.22, 0.12])
    wet = vp, rock.greenberg_castagna(vp), rho, porosity
    vp, vs, rho = rock.substitute_fluid(*wet, mineral=rock.QUARTZ, old=BRINE, new=GAS)
    found = rock.greenberg_castagna(vp, rho=rho, porosity=porosity, fluid=GAS, brine=BRINE)
    np.testing.assert_allclose(found, vs, rtol=1e-3)
    assert rock.greenberg_castagna(vp)[0] < 0.8 * vs[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rock.shale_volume(50.0, clean=120.0, shale=20.0), "above that of clean"),
        (lambda: rock.density_porosity(2.3), "kg/m³"),
        (lambda: rock.archie_saturation(5.0, 25.0, water_resistivity=0.05), "percentage"),
        (lambda: rock.greenberg_castagna(3.0), "m/s"),
        (lambda: rock.greenberg_castagna(3000.0, limestone=0.7, dolomite=0.7), "limestone \\+"),
        (lambda: rock.greenberg_castagna(3000.0, fluid=GAS), "needs all of"),
    ],
)
def test_wrong_units_and_missing_parts_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
