"""Which words of the trace headers hold X and Y."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxava.io._segy._layout import scaled
from jaxava.io._segy._words import Field, Word, float_kinds
from jaxava.io._tables._numbers import Floats, Integers

PAIRS = _CDP, _SOURCE, _RECEIVER = ((181, 185), (73, 77), (81, 85))
# In metres or feet: the sizes of map coordinates, and the most that traces lie apart.
_NEAR_ORIGIN, _MAP_SIZE, _QUADRANT, _BEYOND_MAPS = 1e3, 1e5, 1e7, 1e8
_WITHIN_A_BIN, _BETWEEN_BINS, _LONGEST_OFFSET = 50, 1e4, 3e4


class CoordinateWords(NamedTuple):
    """One pair of bytes for X and Y, or two pairs whose midpoint is meant."""

    pairs: tuple[tuple[int, int], ...]
    kind: Word
    is_scaled: bool = True

    def read(self, words: Mapping[int, Field], scalars: NDArray[np.int16]) -> tuple[Floats, Floats]:
        def mean(starts: tuple[int, ...]) -> Floats:
            total = np.zeros(scalars.size)
            for byte in starts:
                total += self.kind.numbers(words[byte])
            total /= len(starts)
            return scaled(total, scalars) if self.is_scaled else total

        x, y = map(mean, zip(*self.pairs, strict=True))
        return x, y

    @property
    def where(self) -> str:
        if len(self.pairs) == 2:
            return f"midway between source and receiver, at bytes 73 to 88{self.kind.aside}"
        return "at bytes {} and {}".format(*self.pairs[0]) + self.kind.aside


class CoordinateFinder:
    """Judges the header words of some live traces, given by byte.

    Args:
        keys: the position of each trace, by its line numbers.
        usual_float: the kind of float that is taken where both kinds fit.
    """

    def __init__(
        self,
        words: Mapping[int, Field],
        scalars: NDArray[np.int16],
        keys: Integers,
        offsets: Field,
        usual_float: Word,
    ) -> None:
        order = np.argsort(keys, kind="stable")
        self._words = {byte: words[byte][order] for pair in PAIRS for byte in pair}
        self._scalars, self._offsets = scalars[order], np.abs(offsets[order].astype(float))
        self._is_new, self._usual_float = np.diff(keys[order]) != 0, usual_float

    def best(self, pairs: list[tuple[int, int]], *, by_offset: bool) -> CoordinateWords:
        """The CDP's, the midpoint, the source's or the receiver's: the first of the most fit."""
        own = {pair: self._at(pair) for pair in pairs}
        candidates = list(own.values())
        if _SOURCE in own and _RECEIVER in own and self._are_ends(own, by_offset):
            midpoint = own[_SOURCE]._replace(pairs=(_SOURCE, _RECEIVER))
            candidates.insert(pairs.index(_SOURCE), midpoint)
        return max(candidates, key=self._fitness)

    def _places(self, words: CoordinateWords) -> Floats:
        return np.array(words.read(self._words, self._scalars))

    def _at(self, pair: tuple[int, int]) -> CoordinateWords:
        """Integers, unless both X and Y are then farther out than the pole is from the equator."""
        integers = CoordinateWords((pair,), Word.INTEGER)
        sizes = np.abs(self._places(integers))
        kinds = float_kinds([self._words[byte] for byte in pair], 2e9, self._usual_float)
        if not kinds or sizes[sizes > 0].min() <= _QUADRANT:
            return integers
        floats = [CoordinateWords((pair,), kind, is_scaled=False) for kind in kinds]
        # A float needs no scalar, so the one at byte 71 is often left over from integers.
        floats += [words._replace(is_scaled=True) for words in floats]
        return max(floats, key=lambda words: _is_on_a_map(self._places(words)))

    def _are_ends(self, own: Mapping[tuple[int, int], CoordinateWords], by_offset: bool) -> bool:
        """Whether the source's and the receiver's words are the two ends of each trace."""
        sources, receivers = self._places(own[_SOURCE]), self._places(own[_RECEIVER])
        apart = np.linalg.norm(sources - receivers, axis=0)
        if own[_SOURCE].kind is not own[_RECEIVER].kind or not apart.any():
            return False
        are_offsets = np.median(np.abs(apart - self._offsets)) <= 0.1 * np.median(apart)
        is_likely = by_offset or not self._is_new.all() or are_offsets or _is_on_a_map(sources)
        return bool(is_likely and np.median(apart) < _LONGEST_OFFSET)

    def _fitness(self, words: CoordinateWords) -> tuple[bool, bool, bool]:
        """Whether places differ between positions, stay put within a gather, and are a map's."""
        places = self._places(words)
        steps = np.linalg.norm(np.diff(places), axis=0)
        between, within = steps[self._is_new], steps[~self._is_new]
        return (
            not between.size or bool(np.mean(between > 0) > 0.25),
            not within.size or bool(np.median(within) < _WITHIN_A_BIN),
            _is_on_a_map(places) and (not between.size or np.median(between) < _BETWEEN_BINS),
        )


def _is_on_a_map(places: Floats) -> bool:
    smaller, larger = np.sort(np.median(np.abs(places), axis=1))
    return bool(smaller > _NEAR_ORIGIN and _MAP_SIZE < larger < _BEYOND_MAPS)
