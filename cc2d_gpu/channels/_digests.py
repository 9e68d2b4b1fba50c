"""Channels that hold a user's arrays, and are known by a digest of them."""

import hashlib
import io
from typing import Any

import numpy as np

_PICKLE_VERSION = 1


def _packed(value: Any) -> Any:
    """Arrays become .npy bytes, since one NumPy's pickles need not open under another."""
    if isinstance(value, np.ndarray):
        np.save(file := io.BytesIO(), value)
        return file.getvalue()
    return {key: _packed(entry) for key, entry in value.items()} if isinstance(value, dict) else value


def _unpacked(value: Any) -> Any:
    if isinstance(value, bytes) and value.startswith(np.lib.format.MAGIC_PREFIX):
        return np.load(io.BytesIO(value))
    return {key: _unpacked(entry) for key, entry in value.items()} if isinstance(value, dict) else value


class HoldsData:
    """For a channel that holds a user's arrays. Its text has their digest, so that text tells any two apart."""

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _PICKLE_VERSION, "members": _packed(vars(self))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError(f"this channel was pickled by a later release, in version {state['version']}")
        vars(self).update(_unpacked(state["members"]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {str(self).partition(':')[2]}>"


def digest_of(*arrays: Any) -> str:
    """The letter keeps it from being read as a number."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.shape}{array.dtype.str}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return f"t{digest.hexdigest()[:16]}"


def refuse_digest(text: str) -> None:
    raise ValueError(f"{text} is only the digest of some data; name the file that holds them in its place")
