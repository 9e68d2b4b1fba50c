"""The public face of turbo equalisation."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.protocol import Device, Operation, Work
from .._batches.devices import to_host
from .._batches.llrs import checked_samples
from .._codes.code import Code
from .._decoding import identity
from .._decoding.result import DecodeResult
from .._detection import plans
from .._detection.detect import warn_of_misfit
from .._fields.integers import symbol_type
from .._fields.tower import binary_tower
from .._plans.constants import MOST_RESULT, SIGN_BIT
from .._plans.decoding import BEYOND_RADIUS, FAILED
from .._plans.detection import EQUALIZE, DetectBuffers, EqualizeBuffers, EqualizePlan
from .._soft import turbo
from .._soft.decoder import DEFAULT_FLIPS, DEFAULT_PASSES, SOFT_LABEL, SoftDecoder
from .._support import checks
from .._support.public import public
from ..channels._channel import Channel
from ..channels._fast_noise import Resident
from ..channels._parsing import as_channel
from ..channels._readback import Sampled

EQUALIZER = "equalizer"
_FIRST_PASSES = 2  # of the detector, before the decoder's first


def _indices_where(xp: Any, mask: Any) -> Any:
    """The indices where it is true, or None if there are none. On a GPU this waits."""
    indices = np.flatnonzero(to_host(mask))
    return xp.asarray(indices) if len(indices) else None


class _Receiver:
    """Decodes chunks of one kind of page."""

    def __init__(self, decoder: SoftDecoder, page: Sampled) -> None:
        code, bits, readback = decoder.code, decoder.code.field.degree, page.readback
        self.page, self._searcher = page, decoder._searcher
        symbols = np.arange(code.n) if page.cells is None else page.cells
        self._cells = Resident((symbols[:, None] * bits + np.arange(bits)).reshape(-1))
        rows, columns = np.divmod(self._cells.array, page.shape[1])
        self._bits, self._is_black = bits, Resident((rows + columns) % 2 == 0)
        self._detection = plans.trellis(readback.kernel, readback.sigma, page.shape)
        plan = EqualizePlan(
            detector=plans.trellis_plan(readback.kernel, readback.sigma, page.shape, _FIRST_PASSES),
            decoder=self._searcher.turbo.plan,
            page_rows=rows,
            page_columns=columns,
        )
        self._equalisation = Operation(EQUALIZE, binary_tower(), plan, 20 * code.n * bits, max(code.shape))
        results = [(code.n, symbol_type(code.field.order)), (1, np.dtype(np.uint8)), (1, np.dtype(np.int32))]
        self.work = Work(self._decode_chunk, results, 32 * code.n * bits, many_launches=True, subject=self)

    def _decode_chunk(self, device: Device, arrays: Sequence[Any], outputs: Sequence[Any]) -> None:
        """A codeword is judged by LLRs that owe nothing to the decoder, or noise could confirm itself."""
        xp, samples, (codewords, status, corrected) = device.xp, arrays[0].view(np.uint32), outputs
        found = EqualizeBuffers(samples, xp.empty_like(codewords), xp.empty_like(status))
        device.launch(self._equalisation, found)
        device.launch(self._detection, DetectBuffers(samples, on_page := xp.empty_like(samples)))
        llrs = on_page.take(self._cells.on(xp), axis=1)
        self._searcher.decode(device, llrs, codewords, status.ravel(), corrected.ravel(), given=found[1:])
        refused = _indices_where(xp, ((found.status == BEYOND_RADIUS) & (status == FAILED)).ravel())
        if refused is None:
            return
        candidates, llrs = found.decisions[refused], llrs[refused]
        in_two_steps = self._in_two_steps(device, samples[refused], llrs, candidates)
        if (passed := _indices_where(xp, self._searcher.have_evidence(device, in_two_steps, candidates))) is not None:
            wrong_bits = self._bits_of(xp, candidates[passed]) != (llrs[passed] > SIGN_BIT)
            codewords[refused[passed]], status[refused[passed]] = candidates[passed], BEYOND_RADIUS
            corrected[refused[passed], 0] = (
                wrong_bits.reshape(len(passed), codewords.shape[1], -1).any(axis=2).sum(axis=1)
            )

    def _bits_of(self, xp: Any, symbols: Any) -> Any:
        return (symbols[..., None] >> xp.arange(self._bits - 1, -1, -1) & 1).reshape(len(symbols), -1)

    def _in_two_steps(self, device: Device, samples: Any, llrs: Any, candidates: Any) -> Any:
        """Near the limit, the detector alone knows too little to vouch for a right codeword. By the chain rule, the
        white cells of a chessboard may be detected with the candidate's black ones known, and none vouches for itself.
        """
        xp = device.xp
        cells, is_black = self._cells.on(xp), self._is_black.on(xp)
        priors, on_page = xp.zeros(samples.shape, np.float32), xp.empty_like(samples)
        priors[:, cells] = (1 - 2 * self._bits_of(xp, candidates)) * is_black * MOST_RESULT
        device.launch(self._detection, DetectBuffers(samples, on_page, priors.view(np.uint32)))
        return xp.where(is_black, llrs, on_page.take(cells, axis=1))


@public
class TurboEqualizer(identity.Named):
    """Decodes a product code from the samples of a read-back channel. The detector and the decoder take turns.

    Statuses are those of `SoftDecoder`, for the LLRs that `detect` gives. It can be shared between threads, and
    pickled.

    Args:
        code: A product code over GF(2^m).
        channel: The channel that it assumes, or its text. It is a `Readback`, or ends in one, perhaps on an `OnPage`.
            Without it, the equaliser can only be simulated, and then assumes the channel of each task.
        passes: The most passes of the decoder, with one of the detector before each.
        flips, evidence, partial, backend, threads: As for `SoftDecoder`.

    >>> import numpy as np
    >>> from cc2d_gpu import Code, channels
    >>> code = Code.parse("product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true")
    >>> page = channels.parse("page:interleave=true+readback:snr=6")
    >>> sent = code.encode(np.random.default_rng(1).integers(2, size=(10, code.k)))
    >>> bool((TurboEqualizer(code, page).decode(page.samples(code, sent, seed=1)).codewords == sent).all())
    True
    """

    takes = "samples"

    def __init__(
        self,
        code: Code,
        channel: Channel | str | None = None,
        *,
        flips: int = DEFAULT_FLIPS,
        passes: int = DEFAULT_PASSES,
        evidence: int | None = None,
        partial: bool = False,
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        checks.instance("code", code, Code, "Code.parse('dvd')")
        if code.field.characteristic == 2 and (reason := turbo.refusal(code._arrangement)):
            raise ValueError(
                f"turbo equalisation cannot decode {code}: {reason}. "
                f"Detect once, and give the LLRs to SoftDecoder, which is --soft on the command line"
            )
        self._decoder = SoftDecoder(
            code,
            algorithm="turbo",
            flips=flips,
            passes=passes,
            evidence=evidence,
            partial=partial,
            backend=backend,
            threads=threads,
        )
        self._channel, self._receiver = None if channel is None else as_channel(channel), None
        if self._channel is not None:
            self._channel._check(code)
            page = self._channel._sampled(code)
            if page.readback.detector != "trellis":
                raise ValueError(
                    f"turbo equalisation has the trellis detector; leave out detector={page.readback.detector}"
                )
            self._receiver = _Receiver(self._decoder, page)
        self._extract = functools.partial(code.extract, backend=self.options["backend"], threads=threads)

    @property
    def code(self) -> Code:
        """The code that it decodes."""
        return self._decoder.code

    @property
    def channel(self) -> Channel | None:
        """The channel that it assumes."""
        return self._channel

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that build this equaliser again."""
        return {"channel": self._channel} | {
            key: value for key, value in self._decoder.options.items() if key != "algorithm"
        }

    @property
    def _revision(self) -> int:
        return self._decoder.revision

    @property
    def _settings(self) -> dict[str, str]:
        return self._decoder._settings | {"soft": EQUALIZER}

    @property
    def _label(self) -> str:
        return SOFT_LABEL + ",".join([EQUALIZER, *identity.listed(self._settings, without="soft")])

    def decode(self, samples: Any) -> DecodeResult:
        """Decodes each page, and gives it a status. One that is not `ok` comes back as the detector's decisions.

        Args:
            samples: Real numbers of shape (..., rows, columns), as the channel's `samples` gives them.
        """
        if self._receiver is None:
            raise ValueError("to decode samples, it must know their channel; make it as TurboEqualizer(code, channel)")
        page, options = self._receiver.page, self._decoder.options
        source = checked_samples("samples", samples, page.shape)
        warn_of_misfit(source, page.readback.kernel, page.readback.sigma)
        backend = registry.for_source(options["backend"], source)
        codewords, status, counts = maps.run_work(self._receiver.work, [source], backend, options["threads"])
        return DecodeResult(
            source.like(codewords, self.code.shape), source.like(status), source.like(counts), self._extract
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return identity.reduced(self, TurboEqualizer)

    def __repr__(self) -> str:
        defaults = TurboEqualizer.__init__.__kwdefaults__ or {}
        chosen = "".join(f", {key}={value!r}" for key, value in self.options.items() if value != defaults.get(key))
        return f"TurboEqualizer({self.code!r}{chosen})"
