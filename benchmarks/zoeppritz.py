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


def seconds(call: Callable[[], object], repeats: int) -> float:
    """Median wall time, after one call that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(call())
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    rng = np.random.default_rng(0)
    ranges = [(2400, 3400), (1000, 1700), (2000, 2500)] * 2
    layers = [rng.uniform(low, high, INTERFACES) for low, high in ranges]
    peer = seconds(lambda: zoeppritz_rpp(*layers, ANGLES), 5)

    # Both take the same NumPy arrays and return [angle, interface].
    with jax.enable_x64():
        ours = zoeppritz_pp(*layers, ANGLES[:, None])
        np.testing.assert_allclose(ours, zoeppritz_rpp(*layers, ANGLES), atol=1e-12)
        value = seconds(lambda: zoeppritz_pp(*layers, ANGLES[:, None]), 50)

    @jax.jit
    @jax.value_and_grad
    def power(layers: list[jax.Array]) -> jax.Array:
        return (zoeppritz_pp(*layers, ANGLES[:, None]).real ** 2).sum()

    single = [jnp.asarray(layer, jnp.float32) for layer in layers]
    gradient = seconds(lambda: power(single), 50)
    nanoseconds = 1e9 / INTERFACES / len(ANGLES)
    figures = {"speedup_over_bruges": peer / value, "gradient_over_bruges": peer / gradient}
    times = {"bruges_ns": peer, "value_ns": value, "gradient_ns": gradient}
    report(figures | {name: spent * nanoseconds for name, spent in times.items()}, arguments.json)


if __name__ == "__main__":
    main()
