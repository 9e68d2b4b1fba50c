"""Some of a chunk's arrays, for work that the others do not need."""

import functools
from typing import Any

import numpy as np

from .._fields.tower import binary_tower
from .._plans.blocks import MOVE, MoveBuffers, MovePlan
from .._plans.decoding import CLEAN, FAILED, SELECT, ErasureFilter, SelectBuffers, SelectPlan
from .protocol import Device, Operation

_LONG_ROW = 32  # bytes, from which a kernel of ours copies chosen rows for less than CuPy's copies all


@functools.lru_cache(maxsize=256)
def _selector(size: int, status: int, only: ErasureFilter, fewest: int) -> Operation:
    return Operation(SELECT, binary_tower(), SelectPlan(size, status, only, fewest))


def selection(
    device: Device,
    statuses: Any,
    status: int,
    erasures: Any = None,
    only: ErasureFilter = ErasureFilter.WITH_ERASURES,
    fewest: int = 1,
) -> Any:
    """Lists the arrays that have this status, as `Device.launch` takes them. Any erasures filter them too."""
    chosen = device.xp.zeros(len(statuses) + 1, np.uint32)
    size, only = (0, ErasureFilter.EITHER) if erasures is None else (erasures.shape[1], only)
    device.launch(_selector(size, status, only, fewest), SelectBuffers(statuses, erasures, chosen))
    return chosen


@functools.lru_cache(maxsize=256)
def _row_copier(size: int, source_size: int) -> Operation:
    plan = MovePlan(source_size, size, 0, 0, 1, 0, np.zeros(0, np.uint8), np.array([[0, 1, 0, 1, size]]))
    return Operation(MOVE, binary_tower(), plan, size)


def _as_bytes(rows: Any) -> Any:
    return rows.reshape(len(rows), -1).view(np.uint8)


def first_columns(device: Device, rows: Any, count: int) -> Any:
    """Contiguous rows of so many entries."""
    if device.xp is np or count == rows.shape[1] or count * rows.itemsize < _LONG_ROW:
        return device.xp.ascontiguousarray(rows[:, :count])
    target = device.xp.empty((len(rows), count), rows.dtype)
    copier = _row_copier(count * rows.itemsize, rows.shape[1] * rows.itemsize)
    device.launch(copier, MoveBuffers(_as_bytes(rows), _as_bytes(target)))
    return target


class Subset:
    """The arrays for which a mask is true, or all without one. It is false if it is known to be empty.

    The host packs their rows together. A GPU would have to wait for their number, so there they keep their places among
    rows that mean nothing. `mask` and `chosen` then say which of the rows count; both are None where all do.
    """

    def __init__(self, device: Device, mask: Any = None) -> None:
        self._device, is_packed = device, device.xp is np and mask is not None
        self._indices = np.flatnonzero(mask) if is_packed else None
        self.mask = None if is_packed else mask

    @classmethod
    def listed(cls, device: Device, chosen: Any) -> "Subset":
        """The arrays of a selection, or all for None. It has no mask, and serves only to copy contiguous rows."""
        subset = cls(device)
        subset.chosen = chosen
        return subset

    def __bool__(self) -> bool:
        return self._indices is None or len(self._indices) > 0

    @property
    def known_count(self) -> int | None:
        return None if self._indices is None else len(self._indices)

    @functools.cached_property
    def chosen(self) -> Any:
        return None if self.mask is None else selection(self._device, self.mask.view(np.uint8), True)

    def where(self, mask: Any) -> "Subset":
        """Some of its own rows."""
        return Subset(self._device, self.restricted(mask))

    def restricted(self, mask: Any) -> Any:
        return mask if self.mask is None else mask & self.mask

    def failures(self, shape: tuple[int, ...]) -> Any:
        """Statuses that are FAILED in its own rows, so that stages pass over the others."""
        statuses = self._device.xp.full(shape, FAILED if self.mask is None else CLEAN, np.uint8)
        if self.mask is not None:
            self._device.xp.copyto(statuses, np.uint8(FAILED), where=self._by_row(statuses))
        return statuses

    def of(self, rows: Any) -> Any:
        """Its rows of an array, which may be that array itself. None stays None."""
        return rows if rows is None or self._indices is None else rows[self._indices]

    def copy_of(self, rows: Any) -> Any:
        if rows is None or self._indices is not None:
            return self.of(rows)
        copy = self._device.xp.empty(rows.shape, rows.dtype)
        self.put(copy, rows)
        return copy

    def put(self, target: Any, rows: Any, wanted: Any = None) -> None:
        """Writes its rows back to their places, or only those that are `wanted`."""
        if self._indices is not None:
            kept = slice(None) if wanted is None else np.flatnonzero(wanted)
            target[self._indices[kept]] = rows[kept]
        elif wanted is not None:
            if some := self.where(wanted):
                some.put(target, some.of(rows))
        elif target is not rows:
            self._copy(target, rows)

    def _by_row(self, rows: Any) -> Any:
        assert self.mask is not None
        return self.mask.reshape(-1, *[1] * (rows.ndim - 1))

    def _copy(self, target: Any, rows: Any) -> None:
        row_bytes, are_contiguous = rows.nbytes // len(rows), rows.flags.c_contiguous and target.flags.c_contiguous
        if self.mask is None and self.chosen is None:
            target[...] = rows
        elif self.mask is None or (row_bytes >= _LONG_ROW and are_contiguous):
            self._device.launch(
                _row_copier(row_bytes, row_bytes), MoveBuffers(_as_bytes(rows), _as_bytes(target)), self.chosen
            )
        else:
            self._device.xp.copyto(target, rows, where=self._by_row(rows))
