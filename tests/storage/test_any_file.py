"""`encode --bytes`, `damage` and `decode --bytes`."""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu._cli import common

SAMPLES = Path(__file__).parents[1] / "samples"
RS = "reed_solomon:field=256,n=40,k=30"
CODES = [
    "example",
    "bch:n=63,distance=7",
    "bch:n=1023,distance=5",
    *(f"reed_solomon:field={q},n=6,k=3" for q in (7, 16, 256, 512, 929, 65537)),
]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(common, "SYMBOLS_AT_ONCE", 1000)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize(("size", "stored"), [(0, "s.npy"), (1, "s.csv"), (3001, "stored")])
def test_any_file_comes_back_through_any_code(code, size, stored, cc2d, rng):
    content = (rng.bytes(size) + bytes(9))[9:]
    Path("file").write_bytes(content)
    assert cc2d("encode", code, "file", "--bytes", "-o", stored)[0] == 0
    damage = json.loads(cc2d("damage", code, stored, "--channel", "weight:errors=1", "-o", "d" + stored, "--json")[1])
    status, output, _ = cc2d("decode", code, "d" + stored, "--bytes", "-o", "back", "--json")
    assert status == 0 and json.loads(output)["corrected"] == damage["errors"] == damage["arrays"]
    assert Path("back").read_bytes() == content


def test_the_layout_is_the_documented_one(cc2d):
    Path("file").write_bytes(b"hello")
    cc2d("encode", RS, "file", "--bytes", "-o", "stored")
    label = struct.pack("<4sIQI", b"CC2D", 1, 5, zlib.crc32(b"hello"))
    label += struct.pack("<I", zlib.crc32(label))
    assert np.fromfile("stored", np.uint8).reshape(2, 40)[:, :30].tobytes() == label + b"hello" + bytes(7) + label


@pytest.mark.parametrize(("code", "name"), [("example", "ternary"), ("bch:n=63,distance=7", "binary"), (RS, "bytes")])
def test_stored_files_still_open(code, name, cc2d):
    assert cc2d("decode", code, SAMPLES / f"stored-v1-{name}.bin", "--bytes", "-o", "back")[0] == 0
    assert Path("back").read_bytes() == b"Stored by the first release of this layout.\n\0\xff"


@pytest.fixture
def stored(cc2d, rng):
    """A file's content, and its 35 arrays."""
    Path("file").write_bytes(content := rng.bytes(1000))
    cc2d("encode", RS, "file", "--bytes", "-o", "stored")
    return content, np.fromfile("stored", np.uint8).reshape(35, 40)


@pytest.mark.parametrize(
    ("lost", "length", "message"),
    [
        ([10], 1000, "Bytes 276 to 305 are"),
        ([0], 1000, "Bytes 0 to 5 are"),
        ([34], 1000, "Bytes 996 to 999"),
        ([0, 34], 1002, "checksum are lost"),
    ],
)
def test_what_is_left_comes_back_with_status_1(lost, length, message, stored, cc2d, rng):
    content, arrays = stored
    arrays[lost] = rng.integers(256, size=(len(lost), 40))
    arrays.tofile("stored")
    status, output, _ = cc2d("decode", RS, "stored", "--bytes", "-o", "back")
    back = Path("back").read_bytes()
    assert status == 1 and message in output and len(back) == length
    assert back[6:276] == content[6:276] and back[306:996] == content[306:996]


def test_ends_that_were_filled_with_zeros_are_damage(stored, cc2d):
    stored[1][[0, -1]] = 0
    stored[1].tofile("stored")
    assert cc2d("decode", RS, "stored", "--bytes", "-o", "back")[0] == 1
    assert Path("back").read_bytes()[6:996] == stored[0][6:996]


@pytest.mark.parametrize("fill", [0x00, 0xFF])
def test_the_doubtful_ranges_cover_a_stretch_that_was_filled(fill, cc2d, rng):
    Path("file").write_bytes(content := rng.bytes(20_000))
    cc2d("encode", "ccsds", "file", "--bytes", "-o", "stored")
    arrays = np.fromfile("stored", np.uint8)
    arrays[4096:8192] = fill
    arrays.tofile("stored")
    status, output, _ = cc2d("decode", "ccsds", "stored", "--bytes", "-o", "back", "--json")
    wrong = np.flatnonzero(np.fromfile("back", np.uint8) != np.frombuffer(content, np.uint8))
    ((first, last),) = json.loads(output)["doubtful_bytes"]
    assert status == 1 and first <= wrong[0] < first + 223 and last - 223 < wrong[-1] <= last
    assert "may not cover" in output


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("lost", [1, 5])
def test_a_file_without_its_first_arrays_keeps_its_bytes_in_place(code, lost, cc2d, rng):
    Path("file").write_bytes(content := rng.bytes(3001))
    cc2d("encode", code, "file", "--bytes", "-o", "stored.npy")
    np.save("stored.npy", np.load("stored.npy")[lost:])
    status, output, _ = cc2d("decode", code, "stored.npy", "--bytes", "-o", "back", "--json")
    known = max((last + 1 for _, last in json.loads(output)["doubtful_bytes"][:1]), default=0)
    assert Path("back").read_bytes()[known:] == content[known:] and known < 1000
    assert status == (Path("back").read_bytes() != content)  # small arrays held only the label


