"""What every channel does, and chains of them."""

import abc
import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._batches import devices, inputs
from .._batches.llrs import llr_shape
from .._codes.code import Code
from .._support import checks, specs
from .._support.public import public_channel
from . import _llrs
from ._device_noise import DeviceNoise
from ._noise import Noise, seed_sequence
from ._page import Page

_SYMBOLS_AT_ONCE = 1 << 20
_SYMBOLS_AT_ONCE_ON_DEVICE = 1 << 24
_RELIABILITIES_BRANCH = 1 << 31  # of the seed, for noise that the hard channel does not draw


class Kind(NamedTuple):
    """How a parameter is checked, and how it is read from text."""

    check: Callable[[str, Any], Any]
    parse: Callable[[str], Any]

    def field(self, default: Any = dataclasses.MISSING) -> Any:
        return dataclasses.field(default=default, metadata={"kind": self})


def between(low: float, high: float) -> Kind:
    return Kind(functools.partial(checks.real, low=low, high=high), specs.parse_real)


PROBABILITY = between(0, 1)
COUNT = Kind(functools.partial(checks.integer, low=0, high=2**24), specs.parse_integer)
SIZE = Kind(functools.partial(checks.pair, low=1, high=2**24), specs.parse_pair)
FLAG = Kind(checks.flag, specs.parse_flag)


Branch = tuple[np.random.SeedSequence, int]


def noise_for(array: Any, seed: np.random.SeedSequence, *branch: int) -> Noise | DeviceNoise:
    return DeviceNoise(seed, *branch) if devices.is_cupy(array) else Noise(seed, *branch)


