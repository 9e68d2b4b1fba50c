"""Rules that keep the code in step with itself."""

import ast
import dataclasses
import inspect
import re

import pytest
from subruns import ROOT, python

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu, field_tables, packing, plans, representation

LAYERS = ["_support", "_algebra", "_backends", "_codes", "_decoding", "channels", "_storage", "_simulation", "_cli"]
HEADER = (ROOT / "kernels/core/plans.h").read_text()


@pytest.mark.parametrize(
    ("name", "body"), re.findall(r"struct (\w+) \{(.*?)\};", HEADER, re.DOTALL), ids=lambda text: text[:12]
)
def test_plans_are_declared_as_they_are_packed(name, body):
    record = getattr(plans, name, None) or getattr(field_tables, name)
    forms = {
        "int": "[ui]32",
        "divider": "Divider",
        "record": "[A-Z]\\w+",
        "records": "Table<[A-Z]\\w+>",
        "raw": "Table<\\w+>",
    }
    forms |= {"u32": "Table<u32>", "u64": "Table<u64>", "elements": "Table<Elements>", "lanes": "Table<Elements>"}
    assert dataclasses.is_dataclass(record)
    assert re.fullmatch(
        "".join(rf"\s+{forms[form]} {member};" for member, form in packing.members(record)) + r"\s", body
    )


def test_enumerations_are_in_the_same_order():
    text = HEADER + "".join((ROOT / "kernels/cpu" / name).read_text() for name in ("unit.h", "exports.h"))
    declared = {
        name: re.findall(r"\w+", body) for name, body in re.findall(r"enum (\w+)[^{]*\{(.*?)\}", text, re.DOTALL)
    }
    assert declared["KernelKind"] == [name.upper() for name in cpu.KERNELS]
    assert declared["Status"] == [*cc.Status.__members__, "UNCONFIRMED"]
    for kind in (plans.StepKind, plans.ErasureFilter, representation.FieldKind):
        assert declared[kind.__name__] == list(kind.__members__)


def test_imports_point_one_way():
    for layer, name in enumerate(LAYERS):
        for path in (ROOT / "cc2d_gpu" / name).rglob("*.py"):
            depth = len(path.relative_to(ROOT / "cc2d_gpu").parts)
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom) and node.level == depth:
                    target = (node.module or node.names[0].name).partition(".")[0]
                    assert target in [*LAYERS[:layer], "__version__"], path


def test_every_public_name_has_a_docstring():
    for module in (cc, cc.channels):
        for found in (getattr(module, name) for name in module.__all__):
            assert found.__doc__
            for name, member in inspect.getmembers(found) if inspect.isclass(found) and found is not cc.Status else []:
                assert (
                    name.startswith("_") or not (callable(member) or isinstance(member, property)) or member.__doc__
                ), name


def test_a_first_decode_imports_nothing_slow():
    script = """
import sys, numpy as np, cc2d_gpu as cc
code = cc.Code.hyperbolic(256, (255, 255), 33)
assert cc.Decoder(code).decode(code.encode(np.arange(code.k) % 256) ^ np.diag(np.arange(255) < 9)).corrected == 9
print({"galois", "scipy", "matplotlib", "cupy", "distributed"} & set(sys.modules))
"""
    assert python("-c", script).stdout == "set()\n"
