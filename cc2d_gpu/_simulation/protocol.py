"""The decoder protocol: all that the simulator knows of a decoder, whether ours or a user's."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._backends.host import usable_cores
from .._batches import inputs
from .._batches.devices import array_module, to_host
from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._equalizer.equalizer import TurboEqualizer
from .._formats.format import Format
from .._soft.decoder import SoftDecoder
from .._support import checks
from ..channels._channel import Channel
from .blocks import Blocks

_OURS = (Decoder, SoftDecoder, TurboEqualizer)
_INPUTS = ("symbols", "llrs", "samples")


class AnyDecoder(Protocol):
    """A decoder may also have `takes`, which is "symbols", "llrs" or "samples", and a `revision`."""

    @property
    def code(self) -> Code: ...

    @property
    def name(self) -> str: ...

    @property
    def decode(self) -> Callable[..., Any]:
        """Takes a batch, and returns an object with `codewords` and `ok`."""


class Decoded(NamedTuple):
    codewords: Any
    ok: Any


@dataclass(frozen=True)
class DecoderUnderTest:
    """A decoder with the protocol's defaults filled in."""

    code: Code | Blocks
    name: str
    takes: str
    decode: Callable[..., Any]
    revision: int | str  # a user's is text, so that it is never taken for one of ours
    noise_label: str  # goes into the seed of the noise
    where_to_run: dict[str, Any]  # for encoding
    settings: dict[str, str] | None = None  # those with which `cc2d decode` gives the same results, if there are any
    equalizer: TurboEqualizer | None = None  # if it is one, so that it has a view of the channel


def values_in_array(decoder: DecoderUnderTest | Decoder | SoftDecoder | TurboEqualizer) -> int:
    """How many symbols, or LLRs or samples of their bits, the decoder takes for one array."""
    code = decoder.code
    return code.n if decoder.takes == "symbols" else code.n * code.field.degree


def checked_label(what: str, text: Any) -> str:
    """A name on one line, as a results file gives it back."""
    if not isinstance(text, str):
        raise TypeError(f"{what} must be text, not {checks.shown(text)}")
    if not text.strip():
        raise ValueError(f"{what} must not be empty")
    return " ".join(text.split())


def _check_members(decoder: Any) -> None:
    if isinstance(decoder, type):
        raise TypeError(f"decoder must be an object, not the class {decoder.__name__}; call the class first")
    if missing := [member for member in ("code", "name", "decode") if not hasattr(decoder, member)]:
        raise TypeError(
            f"decoder must be a Decoder(code), a SoftDecoder(code), a Format, or an object with code, name and decode; "
            f"{checks.shown(decoder)} has no {missing[0]}"
        )
    checks.instance("a decoder's code", decoder.code, Code, "Code.parse('dvd')")
    if not callable(decoder.decode):
        raise TypeError(f"a decoder's decode must be a method, not {checks.shown(decoder.decode)}")


def _checked_revision(revision: Any) -> int | str:
    return revision if isinstance(revision, str) else checks.integer("a decoder's revision, unless text,", revision)


def _checked_result(result: Any, code: Code, name: str, received: Any) -> Decoded:
    """Broadcasting would turn a result of the wrong shape into wrong counts, without a word."""
    if not (hasattr(result, "codewords") and hasattr(result, "ok")):
        raise TypeError(f"the decoder {name} must return an object with codewords and ok, not {checks.shown(result)}")
    count, xp = len(received), array_module(received)
    source = inputs.symbols(f"the codewords of the decoder {name}", result.codewords, code.field, code.shape)
    if source.count != count:
        raise ValueError(f"the decoder {name} returned {source.count} arrays for {count}")
    codewords, ok = source.take(0, count).reshape(count, *code.shape), np.asarray(to_host(result.ok))
    if ok.dtype != np.bool_ or ok.shape != (count,):
        raise ValueError(
            f"the ok of the decoder {name} must be one bool for each of the {count} arrays, "
            f"not {ok.dtype} of shape {ok.shape}"
        )
    return Decoded(to_host(codewords) if xp is np else xp.asarray(codewords), xp.asarray(ok))


