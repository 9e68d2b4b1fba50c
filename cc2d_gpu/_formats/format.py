"""The public face of a stored format."""

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.protocol import Device, Work
from .._batches import devices, inputs, outputs
from .._batches.inputs import Source
from .._fields.field import Field
from .._support import checks, files
from .._support.public import public
from . import description, presets, writing
from .layout import checked_layout
from .result import RepairResult
from .scheme import Scheme
from .streams import reencoding
from .streams import repair as streams
from .streams.batch import Repairer
from .streams.report import ReencodeReport, RepairReport
from .terms import Terms

_BYTE: np.dtype[Any] = np.dtype(np.uint8)
_TRIALS = 64  # random blocks that show a layout to be encodable; a wrong one passes each half the time at most


def _rows_of_bytes(name: str, value: Any, size: int, maskable: bool = False) -> Source:
    if isinstance(value, bytes | bytearray | memoryview):
        value = np.frombuffer(value, np.uint8)
        if not size or len(value) % size:
            raise ValueError(f"{name} has {len(value):,} bytes, which is not a whole number of blocks of {size:,}")
        value = value.reshape(-1, size)
    elif getattr(value, "ndim", 0) == 1 and 0 < size < value.size and value.size % size == 0:
        raise ValueError(f"{name} must have shape (..., {size}), not {value.shape}; pass {name}.reshape(-1, {size})")
    return inputs.symbols(name, value, Field(256), (size,), maskable)


def _mapped(
    work: Work, sources: Sequence[Source | None], backend: str, threads: int | None, out: Any = None
) -> list[Any]:
    assert sources[0] is not None
    rows = outputs.rows_of(out, list(filter(None, sources)), (work.outputs[0][0],))
    return maps.run_work(work, sources, registry.for_source(backend, sources[0]), threads, rows)


