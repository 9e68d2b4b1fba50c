"""`python -m cc2d_gpu` is the `cc2d` command."""

import sys

from ._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
