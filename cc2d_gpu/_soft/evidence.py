"""The plan of the test that refuses a codeword which noise could have led to. docs/soft.md has the rule."""

import numpy as np

from .._backends.protocol import Operation
from .._codes import spheres
from .._codes.code import Code
from .._fields.tower import binary_tower
from .._plans.constants import COARSE_LEVELS, EVIDENCE_UNIT
from .._plans.soft import EVIDENCE, EvidencePlan, SoftShape

_USUAL_BITS = 16
_MESSAGE_BITS_A_BIT = 16  # by trial, on products with messages of 16 to 286 bits
_SLOPES = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]) / 16  # of Chernoff's bound; the best one counts


def default_bits(code: Code, distance: int, is_turbo: bool) -> int:
    """No more than hard decoding to the radius leaves spare, since a short code would lose its gain.

    Turbo decoding works far past that radius, where a short message has little evidence even when it is right.
    """
    spare = spheres.spare_bits(code.n, code.k, code.field.order, (distance - 1) // 2)
    most = code.k * code.field.degree // _MESSAGE_BITS_A_BIT - 1 if is_turbo else _USUAL_BITS
    return max(0, min(int(spare + 1e-9), most, _USUAL_BITS))


def operation(code: Code, distance: int, bits: int) -> Operation:
    erasures, parity_bits = np.arange(code.n - code.k + 1), (code.n - code.k) * code.field.degree
    by_spare_bits = spheres.most_errors(code.n, code.k, code.field.order, bits, erasures)
    logarithms = np.log2(1 + np.exp2(-_SLOPES[:, None] * np.arange(COARSE_LEVELS)))
    plan = EvidencePlan(
        SoftShape(code.n, code.field.degree),
        radius=(distance - 1) // 2,
        errors_below=np.maximum(by_spare_bits, (distance - 1 - erasures) // 2) + 1,
        bits_below=max(parity_bits - bits, 0),
        slopes=(_SLOPES * EVIDENCE_UNIT).astype(int),
        logarithms=np.maximum(np.ceil(logarithms * EVIDENCE_UNIT), 1).astype(int),
    )
    return Operation(EVIDENCE, binary_tower(), plan, 8 * code.n * code.field.degree)
