"""The public face of soft decoding."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.protocol import Device, Work
from .._batches.llrs import checked_llrs
from .._codes.code import Code
from .._decoding import identity
from .._decoding.result import DecodeResult
from .._fields.integers import symbol_type
from .._support import checks
from .._support.public import public
from .algorithms import ALGORITHMS, chosen_algorithms
from .trials import Searcher

ALGORITHM_NAMES = ("auto", *ALGORITHMS)
DEFAULT_FLIPS, DEFAULT_PASSES = 5, 16
SOFT_LABEL = "soft:"
_MOST_FLIPS, _MOST_PASSES, _MOST_EVIDENCE = 16, 1024, 1024


@public
class SoftDecoder(identity.Named):
    """Decodes a code over GF(2^m) from the LLR of each bit. It can be shared between threads, and pickled.

    The status CORRECTED means that the codeword is proved to be the nearest, and BEYOND_RADIUS that it is not.

    Args:
        code: The code of the arrays.
        algorithm: "turbo" for Chase-Pyndiah decoding of a product, "chase", or "gmd" for generalised minimum distance.
            "auto" takes turbo where it applies, and otherwise both of the others.
        flips: The number of least reliable bits whose every subset Chase and turbo decoding try to flip.
        passes: The most half-iterations of turbo decoding. Each one takes all the columns or all the rows.
        evidence: A codeword past the hard decoder's radius is refused, as FAILED, unless noise would come so near to
            one less than once in 2^`evidence` arrays. The default is 16, or less for a short code, and 0 turns the test
            off.
        partial, backend, threads: As for `Decoder`.

    >>> code = Code.bch(7, 3).extended()
    >>> code.encode([1, 0, 0, 0]).tolist()
    [[1, 0, 0, 0, 1, 0, 1, 1]]
    >>> result = SoftDecoder(code).decode([[0.2, -0.3, 2.0, 1.5, -2.5, 1.0, -3.0, -1.5]])
    >>> result, result.messages.tolist()
    (<DecodeResult: 1 CORRECTED>, [1, 0, 0, 0])
    """

    takes = "llrs"

    def __init__(
        self,
        code: Code,
        *,
        algorithm: str = "auto",
        flips: int = DEFAULT_FLIPS,
        passes: int = DEFAULT_PASSES,
        evidence: int | None = None,
        partial: bool = False,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        checks.instance("code", code, Code, "Code.parse('ccsds')")
        if code.field.characteristic != 2:
            raise ValueError(
                f"soft decoding takes an LLR for each bit, so it needs a field of 2^m elements, "
                f"not GF({code.field.order}); decode hard, with erasures for the doubtful symbols"
            )
        self._code = code
        self._options: dict[str, Any] = {
            "algorithm": checks.choice("algorithm", algorithm, ALGORITHM_NAMES),
            "flips": checks.integer("flips", flips, 0, _MOST_FLIPS),
            "passes": checks.integer("passes", passes, 1, _MOST_PASSES),
            "partial": checks.flag("partial", partial),
            "backend": registry.checked_name(backend),
            "threads": maps.checked_threads(threads),
        }
        if evidence is not None:
            self._options["evidence"] = checks.integer("evidence", evidence, 0, _MOST_EVIDENCE)
        if self._options["backend"] != "auto":
            registry.resolve(self._options["backend"])
        self._algorithms = chosen_algorithms(code, self._options["algorithm"], self._options["flips"])
        rules = {key: self._options[key] for key in ("flips", "passes", "partial")}
        self._searcher = Searcher(code, self._algorithms, evidence=self._options.get("evidence"), **rules)
        symbol = symbol_type(code.field.order)
        results = [(code.n, symbol), (1, np.dtype(np.uint8)), (1, np.dtype(np.int32))]
        footprint = code.n * (4 * code.field.degree + 3 * symbol.itemsize) + 32
        is_thin = min(code.shape) == 1
        self._work = Work(
            self._decode_chunk, results, footprint, many_launches=True, is_thin=is_thin, subject=self._searcher
        )
        self._extract = functools.partial(code.extract, backend=self._options["backend"], threads=threads)

    @property
    def code(self) -> Code:
        """The code that it decodes."""
        return self._code

    @property
    def algorithms(self) -> tuple[str, ...]:
        """The names of the algorithms that it runs, in their order."""
        return self._algorithms

    @property
    def evidence(self) -> int:
        """The bits of evidence that it asks of a codeword."""
        return self._searcher.evidence

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that build this decoder again. `evidence` is among them only if it was given."""
        return dict(self._options)

    @property
    def _revision(self) -> int:
        return self._searcher.revision

    @property
    def _settings(self) -> dict[str, str]:
        """The algorithm, and the options that affect its results and differ from their defaults."""
        options = self._options
        settings = {"soft": options["algorithm"]}
        for option, default in (("flips", DEFAULT_FLIPS), ("passes", DEFAULT_PASSES)):
            if options[option] != default and any(option in ALGORITHMS[name].options for name in self._algorithms):
                settings[option] = str(options[option])
        if self.evidence != self._searcher.default_evidence:
            settings["evidence"] = str(self.evidence)
        if options["partial"]:
            settings["partial"] = "true"
        return settings

    @property
    def _label(self) -> str:
        others = identity.listed(self._settings, without="soft")
        return SOFT_LABEL + ",".join(["+".join(self._algorithms), *others])

    def decode(self, llrs: Any, *, extrinsic: bool = False) -> DecodeResult:
        """Decodes each array, and gives it a status.

        An array that is not `ok` comes back as its hard decisions. `corrected` counts the symbols that differ from
        those.

        Args:
            llrs: Real numbers of shape (..., M, N * m), with a symbol's bits side by side and its highest first. They
                are positive for 0, and their scale does not matter. 0 is an erased bit, and an infinity is a known one.
            extrinsic: Whether the result has `extrinsic` too, which takes turbo decoding one more pass.
        """
        source = checked_llrs("llrs", llrs, self._code.field, self._code.shape)
        backend = registry.for_source(self._options["backend"], source)
        work = self._work_with_extrinsic() if checks.flag("extrinsic", extrinsic) else self._work
        codewords, status, counts, *soft_output = maps.run_work(work, [source], backend, self._options["threads"])
        result = DecodeResult(
            source.like(codewords, self._code.shape), source.like(status), source.like(counts), self._extract
        )
        if extrinsic:
            result.extrinsic = source.like(soft_output[0], source.item_shape)
        return result

    def _work_with_extrinsic(self) -> Work:
        if not ALGORITHMS[self._algorithms[0]].is_turbo:
            raise ValueError(
                f"extrinsic values come from turbo decoding of a product code, "
                f"and this decoder runs {' and '.join(self._algorithms)}"
            )
        bits, work = self._code.n * self._code.field.degree, self._work
        return dataclasses.replace(
            work, outputs=[*work.outputs, (bits, np.dtype(np.float32))], footprint=work.footprint + 4 * bits
        )

    def _decode_chunk(self, device: Device, arrays: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._searcher.decode(device, arrays[0], outputs[0], outputs[1].ravel(), outputs[2].ravel(), *outputs[3:])

    def __reduce__(self) -> tuple[Any, ...]:
        return identity.reduced(self, SoftDecoder)

    def __repr__(self) -> str:
        defaults = SoftDecoder.__init__.__kwdefaults__ or {}
        chosen = "".join(f", {key}={value!r}" for key, value in self._options.items() if value != defaults[key])
        return f"SoftDecoder({self._code!r}{chosen})"
