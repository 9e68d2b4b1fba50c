"""Describe a code: its parameters, what it corrects, and where its zeros and parity lie."""

import argparse
import contextlib
import itertools
import warnings

import numpy as np

from .._codes import weights
from .._codes.code import Code
from .._decoding import cluster
from .._decoding.decoder import Decoder
from .._fields.integers import Array
from .._support import specs
from . import common

_DISTANCE_WORK, _CLUSTER_WORK = 2**32, 2**29  # each well under a second
_MOST_REBUILT = 1 << 21  # symbols in a code that is built again for comparison
_WIDEST, _TALLEST, _MOST_CLUSTERS = 64, 32, 12


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)


def _drawn(mask: Array, mark: str) -> list[str]:
    """A large map gives runs of equal rows once, and runs of equal entries as counts."""

    def line(row: Array) -> str:
        if len(row) <= _WIDEST:
            return " ".join(np.where(row, mark, "."))
        starts = np.flatnonzero(np.diff(row, prepend=~row[0]))
        runs = [
            f"{length}x{mark if row[start] else '.'}"
            for start, length in zip(starts[:13], np.diff([*starts[:14], len(row)]), strict=False)
        ]
        return _first_of(runs, 12, " ")

    changes = np.append(True, (mask[1:] != mask[:-1]).any(axis=1)) | (len(mask) <= _TALLEST)
    spans = list(itertools.islice(itertools.pairwise([*np.flatnonzero(changes)[: _TALLEST + 1], len(mask)]), _TALLEST))
    rows = [(f"  {top}" if end == top + 1 else f"  {top}-{end - 1}", line(mask[top])) for top, end in spans]
    lines = common.table(rows)
    if spans[-1][1] < len(mask):
        lines.append("  and so on")
    return lines


def _first_of(items: list[str], most: int, separator: str) -> str:
    listed = separator.join(items[:most])
    return f"{listed} and so on" if len(items) > most else listed


def _clusters(sizes: list[tuple[int, int]], complete: bool) -> str:
    listed = _first_of([f"{height}x{width}" for height, width in sizes], _MOST_CLUSTERS, ", ") or "none"
    return listed if complete else f"{listed} (larger ones take too long to prove here)"


def _with_better_first(text: str, code: Code) -> tuple[str, Code] | None:
    """The same constructor with its zeros moved, if that wastes less parity on conjugates; and its code."""
    name = specs.normal_name(text.partition(":")[0])
    if name not in ("product", "hyperbolic", "bch") or code.extension == code.field or code.n > _MOST_REBUILT:
        return None
    given, found = specs.split(text)[1], []
    key, starts = ("first_root", ["1", "0"]) if name == "bch" else ("first", ["1x1", "0x1", "1x0", "0x0"])
    for start in starts:
        other = f"{name}:" + ",".join(f"{argument}={value}" for argument, value in (given | {key: start}).items())
        with contextlib.suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if (moved := Code.parse(other)).k > code.k:
                found.append((other, moved))
    return max(found, key=lambda option: option[1].k, default=None)


def run(arguments: argparse.Namespace) -> common.Report:
    code = Code.parse(arguments.code)
    structure, bound, radius = code._structure, code.distance_bound, Decoder(code).radius
    low, high = weights.distance_bounds(
        code._arrangement, code._compiled.encoder, bound, limit=_DISTANCE_WORK, progress=False
    )
    sizes, complete = ([], False) if code.is_extended else cluster.largest(structure.as_stored(), bound, _CLUSTER_WORK)
    summary: dict[str, object] = {
        "n": code.n,
        "k": code.k,
        "rate": code.rate,
        "field": code.field.order,
        "extension": code.extension.order,
    }
    summary |= {"shape": code.shape, "twist": code.twist, "order": code.order, "zeros": structure.zero_count}
    summary |= {"extended": code.is_extended}
    summary |= {"distance_bound": bound, "minimum_distance": high if low >= high else None, "radius": radius}
    summary |= {"clusters": sizes, "clusters_are_largest": complete}
    errors = "1 error" if radius == 1 else f"{radius} errors"
    rows = [
        ("code", code),
        ("rate", f"{code.rate:.4f}"),
        ("extension", code.extension),
        (
            "distance",
            f"{high}; the cascade bound is {bound}"
            if low >= high
            else f"from {low} to {high}; the cascade bound is {bound}",
        ),
        ("radius", f"{errors}, or any pattern with 2 * errors + erasures < {bound}"),
        ("clusters", "an extended code has no cluster decoder" if code.is_extended else _clusters(sizes, complete)),
    ]
    summary["better"] = None
    if better := _with_better_first(arguments.code, code):
        text, moved = better
        summary["better"] = {"code": text, "k": moved.k, "distance_bound": moved.distance_bound}
        rows.append(("better", f"{text} has k = {moved.k}, and its bound of {moved.distance_bound} is enough"))
    lines = [
        *common.table(rows),
        "",
        f"the {structure.zero_count} zeros{' of its base' * code.is_extended}, theta down and phi across",
        *_drawn(structure.zeros, "0"),
    ]
    return common.Report(
        summary, [*lines, "", f"the {code.n - code.k} parity positions", *_drawn(code.parity_mask, "P")]
    )
