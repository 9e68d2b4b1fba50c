"""Files of LLRs, which are .npy or raw float32 or int8, and of samples."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .._batches.llrs import LlrSource, SampleSource, llr_shape
from .._codes.code import Code
from .._support import files
from . import arrays

RAW_TYPES: dict[str, np.dtype[Any]] = {"float32": np.dtype("<f4"), "int8": np.dtype("i1")}
_RAW_ENDINGS = {".f32": "float32", ".i8": "int8"}


def _is_npy(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX


def _npy(path: str, code: Code) -> arrays.Reader:
    stored, shape = arrays.npy_file(path), llr_shape(code.field, code.shape)
    if stored.dtype.kind in "bu":
        raise ValueError(
            f"{path} holds {stored.dtype.name}, which has no sign, and LLRs are negative for 1; "
            f"if it holds symbols, leave out --soft"
        )
    axes = stored.item_axes(shape) or stored.item_axes((*code.shape, code.field.degree))
    if not axes:
        raise ValueError(
            f"{path} must have shape (..., {shape[0]}, {shape[1]}), with an LLR for each bit, not {stored.shape}"
        )
    return arrays.Reader(path, stored.shape[:-axes], shape, LlrSource, stored.rows(axes))


def _raw_type(path: str, given: str | None) -> np.dtype[Any]:
    ending = Path(path).suffix.lower()
    if ending in (".csv", ".txt"):
        raise ValueError(f"LLRs are not read from text such as {path}; save them as .npy, .f32 or .i8")
    named = _RAW_ENDINGS.get(ending)
    if given and named and given != named:
        raise ValueError(f"the name {path} says {named}, and --raw says {given}; rename it, or leave out --raw")
    if not (name := given or named):
        raise ValueError(f"the name {path} does not say what numbers it holds; add --raw float32 or --raw int8")
    return RAW_TYPES[name]


def read(path: str, code: Code, raw_type: str | None, *, may_be_cut: bool = False) -> arrays.Reader:
    """If a raw file `may_be_cut`, a part of an array at its end is passed over."""
    size, shape = arrays.size_of(path), llr_shape(code.field, code.shape)
    if Path(path).suffix.lower() == ".npy" or _is_npy(path):
        if raw_type:
            raise ValueError(f"{path} is a .npy file, which names its own type; leave out --raw")
        return _npy(path, code)
    dtype, values = _raw_type(path, raw_type), math.prod(shape)
    count, rest = divmod(size, values * dtype.itemsize)
    if rest and not (may_be_cut and count):
        raise ValueError(
            f"{path} is truncated, or is for another code: {size} bytes are not a whole number of "
            f"arrays of {values} LLRs in {dtype.name}"
        )
    return arrays.Reader(path, (count,), shape, LlrSource, arrays.streamed(path, 0, dtype, values))


def read_samples(path: str, shape: tuple[int, int]) -> arrays.Reader:
    stored = arrays.npy_file(path)
    if stored.dtype.kind in "bu" or stored.shape[-2:] != shape:
        raise ValueError(
            f"{path} must hold signed samples of shape (..., {shape[0]}, {shape[1]}), one for each bit of the page, "
            f"not {stored.dtype.name} of shape {stored.shape}"
        )
    return arrays.Reader(path, stored.shape[:-2], shape, SampleSource, stored.rows(2))


def check_output_name(path: str) -> None:
    if Path(path).suffix.lower() not in (".npy", ".f32") and files.descriptor_of(path) is None:
        raise ValueError(f"LLRs are written as float32, so the name {path} must end in .npy or .f32")
