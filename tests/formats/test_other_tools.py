"""What other tools write: more kinds of CCSDS frame, dispersed packets, other CD sectors, and DVDs without parity."""

import json
from pathlib import Path

import galois
import numpy as np
import pytest
from slips import sent_frames
from stored import edc, random_blocks, spoilt

import cc2d_gpu as cc
from cc2d_gpu import Format, Status
from cc2d_gpu._formats.streams import reading

CD, DISPERSED = Format.parse("cdrom"), Format.parse("ts204:dispersed=true")


def written(tmp_path, blocks):
    (tmp_path / "dump").write_bytes(bytes(np.ascontiguousarray(blocks)))
    return tmp_path / "dump"


def test_e_8_has_the_roots_from_120_on(rng):
    field = galois.GF(256, irreducible_poly=0x187, compile="python-calculate")
    word = random_blocks(Format.parse("cadu:depth=1,e=8,dual=false,randomized=false"), 1, rng)[1][0, 4:]
    values = galois.Poly(field(word))(field(2) ** (11 * np.arange(119, 137)))
    assert (values == 0).tolist() == [False, *[True] * 16, False]


def test_the_long_randomiser_and_a_trailer():
    frame = Format.parse("cadu:depth=2,randomizer=17,trailer=3").encode(bytes(446))[0]
    assert frame[:9].tobytes().hex() == "1acffc1d1c71b91ba9" and len(frame) == 517 and not frame[-3:].any()


@pytest.mark.parametrize(
    "text",
    [
        "cadu:e=8",
        "cadu:depth=5,n=200,e=8,dual=false",
        "cadu:randomizer=17",
        "cadu:depth=2,e=8,randomizer=17,trailer=4",
        "ts204:dispersed=true",
        "cdrom:size=2448",
        "cdrom:size=2448,scrambled=true",
        "cdrom:size=2336",
    ],
)
def test_each_is_identified_and_repaired(text, tmp_path, rng):
    form = Format.parse(text)
    data, sent = sent_frames(form, 40, rng)
    trailer = form._scheme.layout.trailer
    sent[:, form.size - trailer :] = rng.integers(256, size=(40, trailer))
    received = sent.copy()
    received[:, 30:190] = spoilt(sent[:, 30:190], 3, rng)[0]
    found = cc.identify(path := written(tmp_path, received))
    assert found.format == form and found.decoded == 40
    for wanted, expected in ((False, sent), (True, data)):
        assert form.repair_file(path, tmp_path / "out", data=wanted).ok
        assert (tmp_path / "out").read_bytes() == expected.tobytes()


def test_a_trailer_does_not_hide_filler(rng):
    received = np.pad(rng.integers(1, 256, size=(2, 4), dtype=np.uint8), ((0, 0), (1024, 0)))
    assert not Format.parse("cadu:trailer=4").repair(received).ok.any()


def dispersed_by_a_register(packets):
    found = packets.copy()
    for number, packet in enumerate(found):
        if number % 8 == 0:
            register, packet[0] = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0, 0], 0xB8
        for place in range(number % 8 == 0, 188):
            for bit in range(7, -1, -1):
                register = [register[-1] ^ register[-2], *register[:-1]]
                packet[place] ^= register[0] << bit if place else 0
    return found


def test_dispersal_is_that_of_a_shift_register(backend, rng):
    data = sent_frames("ts204", 19, rng)[0]
    sent = Format.parse("ts204").encode(dispersed_by_a_register(data))
    assert (sent[0, 1:5] ^ data[0, 1:5]).tobytes().hex() == "03f60834"
    np.testing.assert_array_equal(DISPERSED.encode(data[3:], first=3, backend=backend), sent[3:])
    np.testing.assert_array_equal(DISPERSED.repair(spoilt(sent[3:], 8, rng)[0], backend=backend).data, data[3:])
    with pytest.raises(ValueError, match="must open with its sync byte"):
        DISPERSED.encode(bytes(188))
    assert cc.simulate(DISPERSED, "symmetric:p=0.001", max_arrays=200).errors == 0


@pytest.mark.parametrize("missing", [*range(300, 324), 101])
def test_a_missing_packet_loses_its_group_and_gives_no_wrong_data(missing, tmp_path, rng, monkeypatch):
    monkeypatch.setattr(reading, "WINDOW_BYTES", 204 * 330)
    data, sent = (np.delete(some, missing, axis=0) for some in sent_frames(DISPERSED, 500, rng))
    result = DISPERSED.repair(sent)
    assert 6 <= (~result.ok).sum() <= 14 and (result.data == data)[result.ok].all()
    report = DISPERSED.repair_file(written(tmp_path, sent), tmp_path / "out", data=True)
    assert not report.ok and report.lost == (~result.ok).sum() and "cannot be descrambled" in report.notes[-1]
    assert (np.fromfile(tmp_path / "out", np.uint8).reshape(data.shape) == data)[result.ok].all()


