"""The public face of identification."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support import checks, files
from ..._support.public import public
from ..erased import are_written
from ..format import Format
from ..presets import with_trailer
from ..streams.rows import length_text
from . import coverage, markers, search
from .coverage import Coverage
from .markers import Markers
from .samples import Samples
from .search import Choice

_NEARLY_ALL = 0.95  # of a dump's bytes
_LEAST_PAGES = 4  # of a partition
_BY_CHANCE, _CLEAR_GAIN = 0.01, 0.05


@public
@dataclass(frozen=True, kw_only=True)
class Identification:
    """What `identify` found out about a dump.

    Attributes:
        format: The preset that the dump is in, or else a layout of the code that was found.
        offset: The byte at which its first block starts.
        notes: Warnings and findings, which should be read.
        tried, decoded: How many blocks were read, and how many of those decoded.
        share: The fraction of the bytes that were read which lies in blocks that decode. Erased pages are left out.
        alike: The other presets that parity cannot tell from this one.
        erased: How many of the blocks that decoded are erased pages.
        description: What the blind search found, as pairs of a name and a phrase. It is empty if there was none.
        other: The format of another part of the dump, if one was found. The notes say where.
    """

    format: Format
    offset: int
    notes: list[str]
    tried: int
    decoded: int
    share: float
    alike: list[str]
    erased: int = 0
    description: tuple[tuple[str, str], ...] = ()
    other: Format | None = None


def samples_of(path: files.Name) -> Samples:
    with files.open_input(files.checked_name("path", path)) as file, files.naming(path):
        samples = Samples.of(file)
    if samples.length == 0:
        raise ValueError(f"{os.fspath(path)} is empty")
    return samples


class _Found(NamedTuple):
    choice: Choice
    covered: Coverage

    @classmethod
    def of(cls, choice: Choice, samples: Samples) -> "_Found":
        return cls(choice, coverage.of(choice, samples.windows))

    @property
    def format(self) -> Format:
        return search.parsed(self.choice.text)


def _first_choice(samples: Samples, presets: bool) -> Choice | None:
    pieces = samples.pieces() if presets else []
    return (
        search.by_markers(pieces) or search.by_trial(pieces, samples.length) or search.blindly(samples, presets=presets)
    )


def _may_be_wear(found: _Found) -> bool:
    """Whether pages that are lost at random could leave so long a stretch in which none decodes."""
    covered, size = found.covered, found.format.size
    lost = int(are_written(covered.rest.rows(8 * np.arange(0, covered.rest.length - size + 1, size), size)).sum())
    return lost < _LEAST_PAGES or bool(covered.share and covered.tried * (1 - covered.share) ** lost > _BY_CHANCE)


def _best_for_flash(found: _Found, samples: Samples) -> _Found:
    """A preset may fit only some words or pages of another layout."""
    is_doubted = found.format._scheme.is_flash and not found.choice.finding and found.covered.share < _NEARLY_ALL
    if not (is_doubted and (choice := search.blindly(samples, presets=True, quickly=True))):
        return found
    other = _Found.of(choice, samples)
    return other if other.covered.share > found.covered.share + _CLEAR_GAIN else found


def _other_choice(found: _Found, length: int | None, presets: bool) -> Choice | None:
    """What fits the longest stretch that the choice leaves out."""
    if found.covered.share >= _NEARLY_ALL:
        return None
    rest = Samples([found.covered.rest], length)
    pieces = rest.pieces()[:1]
    if not pieces or found.format._repairer().can_synchronise:
        return search.by_markers(pieces)
    moved = search.on_another_grid(found.choice.text, pieces[0], length)
    if moved and (moved.place - found.choice.place) % found.format.size:
        return moved._replace(finding=found.choice.finding)
    other = search.by_markers(pieces) if presets else None
    if other or not found.format._scheme.is_flash or _may_be_wear(found):
        return other
    other = search.by_trial(pieces, length) if presets else None
    if not other or other.text == found.choice.text:
        other = search.blindly(rest, presets=presets, quickly=True)
    # Worn pages give the same code again.
    return other if other and other.text != found.choice.text else None


def _with_its_trailer(found: _Found, samples: Samples) -> _Found:
    """A preset may have an option that takes the trailer into its blocks. The last block must have one too."""
    bits, choice = found.covered.trailer_bits, found.choice
    if not bits or bits % 8 or not (text := with_trailer(choice.text, bits // 8)):
        return found
    alike = tuple(with_trailer(other, bits // 8) or other for other in choice.alike)
    longer = _Found.of(choice._replace(text=text, alike=alike), samples)
    return longer if longer.covered.decoded >= found.covered.decoded - 2 * (len(samples.windows) - 1) else found


def _of_the_other(found: _Found, other: _Found) -> str:
    if other.format._preset:
        what = f"fits {other.choice.text}"
    else:
        what = "fits the same layout" if other.format == found.format else "fits another layout"
    return f"another part of the dump {what}, with --offset {other.covered.offset}"


def _notes(found: _Found, other: _Found | None, samples: Samples) -> Iterator[str]:
    (choice, covered), block = found, found.format._terms.block
    reason = "this one gives the plainer data" if choice.by_its_data else "this one is the commoner, so check the data"
    for text in choice.alike:
        yield f"parity cannot tell it from {text}; {reason}"
    if trailer := covered.trailer_bits + 8 * found.format._scheme.layout.trailer:
        yield f"each {block} has a trailer of {length_text(trailer)}, which repair passes over"
    if covered.slips:
        yield f"the dump slips or has gaps in {covered.slips:,} of the places that were read; repair follows it"
    if covered.share < _NEARLY_ALL:
        rest, read = covered.rest, "what was read and is not erased" if covered.erased else "what was read"
        where = f"; bytes {rest.offset:,} to {rest.offset + rest.length - 1:,} hold none" * (rest.length > 0)
        yield f"only {covered.share:.0%} of {read} lies in {block}s that decode{where}"
    if other:
        yield _of_the_other(found, other)
    yield from covered.warnings
    if choice.finding and not found.format._preset:
        yield from choice.finding.caveats()
    if samples.length is None:
        yield f"only the first {samples.windows[0].length:,} bytes of the pipe were read"


def _is_better(other: _Found, found: _Found) -> bool:
    """Of two formats the answer is the one that covers more, and of two grids of one the earlier."""
    if other.choice.text == found.choice.text:
        return other.choice.place < found.choice.place
    return other.covered.share > found.covered.share


def of_samples(samples: Samples, presets: bool = True) -> Identification | None:
    if not (choice := _first_choice(samples, presets)):
        return None
    found, other = _best_for_flash(_Found.of(choice, samples), samples), None
    if second := _other_choice(found, samples.length, presets):
        other = _Found.of(second, samples)
        found, other = (other, found) if _is_better(other, found) else (found, other)
        other = other if other.covered.share else None
    found = _with_its_trailer(found, samples)
    choice, covered = found
    return Identification(
        format=found.format,
        offset=covered.offset,
        notes=list(_notes(found, other, samples)),
        tried=covered.tried,
        decoded=covered.decoded,
        share=covered.share,
        alike=list(choice.alike),
        erased=covered.erased,
        description=tuple(choice.finding.description()) if choice.finding else (),
        other=other.format if other and other.format != found.format else None,
    )


def markers_in(samples: Samples) -> list[Markers]:
    """Each preset's markers, from the sample that has the most of them."""
    found = sorted((one for window in samples.windows for one in markers.of_presets(window)), key=lambda one: one.count)
    return list({one.preset: one for one in found}.values())


@public
def identify(path: files.Name, *, presets: bool = True) -> Identification | None:
    """Finds which preset a dump is in, or else the BCH or Hamming code of its NAND pages. It is None if nothing fits.

    Args:
        path: The dump. Up to 16 MiB are read, from all over it.
        presets: Whether the presets are tried first. Without them the search is blind, and its result is a layout.

    >>> import pathlib, tempfile
    >>> dump = pathlib.Path(tempfile.mkdtemp(), "dump")
    >>> _ = dump.write_bytes(b"header" + Format.parse("cdrom").encode(bytes(9 * 2048)).tobytes())
    >>> found = identify(dump)
    >>> str(found.format), found.offset, found.decoded
    ('cdrom:scrambled=false', 6, 9)
    """
    return of_samples(samples_of(path), checks.flag("presets", presets))


@public
def find_markers(path: files.Name) -> list[Markers]:
    """The presets' markers that come at a period in a dump, whether or not its frames decode.

    Args:
        path: The dump. If it has more than 16 MiB, markers are counted in a sample of 1 MiB.
    """
    return markers_in(samples_of(path))