@public
class Format:
    """A layout of codewords in blocks of bytes, as a disc, a radio link or a flash chip stores them.

    Its methods take an array with any number of leading axes, or the `bytes` of whole blocks.

    Args:
        size: The number of bytes in a block.
        words: A list of families (code, positions). A code is over any GF(2^m), or is a `NandHamming`. `positions` has
            the shape (W, n) or (W, M, N), and says where each symbol of W words lies. Over GF(256) it is a byte's
            offset. Otherwise it is that of the symbol's first and highest bit, 8 * offset + j with j = 0 the highest.
            -1 is a zero that is not stored. Families may cross, and are encoded in order.
        data: The offsets of the user's bytes, which are read after the mask and before the table. "whole_bytes" are
            those that hold message symbols and no parity, and "message_bits" packs the words' messages end to end. The
            default is the first, unless those bytes are not the messages.
        mask: `size` bytes that are XORed onto a stored block first, such as a scrambler's sequence.
        table: 256 different bytes, which take each unmasked byte to its symbol.
        marker: The bytes that each stored block starts with. `encode` writes them, `repair` restores them, and
            `repair_file` finds blocks by them.
        erased_pages: Whether a word that is no codeword, and is stored with at most t zero bits, is erased flash. It
            then comes back as all ones.

    >>> import numpy as np
    >>> from cc2d_gpu import Code
    >>> two_words = Format(20, [(Code.reed_solomon(256, 10, 6), np.arange(20).reshape(10, 2).T)])
    >>> block = two_words.encode(b"Hello, world")
    >>> block[0, 2:6] = 0
    >>> result = two_words.repair(block)
    >>> result, result.data.tobytes()
    (<RepairResult: 1 CORRECTED>, b'Hello, world')
    """

    def __init__(
        self,
        size: int,
        words: Any,
        *,
        data: Any = None,
        mask: Any = None,
        table: Any = None,
        marker: Any = None,
        erased_pages: bool = False,
    ) -> None:
        self._preset: str | None = None
        self._scheme = Scheme(checked_layout(size, words, data, mask, table, marker, erased_pages))

    @classmethod
    def _of(cls, preset: str | None, scheme: Scheme) -> "Format":
        made = cls.__new__(cls)
        made._preset, made._scheme = preset, scheme
        return made

    @property
    def _terms(self) -> Terms:
        return presets.named_in(self._preset, self._scheme.is_flash).terms

    @property
    def _revision(self) -> int:
        """Raise it when `repair` changes what it returns, so that simulations' old counts are kept apart."""
        scheme = self._scheme
        passes_failures_on = scheme.layout.crosses and scheme.crossing.leaders
        return scheme.revision + int(bool(passes_failures_on) or any(words.starts_again for words in scheme.families))

    @classmethod
    def parse(cls, text: str | os.PathLike[str]) -> "Format":
        """The format that a text names.

        Args:
            text: The path of a JSON file, or one of the presets cdrom, dvdrom, cadu, ts204 and nand with its options.

        >>> Format.parse("cadu:depth=5")
        <Format cadu:depth=5,dual=true,randomized=true,n=255: 1115 bytes of data in 1279>
        """
        return cls._of(*description.parse(text))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Format":
        """The format of a stored description.

        Args:
            text: JSON that `to_json` or a person wrote.
        """
        return cls._of(*description.from_json(text))

    def to_json(self) -> str:
        """A description that every later release opens as the same format."""
        return writing.of_preset(self._preset) if self._preset else writing.of_layout(self._scheme.layout)

    @property
    def size(self) -> int:
        """The number of bytes in a block."""
        return self._scheme.size

    @property
    def data_size(self) -> int:
        """The number of the user's bytes in a block."""
        return self._scheme.layout.data_size

    def repair(
        self, blocks: Any, erasures: Any = None, *, backend: str = "auto", threads: int | None = None, out: Any = None
    ) -> RepairResult:
        """Repairs each block by itself, and gives it a status.

        Args:
            blocks: Stored bytes, of shape (..., size).
            erasures: A bool mask of bytes that broadcasts to `blocks`.
            backend, threads: As for `Decoder`.
            out: A contiguous array to write the repaired blocks to, in place of a new one.
        """
        result = self._repair_each(blocks, erasures, backend=backend, threads=threads, out=out)
        if len(numbers := self._scheme.out_of_sequence(result.blocks, result.good)):
            result._lose(numbers)
        return result

    def _repair_each(self, blocks: Any, erasures: Any, *, backend: str, threads: int | None, out: Any) -> RepairResult:
        """For blocks that need not follow one another."""
        scheme, source = self._scheme, _rows_of_bytes("blocks", blocks, self.size, maskable=True)
        masks = inputs.masks_of(source, erasures)

        def run(device: Device, chunks: Sequence[Any], outputs: Sequence[Any]) -> None:
            scheme.repair(device, chunks[0], inputs.joined_masks(chunks[2:]), chunks[1], outputs)

        results = [(self.size, _BYTE), (1, _BYTE), (1, np.dtype(np.int32)), (scheme.parts, _BYTE)]
        work = Work(run, results, scheme.repairing_bytes(bool(masks)), many_launches=True, subject=scheme)
        repaired, status, corrected, good = _mapped(
            work, [source, scheme.notes(source, masks), *masks], backend, threads, out
        )
        return RepairResult(
            source.like(repaired, (self.size,)) if out is None else out,
            source.like(status),
            source.like(corrected),
            source.like(good.view(np.bool_), (scheme.parts,)),
            form=self,
            options={"backend": backend, "threads": threads},
        )

    def repair_file(
        self,
        path: files.Name,
        output: files.Name | None = None,
        *,
        data: bool = False,
        offset: int = 0,
        erasures: Any = None,
        sync: bool = True,
        c2: files.Name | None = None,
        report: files.Name | None = None,
        picture: files.Name | None = None,
        backend: str = "auto",
        threads: int | None = None,
        progress: bool | None = None,
    ) -> RepairReport:
        """Checks a dump, a piece at a time, and writes its repair if an output is given.

        Args:
            path: A file, a device, a pipe, or "-" for standard input.
            output: The file to write. It has each block repaired where it lies, and all other bytes as they were.
            data: Whether the output has only the user's bytes of each block that was found.
            offset: The number of bytes to pass over at the start.
            erasures: An array or a file with 0 or 1 for each byte: of the dump, of its blocks, or of one block for all.
            sync: Whether blocks are found by their markers or sector numbers, after any slip. Otherwise, or if the
                format has neither, they lie end to end.
            c2: A file of C2 pointers, with a bit for each byte, in place of `erasures`.
            report: A CSV file to write, with a row for each block that is not clean and for each slip, gap and break.
            picture: An image file to write, with a map of the same.
            backend, threads: As for `Decoder`.
            progress: Whether a long run shows a progress bar. By default it does so on a terminal alone.

        >>> import pathlib, tempfile
        >>> cadu, dump = Format.parse("cadu:depth=5"), pathlib.Path(tempfile.mkdtemp(), "dump")
        >>> frames = cadu.encode(bytes(4 * 1115)).tobytes()
        >>> _ = dump.write_bytes(frames[:2558] + b"?" + frames[2558:])
        >>> cadu.repair_file(dump)
        RepairReport(ok=True, clean=4, repaired=0, lost=0, unchecked=0,
                     notes=['1 slip: +1 byte at frame 2 (offset 2,558)'])
        """
        if erasures is not None and c2 is not None:
            raise ValueError("erasures and c2 both give erasure flags; pass one of them")
        if checks.flag("data", data) and output is None:
            raise ValueError("data=True says what to write, so it needs an output")
        request = streams.Request(
            path=files.checked_name("path", path),
            output=output and files.checked_name("output", output),
            data=data,
            offset=checks.integer("offset", offset, 0),
            erasures=erasures,
            c2=c2 and files.checked_name("c2", c2),
            sync=checks.flag("sync", sync),
            report=report and files.checked_name("report", report),
            picture=picture and files.checked_name("picture", picture),
            progress=progress,
            title=str(self),
        )
        return streams.repair_file(self._repairer(backend, threads), request)

    def _repairer(self, backend: str = "auto", threads: int | None = None) -> Repairer:
        registry.resolve(backend)
        preset = presets.named_in(self._preset, self._scheme.is_flash)
        return Repairer(
            self._scheme, preset.terms, preset.synchroniser, self._repair_each, backend, maps.checked_threads(threads)
        )

    def _read_data(self, blocks: Any, good: Any, *, backend: str, threads: int | None) -> Any:
        source = _rows_of_bytes("blocks", blocks, self.size)
        work = self._work(self._scheme.read_data, self.data_size, 3 * self.size)
        return source.like(
            _mapped(work, [source, self._scheme.reading_notes(source, good)], backend, threads)[0], (self.data_size,)
        )

    def encode(
        self, data: Any, *, first: int = 0, backend: str = "auto", threads: int | None = None, out: Any = None
    ) -> Any:
        """Encodes data into stored blocks of shape (..., size).

        Args:
            data: The user's bytes, of shape (..., data_size).
            first: The LBA from which `cdrom` and `dvdrom` number their sectors. `cdrom` writes Mode 1. For dispersed
                packets it is the number of the first, as every eighth starts a group.
            backend, threads: As for `Decoder`.
            out: A contiguous array to write the blocks to, in place of a new one.
        """
        source = _rows_of_bytes("data", data, self.data_size)
        self._check_encodable()
        work = self._work(self._scheme.encode, self.size, self._scheme.encoding_bytes())
        numbers = self._scheme.numbers(checks.integer("first", first, 0), source.count)
        self._check_fixed_data(source)
        (blocks,) = _mapped(work, [source, numbers], backend, threads, out)
        return source.like(blocks, (self.size,)) if out is None else out

    def reencode(self, blocks: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """Writes the checksums and parity of blocks anew, as an edit needs. It repairs nothing.

        Args:
            blocks: Stored bytes, of shape (..., size). They are not changed, and the result is a new array.
            backend, threads: As for `Decoder`.
        """
        source = _rows_of_bytes("blocks", blocks, self.size)
        self._check_encodable()
        work = self._work(self._scheme.reencode, self.size, self._scheme.encoding_bytes())
        return source.like(_mapped(work, [source], backend, threads)[0], (self.size,))

    def reencode_file(
        self,
        path: files.Name,
        output: files.Name,
        *,
        offset: int = 0,
        sync: bool = True,
        backend: str = "auto",
        threads: int | None = None,
        progress: bool | None = None,
    ) -> ReencodeReport:
        """Copies an edited dump, a piece at a time, with the checksums and parity of each block written anew.

        It repairs nothing, so any damage becomes valid data. Repair a dump before you edit it.

        Args:
            path, offset, sync, backend, threads, progress: As for `repair_file`.
            output: The file to write.
        """
        self._check_encodable()
        request = reencoding.Request(
            files.checked_name("path", path),
            files.checked_name("output", output),
            checks.integer("offset", offset, 0),
            checks.flag("sync", sync),
            progress,
        )
        reencode = functools.partial(self.reencode, backend=backend, threads=threads)
        return reencoding.reencode_file(self._repairer(backend, threads), reencode, request)

    def _work(self, step: Callable[..., None], output_size: int, footprint: int) -> Work:
        return Work(
            lambda device, chunks, outputs: step(device, *chunks, outputs[0]),
            [(output_size, _BYTE)],
            footprint,
            many_launches=True,
            subject=self._scheme,
        )

    def _check_fixed_data(self, data: Source) -> None:
        if not (fixed := self._scheme.fixed_data):
            return
        with devices.where_it_is(data.array):
            given = devices.to_host(data.array[..., fixed.offset]).ravel()
        allowed = np.isin(given, fixed.stored)
        if not allowed.all():
            number, offset = int(allowed.argmin()), fixed.offset % self.data_size
            raise ValueError(f"byte {offset} of the data of block {number} is {given[number]}, and {fixed.why}")

    def _check_encodable(self) -> None:
        if not self._preset and self._encoding_problem:
            raise ValueError(f"this format can be repaired but not encoded: {self._encoding_problem}")

    @functools.cached_property
    def _encoding_problem(self) -> str | None:
        layout, device = self._scheme.layout, registry.host_backend()
        for number, family in enumerate(layout.families):
            if (family.positions[:, family.is_parity] < 0).any():
                return f"words[{number}] does not store all its parity"
            if layout.data_bits is None and family.covered(self.size, family.is_parity)[layout.data].any():
                return f"some of the data lie on the parity of words[{number}]"
        if layout.crosses:
            trials = _TRIALS if any(family.in_bits for family in layout.families) else _TRIALS // 8
            blocks = np.random.default_rng(0).integers(256, size=(trials, self.size), dtype=np.uint8)
            self._scheme.protect(device, blocks)
            if not self._scheme.crossing.are_valid(device, blocks).all():
                return (
                    "the parity of one family spoils the words of an earlier one. "
                    "List a family after those whose parity it covers"
                )
        return None

    def __eq__(self, other: object) -> bool:
        return self.to_json() == other.to_json() if isinstance(other, Format) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._preset, self.size))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def __str__(self) -> str:
        families = self._scheme.layout.families
        return self._preset or " and ".join(
            f"{len(family.positions)} x [{family.code.n}, {family.code.k}]" for family in families
        )

    def __repr__(self) -> str:
        return f"<Format {self}: {self.data_size} bytes of data in {self.size}>"
