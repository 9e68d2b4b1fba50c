"""Arrays that callers hand over for a result, as `out=`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .devices import array_module, is_cupy
from .inputs import Source


def _place(array: Any) -> str:
    return f"a CuPy array on GPU {array.device.id}" if is_cupy(array) else "a NumPy array"


def _overlap(array: Any, other: Any) -> bool:
    return _place(array) == _place(other) and bool(array_module(array).may_share_memory(array, other))


def rows_of(out: Any, sources: Sequence[Source], item_shape: tuple[int, ...]) -> Any:
    """A view of `out` with a row for each array of the first source, whose place and symbols it must have."""
    if out is None:
        return None
    model, shape = sources[0], sources[0].batch_shape + item_shape
    is_array = is_cupy(out) or (isinstance(out, np.ndarray) and not isinstance(out, np.ma.MaskedArray))
    if not is_array or _place(out) != _place(model.array):
        found = _place(out) if is_array else f"a {type(out).__name__}"
        raise TypeError(f"out must be {_place(model.array)}, to go with {model.name}, not {found}")
    if out.shape != shape or out.dtype != model.dtype:
        raise ValueError(f"out must have shape {shape} and hold {model.dtype}, not {out.shape} and {out.dtype}")
    if not (out.flags.c_contiguous if model.on_device else out.flags.carray):
        raise ValueError("out must be C-contiguous, aligned and writable, as an array from `empty` is")
    for source in sources:
        if _overlap(out, source.array):
            raise ValueError(f"out shares memory with {source.name}, which is still needed while out is written")
    return array_module(out).asarray(out).reshape(model.count, int(np.prod(item_shape)))
