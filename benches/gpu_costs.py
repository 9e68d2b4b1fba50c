"""What each kind of work costs on the virtual GPU, for one array. Words on the command line choose the rows.

PYTHONPATH=tests/emulator:tests python benches/gpu_costs.py [--json | --markdown] [ccsds ...]
"""

import json
import sys

from gpu_counting import ARCHITECTURES, GOALS, costs_of, misses

from cc2d_gpu._checking.costed import ROWS
from cc2d_gpu._cli.common import table

# The device of the ceiling: the cycles a second of all its multiprocessors, and the bytes a second of its memory.
CYCLES, BYTES = 100 * 1.5e9, 1e12
INSTRUCTIONS_A_CYCLE = 4


def ceiling(cost):
    """Millions of arrays a second, and what sets them."""
    limits = {
        "issue": INSTRUCTIONS_A_CYCLE * CYCLES / cost.instructions,
        "wavefronts": CYCLES / cost.wavefronts,
        "memory": BYTES / cost.bytes,
    }
    limit = min(limits, key=limits.get)
    return f"{float(f'{limits[limit] / 1e6:.2g}'):,g} ({limit})"


def row_of(name, costs):
    cost = costs[80]
    counts = (f"{count:,.0f}" for count in (cost.instructions, cost.wavefronts, cost.bytes))
    warps = ", ".join(str(costs[architecture].warps) for architecture in ARCHITECTURES)
    extra = max(one.instructions for one in costs.values()) / cost.instructions - 1
    return name, *counts, f"{cost.lanes:.1f}", warps, f"{extra:.0%}", ceiling(cost)


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if not word.startswith("--")]
    found = {name: costs_of(name) for name in ROWS if not words or any(word in name for word in words)}
    heading = "Work", "Instructions", "Wavefronts", "Bytes", "Lanes", "Warps", "Extra", "Ceiling"
    rows = [row_of(name, costs) for name, costs in found.items()]
    if "--markdown" in sys.argv:
        print("\n".join(f"| {' | '.join(row)} |" for row in [heading, ["---"] * len(heading), *rows]))
    else:
        verdicts = (
            "; ".join(f"MISSED: {miss}" for miss in misses(name, found)) or "met" * (name in GOALS) for name in found
        )
        lines = [(*heading, "Goals"), *((*row, verdict) for row, verdict in zip(rows, verdicts, strict=True))]
        print(json.dumps(lines) if "--json" in sys.argv else "\n".join(table(lines)))
