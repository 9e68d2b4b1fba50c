"""Stored formats, from stored bytes to repaired bytes. Each row with a goal has a neighbour."""

import functools

import numpy as np
import peers
import pytest
from controllers import CONTROLLERS
from workloads import SYMBOLS, best_seconds, equal_to

import cc2d_gpu as cc
from cc2d_gpu import Format

PEER_SHARE = 8  # other libraries get the first of the same words


def stored(text, target):
    """The format, random data, and its blocks."""
    form = Format.parse(text)
    count = SYMBOLS // (8 if target == "portable" else 1) // form.size
    data = np.random.default_rng(1).integers(256, size=(count, form.data_size), dtype=np.uint8)
    return form, data, form.encode(data, backend="cpu")


def words_of(form, blocks, number=0):
    """One family's code, its positions, and its words in these blocks as symbols."""
    layout = form._scheme.layout
    family, symbols = layout.families[number], blocks if layout.mask is None else blocks ^ layout.mask
    symbols = symbols if layout.table is None else layout.table[symbols]
    symbols = np.unpackbits(symbols, axis=1) if family.in_bits else symbols
    return family.code, family.positions, symbols[:, family.positions].reshape(-1, *family.code.shape)


def with_errors(form, blocks, channel):
    """The channel acts on each word."""
    code, positions, words = words_of(form, blocks)
    errors = (cc.channels.parse(channel)(code, words, seed=1)[0] ^ words).reshape(len(blocks), *positions.shape)
    spread = np.zeros((len(blocks), form.size * (8 if code.field.order == 2 else 1)), np.uint8)
    spread[:, positions] = errors
    return blocks ^ (np.packbits(spread, axis=1) if code.field.order == 2 else spread)


def race_repairing(race, target, work, form, received, sent, make_peer, goal, words=1):
    def ours():
        return form.repair(received, threads=1).blocks

    race(work, target, len(sent) * words, ours, equal_to(sent), make_peer, goal if target == "avx2" else None)


