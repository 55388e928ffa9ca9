"""Collapsed jumps: facies moves that carry the latent field along, so that the data stay fitted.

The data see only a few modes of the latent field. Given the facies f and the rest of the field,
the amplitudes of those modes are nearly Gaussian, with a centre ĉ(f) and a precision L(f) L(f)ᵀ:

    c = ĉ(f) + L(f)⁻ᵀ η

A jump changes f, and holds η and the rest. That is a change of variables whose Jacobian is
1 / det L(f), so it is exact whether or not the approximation is good.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxava.methods._interval._collapsed._exchanges import draw_exchange
from jaxava.methods._interval._collapsed._laplace import approximate
from jaxava.methods._interval._collapsed._posterior import WindowPosterior
from jaxava.methods._interval._collapsed._products import matmul, total
from jaxava.methods._interval._collapsed._proposals import Proposals, draw_move, shifted
from jaxava.methods._interval._collapsed._surrogate import LinearSurrogate
from jaxava.samplers._internal import select, solve_upper

UNIFORMS = 6


class _Point(NamedTuple):
    """A state, with the weights of the moves from it and their sums over starts."""

    facies: Array
    departure: Array
    amplitudes: Array
    log_target: Array
    weights: Array
    totals: Array


def jump(
    target: WindowPosterior,
    surrogate: LinearSurrogate,
    proposals: Proposals,
    facies: Array,
    latent: Array,
    rows: Array,
    exchanges: int,
) -> tuple[Array, Array, Array, Array]:
    """A Metropolis-Hastings jump for all `rows` of uniforms but the first; `exchanges` come first.

    Returns:
        The facies, the field, the weights of the moves from there, and the share of the short
        jumps that were accepted.
    """
    count, data = len(surrogate.mean), surrogate.data(target)
    first = matmul(surrogate.duals, (latent - target.mean).ravel())
    rest = latent - surrogate.along(first)

    def evaluate(facies: Array, departure: Array, is_first: Array) -> _Point:
        best, factor, misfit = approximate(target, surrogate, data, facies, rest)
        amplitudes = jnp.where(is_first, first, best + solve_upper(factor, departure))
        departure = jnp.where(is_first, matmul(first - best, factor), departure)
        energy = target.energy(facies, rest + surrogate.along(amplitudes))
        log_target = target.log_facies(facies) - energy
        log_target -= total(amplitudes**2 / 2 + jnp.log(factor.diagonal()))
        pull = surrogate.back_project(misfit)
        weights = proposals.weights(target, facies, pull, surrogate.weight**2)
        totals = matmul(weights, jnp.ones(len(facies)))
        return _Point(facies, departure, amplitudes, log_target, weights, totals)

    def attempt(point: _Point, inputs: tuple[Array, Array]) -> tuple[_Point, Array]:
        turn, uniforms = inputs
        move = draw_move(point.weights, point.totals, uniforms)
        offset = jnp.arange(len(facies)) - move.start
        chosen = (offset >= 0) & (offset <= move.extra) & (turn > exchanges)
        moved = jnp.where(chosen, shifted(point.facies, move.shift, count), point.facies)
        is_exchange = (turn > 0) & (turn <= exchanges)
        moved, hastings = lax.cond(
            is_exchange,
            lambda: draw_exchange(point.facies, count, uniforms[3:]),
            lambda: (moved, jnp.zeros(())),
        )
        trial = evaluate(moved, point.departure, turn == 0)

        back = move._replace(shift=count - 2 - move.shift)
        forward = point.weights[move] / point.totals.sum()
        log_ratio = jnp.log(trial.weights[back] / trial.totals.sum() / forward)
        log_ratio = jnp.where(forward > 0, log_ratio, -jnp.inf)
        log_ratio = jnp.where(is_exchange, hastings, log_ratio)
        # A comparison with NaN is false, so a proposal that is not finite is rejected.
        accepted = jnp.log1p(-uniforms[2]) < log_ratio + trial.log_target - point.log_target
        accepted |= turn == 0
        return select(accepted, trial, point), accepted

    # The first pass moves nothing and only scores the start, which saves compiling it twice.
    blank = jnp.zeros(proposals.penalties.shape[1:])
    start = _Point(facies, first, first, jnp.zeros(()), blank, blank[..., 0])
    end, accepted = lax.scan(attempt, start, (jnp.arange(len(rows)), rows))
    latent += surrogate.along(end.amplitudes - first)
    return end.facies, latent, end.weights, accepted[1 + exchanges :].mean()
