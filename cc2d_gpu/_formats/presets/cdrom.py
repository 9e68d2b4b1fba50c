"""The preset of CD-ROM sectors, in the three sizes that tools write."""

import functools
from typing import Any

from ..scheme import Scheme
from ..streams.window import Window
from ..terms import Terms
from . import cd_headless
from .cd_sectors import MARKER, SIZE, CdRom
from .detection import long_markers
from .preset import Guess, Preset

_WITH_SUBCHANNELS = SIZE + 96


def _scheme(scrambled: bool = False, *, size: int = SIZE) -> Scheme:
    if size not in (SIZE, _WITH_SUBCHANNELS, cd_headless.SIZE):
        raise ValueError(f"size must be {SIZE}, {_WITH_SUBCHANNELS} or {cd_headless.SIZE}, not {size}")
    return cd_headless.Headless(scrambled) if size == cd_headless.SIZE else CdRom(scrambled, size)


def _guesses(window: Window) -> list[Guess]:
    frames, _ = long_markers(MARKER, window)
    if frames.size:
        return [Guess({"scrambled": scrambled}, frames) for scrambled in (False, True)]
    return [Guess({"size": cd_headless.SIZE}, frames) for frames in cd_headless.likely_sectors(window)]


def _with_trailer(options: dict[str, Any], length: int) -> dict[str, Any] | None:
    return options | {"size": _WITH_SUBCHANNELS} if SIZE + length == _WITH_SUBCHANNELS else None


PRESET = Preset(
    "cdrom",
    _scheme,
    _guesses,
    functools.partial(long_markers, MARKER),
    terms=Terms("sector", "LBA", why_unchecked="Mode 0, Form 2 without an EDC, or Mode 2 with an address in doubt"),
    with_trailer=_with_trailer,
)
