"""NAND pages as controllers write them, built from the definitions with Python's integers and without the library."""

import functools
import inspect
from typing import NamedTuple

import numpy as np


def _times(a, b):
    product = 0
    while b:
        product, a, b = product ^ a * (b & 1), a << 1, b >> 1
    return product


def _modulo(a, divisor):
    while (excess := a.bit_length() - divisor.bit_length()) >= 0:
        a ^= divisor << excess
    return a


@functools.cache
def _powers(poly):
    found = [1]
    while (power := _modulo(found[-1] << 1, poly)) != 1:
        found.append(power)
    return found


def primitive(degree, rng):
    while len(_powers(poly := 1 << degree | int(rng.integers(1 << degree)) | 1)) != 2**degree - 1:
        pass
    return poly


@functools.cache
def generator(poly, t):
    """The minimal polynomial of an element is the first sum of its powers that vanishes."""
    powers, factors = _powers(poly), set()
    for exponent in range(1, 2 * t, 2):
        basis, degree = [], 0
        while True:
            value, terms = powers[exponent * degree % len(powers)], 1 << degree
            for other, their_terms in basis:
                if value ^ other < value:
                    value, terms = value ^ other, terms ^ their_terms
            if not value:
                break
            basis, degree = [*basis, (value, terms)], degree + 1
        factors.add(terms)
    return functools.reduce(_times, factors)


@functools.cache
def _bch_matrix(poly, t, length):
    divisor = generator(poly, t)
    parities, rows = divisor.bit_length() - 1, []
    remainder = _modulo(1 << parities, divisor)
    for _ in range(length - parities):
        rows.append(np.frombuffer(f"{remainder:0{parities}b}".encode(), np.uint8) & 1)
        remainder = _modulo(remainder << 1, divisor)
    return np.array(rows[::-1], np.float32)


def bits(*runs):
    """From starts and lengths in bytes, which may have fractions."""
    return np.concatenate([np.arange(round(8 * start), round(8 * (start + length))) for start, length in runs])


