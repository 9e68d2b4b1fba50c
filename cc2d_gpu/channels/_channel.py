"""What every channel does, and chains of them."""

import abc
import dataclasses
import functools
import operator
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from .._batches import devices, inputs
from .._batches.llrs import llr_shape
from .._codes.code import Code
from .._support import checks
from .._support.public import public_channel
from . import _kinds, _llrs, _measuring, _operations
from ._fast_noise import FastNoise
from ._noise import Noise
from ._outcomes import Outcomes
from ._page import Carried, Page, Sheet
from ._sending import NOISES, AnyNoise, Sending

END = "end"  # in text, it closes a page or a mixture


@public_channel
@dataclasses.dataclass(frozen=True)
class Channel(abc.ABC):
    """The base of every channel. `str` gives the text that `parse` reads, unless the channel holds your own data."""

    _has_numpy_noise = True
    _has_neighbours = False  # whether an array of one row gets less of its damage

    def __post_init__(self) -> None:
        for member in dataclasses.fields(self):
            if "kind" in member.metadata:
                self.__dict__[member.name] = member.metadata["kind"].check(member.name, getattr(self, member.name))

    def __call__(
        self,
        code: Code,
        codewords: Any,
        seed: Any = None,
        *,
        noise: str | None = None,
        backend: str = "auto",
        threads: int | None = None,
    ) -> tuple[Any, Any]:
        """Returns the damaged arrays, and the bool mask of their erasures.

        Args:
            code: The code of the arrays.
            codewords: The symbols to send, of shape (..., M, N). They are not changed.
            seed: The seed of the noise. Without one, the noise is fresh.
            noise: "fast" for noise that is drawn in kernels, and is the same on every back end, or "numpy". The default
                is "numpy" for arrays in host memory, if the channel has that noise.
            backend, threads: As for `Decoder`, for fast noise.

        >>> from cc2d_gpu.channels import Weight
        >>> code = Code.parse("example")
        >>> sent = code.encode([1] * code.k)
        >>> received, erasures = Weight(errors=3)(code, sent, seed=1)
        >>> int((received != sent).sum()), bool(erasures.any())
        (3, False)
        """
        sending = self._sending(code, codewords, seed, noise, backend, threads)
        received, erased = sending.damaged(self._apply)
        return sending.source.like(received, code.shape, code.field), sending.source.like(erased, code.shape)

    def llrs(
        self,
        code: Code,
        codewords: Any,
        seed: Any = None,
        *,
        noise: str | None = None,
        backend: str = "auto",
        threads: int | None = None,
    ) -> Any:
        """The float32 log-likelihood ratio of each bit, as `SoftDecoder` takes them: (..., M, N * m), positive for 0.

        One part of the channel must read bits, as awgn, tlc and readback do. For the same seed, the signs are the bits
        that the channel itself gives. What another part erases is 0, and what it overwrites is confidently wrong.

        Args:
            code, codewords, seed, noise, backend, threads: As for a call of the channel.

        >>> from cc2d_gpu.channels import BSC
        >>> code = Code.bch(7, 3)
        >>> BSC(0.1).llrs(code, [[1, 0, 0, 0, 1, 0, 1]], seed=1).round(1)
        array([[-2.2,  2.2,  2.2,  2.2, -2.2,  2.2, -2.2]], dtype=float32)
        """
        self._reader()
        sending = self._sending(code, codewords, seed, noise, backend, threads)
        shape = llr_shape(code.field, code.shape)
        return sending.source.like(sending.reals(self._apply_softly, shape), shape)

    def samples(
        self, code: Code, codewords: Any, seed: Any = None, *, backend: str = "auto", threads: int | None = None
    ) -> Any:
        """The float32 samples that `detect` and `TurboEqualizer` take, if the channel ends in a `Readback`.

        There is one for each bit, where it lies on the page. For the same seed, they are those that give the `llrs`.

        Args:
            code, codewords, seed, backend, threads: As for a call of the channel.
        """
        sending = self._sending(code, codewords, seed, "fast", backend, threads)
        shape = self._sampled(code).shape
        return sending.source.like(sending.reals(self._sample, shape), shape)

    def information(self, code: Code | None = None) -> float:
        """The bits of information that each stored bit carries. No code of a higher rate can be decoded reliably.

        The channel must be memoryless and binary, as bsc, awgn, erasure, tlc and any `Binned` are.

        Args:
            code: The code, for awgn, whose noise depends on its rate.

        >>> from cc2d_gpu.channels import BSC
        >>> round(BSC(0.11).information(), 3)
        0.5
        """
        self._check_if_given(code)
        if self._overrides("__call__") or self._overrides("llrs"):
            return Channel._information(self, code)
        return self._information(code)

    def raw_error_rate(self, code: Code | None = None) -> float:
        """The share of random bits that are read wrong, before decoding. Over an odd field it is that of symbols.

        It is exact for symmetric, bsc, awgn, tlc and any `Binned`. Other channels are measured with a fixed seed, up to
        10,000 errors or 2^28 bits, and there is a warning if that finds fewer than 100.

        Args:
            code: The code, where its shape, field or rate matters.
        """
        self._check_if_given(code)
        if not self._overrides("__call__") and (exact := self._raw_error_rate(code)) is not None:
            return exact
        errors, sent = _measuring.count_errors(self._transmit, self._needed(code))
        if errors < _measuring.ENOUGH_ERRORS:
            warnings.warn(f"the raw error rate of {self} rests on {errors} errors in {sent:,} bits", stacklevel=2)
        return errors / sent

    def _sending(self, code: Carried, codewords: Any, seed: Any, noise: Any, backend: str, threads: Any) -> Sending:
        self._check_code(code)
        return Sending(code, codewords, seed, functools.partial(self._chosen_noise, noise), backend, threads)

    def _chosen_noise(self, noise: Any, on_device: bool) -> str:
        lacking = [part for part in self._every_part() if not part._has_numpy_noise]
        if noise is None:
            return "fast" if lacking or on_device else "numpy"
        if (chosen := checks.choice("noise", noise, NOISES)) == "numpy" and lacking:
            raise ValueError(f"{lacking[0]} has only fast noise; leave the choice of noise out")
        return chosen

    def _check_if_given(self, code: Carried | None) -> None:
        if code is not None:
            self._check_code(code)

    def _check_code(self, code: Carried) -> None:
        if not isinstance(code, Sheet):
            checks.instance("code", code, Code, "Code.parse('dvd')")
        self._check(code)

    def _needed(self, code: Carried | None) -> Carried:
        if code is None:
            raise ValueError(f"on {self}, that depends on the code; pass it as the argument")
        return code

    def _apply(self, noise: AnyNoise, page: Page) -> None:
        if isinstance(noise, Noise):
            self._damage(noise, page)
        else:
            self._damage_fast(noise, page)

    def _overrides(self, method: str) -> bool:
        """Whether a user's subclass has put its own in place of a public method."""
        return getattr(type(self), method) is not getattr(Channel, method)

    def _transmit(self, noise: AnyNoise, page: Page) -> None:
        """Damages the page as calling the channel would, which for a subclass may not be as `_apply` does."""
        if not self._overrides("__call__"):
            return self._apply(noise, page)
        for rows, seed in noise.seeds():
            take_returned(type(self).__name__, page.part(rows), *self(page.code, page.symbols[rows], seed))  # type: ignore[arg-type]

    def _transmit_softly(self, noise: AnyNoise, page: Page, llrs: Any) -> None:
        """Fills in the `llrs` as the public method of that name would."""
        if not self._overrides("llrs"):
            return self._apply_softly(noise, page, llrs)
        for rows, seed in noise.seeds():
            llrs[rows] = self.llrs(page.code, page.symbols[rows], seed)  # type: ignore[arg-type]

    def _check_soft(self) -> None:
        """Refuses a channel for which `_transmit_softly` has no LLRs, or would give those of other noise."""
        if self._overrides("llrs"):
            return
        reader = self._reader()
        if reader._overrides("llrs"):
            raise ValueError(f"{type(reader).__name__} has its own llrs, which cannot be joined to another channel")
        if reader._overrides("__call__"):
            raise ValueError(
                f"{type(reader).__name__} has its own __call__, and the llrs that it inherits would be those of other "
                f"noise; give it its own llrs too, or decode hard"
            )

    def _reads_bits(self) -> bool:
        return False

    def _reader(self) -> "Reader":
        """The part that gives LLRs."""
        readers = [part for part in self._parts() if isinstance(part, Reader) and part._reads_bits()]
        if not readers:
            raise ValueError(
                f"{self} gives no LLRs, as only awgn, bsc, isi, flash, tlc, binned and readback read bits; "
                f"join one to it, as in {self._closed_text()}+awgn:ebn0=6"
            )
        if len(readers) > 1:
            raise ValueError(
                f"{self} has no soft meaning: {readers[0]} and {readers[1]} would each read the bits, and the second "
                f"would see only the hard decisions of the first. Keep one of them"
            )
        for inner in readers[0]._inner():
            inner._reader()
            if any(
                part._reads_bits() and (part._overrides("llrs") or part._overrides("__call__"))
                for part in inner._parts()
            ):
                raise ValueError(
                    f"the LLRs of a subclass cannot be used in {readers[0]}; wrap them in a Custom channel"
                )
        return readers[0]

    def _apply_softly(self, noise: AnyNoise, page: Page, llrs: Any) -> None:
        """Damages the page as `_apply` does with this noise, and fills in the `llrs`."""
        reader, parts = self._reader(), self._parts()
        for number, part in enumerate(parts):
            if part is not reader:
                part._transmit(noise.of_part(number), page)
                continue
            if isinstance(noise, Noise):
                reader._read(noise, noise.for_reliabilities(), page, llrs)
            else:
                reader._read_fast(noise.of_part(number), page, llrs)
            read = page.symbols if reader is parts[-1] else page.symbols.copy()
        if isinstance(noise, Noise):
            _llrs.sign(page, read, reader._full_reliability(page.code), llrs)
        elif len(parts) > 1:
            _operations.overwrite(noise, page, llrs, reader._full_reliability(page.code), read)

    def _sampled(self, code: Carried) -> Any:
        """The `Sampled` page of a channel that ends in a read-back."""
        raise ValueError(f"{self} gives no samples, as it does not end in a readback; try readback:snr=6")

    def _sample(self, noise: FastNoise, page: Page, samples: Any) -> None:
        """Only called if `_sampled` has a page."""
        raise NotImplementedError

    def _check(self, code: Carried) -> None:  # noqa: B027
        """Refuses a code that the channel cannot carry."""

    @abc.abstractmethod
    def _damage(self, noise: Noise, page: Page) -> None: ...

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        """The same channel with fast noise. One without a kernel runs on the host, a block at a time."""
        for rows, seed in noise.blocks():
            on_host = Page(page.code, devices.to_host(page.symbols[rows]), devices.to_host(page.erased[rows]))
            self._damage(Noise(seed), on_host)
            page.symbols[rows], page.erased[rows] = (devices.moved(array, noise.xp) for array in on_host[1:])

    def _information(self, code: Carried | None) -> float:
        raise ValueError(
            f"{self} is not a memoryless binary channel whose information is known, as bsc, awgn, erasure and tlc are; "
            f"Binned.fit(written, read) makes one from what any channel does to bits"
        )

    def _raw_error_rate(self, code: Carried | None) -> float | None:
        """None if it has no formula."""
        return None

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes | None:
        """None unless it damages each symbol or bit by itself, and all alike."""
        return None

    def _may_erase(self) -> bool:
        return False

    def _may_transmit_erasures(self) -> bool:
        return any(part._may_erase() or part._is_a_users() for part in self._every_part())

    def _is_a_users(self) -> bool:
        return not type(self).__module__.startswith(__package__)

    def _parts(self) -> tuple["Channel", ...]:
        """Those that act in turn."""
        return (self,)

    def _inner(self) -> tuple["Channel", ...]:
        """Those that a page or a mixture holds."""
        return ()

    def _every_part(self) -> Iterator["Channel"]:
        for part in self._parts():
            yield part
            for inner in part._inner():
                yield from inner._every_part()

    @classmethod
    def _parsers(cls) -> dict[str, Callable[[str], Any]]:
        """How each parameter is read from text."""
        return {member.name: member.metadata["kind"].parse for member in dataclasses.fields(cls)}

    @classmethod
    def _from_text(cls) -> Callable[..., "Channel"]:
        """What takes those parameters."""
        return cls

    def _closed_text(self) -> str:
        """Its text, such that more can be joined to it."""
        return str(self)

    def __add__(self, other: "Channel") -> "Channel":
        return Chain(self._parts() + other._parts()) if isinstance(other, Channel) else NotImplemented

    def __str__(self) -> str:
        values = {member: getattr(self, member.name) for member in dataclasses.fields(self)}
        given = [
            f"{member.name}={_kinds.text_of(member, value)}" for member, value in values.items() if value is not False
        ]
        return f"{type(self).__name__.lower()}:{','.join(given)}"


