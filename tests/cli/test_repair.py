"""`cc2d identify` and `cc2d repair`."""

import csv
import json
import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from stored import format_named, random_blocks, spoilt

import cc2d_gpu as cc
from cc2d_gpu import Format
from cc2d_gpu._formats.streams import damage_map, reading

MADE = [
    "cdrom:scrambled=true",
    "dvdrom:frame=2366",
    "cadu:depth=5,dual=true,randomized=true,n=255",
    "cadu:depth=3,dual=false,randomized=false,n=120",
    "cadu:depth=5,dual=true,randomized=false,n=255,inverted=true",
    "ts204:k=188",
    "ts204:k=196",
    "nand:page=2048,spare=64,t=4,step=512,layout=linux",
    "nand:page=4096,spare=224,t=8,step=512,layout=qualcomm",
    "nand:page=512,spare=16,t=1,step=512,layout=linux",
    "nand:page=4096,spare=224,t=24,step=1024,layout=linux,poly=0x5803,lsb_first=true",
]


def made(text, count, rng):
    form = Format.parse(text)
    data, sent = random_blocks(form, count, rng)
    if text.startswith("ts204"):
        data[:, 0] = 0x47
        sent = form.encode(data)
    return form, data, sent


@pytest.mark.parametrize("header", [0, 777])
@pytest.mark.parametrize("text", MADE)
def test_the_command_that_identify_prints_restores_a_damaged_dump(text, header, cc2d, rng):
    form, _, sent = made(text, 3 if text.startswith("dvd") else 60, rng)
    received = spoilt(sent, np.arange(len(sent)) % 2 if "t=1," in text else 3, rng, one_bit=True)[0]
    received = np.where(form._scheme.layout.covered == 0xFF, received, sent)
    before, after = rng.bytes(header), rng.bytes(header // 7)
    Path("my dump.bin").write_bytes(before + received.tobytes() + after)
    found = json.loads(cc2d("identify", "my dump.bin", "--json")[1])
    assert (found["format"], found["offset"], found["alike"]) == (text, header, [])
    command = shlex.split(cc2d("identify", "my dump.bin")[1].splitlines()[-1])
    status, output, _ = cc2d(*command[1:])
    assert status == 0 and "0 lost" in output and ("part block of 111 bytes" in output) == bool(header)
    assert Path(command[-1]).read_bytes() == before + sent.tobytes() + after
    assert command[-1] not in cc2d("identify", "my dump.bin")[1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cd_mode1.bin", "cdrom"),
        ("cd_mode2_form1.bin", "cdrom"),
        ("dvd_made_2384.raw", "dvdrom:frame=2384"),
        ("ccsds_snpp_depth4.cadu", "cadu"),
        ("dvb_leansdr.ts204", "ts204"),
        ("isdb_null_packets.ts204", "ts204:k=196"),
        ("nand_linux_64_t4.bin", "nand"),
        ("nand_qualcomm_64_t4.bin", "nand:layout=qualcomm"),
        ("nand_qualcomm_128_t8.bin", "nand:layout=qualcomm,spare=128,t=8"),
    ],
)
def test_other_peoples_dumps_are_identified_when_damaged(name, text, cc2d, dump, rng):
    form = Format.parse(text)
    sent = np.fromfile(dump(name), np.uint8).reshape(-1, form.size)
    received = spoilt(sent, 3, rng, one_bit=True)[0]
    received[0] = rng.integers(256, size=form.size)
    received.tofile("dump")
    found = json.loads(cc2d("identify", "dump", "--json")[1])
    assert (found["format"], found["offset"]) == (str(form), 0)
    assert cc2d("repair", found["format"], "dump", "--data", "-o", "data")[0] == 1
    assert Path("data").read_bytes()[form.data_size :] == form.repair(sent[1:]).data.tobytes()


@pytest.mark.parametrize("randomized", ["true", "false"])
def test_it_says_when_parity_cannot_tell(randomized, cc2d):
    Format.parse(f"cadu:randomized={randomized}").encode(np.arange(20 * 892).reshape(20, -1) % 7).tofile("dump")
    status, output, _ = cc2d("identify", "dump")
    assert status == 0 and "parity cannot tell" in output and "plainer" in output
    assert f"randomized={randomized}" in output.splitlines()[-1]


def test_noise_and_filler_match_nothing(cc2d, short_search, rng):
    packets = rng.integers(256, size=(50, 204), dtype=np.uint8)
    packets[:, 0], packets[:, 188:] = 0x47, 0
    nearly_erased = spoilt(np.full((20, 2112), 0xFF, np.uint8), 2, rng, one_bit=True)[0]
    for content in (
        rng.bytes(40_000),
        bytes(100_000),
        b"\xff" * 100_000,
        b"G" * 9000,
        b"x",
        nearly_erased.tobytes(),
        packets.tobytes(),
    ):
        Path("dump").write_bytes(content)
        status, output, _ = cc2d("identify", "dump")
        assert status == 1 and "no preset fits" in output
    assert "markers of ts204" in output and json.loads(cc2d("identify", "dump", "--json")[1])["format"] is None


