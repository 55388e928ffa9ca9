"""DLIS logs, read through dlisio into the table that a LAS file would give."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._foreign import DLIS, foreign_format
from jaxava.io._tables._numbers import NumberCells
from jaxava.io._tables._table import Column, Table, key
from jaxava.io._tables._text import FilePath, first_bytes, listing
from jaxava.io._tables._units import LENGTH, standard
from jaxava.io._wells._curve_names import find
from jaxava.io._wells._dlis_frames import Frame, read_frames


def is_dlis(path: FilePath) -> bool:
    return foreign_format(first_bytes(path)) == DLIS


def _elastic_curves(frame: Frame, chosen: Mapping[str, str]) -> set[str]:
    """Which of Vp, Vs and density a frame has."""
    roles, scratch = set(), replace(frame.table, notes=[])
    for role in ("vp", "vs", "rho"):
        # A number counts the columns of the table that is still to be made.
        own = {role: chosen[role]} if role in chosen and not chosen[role].isdecimal() else {}
        with suppress(InputError):  # the curve that the user named is in another frame
            column = find(scratch, role, own)
            if column is not None and np.isfinite(scratch.without_nulls(column)).any():
                roles.add(role)
    return roles


def _depths(table: Table) -> np.ndarray:
    return table.numbers(table.columns[0]) * LENGTH[standard(table.columns[0].unit)]


def _at_depths(table: Table, depths: np.ndarray) -> list[Column]:
    """A frame's curves at their samples nearest to other depths, and absent beyond its own."""
    own = _depths(table)
    rows = np.argsort(own)[: np.isfinite(own).sum()]
    if rows.size < 2:
        return []
    nearest = rows[np.searchsorted((own[rows][1:] + own[rows][:-1]) / 2, depths)]
    near = np.abs(own[nearest] - depths) <= 0.51 * np.median(np.diff(own[rows]))
    return [
        replace(column, cells=NumberCells(np.where(near, table.numbers(column)[nearest], np.nan)))
        for column in table.columns[1:]
    ]


def _joined(frames: list[Frame], elastic: Mapping[str, set[str]]) -> Table:
    """The frames of one pass, which differ in their spacing, on the depths of the sonic log."""
    main = max(frames, key=lambda frame: ("vp" in elastic[frame.name], len(elastic[frame.name])))
    columns, notes = list(main.table.columns), [f"The depths are those of frame {main.name}."]
    for frame in frames:
        names = {key(column.name) for column in columns}
        others = [] if frame is main else _at_depths(frame.table, _depths(main.table))
        if added := [column for column in others if key(column.name) not in names]:
            columns += added
            notes.append(f"Frame {frame.name} adds {len(added)} curves, by its nearest samples.")
    return replace(main.table, columns=columns, notes=notes)


def read_dlis(path: FilePath, frame: str | None, chosen: Mapping[str, str]) -> Table:
    """The named frame or logical file, or else the logical file with most elastic curves."""
    path = os.fspath(path)
    frames = read_frames(path)
    if not frames:
        raise InputError(f"{path}: this DLIS file has no curves against depth; it may be cut short")
    if frame is not None:
        wanted = str(frame).strip().casefold()
        names = listing(one.name for one in frames)
        frames = [
            one
            for one in frames
            if wanted in (one.name.casefold(), *one.name.casefold().split("/", 1))
        ]
        if not frames:
            raise InputError(f'{path}: `frame` is "{frame}", but the file has {names}')
    elastic = {one.name: _elastic_curves(one, chosen) for one in frames}
    passes: dict[int, list[Frame]] = {}
    for one in frames:
        passes.setdefault(one.logical_file, []).append(one)
    counts = {n: len(set().union(*(elastic[f.name] for f in some))) for n, some in passes.items()}
    best = [number for number, count in counts.items() if count == max(counts.values())]
    if len(best) > 1:
        spans = (
            f"{number} ({np.nanmin(depths):.0f} to {np.nanmax(depths):.0f} m)"
            for number in best
            for depths in [_depths(passes[number][0].table)]
        )
        raise InputError(
            f"{path}: this DLIS file holds several passes; set `frame` to one of {listing(spans)}"
        )
    table = _joined(passes[best[0]], elastic)
    if len(passes) > 1:
        table.notes.append(f"Pass {best[0]} of {len(passes)} has most curves; `frame` chooses.")
    return table
