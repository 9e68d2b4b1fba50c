"""Reading text however it was saved, and writing files that appear whole or not at all."""

import codecs
import contextlib
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]


def encoding_of(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, or failing those Windows-1252."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    if b"\0" in data[:200]:
        return "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(data: bytes, source: object) -> str:
    """With Unix line ends and no byte-order mark."""
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode(encoding_of(data))
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise ValueError(f"{source} is not text in UTF-8 or UTF-16")


def read_text(path: str | os.PathLike[str], limit: int) -> str:
    too_large = ValueError(f"{path} is larger than {limit >> 20} MiB, the limit for this kind of text file")
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise too_large
        data = file.read(limit + 1)
    if len(data) > limit:
        raise too_large
    return decode_text(data, path)


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Makes an OSError name this file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


class Outputs(contextlib.AbstractContextManager["Outputs"]):
    """Files written beside their targets, which take their places only once all are complete."""

    def __init__(self) -> None:
        self._files: list[tuple[BinaryIO, Path | None, Path]] = []

    def open(self, path: str | os.PathLike[str]) -> BinaryIO:
        named = Path(path)
        with naming(named):
            if named.exists() and not named.is_file():  # a device or a pipe cannot be replaced
                self._files.append((named.open("wb"), None, named))
                return self._files[-1][0]
            target = named.resolve()
            draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
            self._files.append((draft.open("xb"), draft, target))
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            return self._files[-1][0]

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for file, draft, _target in self._files:
                with contextlib.suppress(OSError):
                    file.close()
                if draft:
                    draft.unlink(missing_ok=True)

    def _commit(self) -> None:
        for file, draft, target in self._files:
            with naming(target):
                file.flush()
                if draft:
                    os.fsync(file.fileno())
        for _, draft, target in self._files:
            if draft:
                draft.replace(target)
