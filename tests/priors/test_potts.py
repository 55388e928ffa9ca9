"""The Potts field of facies."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from jaxava import InputError, InputWarning
from jaxava.priors import PottsField
from jaxava.priors._potts_weights import critical_coupling

ORDERED = [[0.9, 0.1, 0], [0.15, 0.75, 0.1], [0, 0.2, 0.8]]


@pytest.mark.parametrize(
    ("proportions", "transition"),
    [
        ([0.5, 0.3, 0.2], None),
        ([0.6, 0.3, 0.1], ORDERED),
        ([0.9, 0.1], [[0.95, 0.05], [0.3, 0.7]]),
        ([0.4, 0.3, 0.15, 0.13, 0.02], None),
    ],
)
def test_the_proportions_hold_inside_and_at_the_edge(proportions, transition):
    field = PottsField(
        [*"abcde"][: len(proportions)], proportions=proportions, transition=transition
    )
    maps = np.asarray(field._on_grid((60, 50)).sample(jax.random.key(0), (24,)))
    for cells, tolerance in (maps, 0.02), (maps[:, [0, -1]], 0.04):
        found = np.bincount(cells.ravel()) / cells.size
        np.testing.assert_allclose(found, proportions, atol=tolerance)
    assert (maps[:, 1:] == maps[:, :-1]).mean() > np.square(proportions).sum() + 0.02


@given(st.integers(2, 12), st.floats(0.3, 4))
def test_the_critical_coupling_of_like_facies_is_the_known_one(count, strength):
    found = critical_coupling(strength * np.eye(count) - 1, np.full(count, 1 / count))
    assert found * strength == pytest.approx(np.log(1 + np.sqrt(count)), abs=1e-3)


def test_the_papers_matrix_is_weakened_by_default_and_warns_at_full_strength():
    field = PottsField(["shale", "brine", "gas"])
    np.testing.assert_allclose(field.transition[0], [0.6, 0.2, 0.2])
    assert field.coupling * np.log(3) == pytest.approx(0.85 * 1.005, abs=1e-3)
    with pytest.warns(InputWarning, match="critical"):
        PottsField(field.facies, coupling=1)


def test_draws_and_conditionals_match_enumeration_with_a_known_cell():
    log_weights = np.zeros((2, 3, 3))
    log_weights[0, 0] = [-np.inf, -np.inf, 0]
    log_weights[1, 2] = [0, 1, -0.5]
    field = PottsField(["a", "b", "c"], proportions=[0.6, 0.3, 0.1], transition=ORDERED)
    law = field._on_grid((2, 3), log_weights)
    maps = np.array(list(itertools.product(range(3), repeat=6))).reshape(-1, 2, 3)
    logs = np.asarray(law.log_prob(maps))
    exact = np.tensordot(special.softmax(logs), np.eye(3)[maps], 1)
    found = np.eye(3)[np.asarray(law.sample(jax.random.key(1), (2000,)))].mean(axis=0)
    assert (np.abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / 2000 + 1e-9)).all()

    one = jnp.array([[2, 0, 1], [1, 1, 0]])
    for row, column in np.ndindex(2, 3):
        each = law.log_prob(jnp.stack([one.at[row, column].set(k) for k in range(3)]))
        found = special.softmax(law.log_conditional(one, *jnp.array([row, column])))
        np.testing.assert_allclose(found, special.softmax(each), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proportions": [50, 50]}, "summing to 1"),
        ({"proportions": [1, 0]}, "positive"),
        ({"transition": [[0.6, 0.4], [0.7]]}, "2 × 2"),
        ({"transition": [[0.6, 0.3], [0.4, 0.7]]}, "row of 'a'"),
        ({"coupling": np.nan}, "coupling"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        PottsField(["a", "b"], **options)


def test_a_cell_without_any_facies_is_refused():
    with pytest.raises(InputError, match="every facies"):
        PottsField(["a", "b"], coupling=0)._on_grid((1, 1), np.full((1, 1, 2), -np.inf))