def bchlib(form, t, received, sent, encodes=False):
    code, _, sent_words = words_of(form, sent[: len(sent) // PEER_SHARE])
    words = words_of(form, received[: len(sent) // PEER_SHARE])[2]
    if encodes:
        words[..., code.k :] = 0
    packed = (np.packbits(bits[:, 0], axis=1) for bits in (words, sent_words))
    return peers.bchlib_on_bytes(code.extension.poly, t, code.k // 8, *packed, encodes)


@pytest.mark.parametrize(
    ("options", "t", "errors", "goal"),
    [
        ("step=512", 8, 0, 3),
        ("layout=qualcomm", 4, 0, None),
        ("step=512", 8, 8, 2),
        ("layout=qualcomm", 4, 4, None),
        ("page=8192,spare=640,step=1024", 40, 40, 2),
        ("page=4096,spare=224,step=1024,poly=0x5803", 24, 24, None),
    ],
    ids=["nand8_clean", "nand4_clean", "nand8", "nand4", "nand40", "nand24"],
)
def test_nand(race, target, options, t, errors, goal):
    form, _, sent = stored(f"nand:{options},t={t}", target)
    received, (code, positions, _) = with_errors(form, sent, f"weight:errors={errors}"), words_of(form, sent[:1])
    work, peer = (
        f"nand, {code.k // 8} bytes, t={t}, {errors} errors",
        functools.partial(bchlib, form, t, received, sent),
    )
    race_repairing(race, target, work, form, received, sent, peer, goal, len(positions))


@pytest.mark.parametrize("with_t_errors", [False, True], ids=["clean", "errors"])
@pytest.mark.parametrize("name", ["omap8", "omap16", "gpmi8", "gpmi18", "broadcom", "broadcom5", "atmel", "marvell"])
def test_controllers(race, target, name, with_t_errors):
    """bchlib takes whole bytes with the highest bit first, so it gets as many words of Linux's, of the same code."""
    controller, options = CONTROLLERS[name]
    form, _, sent = stored(f"nand:{options}", target)
    t, step = controller.t, controller.page // len(controller.words)
    patterns = controller.with_errors(np.zeros_like(sent[:997]), t * with_t_errors, np.random.default_rng(1))
    linux, _, their_sent = stored(f"nand:page={step},step={step},t={t},poly={controller.poly}", target)
    theirs = with_errors(linux, their_sent, f"weight:errors={t * with_t_errors}")
    peer, work = functools.partial(bchlib, linux, t, theirs, their_sent), f"nand:{options}, {t * with_t_errors} errors"
    race_repairing(
        race, target, work, form, sent ^ np.resize(patterns, sent.shape), sent, peer, 2, len(controller.words)
    )


@pytest.mark.parametrize(
    "text", ["nand:layout=hamming", "nand:layout=smartmedia,step=512"], ids=["hamming256", "hamming512"]
)
def test_the_hamming_code(note, text):
    form, data, sent = stored(text, "avx2")
    received = sent ^ (np.arange(form.size) == 9)
    np.testing.assert_array_equal(form.repair(received).blocks, sent)
    seconds = [
        best_seconds(run, 5) for run in (lambda: form.encode(data, threads=1), lambda: form.repair(received, threads=1))
    ]
    note(text, "encoding {:.0f} MB/s, repairing {:.0f} MB/s".format(*(data.size / taken / 1e6 for taken in seconds)))


@pytest.mark.parametrize(
    ("options", "t", "goal"), [("step=512", 8, 3), ("page=4096,spare=224,step=1024", 24, None)], ids=["nand8", "nand24"]
)
def test_nand_encoding(race, target, options, t, goal):
    form, data, sent = stored(f"nand:{options},t={t}", target)
    code, positions, _ = words_of(form, sent[:1])
    race(
        f"encode nand, {code.k // 8} bytes, t={t}",
        target,
        len(sent) * len(positions),
        lambda: form.encode(data, threads=1),
        equal_to(sent),  # whose parity the peer checks
        functools.partial(bchlib, form, t, sent, sent, encodes=True),
        goal if target == "avx2" else None,
    )


@pytest.mark.parametrize(
    ("text", "channel", "goal"),
    [
        ("cadu", "weight:errors=8", 2 / 3),
        ("cadu:depth=5,n=200", "weight:errors=5", None),
        ("ts204", "weight:errors=4", None),
        ("dvdrom", "symmetric:p=0.01", 2 / 3),
        ("dvdrom:frame=2384", "symmetric:p=0.02", None),
    ],
    ids=["cadu", "cadu200", "ts204", "dvdrom", "dvdrom2384"],
)
def test_beside_the_bare_decoder(race, target, text, channel, goal):
    form, _, sent = stored(text, target)
    received = with_errors(form, sent, channel)
    (code, positions, words), sent_words = words_of(form, received), words_of(form, sent)[2]
    decoder, words = cc.Decoder(code, threads=1), np.ascontiguousarray(words)
    peer = functools.partial(peers.python_peer, "our bare decoder", lambda: decoder.decode(words).codewords, sent_words)
    race_repairing(race, target, f"{text}, {channel}", form, received, sent, peer, goal, len(positions))


@pytest.mark.parametrize(
    ("text", "mode", "goal"), [("cdrom", 1, 6), ("cdrom:scrambled=true", 2, None)], ids=["cdrom", "cdrom2"]
)
def test_clean_cd_sectors(race, target, text, mode, goal):
    form, _, sent = stored(text, target)
    plain_form, plain = Format.parse("cdrom"), stored("cdrom", target)[2]
    if mode == 2:
        scrambler = sent ^ plain
        plain[:, 15:24] = [2, 0, 0, 8, 0, 0, 0, 8, 0]
        plain = plain_form.reencode(plain)
        sent = plain ^ scrambler
        plain[:, 12:16] = 0

    def make_peer():
        families = [words_of(plain_form, plain[: len(plain) // PEER_SHARE], number) for number in (0, 1)]
        parts = [(peers.libfec(code, words, words, first_root=0), len(at)) for code, at, words in families]
        return peers.in_turn("libfec P and Q", parts)

    race_repairing(race, target, f"{text}, Mode {mode}, clean", form, sent, sent, make_peer, goal)


@pytest.mark.parametrize(("errors", "marked"), [(20, False), (40, False), (60, False), (180, True), (200, True)])
def test_cd_recovery(note, errors, marked):
    form, rng = Format.parse("cdrom"), np.random.default_rng(1)
    sent = form.encode(rng.integers(256, size=(1000, 2048)), backend="cpu")
    wrong = np.pad(rng.random((1000, 2340)).argsort(axis=1) < errors, ((0, 0), (12, 0)))
    received = sent ^ (wrong * rng.integers(1, 256, size=sent.shape, dtype=np.uint8))
    repair = functools.partial(form.repair, received, wrong if marked else None, backend="cpu", threads=1)
    result = repair()
    np.testing.assert_array_equal(result.blocks[result.ok], sent[result.ok])
    note(
        f"cdrom, {errors} wrong bytes, marked: {marked}",
        f"{result.ok.sum()} of 1000, {best_seconds(repair, 3) * 1e3:.0f} us each",
    )
