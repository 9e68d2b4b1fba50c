"""Builds the C++ parts with g++. Builds are kept by their content, and shared between processes."""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

_COMMAND = ["g++", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-fno-strict-aliasing"]


def cache():
    folder = Path(os.environ.get("CC2D_EMULATOR_CACHE") or Path(tempfile.gettempdir()) / f"cc2d-emulator-{os.getuid()}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def library(source, folder, flags):
    """The path of a shared library. Its source may include the headers of the folder."""
    headers = "".join(path.read_text() for path in sorted(folder.glob("*.h")))
    built = cache() / f"{hashlib.sha256(f'{headers}{source}{flags}'.encode()).hexdigest()[:32]}.so"
    with open(built.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not built.exists():
            command = [*_COMMAND, f"-I{folder}", *flags, "-xc++", "-", "-o", f"{built}.part"]
            environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
            done = subprocess.run(command, input=source, capture_output=True, text=True, env=environment)
            if done.returncode:
                raise RuntimeError(done.stderr)
            os.replace(f"{built}.part", built)
    return str(built)
