"""Plans that decode binary BCH words and their products as packed bits. Codes keep their own order."""

from .._backends.protocol import Operation
from .._compiler import binary
from .._fields.tower import binary_tower
from .._plans.bits import BINARY_PRODUCT, BINARY_WORD, BinaryProductPlan, BinaryWordPlan
from .._plans.decoding import Guarantee, IterationLimits
from .._zeros.structure import Arrangement, Structure
from .lines import FullLines

_LEAST_SIDES = 100  # on average, of a product whose elements are bytes; smaller arrays share a vector


def has_wide_elements(code: Structure) -> bool:
    """While an element is one byte, the general kernels are mostly quicker: they have a line in each lane."""
    return code.grid.tower.extension.order > 256


def words(code: Arrangement, radius: int) -> Operation | None:
    word = binary.word_of(code.base) if has_wide_elements(code.base) else None
    if not (word and (line := binary.decodable(word, radius))):
        return None
    return Operation(BINARY_WORD, binary_tower(), BinaryWordPlan(code.descending, code.is_extended, line), 4 * code.n)


def products(code: Arrangement, full_lines: FullLines, bound: int, guarantee: Guarantee) -> Operation | None:
    if not (isinstance(code, Structure) and full_lines.imply_all_zeros):
        return None
    lines = binary.lines_of(code) if has_wide_elements(code) or code.n >= _LEAST_SIDES**2 else None
    if not (lines and lines[1].parities):
        return None
    row_run, column_run = full_lines.along_rows.length, full_lines.along_columns.length
    rows = binary.decodable(lines[0], row_run // 2, in_product=True)
    columns = binary.decodable(lines[1], column_run // 2, in_product=True)
    if not (rows and columns):
        return None
    plan = BinaryProductPlan(
        guarantee,
        limits=IterationLimits(bound),
        descending=code.descending,
        row_run_length=row_run,
        column_run_length=column_run,
        along_rows=rows,
        along_columns=columns,
    )
    return Operation(BINARY_PRODUCT, binary_tower(), plan, 4 * code.n, max(code.shape))