def test_a_file_without_either_end_gives_all_that_is_left(stored, cc2d):
    stored[1][1:-1].tofile("cut.bin")
    status, output, _ = cc2d("decode", RS, "cut.bin", "--bytes", "-o", "back")
    assert status == 1 and "without --bytes" in output and Path("back").read_bytes() == stored[0][6:996]


def test_arrays_that_are_missing_in_the_middle_are_reported(stored, cc2d):
    np.delete(stored[1], [9, 10], axis=0).tofile("stored")
    status, output, _ = cc2d("decode", RS, "stored", "--bytes", "-o", "back")
    assert status == 1 and "has lost 2 arrays" in output and Path("back").read_bytes()[:246] == stored[0][:246]


def test_a_file_cut_short(stored, cc2d):
    Path("stored").write_bytes(stored[1].tobytes()[:415])
    status, output, _ = cc2d("decode", RS, "stored", "--bytes", "-o", "back")
    assert status == 1 and "cut short" in output and Path("back").read_bytes() == stored[0][:276]


def test_the_checksum_catches_a_miscorrection_and_excuses_lost_parity(stored, cc2d):
    arrays = stored[1]
    arrays[5, 30:] ^= 0xFF
    arrays.tofile("stored")
    assert cc2d("decode", RS, "stored", "--bytes", "-o", "back")[0] == 0
    arrays[5] = arrays[6]
    arrays.tofile("stored")
    status, output, _ = cc2d("decode", RS, "stored", "--bytes", "-o", "back")
    assert status == 1 and "0 FAILED" in output and "checksum" in output


def test_a_value_outside_the_field_is_an_erasure(cc2d):
    code = "reed_solomon:field=16,n=15,k=9"
    Path("file").write_bytes(b"some words")
    cc2d("encode", code, "file", "--bytes", "-o", "stored")
    Path("stored").write_bytes(b"\xee" * 6 + Path("stored").read_bytes()[6:])
    assert (
        cc2d("decode", code, "stored", "--bytes", "-o", "back")[0] == 0 and Path("back").read_bytes() == b"some words"
    )


def test_damage_is_the_channels_own_and_keeps_its_marks(stored, cc2d, monkeypatch):
    monkeypatch.setattr(common, "SYMBOLS_AT_ONCE", 1 << 24)
    words = "damage", RS, "stored", "--channel", "weight:erasures=10", "--seed", 7, "-o", "damaged"
    assert "--erasures MASK" in cc2d(*words)[2] and not cc2d(*words, "--erasures", "marks")[2]
    expected = cc.channels.Weight(erasures=10)(cc.Code.parse(RS), stored[1][:, None], seed=7)
    assert [Path(name).read_bytes() for name in ("damaged", "marks")] == [part.tobytes() for part in expected]
    assert cc2d("decode", RS, "damaged", "--bytes", "--erasures", "marks", "-o", "back")[0] == 0


def test_mistakes(stored, cc2d):
    code = cc.Code.parse(RS)
    label = struct.pack("<4sIQI", b"CC2D", 2, 0, 0)
    code.encode(list(label + struct.pack("<I", zlib.crc32(label)) + bytes(6))).tofile("newer")
    for words, message in (
        (["decode", RS, "newer", "--bytes", "-o", "back"], "version 1, not 2"),
        (["decode", RS, "stored", "--bytes", "--messages", "-o", "back"], "not allowed with"),
        (["encode", RS, "file", "--bytes", "-o", "file"], "is an input too"),
        (["damage", RS, "stored", "--channel", "bsc:p=0.1", "-o", "stored"], "is an input too"),
        (["damage", "example", "stored", "--channel", "bsc:p=0.1", "-o", "back"], "carries bits"),
    ):
        status, _, errors = cc2d(*words)
        assert status == 2 and message in errors and not Path("back").exists()
