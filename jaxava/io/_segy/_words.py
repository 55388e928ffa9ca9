"""Words of a trace header that hold floats or two-byte integers, where four-byte integers belong.

Nothing in a file declares them. They are known by the absurd integers that they would be.
"""

from collections.abc import Sequence
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from jaxava.io._tables._numbers import Floats

Field = NDArray[np.int32]

# What the last digit of an IBM fraction is worth, for each first byte: a sign and a power of 16.
_IBM_STEPS = np.outer([1, -1], np.minimum(16.0 ** (np.arange(128) - 70), np.finfo("f4").max))
_IBM_STEPS = _IBM_STEPS.ravel().astype(np.float32)
# The bits of the IEEE floats 2⁻⁷ and 2³¹. Those of IBM floats of such sizes lie between them.
_LEAST_FLOAT, _MOST_FLOAT = 0x3C000000, 0x4F000000
_SHORT = 2**16


def from_ibm(words: NDArray[np.generic]) -> NDArray[np.float32]:
    """IBM floats, from their bits as four-byte integers."""
    bits = words.astype(np.uint32)
    steps = _IBM_STEPS.take(bits >> 24)
    bits &= 0xFFFFFF
    with np.errstate(over="ignore", under="ignore"):
        steps *= bits.view(np.int32).astype(np.float32)
    return steps


class Word(Enum):
    """How four bytes that were read as one integer hold their number."""

    INTEGER = "4-byte integers"
    IEEE = "IEEE floats"
    IBM = "IBM floats"
    HIGH_HALF = "2-byte integers"
    LOW_HALF = "2-byte integers in the low half"

    def numbers(self, words: Field) -> Field | Floats:
        if self is Word.INTEGER:
            return words
        if self in (Word.HIGH_HALF, Word.LOW_HALF):
            return words >> 16 if self is Word.HIGH_HALF else words.astype("i2").astype(np.int32)
        floats = words.view(np.float32) if self is Word.IEEE else from_ibm(words)
        # A dead trace's header may hold anything.
        return np.where(np.abs(floats) < 2**31, floats, 0).astype(float)

    def integers(self, words: Field) -> Field:
        return words if self is Word.INTEGER else self.numbers(words).round().astype(np.int32)

    @property
    def aside(self) -> str:
        """For a note that names the bytes."""
        return "" if self is Word.INTEGER else f", as {self.value}"


def float_kinds(columns: Sequence[Field], largest: float, usual: Word) -> list[Word]:
    """The kinds of float that all these words may be, none above `largest`; `usual` first."""
    if not any(max(int(column.max()), -int(column.min())) >= _LEAST_FLOAT for column in columns):
        return []
    words = np.concatenate([np.unique(column) for column in columns])
    sizes = words[words != 0] & 0x7FFFFFFF
    sizes = sizes[sizes != 0]
    if not sizes.size or sizes.min() < _LEAST_FLOAT or sizes.max() >= _MOST_FLOAT:
        return []
    kinds = [Word.IEEE] * bool(sizes.view(np.float32).max() <= largest)
    # An IBM fraction never starts with a zero hexadecimal digit.
    kinds += [Word.IBM] * bool((sizes & 0xF00000).all() and from_ibm(sizes).max() <= largest)
    return sorted(kinds, key=lambda kind: kind is not usual)


def most_even(kinds: Sequence[Word], columns: Sequence[Field]) -> Word:
    """The kind that gives the fewest different steps, then whole numbers, and then the first.

    The wrong kind of float changes its step wherever the exponent changes.
    """

    def flaws(kind: Word) -> tuple[int, bool]:
        numbers = [np.unique(kind.numbers(np.unique(column))) for column in columns]
        steps = sum(np.unique(np.diff(one).round(3)).size for one in numbers)
        return steps, any((one % 1).any() for one in numbers)

    return min(kinds, key=flaws)


def is_large(words: Field) -> bool:
    """Whether any needs more than two bytes."""
    return bool(words.max() >= _SHORT or words.min() <= -_SHORT)


def integer_kind(words: Field) -> Word:
    """Two-byte integers show as large numbers whose low half is zero, or alone never changes."""
    if not is_large(words):
        return Word.INTEGER
    low = words.astype(np.uint16)
    is_short = low.min() == low.max() and (low[0] == 0 or words.min() != words.max())
    return Word.HIGH_HALF if is_short else Word.INTEGER


def number_kind(words: Field, usual: Word, *, largest: float = 2**24, whole: bool = True) -> Word:
    """How one word of the live traces holds its numbers, which may be known to be `whole`."""
    kinds = float_kinds([words], largest, usual)
    kinds = [kind for kind in kinds if not (whole and (kind.numbers(words) % 1).any())]
    return most_even(kinds, [words]) if kinds else integer_kind(words)
