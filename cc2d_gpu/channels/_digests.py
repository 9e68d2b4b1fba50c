"""Channels that hold a user's arrays, and are known by a digest of them."""

import hashlib
from typing import Any

import numpy as np


class HoldsData:
    """For a channel that holds a user's arrays. Its text has their digest, so that text tells any two apart."""

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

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