def _decode_checked(decoder: AnyDecoder, name: str, received: Any, *erasures: Any) -> Decoded:
    """The decoder gets copies, which it may change. Unless it is built on ours, its mask is never None."""
    masks = [None if mask is None else mask.copy() for mask in erasures]
    if masks and masks[0] is None and not isinstance(decoder, _OURS):
        masks = [array_module(received).zeros(received.shape, np.bool_)]
    return _checked_result(decoder.decode(received.copy(), *masks), decoder.code, name, received)


def under_test(decoder: AnyDecoder | Format) -> DecoderUnderTest:
    if isinstance(decoder, Format):
        blocks = Blocks.of(decoder)
        return DecoderUnderTest(
            blocks, "repair", "symbols", blocks.repair, decoder._revision, "repair", {}, {"format": str(decoder)}
        )
    _check_members(decoder)
    code, name = decoder.code, checked_label("a decoder's name", decoder.name)
    takes = checks.choice("what a decoder takes", getattr(decoder, "takes", "symbols"), _INPUTS)
    revision = _checked_revision(getattr(decoder, "revision", 0))
    noise_label, where_to_run, equalizer = name, {}, decoder if isinstance(decoder, TurboEqualizer) else None
    if isinstance(decoder, _OURS):
        noise_label, where_to_run = decoder._label, {key: decoder.options[key] for key in ("backend", "threads")}
        if type(decoder) in _OURS and "decode" not in vars(decoder):
            return DecoderUnderTest(
                code, name, takes, decoder.decode, revision, noise_label, where_to_run, decoder._settings, equalizer
            )
        revision = f"{revision}|{decoder._revision}"  # a subclass changes with its base, whatever revision it gives
    decode = functools.partial(_decode_checked, decoder, name)
    return DecoderUnderTest(
        code, name, takes, decode, f"{name}|{takes}|{revision}", noise_label, where_to_run, None, equalizer
    )


def with_threads(decoder: DecoderUnderTest, threads: int) -> DecoderUnderTest:
    """One of ours is built again, to take so many threads. A user's stays as it is."""
    owner = getattr(decoder.decode, "__self__", None)
    if not isinstance(owner, Decoder | SoftDecoder) or (decoder.where_to_run["threads"] or usable_cores()) == threads:
        return decoder
    options: dict[str, Any] = {**owner.options, "threads": threads}
    rebuilt = type(owner)(owner.code, **options)
    return dataclasses.replace(decoder, decode=rebuilt.decode, where_to_run=decoder.where_to_run | {"threads": threads})


def on_channel(decoder: DecoderUnderTest, channel: Channel) -> DecoderUnderTest:
    """An equaliser without a channel gets this one. One that assumes another says so in its name."""
    equalizer = decoder.equalizer
    if equalizer is None or equalizer.channel == channel:
        return decoder
    if equalizer.channel is None:
        if decoder.settings is None:
            raise ValueError(f"the equaliser {decoder.name} has code of its own, so it must be given its channel")
        options: dict[str, Any] = {**equalizer.options, "channel": channel}
        tuned = TurboEqualizer(equalizer.code, **options)
        return dataclasses.replace(decoder, decode=tuned.decode, equalizer=tuned)
    assumed, real = (one._sampled(decoder.code) for one in (equalizer.channel, channel))
    if not assumed.lies_as(real):
        raise ValueError(
            f"the equaliser is for {equalizer.channel}, and {channel} lays its bits out otherwise; "
            f"make it as TurboEqualizer(code), and it follows each task's channel"
        )
    name, revision = f"{decoder.name} for {equalizer.channel}", f"{decoder.revision}|{equalizer.channel}"
    return dataclasses.replace(decoder, name=name, revision=revision)
