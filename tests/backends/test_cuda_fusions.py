"""The kernels that stand for several others: they give the host's bytes, and the host never waits between steps."""

import numpy as np
import pytest
from catalogue import assert_same, at_offset, codewords, kernels_used
from catalogue import outcome as decoded
from stored import outcome, random_blocks

import cc2d_gpu as cc
from cc2d_gpu._soft import trials

ROW, COLUMN = cc.Code.reed_solomon(256, 13, 9), cc.Code.reed_solomon(256, 9, 5)
GRID = 3 + np.arange(9 * 13).reshape(9, 13)
SHUFFLED = np.random.default_rng(0).permutation(256)
# With the kernel that must repair it.
FORMATS = {
    "cadu": ("stored_words", lambda: cc.Format.parse("cadu:depth=3,n=100,trailer=2")),
    "ts204": ("stored_words", lambda: cc.Format.parse("ts204")),
    "two_families": (
        "stored_words",
        lambda: cc.Format(
            61,
            [(ROW, SHUFFLED[SHUFFLED < 39].reshape(3, 13)), (COLUMN.extended(), 40 + np.arange(20).reshape(2, 10))],
            mask=SHUFFLED[:61],
            table=SHUFFLED,
        ),
    ),
    "nand": ("stored_bits", lambda: cc.Format.parse("nand:inverted=false")),
    "gpmi": ("stored_bits", lambda: cc.Format.parse("nand:layout=gpmi,t=6")),
    "masked_bits": ("stored_bits", lambda: cc.Format.parse("nand:page=512,spare=32,t=12,inverted=true,lsb_first=true")),
    "crossing": ("crossing", lambda: cc.Format(121, [(ROW, GRID), (COLUMN, GRID.T)])),
    "cdrom": ("crossing", lambda: cc.Format.parse("cdrom:size=2448")),
}


def of_every_kind(form, count, rng):
    """CD sectors in each mode and form, some of them scrambled, and some erased pages."""
    sent = random_blocks(form, count, rng)[1]
    if str(form).startswith("cdrom"):
        sent[::2, 15:24], sent[::6, 18:23:4] = 2, 0x20
        sent = form.reencode(sent)
        sent[5, 15:] = 0
        sent[7::8] = cc.Format.parse("cdrom:scrambled=true,size=2448").encode(sent[7::8, 16:2064], first=7)
    if str(form).startswith("nand"):
        sent[::5] = 0xFF
    return sent


def traffic(form, count, rng):
    """From clean to past repair, scattered and in bursts, and then noise, constants and shifted blocks."""
    sent, places = of_every_kind(form, count, rng), np.arange(form.size)
    weights = (np.arange(count)[:, None] / count) ** 2 * (form.size - form.data_size)
    is_hit = rng.random(sent.shape) < weights / form.size / 2
    starts = rng.integers(form.size, size=(count, 1))
    is_hit[1::3] = ((starts <= places) & (places < starts + weights))[1::3]
    errors = 1 << rng.integers(8, size=sent.shape) if str(form).startswith("nand") else rng.integers(1, 256, sent.shape)
    received = (sent ^ is_hit * errors).astype(np.uint8)
    received[-4:] = rng.integers(256, size=form.size), 0 * places, 0 * places + 0x5A, np.roll(sent[1], 1)
    flags = (is_hit & (rng.random((count, 1)) < 0.7)) | (rng.random(sent.shape) < 0.3 / form.size)
    flags[3::7] = np.roll(flags[3::7], 11, axis=1)
    return received, flags


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_repaired_as_on_the_host(cupy, virtual_or_none, name, rng):
    kernel, form = FORMATS[name][0], FORMATS[name][1]()
    received, flags = traffic(form, 150 if form.size < 200 else 30, rng)
    for given in [(received,), (received, flags)]:
        expected = form.repair(*given, backend="cpu")
        found = form.repair(*(at_offset(cupy, part, 3) for part in given), out=at_offset(cupy, received, 6))
        assert_same([member.get() for member in outcome(found)], outcome(expected))
        assert 0 < expected.ok.sum() < len(received) and expected.corrected.any()
    if virtual := virtual_or_none:
        assert kernel in kernels_used(virtual)


