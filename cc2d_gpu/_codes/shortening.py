"""Shortening: the codewords that are zero outside a corner of the array, without those zeros."""

from dataclasses import replace

from .._compiler.encoding import loses_no_parity
from .._support import checks
from .._zeros.extended import Extended
from .._zeros.structure import Structure


def _cuts_row_parity(short: Structure) -> bool:
    """Rows that full lines of zeros account for are parity throughout, and lose nothing by being narrower."""
    full_lines = int(short.zeros.all(axis=1).sum())
    return any(band.parities > short.shape[1] and band.top + band.height > full_lines for band in short.bands)


def shortened(code: Structure, shape: object) -> Structure:
    sides = checks.pair("shape", shape, 1)
    if sides[0] > code.shape[0] or sides[1] > code.shape[1]:
        raise ValueError(f"shortening needs a shape within the code's {code.shape}, not {checks.shown(sides)}")
    short = replace(code, shape=sides)
    if short.is_shortened and not short.k:
        raise ValueError(f"shape {sides} holds parity positions alone, and no message; take a larger one")
    if _cuts_row_parity(short) and not loses_no_parity(short):
        raise ValueError(
            f"shortening to {sides} cuts parity positions that are not always zero; "
            f"keep {short.bands[0].parities} columns, or shorten the rows alone"
        )
    return short


def shortened_within_border(code: Extended, shape: object) -> Extended:
    """`shape` counts the border."""
    sides = checks.pair("shape", shape, 1)
    if not all(added < side <= most for added, side, most in zip(code.border, sides, code.shape, strict=True)):
        raise ValueError(
            f"shortening needs a shape within the code's {code.shape} that holds more than its border, "
            f"not {checks.shown(sides)}"
        )
    return Extended(shortened(code.base, (sides[0] - code.border[0], sides[1] - code.border[1])))
