"""Codes and damage for the stages that go past the guarantee. The benchmarks use them too."""

from typing import NamedTuple

import numpy as np

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._decoding.strategy import Options, Strategy


def block(side, first=0):
    return [(first + u, first + v) for u in range(side) for v in range(side)]


def random_zeros(count, seed):
    return [divmod(int(zero), 15) for zero in np.random.default_rng(seed).choice(225, count, replace=False)]


def interleaved(q, words, length, checks):
    return Code.product(q, (q - 1, q - 1), (1, checks + 1)).shortened((words, length))


def bch_product(length, distance):
    return Code.product(2, (length, length), (distance, distance), first=(1, 1))


def rs_product(q, distance):
    return Code.product(q, (q - 1, q - 1), (distance, distance))


def transposed(code):
    base = code._structure
    zeros, options = np.argwhere(base.zeros.T).tolist(), {"order": code.order, "extension": code.extension}
    other = Code(code.field, base.grid.shape[::-1], zeros, twist=base.twist[::-1], **options)
    other = other.shortened(base.shape[::-1]) if base.is_shortened else other
    return other.extended() if code.is_extended else other


class Stale(NamedTuple):
    """So many rows, or columns, come from another codeword. Then comes a channel."""

    lines: int
    axis: int = 0
    then: str = "weight:errors=0"

    def __call__(self, code, sent, seed):
        is_stale = np.random.default_rng(seed).random((len(sent), code.shape[self.axis])).argsort(axis=1) < self.lines
        mixed = np.where(np.expand_dims(is_stale, 2 - self.axis), np.roll(sent, 1, axis=0), sent)
        return cc.channels.parse(self.then)(code, mixed, seed=seed)

    def __str__(self):
        return f"{self.lines} stale {('rows', 'columns')[self.axis]}" + f", {self.then}" * (self.then[:6] != "weight")


def _stretches(shape, length, rng, step=1):
    starts, places = step * rng.integers((shape[1] - length) // step + 1, size=(shape[0], 1)), np.arange(shape[1])
    return (places >= starts) & (places < starts + length)


class Zeros(NamedTuple):
    """A run of zeros in row order, which starts at a multiple of the `step`."""

    length: int
    step: int = 1

    def __call__(self, _, sent, seed):
        is_lost = _stretches((len(sent), sent[0].size), self.length, np.random.default_rng(seed), self.step)
        return sent * ~is_lost.reshape(sent.shape), None

    def __str__(self):
        return f"a run of {self.length:,} zeros" if self.step == 1 else f"{self.length // self.step} zero rows"


class Burst(NamedTuple):
    """Random symbols in column order."""

    length: int

    def __call__(self, code, sent, seed):
        rng = np.random.default_rng(seed)
        is_lost = _stretches((len(sent), code.n), self.length, rng).reshape(-1, *code.shape[::-1]).swapaxes(1, 2)
        return np.where(is_lost, rng.integers(code.field.order, size=sent.shape).astype(sent.dtype), sent), None

    def __str__(self):
        return f"a burst of {self.length}"


def traffic(code, damage, count):
    """Random codewords, and what is received of them, with any erasures. `damage` may be a channel's text."""
    sent = code.encode(np.random.default_rng(1).integers(code.field.order, size=(count, code.k), dtype=np.uint16))
    received, erased = (cc.channels.parse(damage) if isinstance(damage, str) else damage)(code, sent, seed=2)
    return sent, received, erased if erased is not None and erased.any() else None


def right_and_wrong(result, sent):
    is_right = (result.codewords == sent).all(axis=(1, 2))
    return int((result.ok & is_right).sum()), int((result.ok & ~is_right).sum())


def without_the_stages(code):
    """The default decoder, less the stages of docs/beyond.md."""
    decoder = cc.Decoder(code, backend="cpu", threads=1)
    decoder._strategy = Strategy(code._compiled, Options(starts_again=False))
    return decoder


def audio_cd(frames=160, is_a_ring=True):
    """Its two codes, at a delay of four frames. Unless the frames are a ring, the outer words stop before its end."""
    places = np.arange(32 * frames).reshape(frames, 32)
    starts = np.arange(frames if is_a_ring else frames - 4 * 27)
    delayed = places[(starts[:, None] + 4 * np.arange(28)) % frames, np.arange(28)]
    outer, inner = (Code.reed_solomon(256, n, n - 4, first_root=0) for n in (28, 32))
    return cc.Format(places.size, [(outer, delayed), (inner, places)])
