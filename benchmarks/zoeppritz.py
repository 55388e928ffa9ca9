"""Exact Zoeppritz against bruges: 100,000 interfaces at 9 pre-critical angles."""

import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from _figures import parser_for, report
from bruges.reflection import zoeppritz_rpp

from jaxava.physics import zoeppritz_pp

INTERFACES = 100_000
ANGLES = np.linspace(0, 40, 9)
ROUNDS = 5


def seconds(calls: dict[str, tuple[Callable[[], object], int]]) -> dict[str, np.ndarray]:
    """Median wall and CPU time of each call, which is repeated so often in each of several rounds.

    The calls take turns, so a host whose speed drifts slows all alike.
    """
    times: dict[str, list] = {name: [] for name in calls}
    for call, _ in calls.values():
        jax.block_until_ready(call())
    for _ in range(ROUNDS):
        for name, (call, repeats) in calls.items():
            for _ in range(repeats):
                start = time.perf_counter(), time.process_time()
                jax.block_until_ready(call())
                times[name].append(np.subtract((time.perf_counter(), time.process_time()), start))
    return {name: np.median(spent, axis=0) for name, spent in times.items()}


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    rng = np.random.default_rng(0)
    ranges = [(2400, 3400), (1000, 1700), (2000, 2500)] * 2
    layers = [rng.uniform(low, high, INTERFACES) for low, high in ranges]
    single = [jnp.asarray(layer, jnp.float32) for layer in layers]

    # Both take the same NumPy arrays and return [angle, interface].
    def exact() -> jax.Array:
        with jax.enable_x64():
            return zoeppritz_pp(*layers, ANGLES[:, None])

    np.testing.assert_allclose(np.asarray(exact()), zoeppritz_rpp(*layers, ANGLES), atol=1e-12)

    @jax.jit
    def power(layers: list[jax.Array]) -> jax.Array:
        return (zoeppritz_pp(*layers, ANGLES[:, None]).real ** 2).sum()

    with_gradient = jax.jit(jax.value_and_grad(power))
    times = seconds(
        {
            "bruges": (lambda: zoeppritz_rpp(*layers, ANGLES), 1),
            "value": (exact, 10),
            "single": (lambda: power(single), 10),
            "gradient": (lambda: with_gradient(single), 10),
        }
    )
    wall, cpu = ({name: spent[clock] for name, spent in times.items()} for clock in (0, 1))
    figures = {
        "speedup_over_bruges": wall["bruges"] / wall["value"],
        "gradient_over_bruges": wall["bruges"] / wall["gradient"],
        "gradient_over_value": cpu["gradient"] / cpu["single"],
    }
    nanoseconds = 1e9 / INTERFACES / len(ANGLES)
    report(figures | {f"{name}_ns": x * nanoseconds for name, x in wall.items()}, arguments.json)


if __name__ == "__main__":
    main()
