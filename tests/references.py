"""NumPy is slow, so its results are worked out once for a test run and all the runs that it starts."""

import functools
import os
import pickle
import tempfile
from pathlib import Path

import numpy as np

_FOLDER = "CC2D_TEST_REFERENCES"


def make_folder(config):
    """It is new for each outermost run, so nothing in it is stale."""
    if _FOLDER not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="cc2d-references-")
        os.environ[_FOLDER] = folder.name
        config.add_cleanup(folder.cleanup)


def shared_between_runs(function):
    @functools.cache
    def cached(*arguments):
        name = f"{function.__module__} {function.__name__} {arguments} {np.__version__}"
        path = Path(os.environ[_FOLDER], name)
        if not path.exists():
            draft = path.with_name(f"{os.getpid()}.part")
            draft.write_bytes(pickle.dumps(function(*arguments)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    return cached
