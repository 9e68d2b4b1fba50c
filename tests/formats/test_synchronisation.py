"""Dumps that slip: every frame that was not cut comes back, and no wrong one is good."""

import csv
import json
import os
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from slips import good_data, score, sent_frames, with_events
from stored import format_named, rs, spoilt
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu import Format, Status
from cc2d_gpu._formats.marker import Marker
from cc2d_gpu._formats.streams import reading
from cc2d_gpu._formats.streams.markers import MarkerSearch
from cc2d_gpu._formats.streams.window import SLACK, Window

CADU = Format.parse("cadu")
IN_BIT_STREAMS = ["cadu", "cadu:depth=5,n=200", "ts204", "ts204:k=196", "marked", "coded_marker"]
SYNCHRONISED = [*IN_BIT_STREAMS, "cdrom:scrambled=true", "dvdrom"]
BYTE_EVENTS = ["insert", "delete", "junk", "marker"]


@pytest.fixture(params=[1 << 24, 1], ids=["one window", "many windows"])
def windows(request, monkeypatch):
    monkeypatch.setattr(reading, "WINDOW_BYTES", request.param)


def repaired(form, stream, folder, **options):
    (folder / "dump").write_bytes(bytes(stream))
    return form.repair_file(folder / "dump", folder / "out", **options), (folder / "out").read_bytes()


def with_errors(form, sent, rng):
    """One that its words can mend, in the middle of each block."""
    received, middle = sent.copy(), np.flatnonzero(form._scheme.layout.covered == 0xFF)[20:-20]
    received[np.arange(len(sent)), rng.choice(middle, len(sent))] ^= 0x10
    return received


@pytest.mark.parametrize("pattern", ["47", "eb90", "1acffc1d", "034776c7272895b0"])
def test_the_search_finds_what_a_count_at_every_bit_finds(pattern, backend, rng):
    marker = Marker(np.frombuffer(bytes.fromhex(pattern), np.uint8))
    wanted, bits = np.unpackbits(marker.pattern), rng.integers(2, size=8 * 1500, dtype=np.uint8)
    for number, place in enumerate([*range(0, 11_000, 403), len(bits) - marker.bits]):
        bits[place : place + marker.bits] = wanted ^ number % 2 ^ (rng.permutation(marker.bits) < number % 7)
    wrong = (np.lib.stride_tricks.sliding_window_view(bits, marker.bits) != wanted).sum(axis=1)
    expected = np.flatnonzero(np.minimum(wrong, marker.bits - wrong) <= marker.tolerance)
    window = Window(np.pad(np.packbits(bits), (0, SLACK)), 1500, 0, True, True)
    hits = MarkerSearch(marker, backend).everywhere(window)
    assert hits.frames.firsts.tolist() == expected.tolist() and len(expected) > 3
    np.testing.assert_array_equal(hits.frames.inverted, wrong[expected] > marker.tolerance)


def test_one_byte_after_the_second_of_six_frames(backend, cc2d, rng):
    data, sent = sent_frames(CADU, 6, rng)
    Path("dump").write_bytes(sent[:2].tobytes() + b"?" + sent[2:].tobytes())
    status, output, _ = cc2d("repair", "cadu", "dump", "--data", "-o", "out", "--backend", backend)
    assert status == 0 and Path("out").read_bytes() == data.tobytes() and "1 slip: +1 byte at frame 2" in output


def test_real_frames_without_a_byte_and_behind_a_header(dump, tmp_path):
    stream = dump("ccsds_snpp_depth4.cadu").read_bytes()
    data = CADU.repair(stream).data
    report, good, _ = good_data(CADU, stream[:20_490] + stream[20_491:], tmp_path)
    assert report.lost_ranges == [[20, 20]] and np.array_equal(good, np.delete(data, 20, axis=0))
    report, good, _ = good_data(CADU, b"0123456789" + stream, tmp_path)
    assert report.ok and np.array_equal(good, data) and "10 bytes before the first frame" in report.notes[0]


def test_a_byte_lost_in_packet_300(tmp_path, rng):
    data, sent = sent_frames("ts204", 400, rng)
    report, good, _ = good_data(Format.parse("ts204"), np.delete(sent, 300 * 204 + 90), tmp_path)
    assert report.lost == 1 and np.array_equal(good, np.delete(data, 300, axis=0))


