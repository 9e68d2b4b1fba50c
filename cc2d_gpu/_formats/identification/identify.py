"""The public face of identification."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from ..._support import files
from ..._support.public import public
from ..format import Format
from ..streams.rows import length_text
from . import coverage, markers, search
from .coverage import Coverage
from .markers import Markers
from .samples import Samples
from .search import Choice

_NEARLY_ALL = 0.95  # of a dump's bytes


@public
@dataclass(frozen=True, kw_only=True)
class Identification:
    """What `identify` found out about a dump.

    Attributes:
        format: The preset that the dump is in.
        offset: The byte at which its first block starts.
        notes: Warnings and findings, which should be read.
        tried, decoded: How many blocks were read, and how many of those decoded.
        share: The fraction of the bytes that were read which lies in blocks that decode.
        alike: The other presets that parity cannot tell from this one.
    """

    format: Format
    offset: int
    notes: list[str]
    tried: int
    decoded: int
    share: float
    alike: list[str]


def samples_of(path: files.Name) -> Samples:
    with files.open_input(files.checked_name("path", path)) as file, files.naming(path):
        samples = Samples.of(file)
    if samples.length == 0:
        raise ValueError(f"{os.fspath(path)} is empty")
    return samples


def _other_choice(choice: Choice, covered: Coverage, length: int | None) -> Choice | None:
    """What fits the longest stretch that the choice leaves out."""
    if covered.share >= _NEARLY_ALL:
        return None
    pieces = Samples([covered.rest], length).pieces()[:1]
    if pieces and not search.parsed(choice.text)._repairer().can_synchronise:
        return search.on_another_grid(choice.text, pieces[0], length) or search.by_markers(pieces)
    return search.by_markers(pieces)


def _notes(choice: Choice, covered: Coverage, other: tuple[Choice, Coverage] | None, samples: Samples) -> Iterator[str]:
    block = search.parsed(choice.text)._terms.block
    reason = "this one gives the plainer data" if choice.by_its_data else "this one is the commoner, so check the data"
    for text in choice.alike:
        yield f"parity cannot tell it from {text}; {reason}"
    if covered.trailer_bits:
        yield f"each {block} has a trailer of {length_text(covered.trailer_bits)}, which repair passes over"
    if covered.slips:
        yield f"the dump slips or has gaps in {covered.slips:,} of the places that were read; repair follows it"
    if covered.share < _NEARLY_ALL:
        rest = covered.rest
        where = f"; bytes {rest.offset:,} to {rest.offset + rest.length - 1:,} hold none" * (rest.length > 0)
        yield f"only {covered.share:.0%} of what was read lies in {block}s that decode{where}"
    if other:
        yield f"another part of the dump fits {other[0].text}, with --offset {other[1].offset}"
    if samples.length is None:
        yield f"only the first {samples.windows[0].length:,} bytes of the pipe were read"


def of_samples(samples: Samples) -> Identification | None:
    pieces = samples.pieces()
    if not (choice := search.by_markers(pieces) or search.blindly(pieces, samples.length)):
        return None
    found, other = (choice, coverage.of(choice, samples.windows)), None
    if second := _other_choice(*found, samples.length):
        other = second, coverage.of(second, samples.windows)
        # Of two formats the answer is the one that covers more, and of two grids of one the earlier.
        if second.place < choice.place if second.text == choice.text else other[1].share > found[1].share:
            found, other = other, found
    choice, covered = found
    return Identification(
        format=search.parsed(choice.text),
        offset=covered.offset,
        notes=list(_notes(choice, covered, other, samples)),
        tried=covered.tried,
        decoded=covered.decoded,
        share=covered.share,
        alike=list(choice.alike),
    )


def markers_in(samples: Samples) -> list[Markers]:
    """Each preset's markers, from the sample that has the most of them."""
    found = sorted((one for window in samples.windows for one in markers.of_presets(window)), key=lambda one: one.count)
    return list({one.preset: one for one in found}.values())


@public
def identify(path: files.Name) -> Identification | None:
    """Finds which preset a dump is in, or returns None.

    Args:
        path: The dump. Up to 16 MiB are read, from all over it.

    >>> import pathlib, tempfile
    >>> dump = pathlib.Path(tempfile.mkdtemp(), "dump")
    >>> _ = dump.write_bytes(b"header" + Format.parse("cdrom").encode(bytes(9 * 2048)).tobytes())
    >>> found = identify(dump)
    >>> str(found.format), found.offset, found.decoded
    ('cdrom:scrambled=false', 6, 9)
    """
    return of_samples(samples_of(path))


@public
def find_markers(path: files.Name) -> list[Markers]:
    """The presets' markers that come at a period in a dump, whether or not its frames decode.

    Args:
        path: The dump. If it has more than 16 MiB, markers are counted in a sample of 1 MiB.
    """
    return markers_in(samples_of(path))
