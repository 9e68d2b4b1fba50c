"""Other people's coded data."""

import json

import numpy as np
import pytest
from stored import rs, spoilt

import cc2d_gpu as cc
from cc2d_gpu import Code, Format

CLEAN = {
    "cd_mode1.bin": "cdrom",
    "cd_mode2_form1.bin": "cdrom",
    "dvd_made_2384.raw": "dvdrom:frame=2384",
    "ccsds_snpp_depth4.cadu": "cadu",
    "dvb_leansdr.ts204": "ts204",
    "isdb_null_packets.ts204": "ts204:k=196",
    "nand_linux_64_t4.bin": "nand",
    "nand_qualcomm_64_t4.bin": "nand:layout=qualcomm",
    "nand_qualcomm_128_t8.bin": "nand:layout=qualcomm,spare=128,t=8",
}
HOLD_MORE_THAN_DATA = ("cd_mode2_form1.bin", "isdb_null_packets.ts204")  # a subheader, and a trailer


@pytest.mark.parametrize("name", CLEAN)
def test_each_is_clean_and_its_data_give_its_parity(name, backend, dump, rng):
    form = Format.parse(CLEAN[name])
    result = form.repair(dump(name).read_bytes(), backend=backend)
    assert (result.status == cc.Status.CLEAN).all() and result.blocks.tobytes() == dump(name).read_bytes()
    if name not in HOLD_MORE_THAN_DATA:
        np.testing.assert_array_equal(form.encode(result.data, backend=backend), result.blocks)

    without_parity = result.blocks.copy()
    for family in form._scheme.layout.families:
        without_parity &= ~family.covered(form.size, family.is_parity)
    np.testing.assert_array_equal(form.reencode(without_parity, backend=backend), result.blocks)

    repaired = form.repair(spoilt(result.blocks, 3, rng, one_bit=True)[0], backend=backend)
    assert repaired.ok.all()
    np.testing.assert_array_equal(repaired.data, result.data)


def test_the_discs_hold_their_file_systems(dump):
    mode_1, mode_2 = (Format.parse("cdrom").repair(dump(name).read_bytes()).data for name in list(CLEAN)[:2])
    assert mode_1[16, :6].tobytes() == mode_2[16, :6].tobytes() == b"\x01CD001"
    dvd = Format.parse("dvdrom:frame=2384").repair(dump("dvd_made_2384.raw").read_bytes())
    assert dvd.data.tobytes() == mode_1[:48].tobytes()


def test_the_satellites_frames_count_up(dump):
    data = Format.parse("cadu").repair(dump("ccsds_snpp_depth4.cadu").read_bytes()).data
    assert ((data[:, 0] & 63).astype(int) << 2 | data[:, 1] >> 6 == 157).all()  # Suomi NPP's identifier
    assert (np.diff(data[:, 2:5].astype(int) @ [1 << 16, 1 << 8, 1]) == 1).sum() >= 60


def test_voyager(backend, dump):
    form = Format(960, [(rs(239, 207, first_root=1), np.arange(956).reshape(239, 4).T)])
    result = form.repair(dump("voyager1_frames.bin").read_bytes(), backend=backend)
    assert np.flatnonzero(~result.ok).tolist() == [0, 6, 7, 8, 14] and result.corrected[result.ok].sum() == 72
    np.testing.assert_array_equal(form.encode(result.data)[result.ok, :956], result.blocks[result.ok, :956])


def test_queqiao(backend, dump):
    frames = np.fromfile(dump("ccsds_queqiao_noisy.bin"), np.uint8).reshape(400, 252)
    blocks = np.hstack([np.tile(np.uint8([0, 0xCF, 0xFC, 0x1D]), (400, 1)), frames[:, :251]])
    images = np.uint8([0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5])
    table = np.bitwise_xor.reduce((np.arange(256)[:, None] >> np.arange(8) & 1) * images, axis=1)
    result = Format(255, [(Code.parse("ccsds"), [np.arange(255)])], table=table).repair(
        blocks, np.arange(255) == 0, backend=backend
    )
    wrong = (result.blocks != blocks)[:, 1:].sum(axis=1)
    assert (result.ok.sum(), np.count_nonzero(wrong), wrong.sum()) == (387, 58, 197)


def qr_format(blocks, data, parity):
    short, longer = divmod(data, blocks)
    words = []
    for block in range(blocks):
        message = [*range(block, blocks * short, blocks)]
        if block >= blocks - longer:
            message.append(blocks * short + block - (blocks - longer))
        positions = [*message, *range(data + block, data + blocks * parity, blocks)]
        words.append((rs(len(positions), len(message), first_root=0), [positions]))
    return Format(data + blocks * parity, words, data=[place for _, (word,) in words for place in word[:-parity]])


def test_photographed_qr_symbols(backend, dump):
    for symbol in json.loads(dump("qr_photographed.json").read_text()):
        form = qr_format(symbol["blocks"], symbol["data"], symbol["parity"])
        result = form.repair(bytes.fromhex(symbol["codewords"]), backend=backend)
        assert result.ok.all() and result.corrected[0] == symbol["wrong_bytes"]
        assert symbol["text"].encode().hex() in result.data.tobytes().hex()[3:]  # after a mode and a length
        np.testing.assert_array_equal(form.encode(result.data), result.blocks)
