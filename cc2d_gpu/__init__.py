"""Batched encoding and decoding of 2-D constacyclic codes, on SIMD and CUDA."""

import importlib

from . import _old_paths

__version__ = "0.1.0"

TYPE_CHECKING = False  # type checkers take it for typing's, which is slow to import

if TYPE_CHECKING:
    from ._names import *  # noqa: F403
else:
    # Nothing slow is imported before it is used, so that the `cc2d` command can first take charge of Ctrl-C.

    def _load() -> None:
        names = importlib.import_module("._names", __name__)
        globals().update({name: getattr(names, name) for name in ("__all__", *names.__all__)})

    def __getattr__(name: str) -> object:
        if name == "channels":
            return importlib.import_module(".channels", __name__)
        if name == "__all__" or not name.startswith("_"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return list(globals())


_old_paths.install()
