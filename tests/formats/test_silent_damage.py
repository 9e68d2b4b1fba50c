"""Damage that leaves valid words behind: stale sectors, filler, and flags that use up the checks."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from slips import good_data, score, sent_frames
from stored import PRESETS, edc, format_named, spoilt

import cc2d_gpu as cc
from cc2d_gpu import Format, Status

CD, DVD = Format.parse("cdrom"), Format.parse("dvdrom")


def summary_of(cc2d, text, blocks, *words):
    Path("dump").write_bytes(bytes(blocks))
    status, output, _ = cc2d("repair", text, "dump", "--json", *words)
    return status, json.loads(output)


def sectors_in(mode, count, rng, first=1000):
    sectors = CD.encode(rng.integers(256, size=(count, 2048)), first=first)
    if mode == 2:
        sectors[:, 15:24] = [2, *[0, 0, 8, 0] * 2]
    return CD.reencode(sectors)


@pytest.mark.parametrize("stale", [[4, 5], [7, 8], [16, 17]], ids=["aligned", "unaligned", "of the same block"])
def test_stale_dvd_sectors_are_lost_and_the_parity_stays(stale, backend, rng):
    sent = sent_frames(DVD, 2, rng)[1]
    received = sent.copy()
    received.reshape(32, -1)[[20, 21]] = sent.reshape(32, -1)[stale]
    result = DVD.repair(received, backend=backend)
    assert result.ok.tolist() == [True, False] and np.flatnonzero(~result.good[1]).tolist() == [4, 5]
    np.testing.assert_array_equal(result.blocks, received)


def test_one_stale_dvd_sector_is_restored(backend, rng):
    sent = sent_frames(DVD, 2, rng)[1]
    received = sent.copy()
    received.reshape(32, -1)[20] = sent.reshape(32, -1)[4]
    np.testing.assert_array_equal(DVD.repair(received, backend=backend).blocks, sent)


def test_dvd_sectors_must_start_at_a_multiple_of_16_and_agree(rng):
    frames = sent_frames(DVD, 3, rng)[1].reshape(48, -1)
    for numbers in (range(5, 21), [*range(8), *range(24, 32)]):
        block = frames[numbers].reshape(1, -1)
        assert not DVD.repair(np.vstack([block, DVD.reencode(block)])).good.any()


@pytest.mark.parametrize("order", [[0, 2, 3], [0, 1, 1, 2], [0, 2, 1, 3]], ids=["missing", "repeated", "swapped"])
def test_dvd_blocks_out_of_order(order, cc2d, rng):
    blocks = sent_frames(DVD, 4, rng)[1][order]
    status, summary = summary_of(cc2d, "dvdrom", blocks, "--data", "-o", "out")
    assert status == 1 and summary["clean"] == len(order) and summary["breaks"] and DVD.repair(blocks).ok.all()


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize(
    ("order", "breaks"),
    [
        ([*range(17), 16, *range(18, 40)], [(17, -1), (18, 1)]),
        ([*range(17), *range(18, 40)], [(17, 1)]),
        ([*range(18), *range(17, 40)], [(18, -1)]),
        ([*range(16), 17, 16, *range(18, 40)], [(16, 1), (17, -2), (18, 1)]),
        ([*range(5), 30, *range(6, 30), 5, *range(31, 40)], [(5, 25), (6, -25), (30, -25), (31, 25)]),
    ],
    ids=["stale", "missing", "repeated", "swapped", "swapped far apart"],
)
def test_every_break_in_a_cds_addresses_is_reported(mode, order, breaks, cc2d, rng):
    sectors = sectors_in(mode, 40, rng)[order]
    assert (CD.repair(sectors).status == Status.CLEAN).all()
    status, summary = summary_of(cc2d, "cdrom", sectors, "-o", "out")
    assert status == 0 and Path("out").read_bytes() == sectors.tobytes()
    assert [(event["block"], event["amount"]) for event in summary["events"]] == breaks
    status, summary = summary_of(cc2d, "cdrom", sectors, "--data", "-o", "out")
    assert status == 1 and "not a true image" in summary["notes"][0]


def test_a_real_sector_copied_over_the_next(cc2d, dump):
    sectors = np.fromfile(dump("cd_mode2_form1.bin"), np.uint8).reshape(-1, 2352)
    assert summary_of(cc2d, "cdrom", sectors, "--data", "-o", "out")[0] == 0
    sectors[17] = sectors[16]
    status, summary = summary_of(cc2d, "cdrom", sectors, "--data", "-o", "out")
    assert (status, summary["repaired"], summary["breaks"]) == (1, 0, 2)


@pytest.mark.parametrize("lba", [945, 5000], ids=["one byte of the address differs", "all differ"])
def test_a_stale_mode_2_sector_from_outside_the_dump_keeps_its_address(lba, cc2d, rng):
    sectors = sectors_in(2, 40, rng)
    sectors[20] = sectors_in(2, 1, rng, first=lba)
    status, summary = summary_of(cc2d, "cdrom", sectors, "-o", "out")
    assert (status, summary["unchecked"], summary["breaks"]) == (1, 1, 2) and Path(
        "out"
    ).read_bytes() == sectors.tobytes()


@pytest.mark.parametrize("fill", [0x00, 0x55, 0xFF])
def test_a_frame_that_is_repaired_into_filler_is_warned_of(fill, cc2d, rng):
    sent = sent_frames("cadu:depth=5,randomized=false", 4, rng)[1]
    sent[2, 40:] = fill
    summary = summary_of(cc2d, "cadu:depth=5,randomized=false", sent)[1]
    assert summary["erased" if fill == 0xFF else "blank"] == 1
    assert "1 frame repaired into a constant block" in summary["notes"][0] and "frame 2" in summary["notes"][0]


def test_so_is_one_of_another_code_that_is_mostly_zeros(cc2d, dump):
    stream = dump("ccsds_bluewalker3_unaligned.bin").read_bytes()
    assert any(
        "150 frames repaired into a constant" in note
        for note in summary_of(cc2d, "cadu:depth=5,n=71", stream)[1]["notes"]
    )


@pytest.mark.parametrize("text", ["nand:t=1", "nand:t=2", "cadu", "cadu:randomized=false"])
@pytest.mark.parametrize("fill", [0x00, 0x55])
def test_a_block_of_one_byte_is_never_corrected(text, fill, backend):
    form = Format.parse(text)
    result = form.repair(bytes([fill]) * form.size, backend=backend)
    assert not result.ok.any() and (result.blocks == fill).all()


def test_blank_and_erased_pages_are_counted(cc2d, rng):
    pages = sent_frames("nand:layout=qualcomm", 10, rng)[1]
    pages[1:4], pages[5], pages[7, 528:1056] = 0xFF, 0, 0xFF
    pages[2, 77] = 0xFE
    status, summary = summary_of(cc2d, "nand:layout=qualcomm", pages)
    assert (status, summary["erased"], summary["blank"]) == (0, 3, 1)
    _, blank, partly = summary["notes"]
    assert blank.startswith("1 page blank") and blank.endswith("page 5") and partly.endswith("page 7")
    assert "erased     3 of the pages" in cc2d("repair", "nand:layout=qualcomm", "dump")[1]


@pytest.mark.parametrize(("flags", "errors", "weak"), [(16, 1, 64), (14, 1, 64), (15, 0, 0), (10, 2, 0), (0, 8, 0)])
def test_repairs_that_noise_would_pass_are_counted(flags, errors, weak, cc2d, rng):
    sent, mask = sent_frames("ts204", 64, rng)[1], np.zeros((64, 204), np.uint8)
    mask[:, 10 : 10 + flags] = 1
    mask.tofile("mask")
    received = spoilt(sent, errors, rng, first=30)[0] ^ mask
    summary = summary_of(cc2d, "ts204", received, "--erasures", "mask", "--report", "r.csv")[1]
    assert (summary["repaired"], summary["unconfirmed"], len(summary["notes"])) == (64, weak, weak > 0)
    assert Path("r.csv").read_text().count("noise would pass") == weak


@pytest.mark.parametrize(
    ("text", "errors", "weak"),
    [
        ("nand:t=1", 1, 20),
        ("nand:t=2", 1, 0),
        ("nand:t=2", 2, 20),
        ("nand", 4, 0),
        ("ts204:k=196", 4, 20),
        ("cdrom", 4, 0),
    ],
)
def test_so_are_those_of_a_weak_code(text, errors, weak, cc2d, rng):
    received = sent_frames(text, 20, rng)[1]
    received[:, 50 : 50 + errors] ^= 4
    assert summary_of(cc2d, text, received)[1]["unconfirmed"] == weak


def test_one_word_without_a_check_to_spare_is_enough(cc2d, rng):
    sent, mask = sent_frames("cadu", 3, rng)[1], np.zeros((3, 1024), np.uint8)
    mask[1, 5:133:4] = 1
    mask.tofile("mask")
    assert summary_of(cc2d, "cadu", sent ^ mask, "--erasures", "mask")[1]["unconfirmed"] == 1


def test_reencoding_never_changes_a_clean_sector(backend, rng):
    form_2, form_1, mode_1 = sectors = sectors_in(1, 3, rng)
    words_alone = Format(2352, [(family.code, family.positions) for family in CD._scheme.layout.families])
    form_2[15:24] = [2, 0, 0, 0, 0, 0, 0, 0x20, 0]
    form_2[2348:] = list(edc(form_2[16:2348]))
    header, form_1[12:24] = [*form_1[12:15], 2], [0] * 4 + [0, 0, 0x20, 0] * 2  # its subheader names the other form
    form_1[2072:2076] = list(edc(form_1[16:2072]))
    form_1[:], form_1[12:16] = words_alone.reencode(form_1), header
    mode_1[2070] = 9  # which should be zero
    mode_1[:] = words_alone.reencode(mode_1)
    assert (CD.repair(sectors).status == Status.CLEAN).all()
    np.testing.assert_array_equal(CD.reencode(sectors, backend=backend), sectors)

    form_2[100] ^= 1
    edited = CD.reencode(form_2, backend=backend)
    assert np.array_equal(edited[:2348], form_2[:2348]) and CD.repair(edited).status == Status.CLEAN


def test_nor_an_erased_word_or_a_clean_dvd_block(backend, rng):
    form = Format.parse("nand:layout=qualcomm")
    pages = sent_frames(form, 3, rng)[1]
    pages[0], pages[1, 528:1056] = 0xFF, 0xFF
    np.testing.assert_array_equal(form.reencode(pages, backend=backend), pages)

    block = sent_frames(DVD, 1, rng)[1]
    block[0, 4] ^= 1  # the check of the first sector's number, and with it the EDC
    block[0, 11 * 182 + 168 :][:4] = DVD._scheme._edcs(cc._backends.registry.host_backend(), block)[0, 0]
    block = Format(DVD.size, [(family.code, family.positions) for family in DVD._scheme.layout.families]).reencode(
        block
    )
    assert DVD.repair(block).status == Status.CLEAN
    np.testing.assert_array_equal(DVD.reencode(block, backend=backend), block)


def test_derandomised_frames_get_advice_that_works(cc2d, dump, rng):
    frames = Format.parse("cadu").repair(dump("ccsds_snpp_depth4.cadu").read_bytes())
    assert summary_of(cc2d, "cadu", frames.blocks)[1]["notes"] == []
    plain = Format.parse("cadu:randomized=false").encode(frames.data)
    assert "randomized=false gives much plainer data" in summary_of(cc2d, "cadu", plain)[1]["notes"][0]
    assert summary_of(cc2d, "cadu:randomized=false", plain)[1]["notes"] == []
    assert "randomized=false" in str(cc.identify("dump").format)


@pytest.mark.parametrize("depth", [1, 4])
def test_the_advice_goes_by_the_data_and_not_by_chance(depth, cc2d, rng):
    form = Format.parse(f"cadu:depth={depth}")
    text = np.resize(np.frombuffer(Path(__file__).read_bytes(), np.uint8), (9, form.data_size))
    assert (
        "randomized=true" in summary_of(cc2d, f"cadu:depth={depth},randomized=false", form.encode(text))[1]["notes"][0]
    )
    for _ in range(20):
        assert summary_of(cc2d, str(form), sent_frames(form, 1, rng)[1].repeat(9, axis=0))[1]["notes"] == []


EDITS = st.tuples(
    st.sampled_from(["insert", "delete", "fill", "repeat", "overwrite", "swap"]),
    st.floats(0, 1),
    st.one_of(st.integers(1, 70), st.integers(1, 6000), st.sampled_from(["block", "part"])),
    st.sampled_from([0x00, 0xFF, 0x55, None]),
)


def edited(stream, form, edit, rng):
    kind, where, length, value = edit
    unit = {"block": form.size, "part": form._scheme.part_size or form.size}.get(length)
    start = int(where * (len(stream) - 1)) // (unit or 1) * (unit or 1)
    piece = stream[start : start + (unit or length)]
    before, after = stream[:start], stream[start + len(piece) :]
    filling = rng.bytes(len(piece)) if value is None else bytes([value]) * len(piece)
    return {
        "insert": before + filling + piece + after,
        "delete": before + after,
        "fill": before + filling + after,
        "repeat": before + piece + piece + after,
        "overwrite": before + piece + piece + after[len(piece) :],
        "swap": before + after[: len(piece)] + piece + after[len(piece) :],
    }[kind]


@pytest.mark.parametrize("name", [*PRESETS, "cadu:depth=1,randomized=false", "ts204:k=196", "nand:t=1", "coded_marker"])
@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits=st.lists(EDITS, min_size=1, max_size=3), seed=st.integers(0, 1000))
def test_no_wrong_block_is_good_without_a_warning(name, edits, seed, tmp_path):
    form, rng = format_named(name), np.random.default_rng(seed)
    data, sent = sent_frames(form, 4 if name.startswith("dvd") else max(16, 30_000 // form.size), rng)
    stream = sent.tobytes()
    for edit in edits:
        stream = edited(stream, form, edit, rng)
    if len(stream) < form.size:
        return
    report, good, is_warned = good_data(form, stream, tmp_path)
    if any("erased" in note for note in report.notes):
        is_warned |= (good == 0xFF).all(axis=1)
    assert not (score(data, good)[0] & ~is_warned).any(), report
    if form._scheme.address_step and report.ok:  # only an end of the image may be missing
        assert good.tobytes() in data.tobytes()
