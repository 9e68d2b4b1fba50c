"""Reading text however it was saved, and writing files that appear whole or not at all."""

import codecs
import contextlib
import itertools
import os
import secrets
import shlex
import stat
import string
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from . import checks
from .syncing import Syncer

Name = str | os.PathLike[str]

STANDARD_INPUT, STANDARD_OUTPUT = 0, 1
_MOST_LINKS = 40
_PLAIN = (string.ascii_letters + string.digits + " ./_-").encode()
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
    """The text of some bytes, with Unix line ends and no byte-order mark."""
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode(encoding_of(data))
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise ValueError(f"{source} is not text in UTF-8 or UTF-16")


def read_text(path: Name, limit: int) -> str:
    too_large = ValueError(f"{path} is larger than {limit >> 20} MiB, the limit for this kind of text file")
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise too_large
        data = file.read(limit + 1)
    if len(data) > limit:
        raise too_large
    return decode_text(data, path)


def checked_name(name: str, value: Any) -> Name:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be the name of a file, not {checks.shown(value)}")
    return value


def name_or_none(name: str, value: Any) -> str | None:
    return None if value is None else os.fsdecode(checked_name(name, value))


def make_folder(path: str | None) -> None:
    if path is not None:
        os.makedirs(path, exist_ok=True)


def descriptor_of(path: Name) -> int | None:
    """The open descriptor that a name such as /dev/stdout stands for, if any. "-" is standard output."""
    if (name := os.fspath(path)) == "-":
        return STANDARD_OUTPUT
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(os.path.abspath(name))
        if last.isdecimal() and os.path.realpath(folder) in folders:
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(os.path.realpath(folder), os.readlink(name))
    return None


def is_standard_output(path: str) -> bool:
    if (descriptor := descriptor_of(path)) is None:
        return False
    with contextlib.suppress(OSError):
        return os.path.sameopenfile(descriptor, STANDARD_OUTPUT)
    return False


def opened_descriptor(descriptor: int, mode: str) -> BinaryIO:
    """It goes on from where the descriptor stands. Opening its name anew would empty a file that `>>` appends to."""
    return cast(BinaryIO, open(descriptor, mode, closefd=False))


def open_input(path: Name) -> BinaryIO:
    """The name "-" stands for standard input."""
    with naming(path):
        return opened_descriptor(STANDARD_INPUT, "rb") if os.fspath(path) == "-" else open(path, "rb")


def _same_file(one: str, other: str) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def check_outputs(outputs: Iterable[Name | None], sources: Iterable[Name | None]) -> None:
    """No output may replace an input or another output."""

    def by_real_name(paths: Iterable[Name | None], dash: str) -> list[tuple[str, str]]:
        names = [os.fspath(path) for path in paths if path is not None]
        return [(dash if name == "-" else name, name) for name in names]

    written = by_real_name(outputs, "/dev/stdout")
    for _, name in written:
        if (descriptor := descriptor_of(name)) is not None:
            with naming(name):
                os.fstat(descriptor)  # if it is closed, one of our own files would get its number
    for (output, name), (source, _) in itertools.product(written, by_real_name(sources, "/dev/stdin")):
        if os.path.exists(source) and not Path(source).is_socket() and _same_file(output, source):
            raise ValueError(f"{name} is an input too, and writing it would lose it; name another output")
    for (one, name), (other, _) in itertools.combinations(written, 2):
        if _same_file(one, other):
            raise ValueError(f"{name} is named for two outputs")


def shell_word(name: str) -> str:
    """As a shell takes it. Bytes that are no text become escapes."""
    if name.isprintable():
        return shlex.quote(name)
    return "$'" + "".join(chr(byte) if byte in _PLAIN else f"\\x{byte:02x}" for byte in os.fsencode(name)) + "'"


@contextlib.contextmanager
def naming(path: Name) -> Iterator[None]:
    """Makes an OSError name this file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


class Outputs(contextlib.AbstractContextManager["Outputs"]):
    """Files written beside their targets, which take their places only once all are complete.

    A device, a pipe or an open descriptor is written as the data come.
    """

    def __init__(self) -> None:
        self._files: list[tuple[BinaryIO, Path | None, Path]] = []
        self._syncers: dict[BinaryIO, Syncer] = {}  # of the drafts

    def open(self, path: Name) -> BinaryIO:
        named = Path(path)
        with naming(path):
            if (descriptor := descriptor_of(path)) is not None:
                self._files.append((opened_descriptor(descriptor, "wb"), None, named))
                return self._files[-1][0]
            if named.exists() and not named.is_file():  # a device or a pipe cannot be replaced
                self._files.append((named.open("wb"), None, named))
                return self._files[-1][0]
            target = named.resolve()
            draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
            self._files.append((file := draft.open("xb"), draft, target))
            self._syncers[file] = Syncer(file)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            return file

    def writer(self, path: Name) -> Callable[[Any], None]:
        """Opens a file, and returns what writes to it and names it in any error."""
        file = self.open(path)

        def write(data: Any) -> None:
            with naming(path):
                size = file.write(data)
                if file in self._syncers:
                    self._syncers[file].note_written(size)

        return write

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            self.discard()

    def discard(self) -> None:
        """Closes the files, and removes those that have not taken their places."""
        for file, draft, _target in self._files:
            with contextlib.suppress(OSError):
                file.close()
            if draft:
                self._remove(draft, self._syncers[file])

    @staticmethod
    def _remove(draft: Path, syncer: Syncer) -> None:
        try:
            draft.unlink(missing_ok=True)
        except PermissionError:  # on Windows, while its syncer has it open
            syncer.wait()
            draft.unlink(missing_ok=True)

    def _commit(self) -> None:
        for file, draft, target in self._files:
            with naming(target):
                self._syncers[file].finish() if draft else file.flush()
                if draft:
                    file.close()  # Windows renames no file that is open
        for _, draft, target in self._files:
            if draft:
                draft.replace(target)