@pytest.mark.parametrize(("text", "fill"), [("cdrom:scrambled=false", 0), (MADE[7], 0xFF)])
def test_a_long_empty_start_is_passed_over(text, fill, cc2d, rng):
    form, _, sent = made(text, 300, rng)
    np.vstack([np.full((1200, form.size), fill, np.uint8), sent]).tofile("dump")
    found = json.loads(cc2d("identify", "dump", "--json")[1])
    assert (found["format"], found["offset"]) == (text, 0)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(reading, "WINDOW_BYTES", 20_000)


def test_lost_sectors_are_listed_by_lba_in_the_summary_the_report_and_the_map(cc2d, rng, small_pieces):
    form = Format.parse("cdrom")
    sent = form.encode(rng.integers(256, size=(40, 2048)), first=5000)
    received, lost = sent.copy(), [0, 7, 8, 9, 39]
    received[lost], received[20, 100:103] = rng.integers(256, size=(5, 2352)), ~sent[20, 100:103]
    received.tofile("dump")
    status, output, _ = cc2d("repair", "cdrom", "dump", "-o", "out", "--report", "r.csv", "--picture", "p.png")
    assert status == 1 and "34 clean, 1 repaired, 5 lost" in output and "LBA 5000, 5007 to 5009, 5039" in output
    sent[lost] = received[lost]
    assert Path("out").read_bytes() == sent.tobytes() and Path("p.png").read_bytes().startswith(b"\x89PNG")
    sample = Path(__file__).parents[1] / "samples" / "report-v1.csv"
    assert Path("r.csv").read_text() == sample.read_text()
    assert [row["address"] for row in csv.DictReader(sample.read_text().splitlines())] == [
        "5000",
        "5007",
        "5008",
        "5009",
        "5020",
        "5039",
    ]


def test_a_lost_dvd_block_lists_its_lost_sectors_alone(cc2d, rng):
    sent = Format.parse("dvdrom").encode(rng.integers(256, size=(2, 32768)), first=320)
    sent[1, 3 * 2366 : 5 * 2366] = rng.integers(256, size=2 * 2366)
    sent.tofile("dump")
    status, output, _ = cc2d("repair", "dvdrom", "dump", "--json")
    assert status == 1 and json.loads(output)["lost_ranges"] == [[339, 340]] and os.listdir() == ["dump"]


def test_the_map_merges_cells_and_keeps_the_worst():
    outcomes, drawn = np.zeros(100_000, np.uint8), damage_map.Map()
    outcomes[[5, 70_001]], outcomes[6] = 3, 1
    for piece in np.split(outcomes, 10):
        drawn.add(piece, np.zeros(0, int))
    assert drawn.width == 16 and np.flatnonzero(drawn.cells).tolist() == [0, 4375] and drawn.cells[0] == 3


@pytest.mark.parametrize(
    "way", ["c2", "c2 of the whole file", "mask.bin", "whole.mask", "flat.npy", "mask.npy", "mask.csv"]
)
def test_c2_pointers_and_masks(way, cc2d, rng, small_pieces):
    _, data, sent = made("cdrom", 20, rng)
    received, marks = spoilt(sent, 120, rng)
    Path("dump").write_bytes(b"abc" + received.tobytes())
    whole = np.append([False] * 3, marks)
    {
        "c2": lambda: np.packbits(marks).tofile(way),
        "c2 of the whole file": lambda: np.packbits(whole).tofile(way),
        "mask.bin": lambda: marks.tofile(way),
        "whole.mask": lambda: whole.tofile(way),
        "flat.npy": lambda: np.save(way, whole.astype(np.int16)),
        "mask.npy": lambda: np.save(way, marks),
        "mask.csv": lambda: np.savetxt(way, marks, "%d", ","),
    }[way]()
    words = "repair", "cdrom", "dump", "--offset", "0x3", "--data", "-o", "out"
    assert cc2d(*words)[0] == 1
    assert cc2d(*words, "--c2" if "c2" in way else "--erasures", way)[0] == 0
    assert Path("out").read_bytes() == data.tobytes()


def test_a_format_from_a_file_and_a_dump_from_a_pipe(cc2d, rng, small_pieces):
    form = format_named("scattered")
    sent = random_blocks(form, 300, rng)[1]
    Path("mine.json").write_text(form.to_json())
    received = np.where(form._scheme.layout.covered != 0, spoilt(sent, 3, rng)[0], sent)
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=[received.tobytes() + b"end"])
    writer.start()
    assert cc2d("repair", "mine.json", "pipe", "-o", "out")[0] == 0
    writer.join()
    assert Path("out").read_bytes() == sent.tobytes() + b"end"


