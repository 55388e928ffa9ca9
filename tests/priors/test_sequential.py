import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxava import InputError
from jaxava.priors import JointDistribution, Variogram, grid_variogram, simulate_sequential
from jaxava.priors._sequential._joint import state_of, values_of
from jaxava.priors._sequential._path import random_path, schedules
from jaxava.priors._sequential._sweep import sweep

SHAPE = 60, 50
SMOOTH = Variogram("gaussian", [5, 2.5])


@pytest.fixture(scope="module")
def samples():
    """Two peaks, a parabola whose scatter grows along it, and a third property on the second."""
    generator = np.random.default_rng(0)
    normal = generator.standard_normal((3, 1500))
    first = np.where(generator.random(1500) < 0.7, 1.0, -1.2) + 0.5 * normal[0]
    second = first + 0.4 * first**2 + (0.35 + 0.08 * first) * normal[1]
    return np.array([first, second, np.tanh(second) + 0.25 * normal[2]])


@pytest.fixture(scope="module")
def distribution(samples):
    return JointDistribution(samples, facies=np.digitize(samples[0], [-0.2]))


@pytest.fixture(scope="module")
def fields(distribution):
    return simulate_sequential(SHAPE, SMOOTH, distribution, draws=24)


def variogram_gap(fields, std, variogram):
    measured = grid_variogram(fields / std, dimensions=2, max_lag=8)
    return np.abs(measured.semivariance - variogram(measured.lags)).max()


def test_histograms_are_reproduced(samples, fields):
    for column in range(3):
        assert stats.ks_2samp(fields[:, column].ravel(), samples[column]).statistic < 0.05
    # A Gaussian of the same mean and variance would be far off.
    assert stats.kstest(stats.zscore(samples[0]), "norm").statistic > 0.12


def test_variograms_are_reproduced(distribution, fields):
    for column, std in enumerate(distribution.std):
        assert variogram_gap(fields[:, column], std, SMOOTH) < 0.1
    assert variogram_gap(fields[:, 0], distribution.std[0], Variogram("gaussian", [2.5, 5])) > 0.3


def test_curved_and_widening_relations_are_reproduced(samples, fields):
    drawn = fields.swapaxes(0, 1).reshape(3, -1)
    for parent, child in (0, 1), (1, 2):
        edges = np.quantile(samples[parent], np.linspace(0, 1, 8))
        (mean, true_mean), (std, true_std) = (
            [stats.binned_statistic(x[parent], x[child], kind, edges)[0] for x in (drawn, samples)]
            for kind in ("mean", "std")
        )
        np.testing.assert_allclose(mean, true_mean, atol=0.1)
        np.testing.assert_allclose(std, true_std, rtol=0.25)


@pytest.mark.parametrize(("parents", "expected"), [([[0], [1]], 0.0), (None, 0.95)])
def test_a_property_depends_only_on_what_it_is_given(parents, expected):
    noise = np.random.default_rng(1).standard_normal((3, 500))
    cloud = JointDistribution([noise[0], noise[1], noise[0] + 0.3 * noise[2]], given=parents)
    state = jnp.asarray(noise.T[:, :, None])
    values = np.asarray(values_of(cloud, state, state * np.nan))[..., 0]
    assert abs(np.corrcoef(values[:, 0], values[:, 2])[0, 1] - expected) < 0.15


def test_local_draws_have_the_kriged_mean_and_spread(distribution):
    normals = jnp.asarray(stats.norm.ppf((np.arange(2000) + 0.5) / 2000))
    draw = jax.jit(JointDistribution._local_draw)
    for mean, std in (0.0, 1.0), (-0.5, 0.5), (0.7, 0.3), (-1.5, 0.1):
        draws = draw(distribution, jnp.full(2000, mean), jnp.full(2000, std), normals)
        np.testing.assert_allclose([draws.mean(), draws.std()], [mean, std], atol=0.02)


def test_states_and_values_are_inverses(samples, distribution):
    values = jnp.asarray(samples.T[:500, :, None])
    again = values_of(distribution, state_of(distribution, values), values * np.nan)
    assert np.quantile(np.abs(again - values), 0.99) < 0.01