def test_the_wrong_setting_of_dispersed_is_named(tmp_path, rng):
    plain = Format.parse("ts204")
    assert "dispersed=true" in plain.repair_file(written(tmp_path, sent_frames(DISPERSED, 30, rng)[1])).notes[-1]
    report = DISPERSED.repair_file(written(tmp_path, sent_frames(plain, 30, rng)[1]))
    assert report.lost == 30 and "leave out dispersed" in report.notes[-1]


def test_real_mode_2_sectors_without_their_heads(dump, tmp_path, backend, rng):
    whole = np.fromfile(dump("cd_mode2_form1.bin"), np.uint8).reshape(-1, 2352)
    form = cc.identify(written(tmp_path, whole[:, 16:])).format
    result = form.repair(spoilt(whole[:, 16:], 5, rng)[0], backend=backend)
    assert form.size == 2336 and (result.blocks == whole[:, 16:])[result.ok].all() and result.ok.sum() > 12
    np.testing.assert_array_equal(form.repair(whole[:, 16:]).data, CD.repair(whole).data)


def test_a_sector_without_its_head_is_mode_2(rng):
    form = Format.parse("cdrom:size=2336")
    sector = random_blocks(form, 1, rng)[1][0]
    assert sector[2056:2060].tobytes() == edc(sector[:2056])
    assert not form.repair(random_blocks(CD, 3, rng)[1][:, 16:]).ok.any()


@pytest.mark.parametrize("scrambled", ["false", "true"])
@pytest.mark.parametrize("mode", [1, 2])
def test_one_sector_that_is_scrambled_unlike_the_rest(mode, scrambled, tmp_path, rng):
    form, (data, plain) = Format.parse(f"cdrom:scrambled={scrambled}"), random_blocks(CD, 12, rng)
    scrambler = Format.parse("cdrom:scrambled=true").encode(data) ^ plain
    if mode == 2:
        plain[:, 15:24] = 2, 0, 0, 8, 0, 0, 0, 8, 0
    sent = CD.reencode(plain) ^ scrambler * (scrambled == "true")
    received = sent.copy()
    received[5] ^= scrambler[0]
    received[5, [15, 700]] ^= 0x84
    found = cc.identify(path := written(tmp_path, received))
    assert found.format == form and not found.alike and "1 sector" in found.notes[0]
    report = form.repair_file(path, tmp_path / "out")
    assert report.repaired == 1 and "unlike what the format says" in report.notes[-1] and "LBA 5" in report.notes[-1]
    assert (tmp_path / "out").read_bytes() == sent.tobytes()


def test_a_dvd_with_zeros_for_parity_is_checked_and_not_repaired(tmp_path, backend, rng):
    form = Format.parse("dvdrom")
    data, sent = random_blocks(form, 3, rng)
    rows = sent.reshape(3, 208, 182).copy()
    rows[:2, :, 172:] = rows[:2, 12::13] = 0
    rows[1:, 14, 50] ^= 1
    result = form.repair(rows.reshape(3, -1), backend=backend)
    assert result.status.tolist() == [Status.CLEAN, Status.FAILED, Status.CORRECTED] and result.good[1].sum() == 15
    assert result.corrected.tolist() == [0, 0, 1] and (result.data[0] == data[0]).all()
    assert "2 blocks with zeros for parity" in cc.identify(written(tmp_path, rows)).notes[-1]
    np.testing.assert_array_equal(form.reencode(rows[0].ravel()), sent[0])


@pytest.mark.parametrize("text", ["cdrom", "cdrom:size=2336", "dvdrom", "cadu:e=8", "nand:layout=omap", "ts204"])
def test_reencode_makes_an_edit_valid_and_changes_nothing_else(text, cc2d, rng):
    form = Format.parse(text)
    sent = sent_frames(form, 9, rng)[1]
    sent[4, 100] ^= 1
    Path("edited").write_bytes(b"header" + sent.tobytes() + b"end")
    offset = [] if form._repairer().can_synchronise else ["--offset", 6]
    status, output, _ = cc2d("reencode", text, "edited", "-o", "out", "--json", *offset)
    assert status == 0 and [json.loads(output)[key] for key in ("blocks", "changed", "skipped")] == [9, 1, 0]
    out = Path("out").read_bytes()
    result = form.repair(out[6:-3])
    assert out[:6] + out[-3:] == b"headerend" and not result.status.any() and result.blocks[4, 100] == sent[4, 100]
    assert cc2d("reencode", text, "edited", "-o", "edited")[0] == 2


def test_reencode_leaves_audio_alone_and_warns_of_a_wrong_format(cc2d, rng):
    sectors = random_blocks(CD, 9, rng)[1]
    sectors[5:, :15] = rng.integers(256, size=(4, 15))
    sectors.tofile("mixed")
    status, output, _ = cc2d("reencode", "cdrom", "mixed", "-o", "out")
    assert status == 1 and "4 skipped" in output and Path("out").read_bytes() == sectors.tobytes()
    assert "the format or the offset is wrong" in cc2d("reencode", "nand", "mixed", "-o", "other")[1]
