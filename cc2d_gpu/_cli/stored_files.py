"""Opens a file of stored arrays, and notices when --packed is wrong for it."""

import argparse
import contextlib
import warnings

import numpy as np

from .._codes.code import Code
from .._storage import arrays

_SAMPLED_SYMBOLS = 1 << 16
_LEAST_BYTES = 64  # that are not zero; fewer may all be small by chance


def _is_plain_raw(path: str, code: Code) -> bool | None:
    """Whether a raw file has a symbol in each byte, if its first bytes show that. Packed ones are often too large."""
    if code.field.order > 128 or arrays.kind_of(path, any_name=True) != ".bin":
        return None
    with contextlib.suppress(OSError, ValueError):  # the reader says what is wrong
        arrays.size_of(path)
        start = np.fromfile(path, np.uint8, _SAMPLED_SYMBOLS)
        too_large, nonzero = np.count_nonzero(start >= code.field.order), np.count_nonzero(start)
        if nonzero >= _LEAST_BYTES and (not too_large or 4 * too_large > nonzero):
            return not too_large
    return None


def opened(
    path: str, code: Code, arguments: argparse.Namespace, *, any_name: bool, may_be_cut: bool = False
) -> arrays.Reader:
    is_plain = _is_plain_raw(path, code)
    if arguments.packed and is_plain:
        warnings.warn(
            f"each byte at the start of {path} is a symbol, so it may not be packed; if so, leave out --packed",
            stacklevel=1,
        )
    if is_plain is False and not arguments.packed:
        warnings.warn(f"many bytes of {path} are no symbols; if it was stored with --packed, add that", stacklevel=1)
    if arguments.packed:
        return arrays.read_packed(path, code.shape, code.field.order, may_be_cut=may_be_cut)
    return arrays.read_symbols(
        path, code.shape, code.field.order, any_name=any_name, may_be_cut=may_be_cut, in_hex=arguments.hex
    )
