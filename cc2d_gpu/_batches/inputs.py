"""The one place where callers' arrays are checked and converted."""

import contextlib
import contextvars
import copy
import functools
import math
import operator
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._fields.field import Field
from .._fields.integers import Array, symbol_type
from .._support import checks, tables
from . import foreign, narrow
from .devices import array_module, is_cupy, to_host, where_it_is

_vouched: contextvars.ContextVar[Any] = contextvars.ContextVar("vouched", default=None)


@contextlib.contextmanager
def vouching_for(array: Any) -> Iterator[None]:
    """The library has made this array itself, so its entries go unchecked. On a GPU, a check is a wait."""
    token = _vouched.set(array)
    try:
        yield
    finally:
        _vouched.reset(token)


def opened_as_stored(name: str, value: Any, entries: str) -> tuple[Any, foreign.Loan | None, Array | None]:
    """As `opened`. An array of a type that NumPy lacks comes as its bits, with the values that they index."""
    loan, values = None, None
    if not (isinstance(value, np.ndarray) or is_cupy(value)):
        value = foreign.resolved(name, value)
        value, values = narrow.of_tensor(name, value) or (value, None)
        loan = foreign.device_array(name, value)
    array = _as_array(name, loan.array if loan else value, entries)
    array, values = narrow.of_array(array) or (array, values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold {entries}, not {array.dtype}")
    return array, loan, values


def opened(name: str, value: Any, entries: str = "integers") -> tuple[Any, foreign.Loan | None]:
    """A NumPy or CuPy array, and its loan if it is another library's on a GPU."""
    array, loan, values = opened_as_stored(name, value, entries)
    return array if values is None else narrow.widened(array, values), loan


def as_host_array(name: str, value: Any) -> Any:
    return to_host(opened(name, value)[0])


def finite_reals(name: str, value: Any) -> Any:
    """A copy in host memory, as float64."""
    reals = np.array(to_host(opened(name, value, "real numbers")[0]), np.float64)
    tables.refuse_first(name, reals, ~np.isfinite(reals), "which is not a finite number")
    return reals


def _as_array(name: str, value: Any, entries: str) -> Any:
    if type(value) is not np.ndarray and not is_cupy(value):
        if isinstance(value, bytes) and entries == "integers":
            return np.frombuffer(value, np.uint8)
        if value is None or isinstance(value, str | bytes | dict | set):
            raise TypeError(f"{name} must be an array or a list of {entries}, not {checks.shown(value)}")
        try:
            value = np.asarray(foreign.host_array(value))
        except ValueError:
            raise ValueError(f"{name} must be rectangular, but its lists differ in length") from None
    if value.dtype.kind == "O" and all(isinstance(entry, int | np.integer) for entry in value.flat):
        try:
            return value.astype(np.int64)
        except OverflowError:
            raise ValueError(f"{name} holds {checks.shown(max(value.flat, key=abs))}, which is no symbol") from None
    return value


def _largest(chunk: Any) -> int:
    if type(chunk) is np.ndarray and chunk.size < 1024:  # argmax has a fraction of max's overhead
        return chunk.item(chunk.argmax())
    return int(chunk.max())


def _unravelled(numbers: Any, shape: tuple[int, ...]) -> tuple[Any, ...]:
    """As `unravel_index`, which on a GPU waits for it to check the numbers."""
    indices = []
    for side in shape[:0:-1]:
        numbers, index = divmod(numbers, side)
        indices.append(index)
    return numbers, *reversed(indices)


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
        self.loan: foreign.Loan | None = None  # if the array is another library's, on a GPU
        self.is_vouched_for = array is _vouched.get()
        self._first = 0  # of its arrays, in `array`

    @property
    def is_as_kernels_need(self) -> bool:
        """Whether `take` converts nothing."""
        has_the_type = self.array.dtype == self.dtype or (self.order is None and self.array.dtype.kind == "b")
        return has_the_type and self.hidden is None and self.array.flags.c_contiguous and self.array.flags.aligned

    @property
    def is_always_valid(self) -> bool:
        """Whether its type has no value outside the field, or it is known to hold none."""
        dtype = self.array.dtype
        return (
            self.is_vouched_for or dtype.kind == "b" or (dtype.kind == "u" and 256**dtype.itemsize <= (self.order or 2))
        )

    @property
    def is_read_in_place(self) -> bool:
        """Whether a host's back end gets its chunks with no pass over them."""
        return not self.on_device and self.is_as_kernels_need and self.is_always_valid

    @property
    def repeats_one_array(self) -> bool:
        """Whether it was broadcast from a single array."""
        return all(side == 1 or not stride for side, stride in zip(self.batch_shape, self.array.strides, strict=False))

    def part(self, start: int, stop: int) -> "Source":
        """Some of its arrays, for a back end."""
        part = copy.copy(self)
        part._first, part.count = self._first + start, stop - start
        part.hidden = self.hidden and self.hidden.part(start, stop)
        return part

    def give_back(self) -> None:
        """When all the work that reads it has been queued."""
        if self.loan:
            self.loan.give_back()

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
        self._check(chunk, self._first + start)
        if xp is np and chunk.dtype is self.dtype and chunk.flags.carray:
            return chunk
        converted = xp.ascontiguousarray(chunk, self.dtype)
        return converted if self.on_device or converted.flags.aligned else converted.copy()

    def rows(self, start: int, stop: int) -> Any:
        array, start, stop = self.array, self._first + start, self._first + stop
        if array.flags.c_contiguous:
            array = array.reshape(math.prod(self.batch_shape), self.size)
            return array if stop - start == len(array) else array[start:stop]
        if len(self.batch_shape) > 1:
            array = array[_unravelled(array_module(array).arange(start, stop), self.batch_shape)]
        elif self.batch_shape:
            array = array[start:stop]
        return array.reshape(stop - start, self.size)

    def _invalid(self, chunk: Any) -> Any:
        wide = chunk.astype(np.float64)
        return ~((wide >= 0) & (wide < (self.order or 2)) & (chunk == array_module(chunk).floor(wide)))

    def _check(self, chunk: Any, start: int) -> None:
        order, kind = self.order or 2, chunk.dtype.kind
        if not chunk.size or self.is_always_valid:
            return
        if kind != "f" and _largest(chunk) < order and (kind == "u" or int(chunk.min()) >= 0):
            return
        invalid = self._invalid(chunk)
        if not invalid.any():
            return
        first = int(invalid.argmax())
        value = checks.shown(to_host(chunk).flat[first])
        index = self._place_of(start, first)
        if self.order is None:
            hint = f"; {_for_positions(self.item_shape)}" if self.name == "erasures" else ""
            raise ValueError(f"{self.name} must be a mask of True and False, but {self.name}[{index}] is {value}{hint}")
        raise ValueError(
            f"{self.name}[{index}] is {value}, which is outside GF({order}): symbols are integers from 0 to {order - 1}"
        )

    def _place_of(self, start: int, offset: int) -> str:
        """For a message: the index of an entry of the chunk that starts at this array."""
        entry = (self.place[0] + start) * self.size + offset
        return ", ".join(map(str, np.unravel_index(entry, self.place[1] + self.item_shape)))

    def like(self, result: Any, item_shape: tuple[int, ...] = (), field: Field | None = None) -> Any:
        """A result with this batch's leading axes and kind of array; `field` says that it holds symbols."""
        result = result.reshape(self.batch_shape + item_shape)
        if self.on_device and not is_cupy(result):
            with self.array.device:
                return array_module(self.array).asarray(result)
        if not self.on_device and type(result) is not np.ndarray:
            result = to_host(result)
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
    array, loan = opened(name, value)
    axes = len(item_shape)
    if array.shape[-axes:] != item_shape and (
        array.ndim < axes
        or any(side not in (None, got) for side, got in zip(item_shape, array.shape[-axes:], strict=True))
    ):
        sides = ", ".join("any" if side is None else str(side) for side in item_shape)
        flat = axes == 2 and item_shape[0] == 1 and array.shape[-1:] == item_shape[1:]
        hint = f"; a 1-D word needs an axis of one row: {name}[..., None, :]" if flat else ""
        if isinstance(value, bytes | bytearray | memoryview) and None not in item_shape:
            hint = f"; give its bytes that shape: np.frombuffer({name}, np.uint8).reshape(-1, {sides})"
        raise ValueError(f"{name} must have shape (..., {sides}), not {array.shape}{hint}")
    source = Source(name, array, axes, field.order)
    source.galois_class, source.loan = galois_class, loan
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
    widened.galois_class, widened.loan = source.galois_class, source.loan
    return widened


def _for_positions(item_shape: tuple[int, ...]) -> str:
    if len(item_shape) == 2:
        return "for a list of positions, pass code.mask(positions)"
    return f"for a list of positions, pass np.isin(np.arange({item_shape[-1]}), positions)"


def _refuse_a_lone_position(array: Any, received: Source) -> None:
    """As a mask, the integer 0 or 1 would erase nothing or everything."""
    if array.dtype.kind == "b" or array.size != 1 or received.size == 1 or array.ndim > len(received.item_shape):
        return
    problem = (
        f"erasures must be a bool mask, and {array.tolist()} may be a position; {_for_positions(received.item_shape)}"
    )
    if array.ndim:
        raise ValueError(problem)
    warnings.warn(f"{problem}. It is read as {bool(array)} for every symbol", stacklevel=6)


def _erasure_mask(value: Any, received: Source) -> Source:
    array, loan = opened("erasures", value)
    _refuse_a_lone_position(array, received)
    try:
        with where_it_is(array):
            array = array_module(array).broadcast_to(array, received.array.shape)
    except ValueError:
        raise ValueError(
            f"erasures must be a bool mask that broadcasts to the received shape {received.array.shape}, "
            f"not of shape {array.shape}; {_for_positions(received.item_shape)}"
        ) from None
    mask = Source("erasures", array, len(received.item_shape), None)
    mask.loan = loan
    return mask


def places(name: str, value: Any, sides: tuple[int, ...]) -> Any:
    """Indices within these sides, one a row: integers for one side, and pairs for two."""
    array = as_host_array(name, sorted(value) if isinstance(value, set | frozenset) else value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    if array.size and array.shape[1:] != ((2,) if len(sides) == 2 else ()):
        raise ValueError(f"{name} must be one list, for one array, and not of shape {array.shape}")
    listed = array.reshape(-1, len(sides))
    if (outside := ((listed < 0) | (listed >= sides)).any(axis=1)).any():
        limits = " and ".join(f"0 to {side - 1}" for side in sides)
        raise ValueError(f"{name} must be from {limits}, not {', '.join(map(str, listed[outside][0]))}")
    return listed.astype(np.int64)


def masks_of(received: Source, erasures: Any) -> list[Source]:
    """The `erasures` argument and a masked array's own mask, where there are such."""
    masks = [] if erasures is None else [_erasure_mask(erasures, received)]
    return masks if received.hidden is None else [*masks, received.hidden]


def joined_masks(chunks: Sequence[Any]) -> Any:
    """One mask from a chunk of each of those, or None."""
    return functools.reduce(operator.or_, chunks) if chunks else None