def _pages(source: inputs.Source, code: Code, seed: Any) -> Iterator[tuple[slice, Branch]]:
    """The arrays of each, and where its noise comes from."""
    step = max(1, (_SYMBOLS_AT_ONCE_ON_DEVICE if source.on_device else _SYMBOLS_AT_ONCE) // code.n)
    sequence = seed_sequence(seed)
    for start in range(0, source.count, step):
        yield slice(start, min(start + step, source.count)), (sequence, start // step)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "{}x{}".format(*value)
    return repr(value).lower().removesuffix(".0")


@public_channel
@dataclasses.dataclass(frozen=True)
class Channel(abc.ABC):
    """The base of every channel. `str` gives the text that `parse` reads."""

    def __post_init__(self) -> None:
        for member in dataclasses.fields(self):
            if "kind" in member.metadata:
                self.__dict__[member.name] = member.metadata["kind"].check(member.name, getattr(self, member.name))

    def __call__(self, code: Code, codewords: Any, seed: Any = None) -> tuple[Any, Any]:
        """Returns the damaged arrays, and the bool mask of their erasures.

        Args:
            code: The code of the arrays.
            codewords: The symbols to send, of shape (..., M, N). They are not changed.
            seed: The seed of the noise. Without one, the noise is fresh.

        >>> from cc2d_gpu.channels import Weight
        >>> code = Code.parse("example")
        >>> sent = code.encode([1] * code.k)
        >>> received, erasures = Weight(errors=3)(code, sent, seed=1)
        >>> int((received != sent).sum()), bool(erasures.any())
        (3, False)
        """
        source = self._source(code, codewords)
        xp, shape = devices.array_module(source.array), (source.count, *code.shape)
        with devices.where_it_is(source.array):
            received, erased = xp.empty(shape, source.dtype), xp.zeros(shape, np.bool_)
            for part, branch in _pages(source, code, seed):
                received[part] = source.take(part.start, part.stop).reshape(-1, *code.shape)
                self._apply(noise_for(received, *branch), Page(code, received[part], erased[part]))
        source.give_back()
        return source.like(received, code.shape, code.field), source.like(erased, code.shape)

    def llrs(self, code: Code, codewords: Any, seed: Any = None) -> Any:
        """The float32 log-likelihood ratio of each bit, as `SoftDecoder` takes them: (..., M, N * m), positive for 0.

        One part of the channel must be awgn, bsc, isi or flash. For the same seed, the signs are the bits that the
        channel itself gives. What another part erases is 0, and what it overwrites is confidently wrong.

        Args:
            code, codewords, seed: As for a call of the channel.

        >>> from cc2d_gpu.channels import BSC
        >>> code = Code.bch(7, 3)
        >>> BSC(0.1).llrs(code, [[1, 0, 0, 0, 1, 0, 1]], seed=1).round(1)
        array([[-2.2,  2.2,  2.2,  2.2, -2.2,  2.2, -2.2]], dtype=float32)
        """
        self._reader()
        source = self._source(code, codewords)
        xp, shape = devices.array_module(source.array), llr_shape(code.field, code.shape)
        with devices.where_it_is(source.array):
            found = xp.empty((source.count, *shape), np.float32)
            for part, branch in _pages(source, code, seed):
                symbols = source.take(part.start, part.stop).reshape(-1, *code.shape).copy()
                self._apply_softly(branch, Page(code, symbols, xp.zeros(symbols.shape, np.bool_)), found[part])
        source.give_back()
        return source.like(found, shape)

    def _source(self, code: Code, codewords: Any) -> inputs.Source:
        checks.instance("code", code, Code, "Code.parse('dvd')")
        self._check(code)
        return inputs.symbols("codewords", codewords, code.field, code.shape)

    def _apply(self, noise: Noise | DeviceNoise, page: Page) -> None:
        if isinstance(noise, Noise):
            self._damage(noise, page)
        else:
            self._damage_on_device(noise, page)

    def _overrides(self, method: str) -> bool:
        """Whether a user's subclass has put its own in place of a public method."""
        return getattr(type(self), method) is not getattr(Channel, method)

    def _transmit(self, noise: Noise | DeviceNoise, page: Page) -> None:
        """Damages the page as calling the channel would, which for a subclass may not be as `_apply` does."""
        if not self._overrides("__call__"):
            return self._apply(noise, page)
        received, erased = self(page.code, page.symbols, noise.seed())
        checked = inputs.symbols(f"what {type(self).__name__} returned", received, page.code.field, page.code.shape)
        page.symbols[...] = checked.take(0, checked.count).reshape(page.symbols.shape)
        if erased is not None:
            page.erased[...] |= erased != 0

    def _transmit_softly(self, branch: Branch, page: Page, llrs: Any, noise: Noise | DeviceNoise) -> None:
        """Fills in the `llrs` as the public method of that name would."""
        if self._overrides("llrs"):
            llrs[...] = self.llrs(page.code, page.symbols, noise.seed())
        else:
            self._apply_softly(branch, page, llrs, noise)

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

    def _reader(self) -> "Reader":
        """The part that gives LLRs."""
        readers = [part for part in self._parts() if isinstance(part, Reader)]
        if not readers:
            raise ValueError(
                f"{self} gives no LLRs, as only awgn, bsc, isi and flash read bits; join one to it, "
                f"as in {self}+awgn:ebn0=6"
            )
        if len(readers) > 1:
            raise ValueError(
                f"{self} has no soft meaning: {readers[0]} and {readers[1]} would each read the bits, and the second "
                f"would see only the hard decisions of the first. Keep one of them"
            )
        return readers[0]

    def _apply_softly(self, branch: Branch, page: Page, llrs: Any, noise: Noise | DeviceNoise | None = None) -> None:
        """Damages the page as `_apply` does with this noise, by default the branch's own, and fills in the `llrs`."""
        reader, noise = self._reader(), noise or noise_for(llrs, *branch)
        own_noise = noise_for(llrs, *branch, _RELIABILITIES_BRANCH)
        for part in self._parts():
            if part is reader:
                reader._read(noise, own_noise, page, llrs)
                read = page.symbols.copy()
            else:
                part._transmit(noise, page)
        if isinstance(own_noise, Noise):
            _llrs.sign(page, read, reader._full_reliability(page.code), llrs)
        else:
            _llrs.sign_on_device(own_noise, page, read, reader._full_reliability(page.code), llrs)

    def _check(self, code: Code) -> None:  # noqa: B027
        """Refuses a code that the channel cannot carry."""

    @abc.abstractmethod
    def _damage(self, noise: Noise, page: Page) -> None: ...

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        """The same channel with other noise, in at most three launches."""
        raise NotImplementedError(f"{type(self).__name__} has no kernel; pass it NumPy arrays")

    def _may_erase(self) -> bool:
        return False

    def _may_transmit_erasures(self) -> bool:
        return any(part._may_erase() or part._overrides("__call__") for part in self._parts())

    def _parts(self) -> tuple["Channel", ...]:
        return (self,)

    def __add__(self, other: "Channel") -> "Channel":
        return Chain(self._parts() + other._parts()) if isinstance(other, Channel) else NotImplemented

    def __str__(self) -> str:
        values = {member.name: getattr(self, member.name) for member in dataclasses.fields(self)}
        given = [f"{name}={_text(value)}" for name, value in values.items() if value is not False]
        return f"{type(self).__name__.lower()}:{','.join(given)}"


@dataclasses.dataclass(frozen=True, repr=False)
class Chain(Channel):
    """Channels one after another. An erasure flag stays, whatever comes later."""

    parts: tuple[Channel, ...]

    def _check(self, code: Code) -> None:
        for part in self.parts:
            part._check(code)

    def _damage(self, noise: Noise, page: Page) -> None:
        for part in self.parts:
            part._transmit(noise, page)

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        for part in self.parts:
            part._transmit(noise, page)

    def _parts(self) -> tuple[Channel, ...]:
        return self.parts

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.reduce, (operator.add, self.parts)  # this class has no public name

    def __str__(self) -> str:
        return "+".join(map(str, self.parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


@dataclasses.dataclass(frozen=True)
class BinaryChannel(Channel):
    """A channel that carries each symbol as its bits."""

    def _check(self, code: Code) -> None:
        if code.field.characteristic != 2:
            raise ValueError(
                f"the {type(self).__name__.lower()} channel carries bits, so it needs a field of 2^m elements, "
                f"not GF({code.field.order}); symmetric, clusters, scratches and markov carry any field"
            )


@dataclasses.dataclass(frozen=True)
class Reader(BinaryChannel):
    """A channel that knows the reliability of each bit."""

    @abc.abstractmethod
    def _read(self, noise: Any, own_noise: Any, page: Page, reliabilities: Any) -> None:
        """As `_apply`, and fills in the reliability of each bit. Draws that `_apply` lacks use `own_noise`."""

    @abc.abstractmethod
    def _full_reliability(self, code: Code) -> float:
        """That of a bit without noise."""
