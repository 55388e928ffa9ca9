"""Draws of a 248 x 178 Gaussian field with correlation exp(-(h / 15)^2 / 2), against gaussianfft.

Each side makes one field a call, random numbers included, and hands it over as a NumPy array. The
figures are medians of rounds that alternate between the sides. Setting up and compiling are
reported apart, since they are paid once.
"""

import time
from collections.abc import Callable

import gaussianfft
import jax
import numpy as np
from _figures import parser_for, report

from jaxava.priors import CirculantField, GaussianField, Variogram, gaussian_field

SHAPE, WIDTH = (248, 178), 15.0


@jax.jit
def draw(field: GaussianField, index: int) -> jax.Array:
    return field.draw(jax.random.fold_in(jax.random.key(0), index))


def ours(form: Callable[..., GaussianField]) -> Callable[[int], np.ndarray]:
    field = jax.device_put(form(SHAPE, Variogram("gaussian", WIDTH * np.sqrt(2), nugget=0.0)))
    return lambda index: np.asarray(draw(field, index))


def peer() -> Callable[[int], np.ndarray]:
    gaussianfft.seed(0)
    # Its Gaussian correlation is exp(-3 (h / range)^2).
    variogram = gaussianfft.variogram("gaussian", WIDTH * np.sqrt(6))
    rows, columns = SHAPE
    return lambda _: gaussianfft.simulate(variogram, rows, 1, columns, 1).reshape(SHAPE, order="F")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--small", action="store_true", help="fewer draws, to try the script")
    arguments = parser.parse_args()
    rounds, draws = (3, 20) if arguments.small else (9, 100)
    makers = {
        "jaxava": lambda: ours(gaussian_field),
        "fft": lambda: ours(CirculantField),
        "gaussianfft": peer,
    }
    figures, sides = {}, {}
    jax.block_until_ready(jax.random.key(0))
    for name, make in makers.items():
        start = time.perf_counter()
        sides[name] = make()
        sides[name](0)
        figures[f"{name}_first_draw_seconds"] = time.perf_counter() - start
    seconds = {name: [] for name in sides}
    for _ in range(rounds):
        for name, side in sides.items():
            start = time.perf_counter()
            for index in range(draws):
                side(index)
            seconds[name].append((time.perf_counter() - start) / draws)
    lag = int(WIDTH)
    for name, side in sides.items():
        figures[f"{name}_ms"] = 1e3 * np.median(seconds[name])
        # Both sides must draw the same field: this is exp(-1/2) = 0.607, to sampling error.
        fields = np.array([side(index) for index in range(2 * draws)])
        figures[f"{name}_covariance_at_15"] = np.mean(fields[:, lag:] * fields[:, :-lag])
    figures["speedup_over_gaussianfft"] = figures["gaussianfft_ms"] / figures["jaxava_ms"]
    figures["fft_speedup_over_gaussianfft"] = figures["gaussianfft_ms"] / figures["fft_ms"]
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
