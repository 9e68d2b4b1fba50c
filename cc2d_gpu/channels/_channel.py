"""What every channel does, and chains of them."""

import abc
import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._batches import devices, inputs
from .._codes.code import Code
from .._support import checks, specs
from .._support.public import public_channel
from ._device_noise import DeviceNoise
from ._noise import Noise, seed_sequence

_SYMBOLS_AT_ONCE = 1 << 20
_SYMBOLS_AT_ONCE_ON_DEVICE = 1 << 24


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


class Page(NamedTuple):
    """Contiguous (arrays, M, N) symbols and their erasure marks, which a channel changes in place."""

    code: Code
    symbols: Any
    erased: Any

    def randomise(self, noise: Noise, places: Any, erase: bool) -> None:
        """`places` count through the whole batch."""
        self.symbols.reshape(-1)[places] = noise.symbols(self.code.field.order, (len(places),))
        if erase:
            self.erased.reshape(-1)[places] = True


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
        """The damaged arrays and the bool mask of erasures. Without a `seed`, the noise is fresh.

        >>> from cc2d_gpu.channels import Weight
        >>> code = Code.parse("example")
        >>> sent = code.encode([1] * code.k)
        >>> received, erasures = Weight(errors=3)(code, sent, seed=1)
        >>> int((received != sent).sum()), bool(erasures.any())
        (3, False)
        """
        checks.instance("code", code, Code, "Code.parse('dvd')")
        self._check(code)
        source, seed = inputs.symbols("codewords", codewords, code.field, code.shape), seed_sequence(seed)
        xp = devices.array_module(source.array)
        step = max(1, (_SYMBOLS_AT_ONCE_ON_DEVICE if source.on_device else _SYMBOLS_AT_ONCE) // code.n)
        with devices.where_it_is(source.array):
            shape = (source.count, *code.shape)
            received, erased = xp.empty(shape, source.dtype), xp.zeros(shape, np.bool_)
            for start in range(0, source.count, step):
                part = slice(start, min(start + step, source.count))
                received[part] = source.take(part.start, part.stop).reshape(-1, *code.shape)
                page = Page(code, received[part], erased[part])
                if source.on_device:
                    self._damage_on_device(DeviceNoise(seed, start // step), page)
                else:
                    self._damage(Noise(seed, start // step), page)
        source.give_back()
        return source.like(received, code.shape, code.field), source.like(erased, code.shape)

    def _check(self, code: Code) -> None:  # noqa: B027
        """Refuses a code that the channel cannot carry."""

    @abc.abstractmethod
    def _damage(self, noise: Noise, page: Page) -> None: ...

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        """The same channel with other noise, in at most three launches."""
        raise NotImplementedError(f"{type(self).__name__} has no kernel; pass it NumPy arrays")

    def _may_erase(self) -> bool:
        return False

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
    """Channels one after another. An erasure mark stays, whatever comes later."""

    parts: tuple[Channel, ...]

    def _check(self, code: Code) -> None:
        for part in self.parts:
            part._check(code)

    def _damage(self, noise: Noise, page: Page) -> None:
        for part in self.parts:
            part._damage(noise, page)

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        for part in self.parts:
            part._damage_on_device(noise, page)

    def _may_erase(self) -> bool:
        return any(part._may_erase() for part in self.parts)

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