class Controller(NamedTuple):
    """`words` have the places of their bits in the code's order. For the Hamming code, `poly` is 0."""

    page: int
    spare: int
    words: list
    poly: int
    t: int
    order: int = 0
    inverted: bool = False

    @property
    def size(self):
        return self.page + self.spare

    def _matrix(self, length):
        if self.poly:
            return _bch_matrix(self.poly, self.t, length)
        places = np.arange(1 << length.bit_length() - 1)
        addresses = places // 8 * 8 + 7 - places % 8
        digits = range(length.bit_length() - 1)
        return np.array([addresses >> k & 1 == v for k in digits for v in (0, 1)], np.float32).T

    def encoded(self, pages):
        """These pages with their parity written, and FF in every bit that lies in no word."""
        given = np.unpackbits(pages, axis=1)
        stored = np.ones_like(given)
        for word in self.words:
            places, matrix = word ^ self.order, self._matrix(len(word))
            stored[:, places[: len(matrix)]] = message = given[:, places[: len(matrix)]]
            stored[:, places[len(matrix) :]] = ((message ^ self.inverted) @ matrix + self.inverted) % 2
        return np.packbits(stored, axis=1)

    def written(self, count, rng, metadata=True):
        """Random bytes and program text in turn. Without `metadata`, messages are FF outside their sectors."""
        pages, text = rng.integers(256, size=(count, self.size), dtype=np.uint8), inspect.getsource(inspect).encode()
        for page in pages[1::3]:
            start = rng.integers(len(text) - self.size)
            page[:] = np.frombuffer(text[start : start + self.size], np.uint8)
        for word in [] if metadata else self.words:
            sector = 1 << len(word).bit_length() - 1
            pages[:, np.unique((word[sector + 7 :] ^ self.order) // 8)] = 0xFF
        return self.encoded(pages)

    def with_errors(self, pages, counts, rng):
        """`counts` broadcasts to (pages, words)."""
        errors = np.zeros((len(pages), 8 * self.size), np.uint8)
        for (page, word), count in np.ndenumerate(np.broadcast_to(counts, (len(pages), len(self.words)))):
            errors[page, rng.choice(self.words[word], count, replace=False) ^ self.order] = 1
        return pages ^ np.packbits(errors, axis=1)

    def dump(self, count, errors, rng, metadata=True):
        """A fifth of the pages are erased, and each word has so many errors on average."""
        pages = self.written(count, rng, metadata)
        pages[rng.permutation(count)[: count // 5]] = 0xFF
        return self.with_errors(pages, rng.poisson(errors, (count, len(self.words))), rng)


def gathered(page, spare, step, poly, t, offset, stride, free=0, **options):
    """Each sector goes on in the spare area with `free` bytes and its parity."""
    length = free + (poly.bit_length() - 1) * t / 8
    words = [bits((step * j, step), (page + offset + stride * j, length)) for j in range(page // step)]
    return Controller(page, spare, words, poly, t, **options)


def chunked(page, spare, message, poly, t, stride, count, **options):
    length = message + (poly.bit_length() - 1) * t / 8
    return Controller(page, spare, [bits((stride * j, length)) for j in range(count)], poly, t, **options)


def gpmi(page, spare, t):
    length = 512 + 13 * t / 8
    words = [bits((10 + length * j, length)) if j else bits((0, 10 + length)) for j in range(page // 512)]
    return Controller(page, spare, words, 0x201B, t, order=7)


def hamming(page, spare, step, offsets, style):
    def place(k, v):
        return k + 11 * (1 - v) if style == "blackfin" else 18 + 2 * k + v if k < 3 else 2 * k - 6 + v

    places = np.array([place(k, v) for k in range(step.bit_length() + 2) for v in (0, 1)])
    triples = np.reshape(offsets, (-1, 3))[:, [1, 0, 2] if style == "linux" else [0, 1, 2]]
    words = [
        np.append(bits((step * j, step)), 8 * (page + triple[places // 8]) + 7 - places % 8)
        for j, triple in enumerate(triples)
    ]
    return Controller(page, spare, words, 0, 1, inverted=style != "blackfin")


# Each with the options of its preset, if it has one.
BCH = {
    "linux4": (gathered(2048, 64, 512, 0x201B, 4, 36, 7, inverted=True), ""),
    "linux24": (gathered(4096, 224, 1024, 0x402B, 24, 56, 42, inverted=True), "page=4096,spare=224,t=24,step=1024"),
    "omap8": (gathered(2048, 64, 512, 0x201B, 8, 2, 14), "layout=omap"),
    "omap16": (gathered(4096, 224, 512, 0x201B, 16, 2, 26), "layout=omap,page=4096,spare=224,t=16"),
    "qnx": (
        Controller(
            2048, 64, [bits((512 * j, 512), (2048 + 4 * j, 4), (2064.5 + 7 * j, 6.5)) for j in range(4)], 0x201B, 4
        ),
        None,
    ),
    "gpmi8": (gpmi(2048, 64, 8), "layout=gpmi"),
    "gpmi4": (gpmi(2048, 64, 4), "layout=gpmi,t=4"),
    "gpmi18": (gpmi(2048, 128, 18), "layout=gpmi,spare=128"),
    "broadcom": (gathered(2048, 64, 512, 0x201B, 4, 0, 16, free=9.5), "layout=broadcom"),
    "broadcom5": (gathered(2048, 64, 512, 0x5803, 8, 0, 16, free=2), "layout=broadcom,t=8,poly=0x5803"),
    "atmel": (gathered(4096, 224, 512, 0x201B, 8, 120, 13, order=7), "layout=atmel,page=4096,spare=224,t=8"),
    "sama5d4": (
        gathered(2048, 64, 1024, 0x4443, 8, 2, 14, order=7, inverted=True),
        "layout=atmel,t=8,step=1024,inverted=true,ecc_offset=2",
    ),
    "marvell": (chunked(2048, 64, 2080, 0x8003, 16, 2110, 1, order=4), "layout=marvell"),
    "marvell4k": (chunked(4096, 128, 2080, 0x8003, 16, 2110, 2, order=4), "layout=marvell,page=4096,spare=128"),
    "marvell8": (
        Controller(4096, 224, [*(bits((1054 * j, 1054)) for j in range(4)), bits((4216, 94))], 0x8003, 16, order=4),
        None,
    ),
    "allwinner": (gathered(8192, 448, 1024, 0x5803, 24, 0, 46, free=4, order=7), None),
    "mt8516": (chunked(4096, 256, 1032, 0x4443, 32, 1088, 4, order=7), None),
    "mt7622": (
        Controller(2048, 64, [bits((528 * j, 513), (528 * j + 520, 6.5)) for j in range(4)], 0x201B, 4, order=7),
        None,
    ),
    "amlogic": (chunked(2048, 64, 514, 0x402B, 8, 528, 4, inverted=True), None),
}
HAMMING = {
    "linux16": (hamming(512, 16, 256, [0, 1, 2, 3, 6, 7], "linux"), "layout=hamming,page=512,spare=16"),
    "linux64": (hamming(2048, 64, 256, range(40, 64), "linux"), "layout=hamming"),
    "linux64_512": (hamming(2048, 64, 512, range(40, 52), "linux"), "layout=hamming,step=512"),
    "linux128": (hamming(4096, 128, 256, range(80, 128), "linux"), "layout=hamming,page=4096,spare=128"),
    "smartmedia": (hamming(512, 16, 256, [13, 14, 15, 8, 9, 10], "smartmedia"), "layout=smartmedia"),
    "blackfin": (hamming(2048, 64, 256, np.add.outer(8 * np.arange(8), np.arange(3)), "blackfin"), None),
}
CONTROLLERS = BCH | HAMMING


def repairs_new_pages(form, controller, rng, metadata=True):
    """With t errors in each word."""
    sent = controller.written(8, rng, metadata)
    result = form.repair(controller.with_errors(sent, controller.t, rng).reshape(-1, form.size))
    return bool(result.ok.all()) and result.blocks.tobytes() == sent.tobytes()
