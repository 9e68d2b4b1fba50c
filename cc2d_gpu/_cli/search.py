"""Find the largest code of a shape that guarantees a distance, beside the best product code."""

import argparse
from typing import Any

from .._codes import design
from .._codes.code import Code
from .._support import files, specs
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--field", required=True, type=common.option(specs.parse_integer), metavar="Q")
    parser.add_argument("--shape", required=True, type=common.option(specs.parse_pair), metavar="MxN")
    parser.add_argument("--distance", required=True, type=common.option(specs.parse_integer), metavar="D")
    parser.add_argument("-o", "--output", metavar="code.json", help="write the best code's description")


def _row(code: Code, text: str | None) -> dict[str, Any]:
    numbers = {"n": code.n, "k": code.k, "rate": code.rate, "distance_bound": code.distance_bound}
    return numbers | {"twist": code.twist, "parent": code._structure.grid.shape, "code": text}


def _product_text(field: int, shape: tuple[int, int], pairs: dict[str, Any]) -> str:
    pairs = pairs if pairs["shape"] == shape else pairs | {"shortened": shape}
    return f"product:field={field}," + ",".join("{}={}x{}".format(key, *pair) for key, pair in pairs.items())


def run(arguments: argparse.Namespace) -> common.Report:
    request = arguments.field, arguments.shape, arguments.distance
    best, product = Code._of(design.best(*request, whole_first=False)), design.best_product(*request)
    if arguments.output is not None:
        with files.Outputs() as outputs:
            outputs.open(arguments.output).write(best.to_json().encode())
    found, notes = {"best": _row(best, arguments.output)}, []
    if best._structure.is_shortened:
        notes.append("the best code is shortened from {}x{}".format(*found["best"]["parent"]))
    if better := design.better_in_another_shape(best._structure, arguments.distance):
        found["better"] = _row(Code._of(better), design.text_of_best(better, arguments.distance))
        notes.append(
            "the shape {}x{} has no more symbols, and ".format(*better.shape)
            + f"holds {better.k - best.k:,} more message symbols than the best code of the shape that was asked for"
        )
    if product:
        found["product"] = _row(Code._of(product[0]), _product_text(arguments.field, arguments.shape, product[1]))
        notes.append(f"the best code holds {best.k - product[0].k} more message symbols than the best product code")
    else:
        notes.append("no product code of this shape and distance holds a message")
    rows = [
        (name, row["n"], row["k"], f"{row['rate']:.4f}", row["distance_bound"], row["twist"], row["code"] or "")
        for name, row in found.items()
    ]
    summary = {"product": {"n": best.n, "k": 0, "rate": 0.0, "code": None}, "better": None} | found
    return common.Report(summary, [*common.table([("", "n", "k", "rate", "distance", "twist", "CODE"), *rows]), *notes])
