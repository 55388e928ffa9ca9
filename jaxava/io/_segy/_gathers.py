"""Finding the traces of each gather in a SEG-Y file, however it is sorted."""

import numpy as np

from jaxava._errors import InputError
from jaxava.io._segy._file import Segy, some_traces
from jaxava.io._segy._headers import OFFSET
from jaxava.io._segy._layout import Bytes
from jaxava.io._segy._lines import position_keys
from jaxava.io._segy._words import Field
from jaxava.io._tables._numbers import Integers


class GatherFile:
    """Where the live traces of each gather lie, kept as runs of consecutive traces.

    Attributes:
        folds: how many live traces each gather has.
    """

    def __init__(self, heads: Segy, offset_byte: int | None) -> None:
        self.layout, self._offset_byte = heads._layout, offset_byte or OFFSET
        self._offset_kind = heads._findings.offset_kind
        keys, live = position_keys(heads.inlines, heads.crosslines), np.flatnonzero(~heads.dead)
        if not live.size:
            raise InputError(f"{heads.path}: every trace is flagged as dead")
        runs = live[np.argsort(keys[live], kind="stable")]
        self._starts = heads._traces[runs]
        self._lengths = np.diff(heads._traces, append=self.layout.traces)[runs].astype(np.int32)
        firsts = np.r_[0, 1 + np.flatnonzero(np.diff(keys[runs]))]
        # The gathers keep the order of the file, which volumes of results then follow.
        order = np.argsort(self._starts[firsts])
        self._first_runs, self._run_counts = firsts[order], np.diff(firsts, append=runs.size)[order]
        self.folds = np.add.reduceat(self._lengths, firsts)[order]

    @classmethod
    def of(cls, heads: Segy, offset_byte: int | None) -> tuple["GatherFile", Segy]:
        """The gathers, and the first live trace of each, from a file's `gather_heads`."""
        file = cls(heads, offset_byte)
        firsts = np.searchsorted(heads._traces, file._starts[file._first_runs])
        return file, some_traces(heads, firsts)

    def read(self, gathers: Integers) -> tuple[Bytes, Field]:
        """The records of all live traces of some gathers, one after another, and their offsets."""
        runs = _ranges(self._first_runs[gathers], self._run_counts[gathers])
        records = self.layout.records(_ranges(self._starts[runs], self._lengths[runs]))
        return records, self._offset_kind.integers(self.layout.field(records, self._offset_byte))


def _ranges(starts: Integers, lengths: np.ndarray) -> Integers:
    """Several ranges of integers, joined."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
