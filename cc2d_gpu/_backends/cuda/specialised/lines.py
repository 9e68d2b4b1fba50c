"""What the designs that decode lines have in common."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from ...._fields.arithmetic import Arithmetic
from ...._fields.integers import Array
from ...._fields.tower import Tower
from ...._plans.constants import NONE
from ...._plans.decoding import CascadePlan, Extension, Guarantee, Run, cost_limit
from . import tables
from .design import round_up, staggered

_MOST_REMAINDER_BYTES = 128  # which stay in registers
_LONGEST_LINE = 1 << 14  # so that a product of exponents has 32 bits


class Lines(NamedTuple):
    """One kind of line, as line_decoder.h takes it. Its `length` counts a border too."""

    ops: Arithmetic
    length: int
    run: Run
    has_erasures: bool
    extension: tuple[Extension, ...] = ()
    is_tried_again: bool = False  # even after errors have been found

    @property
    def limit(self) -> int:
        return cost_limit(self.run, self.extension)

    @property
    def roots(self) -> int:
        return self.limit if self.has_erasures else max(1, self.limit // 2)

    @property
    def is_final(self) -> bool:
        return not (self.is_tried_again or self.extension)

    @property
    def is_supported(self) -> bool:
        if any(extension.sum_index or extension.checked_zeros.size for extension in self.extension):
            return False
        return 0 < self.run.length * self.ops.dtype.itemsize <= _MOST_REMAINDER_BYTES and self.ops.group < _LONGEST_LINE

    def constants(self) -> dict[str, int]:
        run = self.run
        return {
            "LENGTH": self.length - len(self.extension),
            "START": self.extension[0].start if self.extension else 0,
            "BORDER": self.extension[0].border if self.extension else NONE,
            "HAS_COSET": self.limit - run.length,
            "FIRST": run.first,
            "STEP": run.step,
            "SYNDROMES": run.length,
            "ROOTS": self.roots,
            "IS_FINAL": self.is_final,
        }

    def divisor(self) -> Array:
        """The first symbol has the highest power in a division, so the roots are the inverses of the points."""
        return tables.divisor(
            self.ops, self.ops.with_roots(-self.run.first - self.run.step * np.arange(self.run.length))
        )

    def evaluator(self) -> Array:
        return tables.evaluator(self.ops, self.run.step, max(self.run.length, self.roots + 1))

    def maps(self) -> list[Array]:
        return [self.divisor(), self.evaluator()]

    def memory_bytes(self) -> int:
        """Of a LineMemory: the logs, the larger member of its first union, and the locator."""
        syndromes, terms, element = self.run.length, self.roots + 1, self.ops.dtype.itemsize
        found = terms if self.is_final else 2 * terms - 1
        return staggered(2 * (self.limit + terms) + round_up(max(syndromes * element, 2 * found), 2) + terms * element)


def word_lines(tower: Tower, plan: CascadePlan, has_erasures: bool) -> Lines | None:
    """The words of a cascade that is only the line decoder, if that is supported."""
    lines = Lines(tower.ops, plan.columns, plan.lead, has_erasures, plan.row_extension)
    return lines if lines.is_supported and not (plan.rows > 1 or plan.levels or plan.check or plan.inverts) else None


def field_tables(tower: Tower) -> list[Array]:
    return [*tables.logarithms(tower.ops), *tables.subfield(tower)]


def status_constants(size: int, guarantee: Guarantee) -> dict[str, Any]:
    return {"SIZE": size, "Promise": asdict(guarantee)}
