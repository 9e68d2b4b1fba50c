"""CD sectors: the standard's facts, how much comes back, and the sectors that must not be ok."""

import numpy as np
import pytest
from stored import edc, random_blocks, spoilt

import cc2d_gpu as cc
from cc2d_gpu import Format, Status
from cc2d_gpu._formats.crossing import Crossing
from cc2d_gpu._formats.presets import cd_sectors

CD = Format.parse("cdrom")
FORM_1, FORM_2 = [0, 0, 8, 0] * 2, [0, 0, 0x20, 0] * 2


def in_mode_2(count, subheaders, rng=None):
    sectors = CD.encode(np.zeros((count, 2048), np.uint8), first=1000)
    sectors[:, 15:24] = [2, *subheaders]
    sectors[:, 24:] = rng.integers(256, size=(count, 2328)) if rng else 0
    return CD.reencode(sectors)


def test_the_blank_sector_and_the_scrambler(backend):
    assert edc(b"123456789") == (0x6EC2EDC4).to_bytes(4, "little")
    sector = CD.encode(bytes(2048), backend=backend)[0]
    assert sector[:16].tobytes().hex() == "00" + "ff" * 10 + "0000020001"
    assert [sector[at : at + size].tobytes().hex() for at, size in ((2064, 4), (2076, 5), (2248, 3))] == [
        "c513682b",
        "00f700f500",
        "004100",
    ]
    scrambled = Format.parse("cdrom:scrambled=true").encode(bytes(2048), backend=backend)[0]
    assert (scrambled ^ sector)[:20].tobytes().hex() == "00" * 12 + "018000600028001e"


def test_each_kind_has_its_edc_and_its_data(backend, rng):
    mode_1 = CD.encode(rng.bytes(2048), first=75 * 61 - 150 + 12, backend=backend)[0]
    form_1, form_2 = (in_mode_2(1, subheaders, rng)[0] for subheaders in (FORM_1, FORM_2))
    assert mode_1[12:15].tobytes().hex() == "010112"
    for sector, start, end in ((mode_1, 0, 2064), (form_1, 16, 2072), (form_2, 16, 2348)):
        assert sector[end : end + 4].tobytes() == edc(sector[start:end])
    result = CD.repair([mode_1, form_1, form_2], backend=backend)
    assert (result.status == Status.CLEAN).all()
    np.testing.assert_array_equal(result.data, [mode_1[16:2064], form_1[24:2072], form_2[24:2072]])


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize(("errors", "marked", "at_least"), [(40, False, 880), (180, True, 970), (70, False, 200)])
def test_how_many_of_1000_come_back_and_that_none_is_wrong(mode, errors, marked, at_least, rng):
    sent = random_blocks(CD, 1000, rng)[1] if mode == 1 else in_mode_2(1000, FORM_1, rng)
    received, wrong = spoilt(sent, errors, rng, first=12)
    result = CD.repair(received, wrong if marked else None)
    assert result.ok.sum() >= at_least
    np.testing.assert_array_equal(result.blocks, np.where(result.ok[:, None], sent, received))
    np.testing.assert_array_equal(result.corrected, errors * result.ok)


def test_a_marked_burst_of_250_needs_elimination(backend, rng):
    sent = random_blocks(CD, 3, rng)[1]
    marks = (np.arange(2352) - [[100], [900], [1700]]).astype(np.uint16) < 250
    np.testing.assert_array_equal(CD.repair(sent ^ marks * np.uint8(0x5A), marks, backend=backend).blocks, sent)


def test_wrong_pointers_lose_nothing(rng):
    sent = random_blocks(CD, 50, rng)[1]
    received = spoilt(sent, 6, rng)[0]
    for marks in (spoilt(sent, 200, rng)[1], np.ones(2352, bool)):
        np.testing.assert_array_equal(CD.repair(received, marks).blocks, sent)


@pytest.mark.parametrize("kind", ["mode 1", "blank mode 1", "form 1", "blank form 1", "form 2"])
def test_the_sync_and_the_mode_byte_can_be_damaged(kind, rng):
    source = None if "blank" in kind else rng
    sent = {
        "mode 1": lambda: CD.encode(rng.integers(256 if source else 1, size=(20, 2048))),
        "form 1": lambda: in_mode_2(20, FORM_1, source),
        "form 2": lambda: in_mode_2(20, FORM_2, source),
    }[kind.removeprefix("blank ")]()
    received = sent.copy()
    received[:, 15], received[::2, 3], received[1::3, 18] = np.arange(20) % 4, 7, received[1::3, 18] ^ 0x20
    np.testing.assert_array_equal(CD.repair(received).blocks, sent)


def test_valid_words_do_not_confirm_a_sector_with_a_wrong_edc(backend, rng):
    sector = random_blocks(CD, 1, rng)[1]
    sector[0, 500] ^= 1
    words_alone = Format(2352, [(family.code, family.positions) for family in CD._scheme.layout.families])
    sector = words_alone.reencode(sector)
    assert words_alone.repair(sector).ok.all() and not CD.repair(sector, backend=backend).ok.any()


