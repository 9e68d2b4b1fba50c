"""Numbers of types that NumPy lacks, such as bfloat16 and float8, from PyTorch or ml_dtypes."""

import functools
import sys
from typing import Any, NamedTuple

import numpy as np

from .._fields.integers import Array
from .devices import array_module, where_it_is


class Narrow(NamedTuple):
    """The `bits` of each number, as integers that share its memory, and the float32 `values` that they index."""

    bits: Any
    values: Array


@functools.cache
def _values_in_torch(dtype: Any) -> Array:
    torch = sys.modules["torch"]
    every = np.arange(256**dtype.itemsize).astype(f"i{dtype.itemsize}")
    return torch.from_numpy(every).view(dtype).float().numpy()


@functools.cache
def _values_in_numpy(dtype: np.dtype[Any]) -> Array:
    with np.errstate(invalid="ignore"):
        return np.arange(256**dtype.itemsize).astype(f"u{dtype.itemsize}").view(dtype).astype(np.float32)


def of_tensor(name: str, value: Any) -> Narrow | None:
    torch = sys.modules.get("torch")
    if not (torch and isinstance(value, torch.Tensor) and value.is_floating_point()):
        return None
    if value.dtype in (torch.float16, torch.float32, torch.float64):
        return None
    try:
        return Narrow(
            value.view(torch.int16 if value.dtype.itemsize == 2 else torch.int8), _values_in_torch(value.dtype)
        )
    except RuntimeError:
        raise TypeError(f"{name} holds {value.dtype}, which PyTorch itself cannot convert to float32") from None


def of_array(array: Any) -> Narrow | None:
    """For an array of NumPy or CuPy."""
    dtype = array.dtype
    if dtype.type.__module__ != "ml_dtypes" or not np.can_cast(dtype, np.float32):
        return None
    return Narrow(array.view(f"i{dtype.itemsize}"), _values_in_numpy(dtype))


def widened(bits: Any, values: Array) -> Any:
    """Negative bits count from the end of the values, as those of an unsigned integer would lie."""
    with where_it_is(bits):
        return array_module(bits).asarray(values)[bits]