def take_returned(owner: str, page: Page, received: Any, erased: Any) -> None:
    """Checks what a user's own code made of the page, and puts it there."""
    xp, shape = devices.array_module(page.symbols), page.symbols.shape
    checked = inputs.symbols(f"what {owner} returned", received, page.code.field, page.code.shape)
    if checked.count != len(page.symbols):
        raise ValueError(f"{owner} returned {checked.count} arrays for {len(page.symbols)}")
    page.symbols[...] = devices.moved(checked.take(0, checked.count), xp).reshape(shape)
    if erased is None:
        return
    flags = devices.moved(inputs.opened(f"the erasures of {owner}", erased)[0], xp)
    try:
        page.erased[...] |= flags != 0
    except ValueError:
        raise ValueError(f"the erasures of {owner} must be a mask of shape {shape}, not {flags.shape}") from None


def open_text(closed: str) -> str:
    """Without the ends that nothing follows."""
    while closed.endswith(f"+{END}"):
        closed = closed.removesuffix(f"+{END}")
    return closed


@dataclasses.dataclass(frozen=True, repr=False)
class Chain(Channel):
    """Channels one after another. An erasure flag stays, whatever comes later."""

    parts: tuple[Channel, ...]

    def _check(self, code: Carried) -> None:
        for part in self.parts:
            part._check(code)

    def _damage(self, noise: AnyNoise, page: Page) -> None:
        for number, part in enumerate(self.parts):
            part._transmit(noise.of_part(number), page)

    _damage_fast = _damage

    def _sampled(self, code: Carried) -> Any:
        if erasing := [part for part in self.parts if part._may_erase()]:
            raise ValueError(f"samples have no flags for the erasures of {erasing[0]}; leave it out, or decode LLRs")
        if any(part._reads_bits() for part in self.parts[:-1]) and not self.parts[-1]._reads_bits():
            raise ValueError(
                f"{self.parts[-1]} acts on bits that have been read, so {self} has no samples; put it first"
            )
        return self.parts[-1]._sampled(code)

    def _sample(self, noise: FastNoise, page: Page, samples: Any) -> None:
        Chain(self.parts[:-1])._damage(noise, page)
        self.parts[-1]._sample(noise.of_part(len(self.parts) - 1), page, samples)

    def _parts(self) -> tuple[Channel, ...]:
        return self.parts

    def _closed_text(self) -> str:
        return "+".join(part._closed_text() for part in self.parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.reduce, (operator.add, self.parts)  # this class has no public name

    def __str__(self) -> str:
        return open_text(self._closed_text())

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


@dataclasses.dataclass(frozen=True)
class BinaryChannel(Channel):
    """A channel that carries each symbol as its bits."""

    def _check(self, code: Carried) -> None:
        if code.field.characteristic != 2:
            raise ValueError(
                f"the {type(self).__name__.lower()} channel carries bits, so it needs a field of 2^m elements, "
                f"not GF({code.field.order}); symmetric, clusters, scratches and markov carry any field"
            )


@dataclasses.dataclass(frozen=True)
class Reader(BinaryChannel):
    """A channel that knows the reliability of each bit."""

    def _reads_bits(self) -> bool:
        return True

    @abc.abstractmethod
    def _read(self, noise: Noise, own_noise: Noise, page: Page, reliabilities: Any) -> None:
        """As `_damage`, and fills in the reliability of each bit. Draws that `_damage` lacks use `own_noise`."""

    @abc.abstractmethod
    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        """As `_damage_fast`, and fills in the LLRs."""

    @abc.abstractmethod
    def _full_reliability(self, code: Carried) -> float:
        """That of a bit without noise."""


class FastOnly:
    """For a channel without NumPy's noise. `_chosen_noise` keeps these methods from being called."""

    _has_numpy_noise = False

    def _damage(self, noise: Noise, page: Page) -> None:
        raise ValueError(f"{self} has only fast noise")

    def _read(self, noise: Noise, own_noise: Noise, page: Page, reliabilities: Any) -> None:
        self._damage(noise, page)
