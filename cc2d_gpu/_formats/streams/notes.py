"""What a user should know of a repaired dump beyond its counts, in sentences."""

from collections.abc import Callable, Iterator
from typing import Any

from ..._decoding.result import Status
from ..._storage.dumps import Dump
from ..._support import files
from ..scheme import Scheme
from ..terms import Terms
from .events import Kind
from .ledger import Ledger
from .rows import length_text

_MOST_LISTED = 8


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Notes:
    """`fate` says what became of the bytes that lie in no block, if anything was written."""

    def __init__(self, scheme: Scheme, terms: Terms, dump: Dump, ledger: Ledger, fate: str) -> None:
        self._scheme, self._dump, self._ledger, self._fate = scheme, dump, ledger, fate
        self._terms, self._block, self._address = terms, terms.block, terms.address

    def all(self, *, of_data: bool) -> list[str]:
        return [
            *self._of_the_ends(),
            *self._of_events(of_data),
            *self._of_losses(),
            *self._of_warnings(),
            *self._ledger.advice,
        ]

    def _of_the_ends(self) -> Iterator[str]:
        dump, ledger, fate = self._dump, self._ledger, self._fate
        if dump.offset:
            yield f"the {dump.offset:,} bytes before the offset are not checked{fate}"
        if ledger.event_counts[Kind.HEADER]:
            yield f"the {length_text(ledger.events[0]['amount'])} before the first {self._block} are not checked{fate}"
        if trailer := ledger.trailer_bits + 8 * self._scheme.layout.trailer:
            yield f"each {self._block} has a trailer of {length_text(trailer)}, which are not checked{fate}"
        if not ledger.statuses.total():
            yield f"the dump holds no whole {self._block}"
        elif (tail := dump.bytes_read - ledger.end) > 0:
            yield f"the dump ends in a part block of {tail:,} bytes, which are not checked{fate}"

    def _listed(self, kind: Kind, noun: str, describe: Callable[[dict[str, Any]], str]) -> str:
        count = self._ledger.event_counts[kind]
        shown = [describe(event) for event in self._ledger.events if event["kind"] == kind.name.lower()][:_MOST_LISTED]
        return f"{_counted(count, noun)}: {', '.join(shown)}{' and more' * (count > len(shown))}"

    def _of_events(self, of_data: bool) -> Iterator[str]:
        counts, ledger = self._ledger.event_counts, self._ledger

        def where(event: dict[str, Any]) -> str:
            return f"{self._address} {event['address']} (offset {event['offset']:,})"

        if counts[Kind.SLIP]:
            yield self._listed(
                Kind.SLIP, "slip", lambda event: f"{length_text(event['amount'], '+')} at {where(event)}"
            )
        if counts[Kind.GAP]:
            gaps = self._listed(Kind.GAP, "gap", lambda event: f"{length_text(event['amount'])} at {where(event)}")
            yield gaps if self._scheme.address_step else f"{gaps}; {self._block}s may be lost there"
        if counts[Kind.INVERSION]:
            yield self._listed(Kind.INVERSION, "change", where).replace(":", " of polarity: at", 1)
        if ledger.inverted_blocks:
            yield f"{_counted(ledger.inverted_blocks, self._block)} had every bit inverted"
        if counts[Kind.BREAK]:
            breaks = self._listed(Kind.BREAK, "break", lambda event: f"{event['amount']:+,} at {where(event)}")
            yield (
                f"{breaks.replace(':', ' in the addresses:', 1)}; sectors are missing, repeated or out of order"
                + ", so the data are not a true image" * of_data
            )

    def _of_losses(self) -> Iterator[str]:
        ledger, scheme = self._ledger, self._scheme
        if unchecked := ledger.count("unchecked"):
            yield f"{unchecked:,} {self._block}s cannot be checked, and stay as they are: {self._terms.why_unchecked}"
        if ledger.good_parts_of_lost:
            parts = f"{ledger.count('lost') * scheme.parts:,} {self._terms.part}s"
            yield f"{ledger.good_parts_of_lost:,} of the {parts} of the lost {self._block}s are good"
        if 2 * ledger.count("lost") > ledger.statuses.total():
            yield f"most are lost, so the format or the offset may be wrong{self._identifying}"

    @property
    def _identifying(self) -> str:
        return "" if self._dump.length is None else f"; try `cc2d identify {files.shell_word(self._dump.path)}`"

    def _of_warnings(self) -> Iterator[str]:
        ledger, stand_in = self._ledger, "which a tool may have written in place of lost data"
        if beyond := ledger.statuses[Status.BEYOND_RADIUS]:
            yield f"{beyond:,} were repaired past the guarantee, and no checksum confirms them"
        if self._scheme.is_flash and (erased := ledger.warned["erased"]):
            yield f"{_counted(erased, self._block)} erased: never written, or filled with FF since"
        sentences = {
            "rotated": "lost, as they decode only to shifted codewords: the dump slips, or the offset is wrong",
            "unconfirmed": "with an unconfirmed repair, which may be wrong: noise would pass more than once in 100",
            "made_blank": f"repaired into a constant block or word, {stand_in}",
            "lost_blank": f"lost, and blank: one repeated byte, {stand_in}",
            "good_blank": f"blank, and yet good: one repeated byte, {stand_in}",
            "partly_blank": f"good, but with some words blank or erased, {stand_in}",
            "may_be_inverted": "good, but just before a change of polarity, and so perhaps inverted",
        }
        if ledger.strain.is_suspect:
            yield ledger.strain.warning(self._identifying)
        for name, sentence in (sentences | {finding: finding for finding in ledger.findings}).items():
            if count := ledger.warned[name]:
                first = f"{self._address} {ledger.first_warned[name]}"
                yield f"{_counted(count, self._block)} {sentence}; the first is {first}"
