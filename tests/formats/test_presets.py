"""DVD blocks, CCSDS frames, transport packets and NAND pages."""

import hashlib
import json

import numpy as np
import pytest
from stored import PRESETS, format_named, random_blocks, spoilt
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu import Format, Status

DVD = Format.parse("dvdrom")


def test_a_presets_blocks_never_change():
    digests = json.loads((ROOT / "tests/samples/block-digests.json").read_text())
    assert set(digests) >= set(PRESETS)
    for text, digest in digests.items():
        form = Format.parse(text)
        data = (np.arange(2 * form.data_size) ** 2 % 251).reshape(2, -1)
        assert hashlib.sha256(form.encode(data).tobytes()).hexdigest() == digest


def test_the_blank_dvd_block(backend):
    block = DVD.encode(bytes(32768), backend=backend)[0]
    places = ((0, 16), (172, 10), (11 * 182 + 168, 4), (12 * 182, 4))
    assert [block[at : at + size].tobytes().hex() for at, size in places] == [
        "00030000111200000000000001002204",
        "2bc1b6353eaeba8be811",
        "02aebaf1",
        "6d13f527",
    ]
    with pytest.raises(ValueError, match="16 divides"):
        DVD.encode(bytes(32768), first=8)


def test_a_lost_dvd_block_keeps_its_good_sectors(rng):
    data = rng.integers(256, size=(16, 32768), dtype=np.uint8)
    sent = DVD.encode(data, first=160)
    received = spoilt(sent, 190, rng)[0]
    rows = received.reshape(16, 208, 182)
    for block in range(16):
        rows[block, 13 * block % 180 :][:24] = rng.integers(256, size=(24, 182))
    result = DVD.repair(received)
    assert not result.ok.any() and 208 <= result.good.sum() <= 224
    frames, sectors = result.blocks.reshape(16, 16, -1), result.data.reshape(16, 16, -1)
    np.testing.assert_array_equal(sectors[result.good], data.reshape(16, 16, -1)[result.good])
    np.testing.assert_array_equal(frames[~result.good], received.reshape(16, 16, -1)[~result.good])
    np.testing.assert_array_equal(result.corrected, (result.blocks != received).sum(axis=1))


def test_a_lost_dvd_sector_is_descrambled_with_its_neighbours_key(rng):
    data = rng.integers(256, size=32768, dtype=np.uint8)
    rows = DVD.encode(data, first=48).reshape(208, 182)
    rows[:4], rows[13:33] = rng.integers(256, size=(4, 182)), rng.integers(256, size=(20, 182))
    result = DVD.repair(rows.ravel())
    assert not result.good[0]
    np.testing.assert_array_equal(result.data[700:2048], data[700:2048])


def test_dvd_parity_is_rebuilt_when_every_sector_is_whole(backend, rng):
    sent = random_blocks(DVD, 1, rng)[1]
    rows = sent.reshape(208, 182).copy()
    rows[:, 172:], rows[12::13] = rng.integers(256, size=(208, 10)), 0x33
    result = DVD.repair(rows.reshape(1, -1), backend=backend)
    assert result.ok.all()
    np.testing.assert_array_equal(result.blocks, sent)


@pytest.mark.parametrize(
    "text", ["dvdrom", "cadu", "cadu:depth=1,randomized=false", "cadu:depth=5", "ts204", "ts204:k=196"]
)
def test_filler_is_not_ok_though_it_may_be_a_codeword(text, backend, rng):
    form = Format.parse(text)
    received = np.repeat(np.uint8([[0], [0], [0xFF]]), form.size, axis=1)
    received[1, 50] = 9
    result = form.repair(received, backend=backend)
    assert not result.good.any()
    np.testing.assert_array_equal(result.blocks, received)


def test_the_frames_marker_and_randomiser(backend, rng):
    form = Format.parse("cadu:depth=1")
    assert form.encode(bytes(223), backend=backend)[0, :9].tobytes().hex() == "1acffc1d" + "ff480ec09a"
    data, sent = random_blocks(form, 4, rng)
    received = sent.copy()
    received[0, :4], received[1], received[2, 1] = 0, ~sent[1], 0x55
    result = form.repair(received, backend=backend)
    assert result.status.tolist() == [Status.CORRECTED, Status.AMBIGUOUS, Status.CORRECTED, Status.CLEAN]
    np.testing.assert_array_equal(result.blocks, np.where(result.ok[:, None], sent, received))
    np.testing.assert_array_equal(Format.parse("cadu:depth=1,inverted=true").repair(~sent).data, data)


