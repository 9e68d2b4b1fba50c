"""The one place where callers' arrays are checked and converted."""

import contextlib
import functools
import math
import operator
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._fields.field import Field
from .._fields.integers import symbol_type
from .._support import checks


def is_cupy(array: Any) -> bool:
    return type(array) is not np.ndarray and isinstance(array, getattr(sys.modules.get("cupy"), "ndarray", ()))


def array_module(array: Any) -> Any:
    return sys.modules["cupy"] if is_cupy(array) else np


def where_it_is(array: Any) -> Any:
    """A context for working on an array: its GPU, if it is on one."""
    return array.device if is_cupy(array) else contextlib.nullcontext()


def to_host(array: Any) -> Any:
    return array if type(array) is np.ndarray or not is_cupy(array) else array.get()


def as_array(name: str, value: Any) -> Any:
    if type(value) is not np.ndarray and not is_cupy(value):
        if value is None or isinstance(value, str | bytes | dict | set):
            raise TypeError(f"{name} must be an array or a list of integers, not {checks.shown(value)}")
        try:
            value = np.asarray(value)
        except ValueError:
            raise ValueError(f"{name} must be rectangular, but its lists differ in length") from None
    if value.dtype.kind == "O" and all(isinstance(entry, int | np.integer) for entry in value.flat):
        try:
            return value.astype(np.int64)
        except OverflowError:
            raise ValueError(f"{name} holds {checks.shown(max(value.flat, key=abs))}, which is no symbol") from None
    if value.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, not {value.dtype}")
    return value


def _largest(chunk: Any) -> int:
    if type(chunk) is np.ndarray and chunk.size < 1024:  # argmax has a fraction of max's overhead
        return chunk.item(chunk.argmax())
    return int(chunk.max())


class Source:
    """A caller's batch. It is checked and converted a chunk at a time, so that no copy of the whole is made."""

    def __init__(self, name: str, array: Any, item_axes: int, order: int | None) -> None:
        """`order` is the field's, or None for a mask."""
        self.name, self.array, self.order = name, array, order
        self.batch_shape: tuple[int, ...] = array.shape[: array.ndim - item_axes]
        self.item_shape: tuple[int, ...] = array.shape[array.ndim - item_axes :]
        self.count, self.size = math.prod(self.batch_shape), math.prod(self.item_shape)
        self.dtype = symbol_type(order or 2)
        self.on_device = type(array) is not np.ndarray
        self.galois_class: Any = None
        self.hidden: Source | None = None  # a masked array's mask
        self.place = 0, self.batch_shape  # for messages: its first array, in the whole batch of which it is a piece

    def take(self, start: int, stop: int) -> Any:
        """Contiguous rows, one for each array. They may be the caller's own memory."""
        if not self.on_device:
            return self._converted(start, stop)
        with self.array.device:
            return self._converted(start, stop)

    def _converted(self, start: int, stop: int) -> Any:
        chunk = self.rows(start, stop)
        xp = array_module(chunk) if self.on_device else np
        if chunk.dtype.kind == "b":
            return xp.ascontiguousarray(chunk).view(np.uint8) if self.order is None else chunk.astype(self.dtype, "C")
        if self.hidden is not None:  # what lies under a mask need not be a symbol
            chunk = np.where(self._invalid(chunk) & (self.hidden.take(start, stop) != 0), 0, chunk)
        self._check(chunk, start)
        if xp is np and chunk.dtype is self.dtype and chunk.flags.carray:
            return chunk
        converted = xp.ascontiguousarray(chunk, self.dtype)
        return converted if self.on_device or converted.flags.aligned else converted.copy()

    def rows(self, start: int, stop: int) -> Any:
        array = self.array
        if array.flags.c_contiguous:
            array = array.reshape(self.count, self.size)
            return array if stop - start == self.count else array[start:stop]
        if len(self.batch_shape) > 1:
            xp = array_module(array)
            array = array[xp.unravel_index(xp.arange(start, stop), self.batch_shape)]
        elif self.batch_shape:
            array = array[start:stop]
        return array.reshape(stop - start, self.size)

    def _invalid(self, chunk: Any) -> Any:
        wide = chunk.astype(np.float64)
        return ~((wide >= 0) & (wide < (self.order or 2)) & (chunk == array_module(chunk).floor(wide)))

    def _check(self, chunk: Any, start: int) -> None:
        order, kind = self.order or 2, chunk.dtype.kind
        if not chunk.size or (kind == "u" and 256**chunk.dtype.itemsize <= order):
            return
        if kind != "f" and _largest(chunk) < order and (kind == "u" or int(chunk.min()) >= 0):
            return
        invalid = self._invalid(chunk)
        if not invalid.any():
            return
        first = int(invalid.argmax())
        value = checks.shown(to_host(chunk).flat[first])
        index = ", ".join(
            map(str, np.unravel_index((self.place[0] + start) * self.size + first, self.place[1] + self.item_shape))
        )
        if self.order is None:
            raise ValueError(f"{self.name} must be a mask of True and False, but {self.name}[{index}] is {value}")
        raise ValueError(
            f"{self.name}[{index}] is {value}, which is outside GF({order}): symbols are integers from 0 to {order - 1}"
        )

    def like(self, result: Any, item_shape: tuple[int, ...] = (), field: Field | None = None) -> Any:
        """A result with this batch's leading axes and kind of array; `field` says that it holds symbols."""
        result = result.reshape(self.batch_shape + item_shape)
        if self.on_device and not is_cupy(result):
            with self.array.device:
                return array_module(self.array).asarray(result)
        if not self.on_device and type(result) is not np.ndarray:
            result = result.get()
        if self.galois_class is None or field is None:
            return result
        return result.view(self.galois_class if field.order == self.order else _galois_class(field))