def test_hard_data_are_honoured_and_felt_nearby(distribution, fields):
    hard = np.full((3, *SHAPE), np.nan)
    hard[:, 30] = fields[0, :, 30]
    hard[1, 30, :5] = np.nan
    hard[0, 5, 5] = 9.0
    drawn = simulate_sequential(SHAPE, SMOOTH, distribution, draws=24, hard=hard, seed=1)
    known = np.isfinite(hard)
    np.testing.assert_allclose(drawn[:, known], np.tile(hard[known], (24, 1)), rtol=1e-6)
    assert np.isfinite(drawn).all() and drawn[:, 1, 30, :5].std(axis=0).min() > 0.05
    beside, far = (
        ((drawn[:, :, row] - fields[0, :, row]) ** 2).mean(axis=(0, 2)) / distribution.std**2
        for row in (31, 50)
    )
    assert (beside < 0.3).all() and (far > 1).all()


def test_the_auxiliary_variable_counts_as_its_local_correlation_says(distribution, fields):
    correlation = np.repeat([0.0, 0.6, 1.0], 20)[:, None]
    drawn = simulate_sequential(
        SHAPE,
        SMOOTH,
        distribution,
        draws=24,
        auxiliary=fields,
        auxiliary_correlation=correlation,
        seed=1,
    )
    none, some, full = (
        np.corrcoef(drawn[:, 0, rows].ravel(), fields[:, 0, rows].ravel())[0, 1]
        for rows in (slice(10), slice(25, 35), slice(40, 60))
    )
    assert abs(none) < 0.15 and 0.5 < some < 0.85 and full > 0.995
    assert np.quantile(np.abs(drawn - fields)[:, :, 40:], 0.95) < 0.1


def test_a_cube_with_an_outline_and_a_turned_variogram(samples):
    distribution = JointDistribution(samples[:1])
    variogram = Variogram("exponential", [100, 40, 0.006], azimuth=45)
    active = np.broadcast_to(np.tri(20, 20, 10, bool)[..., None], (20, 20, 12))
    spacing = [25, 25, 0.002]
    drawn = simulate_sequential(
        active.shape, variogram, distribution, spacing=spacing, active=active, draws=24
    )[:, 0]
    assert (np.isfinite(drawn) == active).all()
    directions = [[1, 1, 0], [1, -1, 0], [0, 0, 1]]
    measured = grid_variogram(
        drawn / distribution.std, spacing=spacing, directions=directions, dimensions=3, max_lag=4
    )
    np.testing.assert_allclose(measured.semivariance, variogram(measured.lags), atol=0.1)


def test_kriging_is_stable_under_a_long_gaussian_variogram_without_a_nugget():
    cells = np.argwhere(np.ones((40, 30)))
    variogram, known = Variogram("gaussian", [60, 20], nugget=0), (cells[:, 0] == 7).astype(int)
    path = random_path(cells, np.ones(2), variogram, known, 32, np.random.default_rng(0))
    assert np.abs(path.weights).sum(axis=1).max() < 15
    assert (path.variance > 0).all() and (path.variance <= 1).all()


@given(
    shape=st.lists(st.integers(1, 7), min_size=1, max_size=3),
    neighbours=st.integers(1, 12),
    length=st.floats(0.5, 20),
    seed=st.integers(0, 100),
)
def test_each_step_reads_only_what_earlier_steps_wrote(shape, neighbours, length, seed):
    generator = np.random.default_rng(seed)
    cells = np.argwhere(np.ones(shape))
    known = (generator.random(len(cells)) < 0.2).astype(int)
    variogram = Variogram("spherical", [length, 2.0, 3.0][: len(shape)])
    path = random_path(cells, np.ones(len(shape)), variogram, known, neighbours, generator)
    (schedule,) = schedules([path])
    assert (schedule.cell.ravel()[schedule.place] == np.arange(len(cells))).all()
    step, used = schedule.place // schedule.cell.shape[1], path.neighbours >= 0
    assert (step[path.neighbours] < step[:, None])[used].all()
    assert (known[path.neighbours] >= known[:, None])[used].all()
    assert (path.weights[~used] == 0).all()
    assert sorted(used.sum(axis=1)) == np.minimum(np.arange(len(cells)), neighbours).tolist()


