"""Surrogates of the saturation model: Table 1 of Auestad et al. (2024), with our own numbers.

Depths are uniform over the horizon's range, and the logits follow the prior at each depth. Each
correlation is the worse of the intercept's and the gradient's, and each error their mean. Times are
CPU seconds, and those of a prediction leave out compilation.
"""

import time
from collections.abc import Callable
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from _alvheim import depth_map, prior_means
from _figures import parser_for, report

from jaxava.models import MARS, KernelRegression, SaturationRock

STD = {"x_gas": 2.83, "x_oil": 2.68, "x_clay": 1.64}


def draw_inputs(rng: np.random.Generator, count: int) -> np.ndarray:
    means, depths = prior_means(), depth_map()
    order = np.argsort(means["depth"])
    depth = rng.uniform(depths.min(), depths.max(), count)
    logits = [
        rng.normal(np.interp(depth, means["depth"][order], means[name][order]), std)
        for name, std in STD.items()
    ]
    return np.array([*logits, depth])


def exact(inputs: jax.Array) -> jax.Array:
    return jnp.stack(SaturationRock()(*inputs))


@eqx.filter_jit
def evaluate(model: Callable[[jax.Array], jax.Array], inputs: np.ndarray) -> jax.Array:
    return model(inputs)


def timed(model: Callable[[jax.Array], jax.Array], inputs: np.ndarray) -> tuple[np.ndarray, float]:
    """A model's predictions, and the CPU seconds that they take."""
    predicted = np.asarray(evaluate(model, inputs), float)
    start, calls = time.process_time(), 0
    while time.process_time() - start < 0.3:
        evaluate(model, inputs).block_until_ready()
        calls += 1
    return predicted, (time.process_time() - start) / calls


def surrogate_figures(*, small: bool = False) -> dict[str, float]:
    """Accuracy and cost on 44,144 fresh points; `small` takes a tenth of every count."""
    rng, part = np.random.default_rng(0), 10 if small else 1
    training, fresh = draw_inputs(rng, 20_000 // part), draw_inputs(rng, 44_144 // part)
    outputs = np.asarray(evaluate(exact, training), float)
    truth, seconds = timed(exact, fresh)
    figures = {"exact_seconds": seconds}
    for name, fit, count in (
        ("mars", MARS.fit, 20_000),
        ("mars_unpruned", partial(MARS.fit, prune=False), 20_000),
        ("kernel_1000", KernelRegression.fit, 1000),
        ("kernel_4000", KernelRegression.fit, 4000),
    ):
        start = time.process_time()
        surrogate = fit(training[:, : count // part], outputs[:, : count // part])
        figures[f"{name}_fit_seconds"] = time.process_time() - start
        predicted, figures[f"{name}_seconds"] = timed(surrogate, fresh)
        figures[f"{name}_correlation"] = np.corrcoef(predicted, truth).diagonal(2).min()
        figures[f"{name}_mse"] = np.mean((predicted - truth) ** 2)
        if isinstance(surrogate, MARS):
            figures[f"{name}_terms"] = surrogate.terms.mean()
    return figures


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--small", action="store_true", help="a tenth of the points")
    arguments = parser.parse_args()
    report(surrogate_figures(small=arguments.small), arguments.json)