def test_24_bytes_half_way_through_scrambled_sectors(tmp_path, rng):
    form = Format.parse("cdrom:scrambled=true")
    data, sent = sent_frames(form, 20, rng)
    report, good, _ = good_data(form, sent[:10].tobytes() + rng.bytes(24) + sent[10:].tobytes(), tmp_path)
    assert (report.ok, report.lost, report.slips) == (True, 0, 1) and np.array_equal(good, data)


@pytest.mark.parametrize("name", SYNCHRONISED)
def test_each_frame_is_repaired_where_it_lies_and_the_rest_is_kept(name, windows, tmp_path, rng):
    form = format_named(name)
    data, sent = sent_frames(form, 70 if name == "dvdrom" else 200, rng)
    received = with_errors(form, sent, rng)
    junk = {0: rng.bytes(10), 20: rng.bytes(min(form.size // 3, 700)), 45: b"ab", len(sent): b"the end" * 9}
    received[44] = sent[44]  # a repair just before a small slip cannot be trusted

    def stream(blocks):
        return b"".join(junk.get(number, b"") + bytes(block) for number, block in enumerate([*blocks, b""]))

    report, output = repaired(form, stream(received), tmp_path)
    assert (report.ok, report.blocks, report.slips) == (True, len(sent), 2) and output == stream(sent)
    assert [(event["kind"], event["block"]) for event in report.events] == [("header", 0), ("slip", 20), ("slip", 45)]
    assert repaired(form, stream(received), tmp_path, data=True)[1] == data.tobytes()


@pytest.mark.parametrize("name", IN_BIT_STREAMS)
def test_off_the_byte_boundary_and_in_either_polarity(name, windows, tmp_path, rng):
    form = format_named(name)
    data, sent = sent_frames(form, 150, rng)
    received = with_errors(form, sent, rng)
    received[[49, 99]] = sent[[49, 99]]

    def stream(blocks):
        first, second, third = map(np.unpackbits, np.split(blocks, 3))
        return np.packbits(np.concatenate([[1, 0, 1], first, [0] * 2, 1 - second, third]))

    report, output = repaired(form, stream(received), tmp_path)
    assert (report.ok, report.repaired) == (True, 148) and output == stream(sent).tobytes()
    assert [event["kind"] for event in report.events] == ["header", "slip", "inversion", "inversion"]
    assert repaired(form, stream(received), tmp_path, data=True)[1] == data.tobytes()


@pytest.mark.parametrize("name", SYNCHRONISED)
def test_a_trailer_after_each_frame(name, windows, tmp_path, rng):
    form, pieces = format_named(name), 16 if name == "dvdrom" else 1
    sent = sent_frames(form, 100 // pieces + 2, rng)[1]
    trailers = rng.integers(256, size=(len(sent) * pieces, 96 if "cd" in name else 4), dtype=np.uint8)

    def stream(blocks):
        return np.hstack([blocks.reshape(len(trailers), -1), trailers]).tobytes()

    report, output = repaired(form, stream(with_errors(form, sent, rng)), tmp_path)
    assert (report.ok, report.repaired, report.events) == (True, len(sent), []) and output == stream(sent)
    assert f"trailer of {trailers.shape[1]} bytes" in report.notes[0]


def test_frames_at_any_distance_from_each_other(tmp_path, rng):
    data, sent = sent_frames(CADU, 30, rng)
    report, good, _ = good_data(CADU, b"".join(rng.bytes(rng.integers(3000)) + bytes(one) for one in sent), tmp_path)
    assert np.array_equal(good, data) and report.gaps > 10 and not report.ok


def test_dvb_inverts_every_eighth_sync_byte(tmp_path, rng):
    form, data = Format.parse("ts204"), sent_frames("ts204", 200, rng)[0]
    data[::8, 0] = 0xB8
    report, good, _ = good_data(form, np.insert(form.encode(data), 204 * 80, [1, 2, 3]), tmp_path)
    assert report.ok and report.slips == 1 and np.array_equal(good, data)


def test_a_weak_code_locks_on_packets_that_all_need_its_whole_radius(tmp_path, rng):
    form = Format.parse("ts204:k=196")
    data, sent = sent_frames(form, 50, rng)
    report, good, _ = good_data(form, b"header" + spoilt(sent, 4, rng, first=3)[0].tobytes(), tmp_path)
    assert report.lost <= 1 and np.array_equal(good, data[report.lost :])


@pytest.mark.parametrize("name", ["cadu", "cadu:depth=1,randomized=false", "marked"])
@pytest.mark.parametrize("length", [-9, -1, 1, 9])
@pytest.mark.parametrize("follows", ["frames", "junk", "nothing", "the opposite slip"])
def test_a_slip_just_after_a_marker_gives_no_rotated_frame(name, length, follows, tmp_path, rng):
    form = format_named(name)
    data, sent = sent_frames(form, 8, rng)

    def slipped(frame, place, length):
        return bytes(frame[:place]) + rng.bytes(max(length, 0)) + bytes(frame[place + max(-length, 0) :])

    rest = {
        "frames": sent[4:].tobytes(),
        "junk": rng.bytes(2500) + sent[4:].tobytes(),
        "nothing": b"",
        "the opposite slip": slipped(sent[4], 150, -length) + sent[5:].tobytes(),
    }[follows]
    wrong, missing = score(data, good_data(form, sent[:3].tobytes() + slipped(sent[3], 7, length) + rest, tmp_path)[1])
    assert not wrong.any() and not missing[:3].any() and (follows == "nothing" or not missing[5:].any())


def test_a_change_of_polarity_just_after_a_marker_is_seen_or_warned_of(tmp_path, rng):
    data = sent_frames(CADU, 6, rng)[0]
    for is_static in (False, True):
        data[:, :2] = 0x67 if is_static else data[:, :2]
        stream = CADU.encode(data).ravel()
        stream[3 * 1024 + 4 :] ^= 0xFF
        report, good, warned = good_data(CADU, stream, tmp_path)
        assert report.lost == is_static and score(data, good)[0].tolist() == warned.tolist()


def streams_with_events(count, slow):
    cases = [
        ("cadu", 4, [*BYTE_EVENTS, "bits", "flip"], count, 3e-3, 4),
        ("ts204", 1, [*BYTE_EVENTS, "bits"], count, 5e-4, 4),
        ("cdrom", 12, BYTE_EVENTS, count // 4, 5e-4, 96),
        ("marked", 2, [*BYTE_EVENTS, "bits", "flip"], count, 1e-3, 3),
        ("dvdrom", 6, BYTE_EVENTS, count // 40, 1e-4, 0),
    ]
    marks = [pytest.mark.slow] * slow
    return [pytest.param(*case, marks=marks, id=f"{case[0]}-{case[3]}") for case in cases]


@pytest.mark.parametrize(
    ("name", "marker_bytes", "kinds", "count", "bit_errors", "trailer"),
    [*streams_with_events(2000, False), *streams_with_events(20_000, True)],
)
def test_an_event_in_one_frame_of_ten(name, marker_bytes, kinds, count, bit_errors, trailer, windows, tmp_path, rng):
    form = format_named(name)
    data, sent = sent_frames(form, count, rng)
    for options in ({}, {"bit_errors": bit_errors}, {"bit_errors": bit_errors, "trailer": trailer}):
        stream, is_cut = with_events(sent, marker_bytes, kinds, rng, **options)
        _, good, is_warned = good_data(form, stream, tmp_path)
        wrong, missing = score(data, good)
        assert not wrong[~is_warned if name == "marked" else ...].any()  # its second word can be inverted whole
        assert missing[~is_cut].mean() <= 0.025


@pytest.mark.parametrize("name", ["cadu", "ts204", "ts204:k=196", "cdrom", "dvdrom", "marked"])
def test_noise_and_filler_hold_no_frame(name, tmp_path, rng):
    form = format_named(name)
    for content in (
        rng.bytes(1 << 18),
        bytes(1 << 17),
        b"G" * (1 << 17),
        CADU.encode(bytes(892))[0, :4].tobytes() * 20_000,
    ):
        report = repaired(form, content, tmp_path)[0]
        assert report.lost + report.unconfirmed + report.blank >= 0.999 * report.blocks > 0 and not report.events


@pytest.mark.parametrize("name", [*SYNCHRONISED, "nand", "scattered"])
def test_a_dump_that_never_slips_is_repaired_as_its_bare_blocks_are(name, windows, tmp_path, rng):
    form = format_named(name)
    sent = sent_frames(form, 40 if name == "dvdrom" else 300, rng)[1]
    received = spoilt(sent, 2, rng, one_bit=True)[0]
    for first, count in ((0, 3), (9, 1), (14, 15), (len(sent) - 2, 2)):
        received[first : first + count] = rng.integers(256, size=(count, form.size))
    received[31:36, :3], received[37] = 0x5A, 0
    expected = form.repair(received)
    for sync in (True, False):
        report, output = repaired(form, received.tobytes(), tmp_path, sync=sync)
        assert output == expected.blocks.tobytes() and report.events == []
        assert report.status == {status.name: count for status, count in expected.counts().items()}


@pytest.mark.parametrize("name", ["cadu", "cadu:depth=1,inverted=true", "marked", "coded_marker"])
def test_bare_blocks_whose_marker_lies_a_few_bytes_away_are_refused(name, backend, rng):
    form = format_named(name)
    stream, shifts = sent_frames(form, 3, rng)[1].ravel(), [-16, -5, -2, -1, 1, 2, 3, 4, 16]
    blocks = np.array([stream[form.size + shift :][: form.size] for shift in shifts])
    result = form.repair(np.vstack([blocks, ~blocks]), backend=backend)
    assert not result.good.any() and (result.status == Status.AMBIGUOUS).any()
    np.testing.assert_array_equal(result.blocks[: len(blocks)], blocks)


def test_a_bare_packet_is_not_repaired_into_a_shifted_one(backend, rng):
    form, sent = Format.parse("ts204"), sent_frames("ts204", 2000, rng)[1]
    early = np.roll(sent[sent[:, -1] == 0], 1, axis=1) | (np.arange(204) == 0).astype(np.uint8)
    assert len(early) and not form.repair(early, backend=backend).ok.any()


def test_without_synchronisation_the_frames_after_a_slip_are_lost(cc2d, rng):
    sent = sent_frames(CADU, 6, rng)[1]
    np.insert(sent, 2 * 1024 + 9, 0).tofile("dump")
    status, output, _ = cc2d("repair", "cadu", "dump", "--no-sync", "-o", "out")
    assert status == 1 and "frame 2 to 5" in output and Path("out").read_bytes() == Path("dump").read_bytes()


@pytest.mark.parametrize("slip", [-3, 1])
def test_a_layout_without_a_marker_refuses_rotated_blocks(slip, windows, tmp_path, rng):
    form = Format(510, [(rs(255, 223), np.arange(510).reshape(255, 2).T)])
    data, sent = sent_frames(form, 100, rng)
    stream = np.insert(sent, 40 * 510, [7] * slip) if slip > 0 else np.delete(sent, 40 * 510 + np.arange(-slip))
    report, good, _ = good_data(form, stream, tmp_path)
    assert not report.ok and np.array_equal(good, data[:40]) and any("shifted" in note for note in report.notes)


def test_bytes_between_each_marker_and_its_words_are_not_taken_for_a_trailer(tmp_path, rng):
    sent = sent_frames(CADU, 30, rng)[1]
    report, good, _ = good_data(CADU, np.insert(sent, [4, 4], 0x33, axis=1), tmp_path)
    assert not len(good) and any("shifted" in note for note in report.notes)


@pytest.mark.parametrize("damage", ["insert", "delete", "drop a frame", "repeat a frame", "swap frames"])
def test_a_dvd_block_survives_a_slip_inside_it(damage, windows, tmp_path, rng):
    form = Format.parse("dvdrom")
    data, sent = sent_frames(form, 40, rng)
    frames, place = sent.reshape(-1, 2366), 30 * form.size + 12_345
    stream = {
        "insert": lambda: np.insert(sent, place, [1] * 7),
        "delete": lambda: np.delete(sent, range(place, place + 700)),
        "drop a frame": lambda: np.delete(frames, 480, axis=0),
        "repeat a frame": lambda: np.insert(frames, 485, frames[484], axis=0),
        "swap frames": lambda: frames[[*range(483), 484, 483, *range(485, 640)]],
    }[damage]()
    report, output = repaired(form, stream.tobytes(), tmp_path, data=True)
    assert report.ok and report.slips + report.gaps and output == data.tobytes()


def test_erasure_flags_follow_their_bytes_across_a_slip(windows, tmp_path, rng):
    data, sent = sent_frames(CADU, 80, rng)
    flags = np.zeros(sent.shape, bool)
    flags[np.arange(80) != 39, 200:310] = True
    stream, flags = (np.insert(some, 40 * 1024, [0] * 5) for some in (sent ^ flags * np.uint8(0xFF), flags))
    np.packbits(flags).tofile(tmp_path / "c2")
    for options in ({"erasures": flags}, {"c2": tmp_path / "c2"}, {"erasures": flags[:1024]}):
        report, output = repaired(CADU, stream, tmp_path, data=True, **options)
        assert report.ok and output == data.tobytes()


def test_the_summary_the_report_and_the_map_show_each_event(cc2d, rng):
    sent = sent_frames("cdrom", 30, rng)[1]
    parts = [b"head", sent[:5], rng.bytes(24), sent[5:10], sent[10, :2000], sent[11:20], rng.bytes(5000), sent[22:]]
    Path("dump").write_bytes(b"".join(map(bytes, parts)))
    status, output, _ = cc2d("repair", "cdrom", "dump", "--report", "r.csv", "--picture", "p.svg")
    assert status == 1 and "2 slips: +24 bytes at LBA 5 (offset 11,764), -352 bytes at LBA 11" in output
    assert "1 gap: 5000 bytes at LBA 22" in output and "1 break in the addresses: +2 at LBA 22" in output
    sample = ROOT / "tests/samples/report-v2.csv"
    assert Path("r.csv").read_text() == sample.read_text() and "a slip, a gap or a break" in Path("p.svg").read_text()
    outcomes = [row["outcome"] for row in csv.DictReader(sample.read_text().splitlines())]
    assert outcomes == ["header", "slip", "lost", "slip", "gap", "break"]
    assert json.loads(cc2d("repair", "cdrom", "dump", "--json")[1])["events"][1]["amount"] == 8 * 24


def test_a_pipe_that_slips(windows, tmp_path, rng):
    data, sent = sent_frames(CADU, 100, rng)
    os.mkfifo(tmp_path / "pipe")
    stream = sent[:70].tobytes() + b"xyz" + sent[70:].tobytes()
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[stream])
    writer.start()
    report = CADU.repair_file(tmp_path / "pipe", tmp_path / "out", data=True)
    writer.join()
    assert (tmp_path / "out").read_bytes() == data.tobytes() and pickle.loads(pickle.dumps(report)) == report


def test_a_marker_is_written_restored_and_stored(rng):
    form = format_named("marked")
    sent = sent_frames(form, 2, rng)[1]
    assert sent[0, :2].tobytes() == b"\xeb\x90" and form.data_size == 446
    np.testing.assert_array_equal(form.repair(sent ^ (np.arange(512) == 1)).blocks, sent)
    assert Format.parse(ROOT / "tests/samples/format-v2-marker.json") == form == pickle.loads(pickle.dumps(form))
    assert json.loads(format_named("scattered").to_json())["version"] == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Format(40, [(rs(40, 30), [range(40)])], marker="1acf"), "bytes.fromhex"),
        (lambda: Format(40, [(rs(40, 30), [range(40)])], marker=b""), "from 1 to 20 bytes"),
        (lambda: Format(40, [(rs(40, 30), [range(39, -1, -1)])], marker=b"G"), "has parity there"),
        (lambda: CADU.repair_file(b"some bytes"), "path must be the name of a file"),
        (lambda: CADU.repair_file("dump", data=True), "needs an output"),
        (lambda: CADU.repair_file("dump", "dump"), "is an input too"),
        (lambda: CADU.repair_file("dump", "out", erasures=[0, 1]), "has 2 entries"),
        (lambda: CADU.repair_file("dump", "out", erasures=[2] * 1024), "must be a mask"),
        (lambda: CADU.repair_file("dump", erasures="a", c2="b"), "pass one of them"),
        (lambda: cc.identify(None), "path must be the name of a file"),
    ],
)
def test_mistakes(call, message, cc2d):
    Path("dump").write_bytes(bytes(2048))
    with pytest.raises((TypeError, ValueError), match=message):
        call()
    assert os.listdir() == ["dump"]


def test_a_dump_without_a_whole_block_is_not_ok(tmp_path, rng):
    form = Format.parse("dvdrom")
    frames = sent_frames(form, 2, rng)[1].reshape(32, -1)
    stream = np.pad(frames[5:20], ((0, 0), (0, 200))).tobytes()
    report, output = repaired(form, stream, tmp_path)
    assert (report.ok, report.blocks, output) == (False, 0, stream) and "no whole block" in report.notes[0]


def test_a_stuck_bit_in_erased_pages_is_no_slip(tmp_path):
    pages = np.full((20, 2112), 0xFF, np.uint8)
    pages[:, 3 * 528] = 0xFE  # the first byte of the last word
    assert repaired(Format.parse("nand:layout=qualcomm"), pages.tobytes(), tmp_path)[0].repaired == 20
