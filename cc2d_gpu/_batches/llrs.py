"""Callers' LLRs and samples: any real numbers, which become float32 a chunk at a time."""

from typing import Any

import numpy as np

from .._fields.field import Field
from .._fields.integers import Array
from . import narrow
from .devices import array_module
from .inputs import Source, opened_as_stored

_FLOAT = np.dtype(np.float32)


class LlrSource(Source):
    _instead_of_nan = "write 0 for a bit of which nothing is known"

    def __init__(self, name: str, array: Any, item_axes: int, values: Array | None = None) -> None:
        """With `values`, the array holds the bits of a type that NumPy lacks."""
        super().__init__(name, array, item_axes, 2)
        self.dtype, self._values = _FLOAT, values

    @property
    def is_always_valid(self) -> bool:
        return self.is_vouched_for or (self.array.dtype.kind != "f" and self._values is None)

    def _converted(self, start: int, stop: int) -> Any:
        chunk = self.rows(start, stop)
        xp = array_module(chunk)
        if self._values is not None:
            chunk = narrow.widened(chunk, self._values)
        if self.hidden is not None:
            chunk = np.where(self.hidden.take(start, stop), 0, chunk)
        if chunk.size and not self.is_always_valid and xp.isnan(chunk.max()):
            place = self._place_of(self._first + start, int(xp.isnan(chunk).argmax()))
            raise ValueError(f"{self.name}[{place}] is NaN; {self._instead_of_nan}")
        if chunk.dtype.kind == "f" and chunk.dtype.itemsize > _FLOAT.itemsize:  # so that none becomes a known bit
            greatest = np.finfo(_FLOAT).max
            chunk = xp.where(xp.isinf(chunk), chunk, chunk.clip(-greatest, greatest))
        converted = xp.ascontiguousarray(chunk, _FLOAT)
        return converted if self.on_device or converted.flags.aligned else converted.copy()


class SampleSource(LlrSource):
    _instead_of_nan = "write 0 for a sample that is missing"


def _check_for_signs(name: str, values: Array | None) -> None:
    if values is not None and not (values < 0).any():
        raise TypeError(f"{name} must lie round 0, and its type has no sign; subtract their middle as floats")


def checked_samples(name: str, value: Any, shape: tuple[int, int] | None = None) -> SampleSource:
    """A batch of pages, of this shape or of any."""
    array, loan, values = opened_as_stored(name, value, "real numbers")
    _check_for_signs(name, values)
    if array.dtype.kind in "bu":
        raise TypeError(f"{name} must lie round 0, and {array.dtype} has no sign; subtract their middle as floats")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them with 0")
    if array.ndim < 2 or 0 in array.shape[-2:] or shape not in (None, array.shape[-2:]):
        rows, columns = shape or ("rows", "columns")
        raise ValueError(f"{name} must have shape (..., {rows}, {columns}), with one for each bit, not {array.shape}")
    source = SampleSource(name, array, 2, values)
    source.loan = loan
    return source


def llr_shape(field: Field, shape: tuple[int, int]) -> tuple[int, int]:
    """The shape of the LLRs for an array of symbols of this shape, whose bits lie side by side."""
    return shape[0], shape[1] * field.degree


def checked_llrs(name: str, value: Any, field: Field, shape: tuple[int, int]) -> LlrSource:
    """A batch for arrays of this shape. A masked entry is an erased bit."""
    (array, loan, values), (rows, bits) = opened_as_stored(name, value, "real numbers"), llr_shape(field, shape)
    _check_for_signs(name, values)
    if array.dtype.kind == "b":
        raise TypeError(f"{name} must be real numbers, positive for 0, not bools; for hard bits pass 1 - 2.0 * bits")
    if array.dtype.kind == "u":
        raise TypeError(
            f"{name} must be negative for 1, and {array.dtype} has no sign. If 0 is a sure 0 and the largest value a "
            f"sure 1, pass {np.iinfo(array.dtype).max / 2} - {name}; for hard bits pass 1 - 2.0 * bits"
        )
    if array.shape[-2:] != (rows, bits):
        hint = ""
        if rows == 1 and array.shape[-1:] == (bits,):
            hint = f"; a 1-D word needs an axis of one row: {name}[..., None, :]"
        elif field.degree > 1:
            hint = f"; each symbol of GF({field.order}) has its {field.degree} bits side by side, the highest first"
        raise ValueError(f"{name} must have shape (..., {rows}, {bits}), not {array.shape}{hint}")
    source = LlrSource(name, array, 2, values)
    source.loan = loan
    if isinstance(value, np.ndarray) and np.ma.is_masked(value):
        source.hidden = Source("mask", np.ma.getmaskarray(value), 2, None)
    return source