def test_the_sweep_is_collocated_cokriging_one_cell_at_a_time(samples):
    distribution, generator = JointDistribution(samples[:2]), np.random.default_rng(0)
    cells = np.argwhere(np.ones((9, 8)))
    hard = np.full((72, 2, 1), np.nan)
    hard[[3, 40]] = 0.5
    known = np.isfinite(hard).sum(axis=(1, 2))
    variogram = Variogram("exponential", [4, 2], nugget=0.05)
    path = random_path(cells, np.ones(2), variogram, known, 6, generator)
    normals, auxiliary = generator.standard_normal((2, 72, 2, 1))
    correlation = generator.uniform(-0.9, 0.9, (72, 2, 1))
    given = map(jnp.asarray, (normals, hard, auxiliary, correlation))
    fast = sweep(distribution, *schedules([path]), *given)

    slow, draw = hard.copy(), jax.jit(JointDistribution._local_draw)
    for cell in np.argsort(path.level):
        near = path.neighbours[cell][path.neighbours[cell] >= 0]
        toward = variogram.covariance(cells[near] - cells[cell])
        among = variogram.covariance(cells[near, None] - cells[near])
        for column in range(2 * (known[cell] == 0)):
            rho = correlation[cell, column, 0]
            matrix = np.block([[among, rho * toward[:, None]], [rho * toward, 1]])
            weights = np.linalg.solve(matrix, np.r_[toward, rho])
            mean = weights @ np.r_[slow[near, column, 0], auxiliary[cell, column]]
            local = mean, np.sqrt(1 - weights @ np.r_[toward, rho]), normals[cell, column, 0]
            score = local[0] + local[1] * local[2]
            slow[cell, column] = score if column else draw(distribution, *map(jnp.asarray, local))
    np.testing.assert_allclose(fast, slow, atol=1e-3)


def test_the_sweep_lowers_for_a_gpu(distribution):
    cells = np.argwhere(np.ones((6, 5)))
    path = random_path(cells, np.ones(2), SMOOTH, np.zeros(30), 4, np.random.default_rng(0))
    schedule, zeros = jax.device_put(schedules([path])[0]), jnp.zeros((30, 3, 2))
    lowered = jax.jit(lambda x: sweep(distribution, schedule, x, x[..., :1], x, x))
    assert jax.export.export(lowered, platforms=["cuda"])(zeros).out_avals[0].shape == zeros.shape


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hard": np.zeros((3, 4))}, "hard has shape"),
        ({"hard": np.zeros((5, 5))}, "hard must be"),
        ({"hard": np.array([np.nan, 1, 1])[:, None, None]}, "need the first property"),
        ({"auxiliary": 0.0}, "together"),
        ({"auxiliary": 0.0, "auxiliary_correlation": 1.5}, "from -1 to 1"),
        ({"auxiliary": np.inf, "auxiliary_correlation": 0.5}, "infinite"),
        ({"active": False}, "no cell"),
        ({"draws": 0}, "draws is 0"),
    ],
)
def test_bad_simulations_are_refused(distribution, options, message):
    with pytest.raises(InputError, match=message):
        simulate_sequential((5, 5), SMOOTH, distribution, **options)


def test_bad_distributions_are_refused(samples):
    for values, options, message in (
        (samples.T, {}, r"\[property, sample\]"),
        (samples[:, :5], {}, "needs 8 samples"),
        (samples * [[1], [0], [1]], {}, "constant"),
        (samples, {"given": [[1], [0]]}, "earlier properties"),
        (samples, {"facies": np.full(1500, 1)}, "of facies 0"),
    ):
        with pytest.raises(InputError, match=message):
            JointDistribution(values, **options)
