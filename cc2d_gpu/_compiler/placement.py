"""Follows the symbols of an array through a program that replaces some of them."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._fields.integers import Array
from .._plans.linear import Rectangle
from .builder import WIDE_ROW, Builder, Region


def _as_region(cells: Array) -> Region | None:
    """The region whose cells these are, by position and line, if there is one."""
    length, lines = cells.shape
    if not length:
        return Region(0, 0, lines, lines)
    region = Region(int(cells[0, 0]), length, lines, int(cells[1, 0] - cells[0, 0]) if length > 1 else lines)
    return region if region.stride == lines and np.array_equal(region.cells(), cells) else None


def _bands(cells: Array) -> list[tuple[int, Region]] | None:
    """Wide rows of cells as the fewest regions, each with its first row. None if some row is not in one piece."""
    if cells.shape[1] < WIDE_ROW or (np.diff(cells, axis=1) != 1).any():
        return None
    tops = [0, *(np.flatnonzero(np.diff(cells[:, 0]) != cells.shape[1]) + 1).tolist(), len(cells)]
    width = cells.shape[1]
    return [(top, Region(int(cells[top, 0]), end - top, width, width)) for top, end in itertools.pairwise(tops)]


class Placement:
    """Loads an array. `cells` then has the cell of each symbol, and is changed by whoever gives one a new cell.

    The lanes are its columns. Wide rows that are `replaced` whole go last, so that the others lie together. If it
    `transposes`, all that is said here is of the transpose of the stored array.
    """

    def __init__(self, builder: Builder, replaced: Array, transposes: bool) -> None:
        self.builder, self._transposes, (height, width) = builder, transposes, replaced.shape
        loaded = builder.region(height, width)
        self.cells = loaded.cells()
        if height > 1 and width >= WIDE_ROW and not transposes:
            self.cells = self.cells[np.argsort(np.argsort(replaced.all(axis=1), kind="stable"))]
        builder.loads += self._rectangles()

    def _rectangles(self) -> list[Rectangle]:
        """Between the stored array and its cells."""
        if not self._transposes and (bands := _bands(self.cells)):
            return [replace(band.lines_as_columns(), start=top * band.lines) for top, band in bands]
        whole = self.collect()
        return [whole.lines_as_rows() if self._transposes else whole.lines_as_columns()]

    def collect(self) -> Region:
        """Moves the whole array into one region."""
        region = _as_region(self.cells) or self._copied(self.cells)
        self.cells[...] = region.cells()
        return region

    @contextlib.contextmanager
    def together(self, cells: Array, of_symbols: bool = True) -> Iterator[Region]:
        """A region with the values of these cells, by position and line."""
        if region := _as_region(cells):
            yield region._replace(of_symbols=of_symbols)
            return
        region = self._copied(cells)
        yield region._replace(of_symbols=of_symbols)
        self.builder.release(region)

    def _copied(self, cells: Array) -> Region:
        length, lines = cells.shape
        if not (bands := _bands(cells)):
            return Region(self.builder.gather(cells.ravel()).cell, length, lines, lines)
        region = self.builder.region(length, lines)
        for top, band in bands:
            self.builder.copy(band.copied_to(region.part(top, top + band.length)))
        return region

    def store(self) -> None:
        """Ends the program, with the array as its output."""
        self.builder.stores += self._rectangles()
