"""Collapsed jumps: facies moves that carry the working field along.

Matheron's rule writes a draw from the surrogate's conditional with a pair (v₀, ε) that follows the
prior whatever the facies are:

    v = v₀ + C Xᵀ S⁻¹ (r − X v₀ − ε)

A jump holds the pair fixed, so v moves just enough to keep the data fitted. Its target is the
surrogate's p(f) N(r; 0, S), times the exact density of v over the surrogate's. A jump changes v
only nearby, so that ratio stays near what it was.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._collapsed._coordinates import WorkingPosterior, total
from jaxava.methods._collapsed._exchanges import draw_exchange
from jaxava.methods._collapsed._proposals import Move, Proposals, draw_move
from jaxava.methods._collapsed._surrogate import Conditional, data_covariance, load, matmul
from jaxava.models._trace_prior import of_facies


class _Point(NamedTuple):
    facies: Array
    field: Array
    covariance: Array
    log_target: Array
    weights: Array
    totals: Array


def jump(
    key: Array,
    target: WorkingPosterior,
    conditional: Conditional,
    proposals: Proposals,
    facies: Array,
    field: Array,
    count: int,
    exchanges: int,
) -> tuple[Array, Array, Array, Array]:
    """Make Metropolis-Hastings jumps: so many `exchanges`, and then `count` short ones.

    Returns:
        The facies, the working field, and the numbers ``[facies, facies]`` of short jumps that
        were proposed and accepted between each pair.
    """
    pair_key, move_key = jax.random.split(key)
    surrogate, prior = conditional.surrogate, conditional.prior
    anchor, noise = _draw_pair(pair_key, conditional, field)

    def evaluate(facies: Array, given: Conditional) -> _Point:
        predicted = surrogate.observe(jnp.stack([given.mean, given.mean + given.elastic(anchor)]))
        misfits = jnp.stack([surrogate.data, surrogate.data - noise]) - predicted
        solved = given.solve(misfits)
        pull, correction = surrogate.back_project(solved)
        field = anchor + matmul(given.adjoint(correction), prior.correlation)
        terms = (noise + solved[1]) ** 2 - misfits[0] * solved[0]
        log_target = total(terms / 2 - jnp.log(given.factor.diagonal())) + target.square(field) / 2
        log_target += prior.chain.log_prob(facies) + target.log_density(facies, field)
        weights = proposals.weights(facies, pull)
        totals = matmul(weights, jnp.ones(len(facies)))
        return _Point(facies, field, given.covariance, log_target, weights, totals)

    def attempt(point: _Point, inputs: tuple[Array, ...]) -> tuple[_Point, tuple[Array, ...]]:
        is_first, is_exchange, uniforms = inputs
        move = draw_move(point.weights, point.totals, uniforms)
        old = point.facies[move.start]
        new = (old + 1 + move.shift) % prior.facies_count
        offset = jnp.arange(len(facies)) - move.start
        moved = jnp.where((offset >= 0) & (offset <= move.extra) & ~is_first, new, point.facies)
        exchanged, hastings = draw_exchange(point.facies, prior.facies_count, uniforms[3:])
        moved = jnp.where(is_exchange, exchanged, moved)
        covariance = lax.cond(
            is_exchange,
            lambda: data_covariance(surrogate, prior, moved),
            lambda: _updated(conditional, point, moved, move, proposals.width),
        )
        trial = evaluate(moved, Conditional(surrogate, prior, moved, covariance))

        back = move._replace(shift=prior.facies_count - 2 - move.shift)
        forward = point.weights[move] / point.totals.sum()
        log_ratio = jnp.log(trial.weights[back] / trial.totals.sum() / forward)
        log_ratio = jnp.where(forward > 0, log_ratio, -jnp.inf)
        log_ratio = (
            jnp.where(is_exchange, hastings, log_ratio) + trial.log_target - point.log_target
        )
        # A comparison with NaN is false, so a proposal that is not finite is rejected.
        accepted = (jnp.log(uniforms[2]) < log_ratio) | is_first
        kept = jax.tree.map(lambda a, b: jnp.where(accepted, a, b), trial, point)
        return kept, (old, new, accepted)

    # The first pass moves nothing and only scores the start, which saves compiling it twice.
    blank = jnp.zeros(proposals.penalties.shape[1:])
    start = _Point(facies, field, conditional.covariance, jnp.zeros(()), blank, blank[..., 0])
    turn = jnp.arange(1 + exchanges + count)
    inputs = (
        turn == 0,
        (turn > 0) & (turn <= exchanges),
        jax.random.uniform(move_key, (len(turn), 6)),
    )
    end, tried = lax.scan(attempt, start, inputs)
    old, new, accepted = (record[1 + exchanges :] for record in tried)
    pairs = jnp.zeros((prior.facies_count,) * 2).at[old, new]
    return end.facies, end.field, pairs.add(1.0), pairs.add(accepted.astype(float))


def _draw_pair(key: Array, given: Conditional, field: Array) -> tuple[Array, Array]:
    """A draw of (v₀, ε) among those that Matheron's rule maps to `field`."""
    size = field.size
    white, noise = jnp.split(jax.random.normal(key, (size + len(given.factor),)), [size])
    shift = given.solve(noise - given.misfit(given.prior.colour(white.reshape(field.shape))))
    return field + given.spread(shift), given.misfit(field) + shift


def _updated(given: Conditional, point: _Point, moved: Array, move: Move, width: int) -> Array:
    """S after a move, from the few columns of X that it changes."""
    surrogate = given.surrogate
    start = jnp.minimum(move.start, len(moved) - width)

    def window(values: Array | np.ndarray) -> Array:
        return lax.dynamic_slice_in_dim(values, start, width, axis=values.ndim - 1)

    before, after = (of_facies(surrogate.loading, f) for f in (point.facies, moved))
    change = load(window(surrogate.operator), window(after - before))
    middle = matmul(load(surrogate.operator, (before + after) / 2), window(given.prior.correlation))
    half = matmul(change.reshape(len(change), -1), middle.reshape(len(change), -1).T)
    return point.covariance + half + half.T
