"""Find the largest code of a shape that guarantees a distance, beside the best product code."""

import argparse

from .._codes import design
from .._codes.code import Code
from .._support import files, specs
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--field", required=True, type=common.option(specs.parse_integer), metavar="Q")
    parser.add_argument("--shape", required=True, type=common.option(specs.parse_pair), metavar="MxN")
    parser.add_argument("--distance", required=True, type=common.option(specs.parse_integer), metavar="D")
    parser.add_argument("-o", "--output", metavar="code.json", help="write the best code's description")


def run(arguments: argparse.Namespace) -> common.Report:
    request = arguments.field, arguments.shape, arguments.distance
    best, factors = Code.best(*request), design.best_product(*request)
    product = Code.product(arguments.field, arguments.shape, **factors)
    if arguments.output is not None:
        with files.Outputs() as outputs:
            outputs.open(arguments.output).write(best.to_json().encode())
    pairs = {"shape": arguments.shape, **factors}
    written = f"product:field={arguments.field}," + ",".join(
        "{}={}x{}".format(key, *pair) for key, pair in pairs.items()
    )
    found = {
        name: {
            "n": code.n,
            "k": code.k,
            "rate": code.rate,
            "distance_bound": code.distance_bound,
            "twist": code.twist,
            "code": text,
        }
        for name, code, text in (("best", best, arguments.output), ("product", product, written))
    }
    rows = [
        (name, row["n"], row["k"], f"{row['rate']:.4f}", row["distance_bound"], row["twist"], row["code"] or "")
        for name, row in found.items()
    ]
    gain = f"the best code holds {best.k - product.k} more message symbols than the best product code"
    return common.Report(found, [*common.table([("", "n", "k", "rate", "distance", "twist", "CODE"), *rows]), gain])