@functools.lru_cache(maxsize=32)
def _galois_class(field: Field) -> Any:
    import galois

    return galois.GF(field.order, irreducible_poly=field.poly if field.degree > 1 else None)


def symbols(name: str, value: Any, field: Field, item_shape: tuple[int | None, ...], maskable: bool = False) -> Source:
    """A batch of arrays over the field. A side of None may have any length."""
    hidden = galois_class = None
    if type(value) is not np.ndarray:
        galois = sys.modules.get("galois")
        if galois and isinstance(value, galois.FieldArray):
            galois_class = type(value)
            if galois_class.order != field.order or (
                field.degree > 1 and int(galois_class.irreducible_poly) != field.poly
            ):
                raise ValueError(
                    f"{name} is a galois array over {galois_class.name} modulo {galois_class.irreducible_poly}, "
                    f"but must be over {field}"
                )
        elif isinstance(value, np.ndarray) and np.ma.is_masked(value):
            if not maskable:
                raise ValueError(f"{name} has masked entries, which only a decoder takes; fill them in first")
            hidden = np.ma.getmaskarray(value)
    array = as_array(name, value)
    axes = len(item_shape)
    if array.shape[-axes:] != item_shape and (
        array.ndim < axes
        or any(side not in (None, got) for side, got in zip(item_shape, array.shape[-axes:], strict=True))
    ):
        sides = ", ".join("any" if side is None else str(side) for side in item_shape)
        flat = axes == 2 and item_shape[0] == 1 and array.shape[-1:] == item_shape[1:]
        hint = f"; a 1-D word needs an axis of one row: {name}[..., None, :]" if flat else ""
        raise ValueError(f"{name} must have shape (..., {sides}), not {array.shape}{hint}")
    source = Source(name, array, axes, field.order)
    source.galois_class = galois_class
    if hidden is not None:
        source.hidden = Source("mask", hidden, axes, None)
    return source


def is_one_plain_array(value: Any, order: int, shape: tuple[int, ...]) -> bool:
    """Whether kernels can take this as it is."""
    if type(value) is not np.ndarray or value.shape != shape or value.dtype is not symbol_type(order):
        return False
    return value.flags.carray and _largest(value) < order


def broadcast(source: Source, batch_shape: tuple[int, ...]) -> Source:
    if source.batch_shape == batch_shape:
        return source
    array = array_module(source.array).broadcast_to(source.array, batch_shape + source.item_shape)
    widened = Source(source.name, array, len(source.item_shape), source.order)
    widened.galois_class = source.galois_class
    return widened


def _erasure_mask(value: Any, received: Source) -> Source:
    array = as_array("erasures", value)
    try:
        with where_it_is(array):
            array = array_module(array).broadcast_to(array, received.array.shape)
    except ValueError:
        raise ValueError(
            f"erasures must be a bool mask that broadcasts to the received shape {received.array.shape}, "
            f"not of shape {array.shape}"
        ) from None
    return Source("erasures", array, len(received.item_shape), None)


def masks_of(received: Source, erasures: Any) -> list[Source]:
    """The `erasures` argument and a masked array's own mask, where there are such."""
    masks = [] if erasures is None else [_erasure_mask(erasures, received)]
    return masks if received.hidden is None else [*masks, received.hidden]


def joined_masks(chunks: Sequence[Any]) -> Any:
    """One mask from a chunk of each of those, or None."""
    return functools.reduce(operator.or_, chunks) if chunks else None
