"""Rules that keep the code in step with itself."""

import ast
import inspect
import re
import runpy

from subruns import ROOT, python

import cc2d_gpu as cc

LAYERS = [
    "_plans",
    "_support",
    "_fields",
    "_zeros",
    "_batches",
    "_packing",
    "_backends",
    "_systems",
    "_compiler",
    "_codes",
    "_decoding",
    "_soft",
    "_storage",
    "_formats",
    "_detection",
    "channels",
    "_equalizer",
    "_simulation",
    "_checking",
    "_cli",
]


def test_imports_point_one_way():
    assert set(LAYERS) == {path.parent.name for path in (ROOT / "cc2d_gpu").glob("*/__init__.py")}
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


def test_every_public_docstring_explains_each_argument():
    public = [getattr(module, name) for module in (cc, cc.channels) for name in module.__all__]
    classes = [found for found in public if inspect.isclass(found) and found is not cc.Status]
    methods = [member for kind in classes for name, member in inspect.getmembers(kind, callable) if name[0] != "_"]
    for found in [*classes, *methods, cc.channels.Channel.__call__, *filter(inspect.isfunction, public)]:
        entries = re.findall(r"^    ([\w, ]+): \S", inspect.getdoc(found), re.MULTILINE)
        arguments = set(inspect.signature(found).parameters) - {"self"}
        if found in (cc.DecodeResult, cc.RepairResult):  # only the library makes them, and they list their attributes
            arguments = arguments - {"extract", "form", "options"} | ({"extrinsic"} & set(vars(found)))
        assert {name for entry in entries for name in entry.split(", ")} == arguments, found


def test_the_reference_is_up_to_date():
    writer = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"](), "run `python docs/reference.py`"


def test_a_first_decode_imports_nothing_slow():
    script = """
import sys, numpy as np, cc2d_gpu as cc
code = cc.Code.hyperbolic(256, (255, 255), 33)
assert cc.Decoder(code).decode(code.encode(np.arange(code.k) % 256) ^ np.diag(np.arange(255) < 9)).corrected == 9
print({"galois", "scipy", "matplotlib", "cupy", "distributed"} & set(sys.modules))
"""
    assert python("-c", script).stdout == "set()\n"
