"""Draws of a correlated Gaussian vector that must stay within bounds."""

import numpy as np
from scipy import stats

_TRAJECTORIES = 30


def draw_in_box(
    rng: np.random.Generator,
    covariance: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    draws: int,
) -> np.ndarray:
    """Draws ``[draw, value]`` of N(0, covariance) given that each value lies within its bounds.

    Each ends its own chain of exact Hamiltonian trajectories that bounce off the bounds (Pakman
    and Paninski 2014). Unlike Gibbs sweeps, these do not slow down as the values grow correlated.
    """
    factor, std = np.linalg.cholesky(covariance), np.sqrt(np.diag(covariance))
    position = np.tile(std * stats.truncnorm.median(lower / std, upper / std), (draws, 1))
    bounds = np.concatenate([lower, upper])
    finite = np.flatnonzero(np.isfinite(bounds))
    if not finite.size:
        return rng.standard_normal(position.shape) @ factor.T
    # Wall j keeps side[j] × value[index[j]] above level[j].
    index, side = finite % len(lower), np.where(finite < len(lower), 1.0, -1.0)
    level = side * bounds[finite]
    for _ in range(_TRAJECTORIES):
        start = position.copy()
        velocity = rng.standard_normal(position.shape) @ factor.T
        left = np.full(draws, np.pi / 2)
        while (moving := np.flatnonzero(left > 0)).size:
            here, speed = position[moving], velocity[moving]
            times = _time_to_cross(side * here[:, index], side * speed[:, index], level)
            hit, time = index[times.argmin(axis=1)], np.minimum(times.min(axis=1), left[moving])
            cos, sin = np.cos(time)[:, None], np.sin(time)[:, None]
            position[moving], speed = cos * here + sin * speed, cos * speed - sin * here
            push = 2 * speed[np.arange(len(hit)), hit] / std[hit] ** 2
            velocity[moving] = speed - push[:, None] * covariance[hit]
            left[moving] -= time
        escaped = ((position <= lower) | (position >= upper)).any(axis=1)
        position[escaped] = start[escaped]
    return position


def _time_to_cross(height: np.ndarray, speed: np.ndarray, level: np.ndarray) -> np.ndarray:
    """When ``height cos t + speed sin t`` next falls through a level."""
    amplitude = np.hypot(height, speed)
    time = np.arctan2(speed, height) + np.arccos(np.clip(level / amplitude, -1, 1))
    return np.where(amplitude > np.abs(level), np.maximum(time, 0), np.inf)
