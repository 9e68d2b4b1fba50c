"""The encoder of an extended code: that of its base, and then the sums of the lines."""

from .._backends.protocol import Operation
from .._zeros.extended import Extended
from . import encoding, spectra


def encoder(code: Extended) -> Operation:
    builder, base_rows = encoding.structured(code.base)
    rows = builder.region(code.shape[1], code.shape[0])
    builder.copy(base_rows.copied_to(spectra.base_cells(code, rows)))
    builder.release(base_rows)
    if code.border[1]:
        old_rows = rows.some_lines(code.border[0], rows.lines)
        builder.sums(old_rows.part(1, rows.length), old_rows.part(0, 1), negated=True)
    if code.border[0]:
        columns, sums = builder.transpose(rows.some_lines(1, rows.lines)), builder.region(1, rows.length)
        builder.sums(columns, sums, negated=True)
        builder.transpose(sums, rows.some_lines(0, 1))
    builder.stores.append(spectra.oriented(code, rows.lines_as_rows()))
    return builder.operation(builder.program(input_size=code.k, output_size=code.n))
