"""Gives a public name its public path, so that a pickle does not depend on where the source lies."""

from collections.abc import Callable
from typing import TypeVar

_Named = TypeVar("_Named")


def published_in(module: str) -> Callable[[_Named], _Named]:
    def publish(named: _Named) -> _Named:
        named.__module__ = module
        return named

    return publish


public = published_in("cc2d_gpu")
public_channel = published_in("cc2d_gpu.channels")