@pytest.mark.parametrize("text", ["cdrom", "cdrom:scrambled=true"])
@pytest.mark.parametrize("fill", [0x00, 0xFF])
def test_a_sector_that_ends_in_filler_is_not_ok(text, fill, rng):
    form = Format.parse(text)
    scrambler = form.encode(bytes(2048)) ^ CD.encode(bytes(2048))
    starts = np.array([0, 1, 12, 13, 15, 16, 17, 24, 2000])
    for sent in (
        random_blocks(CD, len(starts), rng)[1],
        in_mode_2(len(starts), FORM_1, rng),
        in_mode_2(len(starts), FORM_1),
    ):
        received = np.where(np.arange(2352) < starts[:, None], sent ^ scrambler, np.uint8(fill))
        result = form.repair(received)
        # Mode 2 with nothing but zeros after its header is a sector that real discs have.
        is_legal = (sent[:, 15] == 2) & np.isin(starts, [16, 17]) & (fill == 0) & (text == "cdrom")
        np.testing.assert_array_equal(result.ok, is_legal)


def test_sectors_without_a_check_are_neither_ok_nor_changed(rng):
    sectors = np.vstack([in_mode_2(1, FORM_2, rng), in_mode_2(1, FORM_2), in_mode_2(1, FORM_1)])
    sectors[:2, 2348:], sectors[2, 15:] = 0, 0
    result = CD.repair(sectors)
    assert (result.status == Status.AMBIGUOUS).all()
    np.testing.assert_array_equal(result.blocks, sectors)


def test_mode_2_addresses_come_from_the_neighbours(rng):
    sent = in_mode_2(60, FORM_1, rng)
    received = sent.copy()
    received[20, 14], received[40, 13], received[0, 12], received[59, 14] = 0x03, 0xEE, 0xFF, 0x01
    result = CD.repair(received)
    assert np.flatnonzero(~result.ok).tolist() == [59]  # it looks valid, and may start another track
    np.testing.assert_array_equal(result.blocks[:59], sent[:59])
    assert CD.repair(received[40]).status == Status.AMBIGUOUS

    shuffled = sent[rng.integers(60, size=500)]
    assert CD.repair(shuffled).counts()[Status.CLEAN] == 500


def test_addresses_run_on_through_chunks_and_stop_at_the_last():
    sectors = CD.encode(np.zeros((2, 1500, 2048), np.uint8), first=5, threads=2).reshape(-1, 2352)
    assert sectors[[0, -1], 12:15].tobytes().hex() == "000205" + "004204"
    with pytest.raises(ValueError, match="pass the last LBA"):
        CD.encode(bytes(4096), first=449_849)
    with pytest.raises(ValueError, match="hold no address"):
        cc.Format.parse("ts204").encode(bytes(188), first=1)


@pytest.fixture
def sweeps(monkeypatch):
    """Lists the sectors in each sweep."""
    counts, sweep = [], Crossing.sweep
    monkeypatch.setattr(
        Crossing, "sweep", lambda *given, **named: counts.append(len(given[2])) or sweep(*given, **named)
    )
    return counts


@pytest.mark.parametrize("flags", [None, True], ids=["unflagged", "all_flagged"])
def test_noise_gets_one_sweep_as_each_kind_of_sector(flags, sweeps, rng):
    noise = rng.integers(256, size=(200, 2352), dtype=np.uint8)
    result = CD.repair(noise, flags)
    assert not result.ok.any() and np.array_equal(result.blocks, noise) and 400 <= sum(sweeps) < 520


def test_no_sector_that_would_come_back_is_taken_for_noise(monkeypatch, rng):
    """Scattered errors, bursts, and bursts in the parity alone, each up to and past what can be repaired."""
    sent, places = CD.encode(rng.integers(256, size=(600, 2048))), np.arange(2352)
    starts, lengths = rng.integers(12, 2352, (600, 1)), rng.integers(1, 280, (600, 1))
    starts[1::3] = 2076
    is_hit = (starts <= places) & (places < starts + lengths)
    is_hit[::3] = rng.random((200, 2352)) < np.linspace(0.01, 0.06, 200)[:, None]
    received = sent ^ is_hit * rng.integers(1, 256, sent.shape, dtype=np.uint8)
    received[4::6, 500] ^= 1
    result = CD.repair(received)
    monkeypatch.setattr(cd_sectors, "_FAILURES_OF_NOISE", (99, 99))
    monkeypatch.setattr(CD, "_scheme", cd_sectors.CdRom())
    np.testing.assert_array_equal(result.status, CD.repair(received).status)
    assert 150 < result.ok.sum() < 500 and np.array_equal(result.blocks[result.ok], sent[result.ok])


def test_flags_save_a_sector_whose_words_all_fail_without_them(rng):
    sent, flags = CD.encode(rng.integers(256, size=(5, 2048))), np.isin(np.arange(2352), range(700, 872))
    assert not CD.repair(sent ^ flags * np.uint8(0x5A) ^ flags * rng.integers(4, size=sent.shape)).ok.any()
    np.testing.assert_array_equal(
        CD.repair(np.where(flags, rng.integers(256, size=sent.shape), sent), flags).blocks, sent
    )