def test_a_frame_of_zeros_without_a_randomiser_is_repaired():
    form = Format.parse("cadu:randomized=false")
    sent = form.encode(bytes(892))
    np.testing.assert_array_equal(form.repair(sent ^ (np.arange(1024) % 99 == 1)).blocks, sent)


def test_a_frame_keeps_its_good_words(backend, rng):
    form = Format.parse("cadu")
    sent = random_blocks(form, 1, rng)[1]
    received = sent.copy()
    received[0, 4:20] ^= 1
    received[0, 6:400:4] ^= 0x80
    result = form.repair(received, backend=backend)
    assert result.good.tolist() == [[True, True, False, True]] and result.corrected == 12
    np.testing.assert_array_equal(result.blocks, np.where(np.arange(1024) % 4 == 2, received, sent))


@pytest.mark.parametrize("layout", ["linux", "qualcomm"])
def test_erased_pages_come_back_erased(layout, backend, rng):
    """With t = 4, about one erased word in 370 lies within the radius of some codeword."""
    form, count = Format.parse(f"nand:layout={layout}"), 400 if backend == "cpu" else 10
    received = np.full((count, form.size), 0xFF, np.uint8)
    received[:, :400] = spoilt(received[:, :400], np.arange(count) % 5, rng, one_bit=True)[0]
    result = form.repair(received, backend=backend)
    assert (result.blocks == 0xFF).all()
    np.testing.assert_array_equal(result.status, np.arange(count) % 5 > 0)
    received[:, :3] = 0
    assert form.repair(received, backend=backend).good[:, 0].mean() < 0.2


@pytest.mark.parametrize("text", [text for text in PRESETS if text.startswith("nand")])
def test_each_nand_word_corrects_t_bits_or_twice_as_many_marked(text, backend, rng):
    form = format_named(text)
    family, sent = form._scheme.layout.families[0], random_blocks(form, 3, rng)[1]
    t, errors = (family.code.distance_bound - 1) // 2, np.zeros((3, 8 * form.size), np.uint8)
    for page, word in np.ndindex(3, len(family.positions)):
        errors[page, rng.choice(family.positions[word, :-8], t, replace=False)] = 1
    np.testing.assert_array_equal(form.repair(sent ^ np.packbits(errors, axis=1), backend=backend).blocks, sent)
    marks = np.arange(form.size) < t // 4
    np.testing.assert_array_equal(form.repair(sent ^ marks * np.uint8(0xFF), marks, backend=backend).blocks, sent)


def test_lowest_bit_first_is_the_same_page_mirrored(rng):
    def mirrored(values):
        return np.packbits(np.unpackbits(values, axis=-1), axis=-1, bitorder="little")

    data, sent = random_blocks(Format.parse("nand"), 2, rng)
    np.testing.assert_array_equal(Format.parse("nand:lsb_first=true").encode(mirrored(data)), mirrored(sent))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cadoo", "Did you mean 'cadu'"),
        ("cadu:dept=4", "Did you mean 'depth'"),
        ("cadu:depth=0", "depth must be an integer from 1 to 16"),
        ("cadu:n=32", "from 33 to 255"),
        ("cdrom:scrambled=maybe", "scrambled of cdrom"),
        ("dvdrom:frame=2064", "2366 or 2384"),
        ("ts204:k=204", "from 188 to 202"),
        ("nand:t=16", "need 104 bytes of parity, and spare is 64"),
        ("nand:step=500", "must divide"),
        ("nand:poly=0x11d", "degree 8"),
        ("nand:poly=0x2001", "reducible"),
        ("nand:step=256,poly=0x1009", "not primitive; the usual one here is 0x1053"),
        ("nand:layout=qualcomm,t=8", "spare=80 or more"),
        ("nand:layout=qualcomm,t=6", "t = 4 or 8"),
        ("nand:page=2^40", "from 1 to 65536"),
        ("nand:page=8192,step=8192", "smaller step"),
    ],
)
def test_a_wrong_preset_says_why(text, message):
    with pytest.raises(ValueError, match=message):
        cc.Format.parse(text)
