"""The examples in public docstrings. By itself, doctest misses the methods of a class that has its public path."""

import doctest

import pytest

import cc2d_gpu as cc

NAMES = {name: getattr(module, name) for module in (cc, cc.channels) for name in module.__all__ if name != "channels"}
EXAMPLES = [
    found
    for name, named in NAMES.items()
    for found in doctest.DocTestFinder().find(named, name, module=False, globs=dict(NAMES))
    if found.examples
]


def test_the_examples_are_found():
    assert {"Code.bch", "Channel.__call__", "Format", "solve", "Tally"} <= {example.name for example in EXAMPLES}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example(example):
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example).failed
