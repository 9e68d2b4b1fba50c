"""The public face of decoding."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.cpu import CpuBackend
from .._backends.protocol import LANES, Device, Work
from .._batches import devices, inputs, outputs
from .._codes.code import Code
from .._fields.integers import symbol_type
from .._plans.decoding import AMBIGUOUS, FAILED
from .._support import checks
from .._support.public import public
from . import identity
from .locators import LOCATORS
from .methods import METHODS, largest_set
from .result import DecodeResult
from .shared import Filler, SharedMasks, Solution
from .stages import Workspace
from .strategy import Options, Strategy


@public
class Decoder(identity.Named):
    """Decodes batches of arrays of one code, with hard decisions. It can be shared between threads, and pickled.

    Args:
        code: The code of the arrays.
        locator: How the damaged positions are found: "auto", "cascade", "product", "rank", "interleaved", "cluster",
            "search", "erasures" or "published".
        method: How the values at those positions are found: "auto", "exhaustive", "time" or "frequency".
        bounded: Whether to decode to a bounded distance, so that every array past the guarantee is FAILED.
        cluster: The size (h, w) of a patch of errors that must be corrected wherever it lies.
        partial: Whether an array that is not `ok` comes back with its rows and columns decoded as far as they go, and
            not as it was received.
        backend: Where the work runs: "auto", "cuda", "cpu" or "numpy". It changes no result.
        threads: The most CPU threads to use. By default the `cpu` back end takes every core.

    >>> code = Code.hyperbolic(16, (15, 15), 9)
    >>> received = code.encode([7] * code.k)
    >>> received[2:4, 5:7] ^= 1
    >>> result = Decoder(code).decode(received)
    >>> result, int(result.corrected), set(result.messages.tolist())
    (<DecodeResult: 1 CORRECTED>, 4, {7})
    """

    takes = "symbols"

    def __init__(
        self,
        code: Code,
        *,
        locator: str = "auto",
        method: str = "auto",
        bounded: bool = False,
        cluster: tuple[int, int] | None = None,
        partial: bool = False,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        checks.instance("code", code, Code, "Code.parse('dvd')")
        self._code, self._backend, self._threads = code, registry.checked_name(backend), maps.checked_threads(threads)
        self._locator, self._method = (
            checks.choice("locator", locator, LOCATORS),
            checks.choice("method", method, METHODS),
        )
        self._cluster = None if cluster is None else checks.pair("cluster", cluster, 1)
        if self._locator == "cluster" and cluster is None:
            raise ValueError("locator='cluster' needs the size of a patch, such as cluster=(3, 3)")
        if self._locator not in ("auto", "cluster") and cluster is not None:
            raise ValueError(f"cluster= goes with locator='cluster' or 'auto', not {self._locator!r}")
        if self._backend != "auto":
            registry.resolve(self._backend)
        self._partial = checks.flag("partial", partial)
        options = Options(self._locator, self._method, checks.flag("bounded", bounded), self._cluster, self._partial)
        self._strategy = Strategy(code._compiled, options)
        self._shared_masks = SharedMasks(code._arrangement.as_stored(), self._strategy)

        self._field, self._shape, symbol = code.field, code.shape, symbol_type(code.field.order)
        footprint = (
            2 * code.n * symbol.itemsize + code._structure.zero_count * symbol_type(code.extension.order).itemsize + 9
        )
        results = [(code.n, symbol), (1, np.dtype(np.uint8)), (1, np.dtype(np.int32))]
        is_thin = min(code.shape) < LANES // 2 or not code._structure.is_product
        self._decoding = Work(
            self._decode_chunk,
            results,
            footprint,
            many_launches=True,
            is_one_pass=min(code.shape) == 1,
            is_thin=is_thin,
            subject=self._strategy,
        )
        self._locating = Work(self._locate_chunk, [(code.n, np.dtype(np.bool_))], 2 * footprint, subject=self._strategy)
        self._extract = functools.partial(code.extract, backend=self._backend, threads=self._threads)

    @property
    def code(self) -> Code:
        """The code that it decodes."""
        return self._code

    @property
    def distance(self) -> int:
        """Every pattern with 2 * errors + erasures below this is corrected, unless `radius` is 0."""
        return self._strategy.guarantee.distance

    @property
    def radius(self) -> int:
        """Every pattern of this many errors, without erasures, is corrected."""
        return self._strategy.guarantee.radius

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that build this decoder again. `partial` is among them only if it is set."""
        options = {
            "locator": self._locator,
            "method": self._method,
            "bounded": self._strategy.guarantee.bounded,
            "cluster": self._cluster,
            "backend": self._backend,
            "threads": self._threads,
        }
        return options | {"partial": True} if self._partial else options

    @property
    def _revision(self) -> int:
        return self._strategy.revision

    @property
    def _settings(self) -> dict[str, str]:
        """The options that affect results and differ from their defaults, as the command line spells them."""
        texts = {
            "locator": self._locator,
            "method": self._method,
            "bounded": self._strategy.guarantee.bounded and "true",
            "cluster": self._cluster and "{}x{}".format(*self._cluster),
            "partial": self._partial and "true",
        }
        return {option: text for option, text in texts.items() if text and text != "auto"}

    @property
    def _label(self) -> str:
        others = identity.listed(self._settings, without="locator")
        return f"{self._locator}:{','.join(others)}" if others else self._locator

    @property
    def _sure_radius(self) -> int:
        """The radius, as far as the method takes so many errors."""
        return min(self.radius, largest_set(self._method, self._field.order))

    def decode(self, received: Any, erasures: Any = None, *, out: Any = None) -> DecodeResult:
        """Decodes each array, and gives it a status.

        Args:
            received: Symbols of shape (..., M, N). In a NumPy masked array, the masked symbols are erasures.
            erasures: A bool mask that broadcasts to `received`. `code.mask` makes one from positions. One mask for
                a whole large batch is solved once, which is quicker.
            out: A contiguous array to write the codewords to, in place of a new one.
        """
        plain = erasures is None and out is None and inputs.is_one_plain_array(received, self._field.order, self._shape)
        if plain and isinstance(device := registry.resolve(self._backend), CpuBackend):
            return self._decode_as_it_is(device, received)
        source, (codewords, status, counts) = self._run(self._decoding, received, erasures, out)
        codewords = source.like(codewords, self._shape, self._field) if out is None else out
        return DecodeResult(codewords, source.like(status), source.like(counts), self._extract)

    def locate(self, received: Any, erasures: Any = None) -> Any:
        """The set E of positions that the locator hands to a method, as a bool mask.

        Args:
            received, erasures: As for `decode`.
        """
        source, (located,) = self._run(self._locating, received, erasures)
        return source.like(located, self._shape)

    def _decode_as_it_is(self, device: Device, received: Any) -> DecodeResult:
        """One array is a chunk already. Wrapping and splitting it would make a small one take half as long again."""
        codewords, status, counts = np.empty_like(received), np.empty((), np.uint8), np.empty((), np.int32)
        self._decode_chunk(device, (received.reshape(1, -1),), (codewords.reshape(1, -1), status, counts))
        return DecodeResult(codewords, status, counts, self._extract)

    def _run(self, work: Work, received: Any, erasures: Any, out: Any = None) -> tuple[inputs.Source, list[Any]]:
        source = inputs.symbols("received", received, self._field, self._shape, maskable=True)
        masks = inputs.masks_of(source, erasures)
        backend, rows = registry.for_source(self._backend, source), outputs.rows_of(out, [source, *masks], self._shape)
        if work is self._decoding and (solution := self._shared_solution(masks, backend.name == "cuda")):
            work = self._filling(solution)
            masks.pop().give_back()
        return source, maps.run_work(work, [source, *masks], backend, self._threads, rows)

    def _shared_solution(self, masks: Sequence[inputs.Source], on_gpu: bool) -> Solution | None:
        if len(masks) != 1 or not (masks[0].repeats_one_array and self._shared_masks.heeds(masks[0].count, on_gpu)):
            return None
        return self._shared_masks.solution(devices.to_host(masks[0].take(0, 1)), masks[0].count, on_gpu)

    def _filling(self, solution: Solution) -> Work:
        filler = Filler(solution, self._strategy)

        def run(device: Device, arrays: Sequence[Any], outputs: Sequence[Any]) -> None:
            filler.decode(workspace := Workspace(device, self._shape, arrays[0], None, outputs))
            self._count_guessed(workspace)

        is_thin, is_one_pass = self._decoding.is_thin or solution.filler.is_thin, not solution.confirmation
        return dataclasses.replace(self._decoding, run=run, is_thin=is_thin, is_one_pass=is_one_pass, subject=solution)

    def _decode_chunk(self, device: Device, arrays: Sequence[Any], outputs: Sequence[Any]) -> None:
        erasures = inputs.joined_masks(arrays[1:])
        if erasures is not None and device.xp is np and not erasures.view(np.bool_).any():  # as most channels give it
            erasures = None
        workspace = Workspace(device, self._shape, arrays[0], erasures, outputs)
        self._strategy.decode(workspace)
        self._count_guessed(workspace)

    def _count_guessed(self, workspace: Workspace) -> None:
        device = workspace.device
        if self._strategy.guesses and any(device.may_hold(workspace.status, status) for status in (AMBIGUOUS, FAILED)):
            workspace.corrected[...] = device.xp.count_nonzero(workspace.codewords != workspace.received, axis=1)

    def _locate_chunk(self, device: Device, arrays: Sequence[Any], outputs: Sequence[Any]) -> None:
        workspace = Workspace.with_outputs(device, self._shape, arrays[0], inputs.joined_masks(arrays[1:]))
        self._strategy.locate(workspace)
        if self._locator == "published":
            flags, rows = workspace.line_flags != 0, self._shape[0]
            located = (flags[:, :rows, None] & flags[:, None, rows:]).reshape(outputs[0].shape)
        else:
            located = workspace.codewords != workspace.received
        outputs[0][...] = located if workspace.erasures is None else located | (workspace.erasures != 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return identity.reduced(self, Decoder)

    def __repr__(self) -> str:
        chosen = "".join(
            f", {key}={value!r}" for key, value in self.options.items() if value not in ("auto", False, None)
        )
        return f"Decoder({self._code!r}{chosen})"
