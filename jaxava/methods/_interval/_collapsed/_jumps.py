"""Collapsed jumps: facies moves that carry the latent field along, so that the data stay fitted.

The data see only a few modes of the latent field. Given the facies f and the rest of the field,
the amplitudes of those modes are nearly Gaussian, with a centre ĉ(f) and a precision L(f) L(f)ᵀ:

    c = ĉ(f) + L(f)⁻ᵀ η

A jump changes f, and holds η and the rest. That is a change of variables whose Jacobian is
1 / det L(f), so it is exact whether or not the approximation is good.

A marginal's slope can change threefold from one state to another, so the exact forward model is
linearised anew for each, by a Gauss-Newton step from the surrogate's answer.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._interval._collapsed._posterior import WindowPosterior
from jaxava.methods._interval._collapsed._products import combined, matmul, total
from jaxava.methods._interval._collapsed._proposals import (
    Proposals,
    draw_exchange,
    draw_move,
    shifted,
)
from jaxava.methods._interval._collapsed._surrogate import LinearSurrogate
from jaxava.models._internal import alternating_steps
from jaxava.samplers._internal import cholesky, select, solve_lower, solve_upper

# Of a finite difference, in the latent field.
_LATENT_STEP = 0.1
UNIFORMS = 6


class Laplace(NamedTuple):
    """The amplitudes are about ``best + factor⁻ᵀ η``, for a standard normal η.

    `misfit` is what `best` leaves of the surrogate's data.
    """

    best: Array
    factor: Array
    misfit: Array


class _Point(NamedTuple):
    """A state, with the weights of the moves from it and their sums over starts."""

    facies: Array
    departure: Array
    amplitudes: Array
    energy: Array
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
) -> tuple[Array, ...]:
    """A Metropolis-Hastings jump for all `rows` of uniforms but the first; `exchanges` come first.

    Returns:
        The facies, the field, their energy, the weights of the moves from there, and the share of
        the short jumps that were accepted.
    """
    count, data = len(surrogate.mean), surrogate.data(target)
    first = matmul(surrogate.duals, (latent - target.mean).ravel())
    rest = latent - surrogate.along(first)

    def evaluate(facies: Array, departure: Array, is_first: Array) -> _Point:
        best, factor, misfit = approximate(target, surrogate, data, facies, rest)
        amplitudes = jnp.where(is_first, first, best + solve_upper(factor, departure))
        departure = jnp.where(is_first, matmul(first - best, factor), departure)
        energy = target.energy(facies, rest + surrogate.along(amplitudes))
        log_target = target.log_facies(facies) - target.inverse_temperature * energy
        log_target -= total(amplitudes**2 / 2 + jnp.log(factor.diagonal()))
        pull = surrogate.back_project(misfit)
        weights = proposals.weights(target, facies, pull, surrogate.weight**2)
        totals = matmul(weights, jnp.ones(len(facies)))
        return _Point(facies, departure, amplitudes, energy, log_target, weights, totals)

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
    start = _Point(facies, first, first, jnp.zeros(()), jnp.zeros(()), blank, blank[..., 0])
    end, accepted = lax.scan(attempt, start, (jnp.arange(len(rows)), rows))
    latent += surrogate.along(end.amplitudes - first)
    return end.facies, latent, end.energy, end.weights, accepted[1 + exchanges :].mean()


def approximate(
    target: WindowPosterior, surrogate: LinearSurrogate, data: Array, facies: Array, rest: Array
) -> Laplace:
    """For the latent field ``rest + surrogate.along(amplitudes)``; `data` is the surrogate's y."""
    gains = surrogate.gains
    best = gains * surrogate.misfit(data, facies, rest) / (1 + gains**2)
    misfit, slopes = _linearized(target, surrogate, facies, rest + surrogate.along(best))
    factor = cholesky(matmul(slopes, slopes.T) + jnp.eye(len(gains)))
    step = solve_upper(factor, solve_lower(factor, matmul(slopes, misfit) - best))
    return Laplace(best + step, factor, misfit - matmul(step, slopes))


def _linearized(
    target: WindowPosterior, surrogate: LinearSurrogate, facies: Array, latent: Array
) -> tuple[Array, Array]:
    """The misfit ``[rank]`` of the real coefficients, and their slopes ``[mode, rank]``."""
    rows, samples = latent.shape
    log_elastic, derivative = jax.linearize(partial(target.log_elastic, facies), latent)
    by_row = jax.vmap(derivative)(jnp.broadcast_to(jnp.eye(rows)[..., None], (rows, rows, samples)))

    # By differences, which cost less here. The last step is none.
    steps = _LATENT_STEP * alternating_steps(rows, samples).reshape(-1, rows, 1, samples)
    steps = np.pad(steps, [(0, 1), (0, 0), (0, 0), (0, 0)])
    moved = log_elastic[None] + combined(steps.swapaxes(0, 1), by_row[:, None])
    values = jax.vmap(target.coefficients)(moved).real
    misfit = matmul(surrogate.directions, target.flat_data())
    misfit -= matmul(surrogate.response, values[-1].ravel())
    if surrogate.drifts is not None:
        misfit -= surrogate.drift(target)[1]

    slopes = (values[:-1] - values[-1:]) / _LATENT_STEP
    if surrogate.shapes is not None:
        slopes = combined(surrogate.shapes.T[:, None, :, None], slopes.swapaxes(0, 1)[:, :, None])
    if target.edges is None:
        slopes = jnp.pad(slopes, [(0, 0), (0, 0), (1, 1)])
    even, odd = slopes[:rows], slopes[rows:]
    sides = [
        jnp.where(np.arange(samples)[None, None] % 2 == 0, even[..., side], odd[..., side])
        for side in (slice(None, -1), slice(1, None))
    ]
    by_shape = jnp.concatenate(sides, axis=1).swapaxes(0, 1)
    by_sample = combined(surrogate.by_shape[:, None], by_shape[..., None])
    by_mode = matmul(surrogate.modes, by_sample.reshape(latent.size, -1))
    return surrogate.weight * misfit, surrogate.weight * by_mode
