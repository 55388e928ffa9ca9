"""Which words of the trace headers number the inlines and the crosslines."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxava.io._segy._words import Field, Word, float_kinds, integer_kind, is_large, most_even
from jaxava.io._tables._numbers import Floats, Integers

CDP = 21
STANDARD = (189, 193)
CUSTOMARY = ((9, 21), (221, 21), (5, 21), (17, 21), (181, 185), (17, 13), (9, 13))
_SHOTS = (9, 17)
_LARGEST_LINE = 2**24
_SOME = 100_000  # traces


class LineWords(NamedTuple):
    """The bytes at which the inline's and the crossline's words are read, and their kinds."""

    starts: tuple[int, int]
    kinds: tuple[Word, Word]

    def read(self, words: Mapping[int, Field]) -> tuple[Field, Field]:
        inlines, crosslines = map(Word.integers, self.kinds, (words[b] for b in self.starts))
        return inlines, crosslines

    @property
    def note(self) -> str:
        (inline, crossline), (first, second) = self.starts, self.kinds
        if Word.LOW_HALF in self.kinds:
            where = f"byte {inline} and crosslines at byte {inline + 2}"
            return f"Inlines are at {where}{Word.HIGH_HALF.aside}."
        aside = f"{first.aside}," * (first not in (second, Word.INTEGER))
        return (
            f"Inlines are at byte {inline}{aside} and crosslines at byte {crossline}{second.aside}."
        )


class LineFinder:
    """Judges the header words of the live traces, given by byte.

    Args:
        usual_float: the kind of float that is taken where both kinds fit.
    """

    def __init__(
        self, words: Mapping[int, Field], offsets: Field, is_big_endian: bool, usual_float: Word
    ) -> None:
        self._words, self._offsets, self._usual_float = words, offsets, usual_float
        self._halves = (Word.HIGH_HALF, Word.LOW_HALF)[:: 1 if is_big_endian else -1]

    def at(self, pair: tuple[int, int]) -> LineWords:
        """How the words at two bytes are to be read."""
        columns = first, second = self._words[pair[0]], self._words[pair[1]]
        if abs(pair[0] - pair[1]) == 2:
            return LineWords(pair, (self._halves[0], self._halves[0]))
        if not (is_large(first) or is_large(second)):
            return LineWords(pair, (Word.INTEGER, Word.INTEGER))
        kinds = float_kinds(columns, _LARGEST_LINE, self._usual_float)
        if whole := [k for k in kinds if not any((k.numbers(c) % 1).any() for c in columns)]:
            return LineWords(pair, (most_even(whole, columns),) * 2)
        packed = LineWords((pair[0], pair[0]), (self._halves[0], self._halves[1]))
        if pair not in CUSTOMARY and not second.any() and self._numbers_every_trace(packed):
            return packed
        lines = LineWords(pair, (integer_kind(first), integer_kind(second)))
        if pair in CUSTOMARY or _is_grid(*lines.read(self._words)):
            return lines
        # The two bytes after each number may hold something else that changes.
        short = LineWords(pair, (self._halves[0], self._halves[0]))
        return short if self._numbers_every_trace(short) else lines

    def _numbers_every_trace(self, words: LineWords) -> bool:
        """The halves of coordinates make a grid too, but one with many traces at each node."""
        lines = words.read(self._words)
        return _is_grid(*lines) and not ranks(position_keys(*lines), self._offsets).any()

    def find(self) -> LineWords | None:
        """The standard words or customary ones; None if none can be recognised."""
        standard = self.at(STANDARD)
        inlines, crosslines = standard.read(self._words)
        filled = bool(inlines.any() or crosslines.any())
        if filled and _is_grid(inlines, crosslines):
            return standard
        distinct = not ranks(position_keys(inlines, crosslines), self._offsets).any()
        if filled and distinct and (np.ptp(inlines) == 0 or np.ptp(crosslines) == 0):
            return standard
        shots = [byte for byte in _SHOTS if self._holds_shots(byte)]
        for pair in (pair for pair in CUSTOMARY if pair[0] not in shots):
            lines = self.at(pair)
            numbers = lines.read(self._words)
            # Coordinates along the axes make a grid too, but with long steps. Bytes 9 and 13 are
            # by rights the shot and the channel, so there a full rectangle alone is trusted.
            if _is_grid(*numbers, step=10, share=1.0 if pair == (9, 13) else 0.25) and not any(
                _counts_offsets(one, self._offsets) for one in numbers
            ):
                return lines
        return standard if filled and (distinct or np.ptp(self._words[CDP]) == 0) else None

    def _holds_shots(self, byte: int) -> bool:
        """Whether a word tells the traces of each CDP apart as the shots of a 2-D line do.

        From shot to shot the offset then grows or falls steadily, while the CDP stays in its place.
        """
        shots, cdps = self._words[byte][:_SOME], self._words[CDP][:_SOME]
        order = np.lexsort((shots, cdps))
        within = np.diff(cdps[order]) == 0
        if np.ptp(cdps) == 0 or not within.any():
            return False
        steps = np.sign(np.diff(self._offsets[order].astype(np.int64)))
        differ = (np.diff(shots[order]) != 0)[within].mean() > 0.7
        turns = (steps[1:] != steps[:-1])[within[1:] & within[:-1]]
        # A split spread turns once in each gather, and left-over offsets at two steps in three.
        most_turns = max(np.sum(~within) + 1, turns.size / 2)
        is_steady = differ and steps[within].astype(bool).mean() > 0.4 and turns.sum() <= most_turns
        places = np.array([self._words[start][order] for start in (181, 185)], float)
        return bool(is_steady and not _drifts(np.diff(places)[:, within]))


def _drifts(steps: Floats) -> bool:
    """Whether steps ``[2, step]`` lead along a crossline, and not to and fro as midpoints do."""
    return bool(np.linalg.norm(steps.mean(axis=1)) > np.linalg.norm(steps, axis=0).mean() / 2)


def _counts_offsets(numbers: Field, offsets: Field) -> bool:
    """Whether a field numbers the traces of each gather, and so only looks like a line."""
    count = np.unique(numbers).size
    return np.unique(offsets).size == count == np.unique(position_keys(numbers, offsets)).size


def _is_grid(inlines: Field, crosslines: Field, step: float = np.inf, share: float = 0.25) -> bool:
    """Whether they number rows and columns, at most `step` apart, and fill a `share` of them."""
    lines = [np.unique(numbers).astype(np.int64) for numbers in (inlines, crosslines)]
    rows, columns = (numbers.size for numbers in lines)
    if min(rows, columns) < 2 or max(np.median(np.diff(numbers)) for numbers in lines) > step:
        return False
    positions = np.unique(position_keys(inlines, crosslines)).size
    return positions > max(rows, columns) and positions >= share * rows * columns


def position_keys(inlines: ArrayLike, crosslines: ArrayLike) -> Integers:
    """One integer for each pair of line numbers."""
    return np.asarray(inlines, np.int64) * 2**32 + np.asarray(crosslines, np.int64)


def ranks(*keys: NDArray[np.integer]) -> Field:
    """For each trace, how many earlier ones have the same keys."""
    order = np.lexsort(keys)
    count = np.arange(order.size)
    is_new = np.any([np.diff(key[order], prepend=key[order[:1]]) != 0 for key in keys], axis=0)
    result = np.empty(order.size, np.int32)
    result[order] = count - np.maximum.accumulate(np.where(is_new, count, 0))
    return result
