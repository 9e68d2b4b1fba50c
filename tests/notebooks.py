"""Runs some cells of the notebook for a first GPU, in this process: `python tests/notebooks.py NOTEBOOK FIRST END`."""

import json
import sys
from pathlib import Path

if __name__ == "__main__":
    cells = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["cells"]
    sources, names = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"], {}
    for source in sources[int(sys.argv[2]) : int(sys.argv[3])]:
        exec(source, names)
