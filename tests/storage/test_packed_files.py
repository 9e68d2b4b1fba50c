"""Symbols that are stored end to end."""

from pathlib import Path

import numpy as np
import pytest
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu._cli import common

CODES = [
    "bch:n=255,distance=9",
    "bch:n=7,distance=3",
    "reed_solomon:field=8,n=7,k=3",
    "reed_solomon:field=17,n=15,k=9",
    "reed_solomon:field=256,n=30,k=20",
    "reed_solomon:field=1024,n=41,k=31",
    "reed_solomon:field=65536,n=20,k=12",
]


@pytest.mark.parametrize("text", CODES)
def test_the_bits_lie_end_to_end(text, rng):
    code = cc.Code.parse(text)
    arrays, width = code.encode(rng.integers(code.field.order, size=(11, code.k))), (code.field.order - 1).bit_length()
    bits = "".join("".join(f"{symbol:0{width}b}" for symbol in array.ravel()).ljust(8, "0") for array in arrays)
    expected = bytes(int(bits[at : at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))
    assert cc.pack(code, arrays) == expected
    np.testing.assert_array_equal(cc.unpack(code, expected), arrays)


@pytest.mark.parametrize("text", CODES)
def test_packing_changes_nothing_but_the_size(text, cc2d, rng, monkeypatch):
    monkeypatch.setattr(common, "SYMBOLS_AT_ONCE", 2000)
    Path("file").write_bytes(data := rng.bytes(3001))
    for name, option in (("plain", []), ("packed", ["--packed"])):
        assert cc2d("encode", text, "file", "--bytes", "-o", name, *option)[0] == 0
        assert cc2d("damage", text, name, "--channel", "weight:errors=1", "-o", f"{name}.hit", *option)[0] == 0
        assert cc2d("decode", text, f"{name}.hit", "--bytes", "-o", f"{name}.back", *option)[::2] == (0, "")
        assert Path(f"{name}.back").read_bytes() == data
    arrays = cc.unpack(cc.Code.parse(text), Path("packed.hit").read_bytes())
    assert arrays.astype(arrays.dtype.newbyteorder("<")).tobytes() == Path("plain.hit").read_bytes()


def test_a_stored_packed_file_still_opens(cc2d):
    sample = ROOT / "tests/samples/stored-v1-packed.bin"
    assert cc2d("decode", "bch:n=63,distance=5", sample, "--bytes", "--packed", "-o", "back")[0] == 0
    assert Path("back").read_bytes() == bytes(range(100))


def test_the_wrong_choice_of_packing_is_named(cc2d, rng):
    Path("file").write_bytes(rng.bytes(900))
    for written, read, advice in (([], ["--packed"], "leave out --packed"), (["--packed"], [], "--packed, add that")):
        cc2d("encode", CODES[0], "file", "--bytes", "-o", "stored", *written)
        status, _, errors = cc2d("decode", CODES[0], "stored", "--bytes", "-o", "back", *read)
        assert status and advice in errors
    status, _, errors = cc2d("encode", CODES[0], "file", "--bytes", "--packed", "-o", "x.npy")
    assert status == 2 and "name a .bin file" in errors and not Path("x.npy").exists()
