"""Fluid contacts: their levels from the wells, and the fluids that they put on a trace."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layered_field import (
    CONTACT,
    TIMES,
    at,
    depth_at,
    fit,
    laid_out,
    layered_well,
    layered_wells,
    time_at,
)
from scipy import special

from jaxava import InputError, InputWarning
from jaxava.priors import Contact, add_stated_facies

pytestmark = pytest.mark.filterwarnings("ignore:.*(too narrow|borrows the shape)")
WEST, EAST = ([[x, 0], [x + 10, 0], [x + 10, 10], [x, 10]] for x in (0, 10))


def gas_on_brine(**options):
    return Contact("gas sand", "brine sand", **options)


@pytest.fixture(scope="module")
def fitted():
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return fit(*layered_wells(), contacts=[gas_on_brine()])


@settings(max_examples=4)
@given(st.floats(2030, 2068), st.integers(0, 99))
def test_the_wells_give_the_level_in_depth_and_in_time(level, seed):
    stratigraphy = fit(*layered_wells(contact=level, seed=seed), contacts=[gas_on_brine()])[1]
    (found,) = stratigraphy.contacts
    # A sample of 4 ms is 5.6 m thick.
    assert abs(found.depth - level) < 5.6 and found.uncertainty < 10
    (found,) = stratigraphy.with_contacts([gas_on_brine(flat_in="time")]).contacts
    assert abs(found.time - time_at(level)) < 0.004 and found.depth is None


def test_a_contact_that_no_well_crossed_is_deeper_and_doubtful():
    wells, tops = layered_wells((1.9, 1.92, 2.1), contact=2050)
    (found,) = fit(wells, tops, contacts=[gas_on_brine()])[1].contacts
    assert depth_at(1.98) < found.depth < depth_at(2.1)
    assert abs(found.depth - CONTACT) < 2 * found.uncertainty


def test_the_contact_stays_flat_while_the_reservoir_moves(fitted):
    high, level, low = (laid_out(*fitted, (top, top + 0.06))[0] for top in (1.94, 2.0, 2.08))
    assert high[at(1.97), 2] > 0.6 and level[at(2.016), 2] > 0.6 and low[at(2.11), 1] > 0.6
    assert max(x[depth_at(TIMES) > CONTACT + 40, 2].max() for x in (high, level, low)) < 0.005
    assert high[at(1.97), 1] < 0.1


def test_a_window_that_was_cut_later_sees_the_same_contact(fitted):
    plain, later = laid_out(*fitted)[0], laid_out(*fitted, time_shift=0.02)[0]
    np.testing.assert_allclose(later[:-5], plain[5:], atol=1e-3)


@settings(max_examples=20)
@given(st.floats(2.045, 2.06), st.floats(0, 0.01))
def test_a_stated_contact_has_its_uncertainty_and_moves_no_rock(fitted, time, doubt):
    prior, stratigraphy = fitted
    stated = stratigraphy.with_contacts([gas_on_brine(time=time, uncertainty=doubt + 1e-4)])
    shares, pairs, _ = laid_out(prior, stated, (1.9, 2.2))
    gas = shares[:, 2] / shares[:, 1:].sum(axis=1)
    np.testing.assert_allclose(
        gas / gas[0], special.ndtr((time - TIMES) / (doubt + 1e-4)), atol=0.01
    )
    np.testing.assert_allclose(shares[:, 0], laid_out(*fitted, (1.9, 2.2))[0][:, 0], atol=1e-6)
    assert pairs[:, 1, 2].max() < 1e-9


def test_each_polygon_has_the_level_of_its_own_wells():
    levels = {"A": 2020, "B": 2020, "C": 2070, "D": 2070}
    made = {name: layered_well(name, 2.0, contact=level) for name, level in levels.items()}
    tops = {key: {k: x[1][n] for k, x in made.items()} for n, key in enumerate(("top", "base"))}
    coordinates = {"A": [2, 5], "B": [8, 5], "C": [12, 5], "D": [18, 5]}
    contacts = [gas_on_brine(polygon=WEST), gas_on_brine(polygon=EAST)]
    both = fit([x[0] for x in made.values()], tops, contacts=contacts, coordinates=coordinates)
    np.testing.assert_allclose([x.depth for x in both[1].contacts], [2020, 2070], atol=8)
    west, east, outside = (laid_out(*both, xy=(x, 5))[0][at(2.032), 2] for x in (5, 15, 25))
    assert west < 0.1 < outside < 0.6 < east


def test_the_contact_without_a_polygon_holds_elsewhere(fitted):
    contacts = [gas_on_brine(time=2.045), gas_on_brine(time=2.01, polygon=WEST)]
    stated = fitted[1].with_contacts(contacts)
    inside, outside, unplaced = (
        laid_out(fitted[0], stated, xy=xy)[0][at(2.03), 2] for xy in ((5, 5), (15, 5), None)
    )
    assert inside == 0 and outside == unplaced > 0.5


def test_three_fluids_lie_in_their_order(fitted):
    prior = add_stated_facies(fitted[0], "oil", vp=2700, vs=1570, rho=2150, std=[60, 40, 40])
    wider = fitted[1].with_facies("oil", source="brine sand", on_top=True)
    contacts = [Contact("oil", "brine sand", time=2.08), Contact("gas sand", "oil", time=2.04)]
    shares, pairs, _ = laid_out(prior, wider.with_contacts(contacts), (1.95, 2.12))
    present = shares[[at(2.0), at(2.06), at(2.1)]][:, [2, 3]] > 0.01
    assert present.tolist() == [[True, False], [False, True], [False, False]]
    assert pairs[:, 3, 2].max() < 1e-9


def test_wells_that_contradict_a_stated_contact_or_lack_one_are_reported(fitted):
    with pytest.warns(InputWarning, match="samples of gas sand beneath the contact"):
        fitted[1].with_contacts([gas_on_brine(depth=2010)])
    with pytest.warns(InputWarning, match="no well in its polygon shows the level"):
        unknown = fitted[1].with_contacts([gas_on_brine(polygon=WEST)])
    assert "is unknown" in repr(unknown)
    assert laid_out(fitted[0], unknown, (2.06, 2.12), xy=(5, 5))[0][at(2.08), 2] > 0.1


def test_a_contact_in_depth_needs_times():
    wells, tops = layered_wells()
    untimed = fit([replace(well, times=None) for well in wells], tops, contacts=[gas_on_brine()])
    with pytest.raises(InputError, match="a contact in depth needs a well with times"):
        laid_out(*untimed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 2000, "time": 2}, "either 'depth' or 'time'"),
        ({"depth": 2000, "flat_in": "time"}, "either 'depth' or 'time'"),
        ({"time": 2040}, "in two-way seconds"),
        ({"time": 2.04, "uncertainty": 4}, "in two-way seconds"),
        ({"depth": np.nan}, "in metres"),
        ({"polygon": [[0, 0], [1, 1]]}, "three or more pairs"),
        ({"polygon": [[0, 0], [1, 1], [2]]}, "three or more pairs"),
    ],
)
def test_mistakes_in_a_contact_are_named(options, message):
    with pytest.raises(InputError, match=message):
        gas_on_brine(**options)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Contact("brine sand", "gas sand"), "in one order"),
        (Contact("shale", "brine sand"), "in one order"),
        (gas_on_brine(depth=2050), "given twice"),
        (gas_on_brine(depth=-2050, polygon=WEST), "positive downward"),
    ],
)
def test_contacts_that_conflict_are_refused(fitted, other, message):
    with pytest.raises(InputError, match=message):
        fitted[1].with_contacts([gas_on_brine(), other])
