"""Warnings about codes that are valid, and yet surely not what was meant."""

import warnings
from collections.abc import Sequence
from typing import Any

from .._fields import polynomials
from .._zeros.structure import Structure

_TO_THE_CALLER = 5  # past this module, the family and the constructor


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=_TO_THE_CALLER)


def about_generators(code: Structure, generators: Sequence[Any]) -> None:
    """A polynomial with no zero on the grid generates every array, and one with too few gives too little parity."""
    texts = [generator for generator in generators if isinstance(generator, str)]
    powers = [exponents for text in texts for _, exponents in polynomials.parse_terms(text, "xy")]
    degrees = [max((exponents[axis] for exponents in powers), default=0) for axis in (0, 1)]
    if texts and len(texts) == len(generators) and not any(degrees):
        return
    size, parity = f"[{code.n}, {code.k}]", code.n - code.k
    for axis, (used, other, line) in enumerate((("x", "y", "row"), ("y", "x", "column"))):
        if code.shape[axis] == 1 and degrees[axis] and not degrees[1 - axis]:
            return _warn(f"the code is {size}: {used} is a constant in an array of one {line}; write {other} for it")
    if not parity:
        _warn(f"the code is {size}, with no parity: the generators have no zero in common at this shape and twist")
    elif min(code.shape) == 1 and len(generators) == 1 and parity < max(degrees):
        _warn(
            f"the code is {size}, with {parity} parity symbols from a generator of degree {max(degrees)}: "
            f"it does not divide the polynomial of this length and twist; a shortened code needs its parent's length"
        )


def about_bch(code: Structure, distance: int, dimensions: Sequence[int]) -> None:
    """`dimensions[d - 1]` is the k of designed distance d. Nobody asks for less distance than the same code has."""
    has_more = distance < len(dimensions) and dimensions[distance] == code.k
    if has_more and code.k < distance and distance in dimensions:
        _warn(
            f"a designed distance of {distance} leaves k = {code.k}; "
            f"for the [{code.n}, {distance}] code, pass k={distance} in its place"
        )
    else:
        about_family(code, 1)


def about_family(code: Structure, depth: int = 0) -> None:
    if not code.k:
        warnings.warn(
            f"the code is [{code.n}, 0], and holds no message; ask for less distance, or start the zeros at 1",
            stacklevel=_TO_THE_CALLER - 1 + depth,
        )
