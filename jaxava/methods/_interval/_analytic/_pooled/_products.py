"""Products with a trace's prior covariance, in a time that grows only as the trace's length."""

import itertools

import numpy as np

from jaxava.methods._interval._analytic._pooled._states import States

# Samples are taken in blocks, within which all sums are one product of matrices.
_BLOCK, _CHAIN_BLOCK = 16, 8


class BandedCorrelation:
    """A correlation matrix as one common level and a band, which multiply at little cost."""

    def __init__(self, matrix: np.ndarray, dtype: np.dtype) -> None:
        self._level, rest = float(matrix[0, -1]), matrix - matrix[0, -1]
        rest = (rest * (np.abs(rest) > np.finfo(dtype).eps ** 0.5)).astype(dtype)
        reach = int(np.flatnonzero(rest[0]).max(initial=0))
        self._blocks = []
        for start in range(0, len(rest), _BLOCK):
            near = slice(max(start - reach, 0), start + _BLOCK + reach)
            self._blocks.append((start, near, rest[start : start + _BLOCK, near].copy()))

    def times(self, values: np.ndarray) -> np.ndarray:
        result = np.empty_like(values)
        for start, near, block in self._blocks:
            np.matmul(block, values[near], out=result[start : start + _BLOCK])
        result += self._level * values.sum(axis=0)
        return result


class ChainSums:
    """Sums down the whole trace, as expected given the state at one sample.

    What is summed is each sample's `departures` ``[sample, state, 3]`` times an operator. A block
    hears of the rest of the trace only through the states at its two edges, so its sums are a
    matrix times its own rows of the operator and the two sums that come in at those edges.

    Attributes:
        transfer: ``[sample, state, input of its block]``.
    """

    def __init__(self, states: States, departures: np.ndarray, dtype: np.dtype) -> None:
        shares, steps = states.shares, states.transitions
        (self._samples, count), self._dtype = shares.shape, dtype
        blocks = -(-self._samples // _CHAIN_BLOCK)
        own = np.zeros((blocks * _CHAIN_BLOCK, count, 3))
        up, down = np.zeros((2, len(own), count, count))
        own[: self._samples], down[: len(steps)] = departures, steps
        up[1 : self._samples] = (shares[:-1, :, None] * steps).mT / (shares[1:, :, None] + 1e-300)
        own, up, down = (x.reshape(blocks, _CHAIN_BLOCK, *x.shape[1:]) for x in (own, up, down))

        width = 3 * _CHAIN_BLOCK + 2 * count
        transfer, self._edges = np.zeros((blocks, _CHAIN_BLOCK, count, width)), []
        for side, order in enumerate([range(_CHAIN_BLOCK), reversed(range(_CHAIN_BLOCK))]):
            sums = np.eye(count, width, 3 * _CHAIN_BLOCK + side * count)
            for at in order:
                sums = (up, down)[side][:, at] @ sums
                transfer[:, at] += sums
                sums[..., 3 * at : 3 * at + 3] = transfer[:, at, :, 3 * at : 3 * at + 3] = own[
                    :, at
                ]
            self._edges.append(self._rounded(sums))
        self.transfer = transfer.reshape(-1, count, width)[: self._samples]

    def __call__(self, transfer: np.ndarray, operator: np.ndarray) -> np.ndarray:
        """``[sample, row, score]``, for rows that are combinations of those of `transfer`."""
        blocks, count, width = self._edges[0].shape
        rows = np.zeros((blocks * _CHAIN_BLOCK, *transfer.shape[1:]), self._dtype)
        rows[: self._samples] = self._rounded(transfer)
        inputs = np.zeros((blocks, width, operator.shape[-1]), self._dtype)
        for block, start in zip(inputs, range(0, self._samples, _CHAIN_BLOCK), strict=True):
            own = operator[start : start + _CHAIN_BLOCK]
            block[: 3 * len(own)] = own.reshape(3 * len(own), -1)
        for side, order in enumerate([range(blocks), reversed(range(blocks))]):
            start = 3 * _CHAIN_BLOCK + side * count
            for block, following in itertools.pairwise(order):
                inputs[following, start : start + count] = self._edges[side][block] @ inputs[block]
        sums = rows.reshape(blocks, -1, width) @ inputs
        return np.asarray(sums.reshape(*rows.shape[:2], -1)[: self._samples])

    def _rounded(self, values: np.ndarray) -> np.ndarray:
        # Subnormal numbers would slow single precision many times over.
        return np.asarray(values * (np.abs(values) > 1e-14), self._dtype)


def lower_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``leftᵀ right``, which is symmetric, with little above its diagonal filled in."""
    size = left.shape[1]
    result = np.zeros((size, size), left.dtype)
    for start, stop in itertools.pairwise(np.linspace(0, size, 5).astype(int)):
        np.matmul(left[:, start:stop].T, right[:, :stop], out=result[start:stop, :stop])
    return result
