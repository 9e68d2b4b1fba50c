"""The table of costs, by the virtual GPU's counts and the compiler's own figures."""

import re

import pytest
from gpu_counting import DECODING, FAILING, costs_of, misses
from subruns import ROOT

from cc2d_gpu._checking.costed import ROWS


def documented():
    """The cells of each row of the manual's table, by its name."""
    lines = (ROOT / "docs" / "gpu.md").read_text(encoding="utf-8").replace("`", "").splitlines()
    return {cells[0]: cells[1:] for line in lines if (cells := re.findall(r"\| ([^|]+) ", line)) and cells[0] in ROWS}


def test_the_manual_has_every_row():
    assert list(documented()) == list(ROWS)


@pytest.mark.parametrize("row", [row for row in ROWS if row != DECODING])
def test_a_row_meets_its_goals_and_is_as_the_manual_says(virtual, row):
    """Another release of the compiler may move a count a little."""
    found = {name: costs_of(name) for name in ([DECODING, row] if row == FAILING else [row])}
    for name, costs in found.items():
        assert not list(misses(name, found)), costs
        assert costs[80].instructions == pytest.approx(int(documented()[name][0].replace(",", "")), rel=0.1)
