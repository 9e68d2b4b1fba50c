"""How the compiled kernels hold the elements of each kind of field."""

from typing import Any

import numpy as np

from .._fields.arithmetic import arithmetic
from .._fields.field import Field
from .._fields.integers import Array
from .._plans.fields import FieldKind

# Each kind's largest order, its lane type, and the rough cost of one multiply-add in a lane.
_KINDS = {
    FieldKind.BINARY_4: (16, np.uint8, 0.6),
    FieldKind.BINARY_8: (256, np.uint8, 1),
    FieldKind.BINARY_16: (65536, np.uint16, 4),
    FieldKind.PRIME_4: (16, np.uint8, 1),
    FieldKind.PRIME_7: (127, np.uint8, 2),
    FieldKind.PRIME_15: (32767, np.uint16, 5),
    FieldKind.ZECH_8: (256, np.uint8, 15),
    FieldKind.ZECH_32: (2**24, np.uint32, 80),
}


class Representation:
    """Elements are symbols themselves, except in the Zech kinds: there, their logarithm plus one."""

    def __init__(self, field: Field) -> None:
        family = "BINARY" if field.characteristic == 2 else "PRIME" if field.degree == 1 else "ZECH"
        self.field = field
        self.kind = next(
            kind
            for kind, (largest, _, _) in _KINDS.items()
            if kind.name.startswith((family, "ZECH")) and field.order <= largest
        )
        self.dtype: np.dtype[Any] = np.dtype(_KINDS[self.kind][1])
        self.cost = _KINDS[self.kind][2]
        self.by_logs = self.kind.name.startswith("ZECH")
        self.has_large_weights = self.kind is FieldKind.BINARY_16  # as kernels/fields/common.h means it

    def inward(self, elements: Array) -> Array:
        if self.by_logs:
            elements = np.where(elements == 0, 0, arithmetic(self.field).log(elements) + 1)
        return np.asarray(elements, self.dtype)

    def outward(self, values: Array) -> Array:
        """The elements that these values of a lane stand for."""
        if self.by_logs:
            return np.where(values == 0, 0, arithmetic(self.field).powers[values - 1])
        return values