def test_advice_works_when_followed(cc2d, rng):
    (~made("cadu", 5, rng)[2]).tofile("dump")
    status, output, _ = cc2d("repair", "cadu", "dump", "--no-sync")
    assert status == 1 and "inverted=true" in output and "cc2d identify dump" in output
    assert cc2d("repair", "cadu:inverted=true", "dump", "--no-sync")[0] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("repair cdrom dump -o dump", "is an input too"),
        ("repair cdrom dump -o link", "is an input too"),
        ("repair cdrom dump -o out --report out", "two outputs"),
        ("repair cdrom dump --c2 short -o short", "is an input too"),
        ("repair cdrom dump --c2 short -o out", "take 588: one bit for each byte"),
        ("repair cdrom dump --erasures short -o out", "has 100 entries"),
        ("repair cdrom dump --erasures dump -o out", "must be a mask"),
        ("repair cdrom dump --erasures short --c2 short", "not allowed with"),
        ("repair cdrom short -o out", "100 bytes, too few for one block of 2,352"),
        ("repair cdrom empty -o out", "is empty"),
        ("repair cdrom dump --offset 4000 -o out", "after the offset"),
        ("repair cdrom dump --offset -1", "at least 0"),
        ("repair cdrom dump --data", "needs -o"),
        ("repair cdrom dump -o out --picture p.doc", ".png"),
        ("repair cdrom dump -o out --report no/r.csv", "No such file"),
        ("repair cdrom dump -o /dev/full", "No space left"),
        ("repair cdrom . -o out", "Is a directory"),
        ("repair cdrom nowhere -o out", "No such file"),
        ("repair dump cdrom", "dump"),
        ("repair cdrom dump --backend gpu", "backend must be one of"),
        ("identify empty", "is empty"),
        ("identify nowhere", "No such file"),
    ],
)
def test_mistakes_get_one_line_and_touch_nothing(words, message, cc2d, rng):
    made("cdrom", 2, rng)[2].tofile("dump")
    for name, content in (("short", bytes(100)), ("empty", b""), ("out", b"precious")):
        Path(name).write_bytes(content)
    os.symlink("dump", "link")
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    status, output, errors = cc2d(*words.split())
    assert (status, output) == (2, "") and message in errors and errors.count("\n") == 1
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.slow
def test_a_large_dump_streams(cc2d, rng):
    sent = made("ts204", 100_000, rng)[2]
    with open("dump", "wb") as file:
        for _ in range(40):
            file.write(sent ^ (np.arange(204) == 9))
    script = "from cc2d_gpu._cli.main import main; assert not main(); print(open('/proc/self/status').read())"
    words = ["repair", "ts204", "dump", "-o", "/dev/null", "--backend", "cpu", "--report", "r.csv"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, check=True
    )
    assert "4,000,000 repaired" in done.stdout and int(done.stdout.partition("VmHWM:")[2].split()[0]) < 250_000


def test_identify_accounts_for_trailers(cc2d, rng):
    sent = made("cdrom", 40, rng)[2]
    np.hstack([sent, rng.integers(256, size=(40, 96), dtype=np.uint8)]).tofile("dump")
    found = cc.identify("dump")
    assert (found.format, found.offset, found.decoded, found.tried) == (Format.parse("cdrom:size=2448"), 0, 40, 40)
    assert "trailer of 96 bytes" in found.notes[0] and "40 of 40 sectors" in cc2d("identify", "dump")[1]


@pytest.mark.parametrize("text", [MADE[0], MADE[1], MADE[2], MADE[5], MADE[7]])
def test_identify_names_the_start_of_a_dump_that_slips(text, cc2d, rng):
    sent = made(text, 9 if text.startswith("dvd") else 60, rng)[2]
    Path("dump").write_bytes(sent[: len(sent) // 3].tobytes() + b"slip" + sent[len(sent) // 3 :].tobytes())
    found = cc.identify("dump")
    assert (str(found.format), found.offset) == (text, 0)
    if text.startswith("nand"):
        assert "only 33%" in found.notes[0] and found.notes[1].endswith(f"--offset {20 * 2112 + 4}")
    else:
        assert found.decoded == len(sent) and "slips" in found.notes[0]


def test_identify_names_both_formats_of_a_mixed_dump(cc2d, rng):
    Path("dump").write_bytes(made("cdrom", 10, rng)[2].tobytes() + made("ts204", 400, rng)[2].tobytes())
    found = cc.identify("dump")
    assert (str(found.format), found.offset) == ("ts204:k=188", 23_520) and "fits cdrom" in found.notes[-1]


def test_identify_finds_frames_off_the_byte_boundary(cc2d, rng):
    for text in (MADE[2], MADE[5]):
        np.packbits(np.append([1, 1, 0], np.unpackbits(made(text, 30, rng)[2]))).tofile("dump")
        assert (str(cc.identify("dump").format), cc.identify("dump").decoded) == (text, 30)


def test_identify_reports_the_markers_of_frames_in_no_known_code(cc2d, short_search, dump):
    path = dump("ccsds_bluewalker3_unaligned.bin")
    assert cc.identify(path) is None and cc.find_markers(path) == [cc.Markers("cadu", 152, 2872, 180, 0)]
    status, output, _ = cc2d("identify", path)
    assert status == 1 and "152 markers of cadu, with a period of 2,872 bits" in output
    assert cc.find_markers(dump("nand_ps2_hamming.bin")) == []