def waits_of(virtual, call):
    call()  # the first call plans its launches
    virtual.record.clear()
    call()
    return virtual.record.waits


def waits_of_a_read(cupy, virtual):
    return waits_of(virtual, cupy.zeros(1).get)


@pytest.mark.parametrize("text", ["cadu:depth=3,n=100,trailer=2", "nand:inverted=false", "cdrom:size=2448", "dvdrom"])
def test_no_step_of_a_format_waits_for_the_host(cupy, virtual, text, rng):
    """A CD's addresses and their flags are read before the first step, as their neighbours vote on them."""
    form = cc.Format.parse(text)
    received = random_blocks(form, 1 if text == "dvdrom" else 3, rng)[1]
    received[:, 300:320] ^= 1
    given = [cupy.asarray(received), cupy.asarray(np.broadcast_to(np.arange(form.size) % 310 == 305, received.shape))]
    reads = 2 if text.startswith("cdrom") else 0
    assert waits_of(virtual, lambda: form.repair(*given).data) == reads * waits_of_a_read(cupy, virtual)


# With its options, its Eb/N0, and the kernel that must decode it, if any.
SOFT = [
    ("bch:n=63,distance=9", {"flips": 7}, 2.0, "series"),
    ("bch:n=31,distance=5,extended=true", {}, 2.0, "series"),
    ("reed_solomon:field=16,n=15,k=9,order=ascending", {}, 2.5, "series"),
    ("reed_solomon:field=512,n=70,k=64", {"flips": 3, "partial": True}, 6.5, "series"),
    ("hyperbolic:field=8,shape=7x7,distance=5", {"flips": 3, "partial": True}, 4.0, None),
    ("product:field=8,shape=7x7,distances=3x5", {"flips": 4, "partial": True}, 2.0, "turbo"),
    ("product:field=2,shape=63x15,distances=3x3,first=1x1,extended=true", {"flips": 1}, 3.0, "turbo"),
    ("product:field=2,shape=7x15,distances=3x3,first=1x1", {"flips": 0, "passes": 3}, 3.0, "turbo"),
]


def soft_traffic(code, ebn0, count, rng):
    """Some arrays have ties, some have erased bits and known ones, and one is noise."""
    llrs = cc.channels.AWGN(ebn0).llrs(code, codewords(code, count, rng), seed=1)
    llrs[::3] = np.rint(llrs[::3] / 2)
    llrs[1::5] *= rng.choice([0, 1, np.inf], llrs[1::5].shape, p=[0.03, 0.9, 0.07]).astype(np.float32)
    llrs[-1] = rng.normal(size=llrs[-1].shape)
    return np.nan_to_num(llrs, nan=0, posinf=np.inf, neginf=-np.inf)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(("text", "options", "ebn0", "kernel"), SOFT, ids=[case[0] for case in SOFT])
def test_soft_decoding_is_as_on_the_host_and_waits_only_to_check_its_input(
    cupy, virtual_or_none, monkeypatch, rng, text, options, ebn0, kernel
):
    monkeypatch.setattr(trials, "_GPU_SYMBOLS", 1)  # so that a series takes several rounds, as in a large batch
    decoder = cc.SoftDecoder(cc.Code.parse(text), **options)
    llrs = soft_traffic(decoder.code, ebn0, 61, rng)
    on_device, is_turbo = at_offset(cupy, llrs, 1), kernel == "turbo"
    expected, found = (decoder.decode(given, extrinsic=is_turbo) for given in (llrs, on_device))
    assert_same([member.get() for member in decoded(found)], decoded(expected))
    assert not is_turbo or np.array_equal(found.extrinsic.get(), expected.extrinsic)
    assert expected.corrected.any()
    if virtual := virtual_or_none:
        assert (kernel or "run_kernel") in kernels_used(virtual)
        waits = waits_of(virtual, lambda: decoder.decode(on_device[-3:], extrinsic=is_turbo))
        assert waits == waits_of_a_read(cupy, virtual)
