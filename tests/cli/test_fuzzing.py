"""Whatever the text, our parsers return or raise ValueError."""

import contextlib
import io
import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import cc2d_gpu as cc
from cc2d_gpu._simulation import results
from cc2d_gpu._storage import llr_files, text

NUMBERS = ["0", "1", "2", "3", "4", "5", "7", "-1", "16", "1e400", "nan", "9" * 40, "0.5", "0x11d", "2^99", "²", "٣"]
MARKS = [*",:=+-x^* ;\t\n\"'.\0", ""]


def soup(words):
    return st.lists(st.sampled_from([*words, *NUMBERS, *MARKS]) | st.text(max_size=2), max_size=14).map("".join)


def calls(names, keys):
    value = st.sampled_from([*NUMBERS, "true", "x^2+x+1"]) | st.tuples(*[st.sampled_from(NUMBERS)] * 2).map("x".join)
    arguments = st.dictionaries(st.sampled_from(keys), value, max_size=3)
    return st.builds(
        lambda name, given: name + ",".join(f"{key}={text}" for key, text in given.items()),
        st.sampled_from(names),
        arguments,
    )


@given(soup(["x", "y", "x^", "y**"]))
def test_polynomials(poly):
    with contextlib.suppress(ValueError):
        assert cc.Field(9, poly).order == 9
    with contextlib.suppress(ValueError):
        assert 0 <= cc.Code.from_generators(5, (4, 4), [poly]).k <= 16


@given(
    soup(["dvd", "bch", "n=", "{", "field="])
    | calls(
        [
            "hyperbolic:field=4,shape=3x5,",
            "product:field=5,shape=4x4,",
            "bch:n=15,",
            "reed_solomon:field=8,n=7,",
            "best:distance=3,field=2,",
            "example:",
        ],
        [
            "distance",
            "distances",
            "k",
            "twist",
            "first",
            "first_root",
            "shortened",
            "poly",
            "extension",
            "order",
            "shape",
        ],
    )
)
def test_codes(description):
    with contextlib.suppress(ValueError):
        code = cc.Code.parse(description)
        assert cc.Code.from_json(code.to_json()) == code


JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 9) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3),
)


@given(
    st.dictionaries(st.sampled_from(list(json.loads(cc.Code.parse("example").to_json()))), JSON, min_size=1, max_size=2)
)
def test_descriptions(changes):
    with contextlib.suppress(ValueError):
        assert cc.Code.from_json(json.dumps(json.loads(cc.Code.parse("example").to_json()) | changes)).n > 0


@given(
    soup(["symmetric", "isi", "p="])
    | calls(
        [f"{name}:" for name in cc.channels._parsing.CHANNELS],
        ["p", "rate", "size", "length", "erase", "bits", "errors", "sigma"],
    )
)
def test_channels(description):
    code = cc.Code(4, (3, 5), [])
    with contextlib.suppress(ValueError):
        received, _ = cc.channels.parse(description)(code, code.encode([1] * 15), seed=1)
        assert received.max() < 4


@given(soup(["1,2\n", "1;2\n", "true"]))
def test_text_arrays(content):
    with contextlib.suppress(ValueError):
        assert text.parse(content, (2, 2), 4, "file").max() < 4


@given(soup(["a,b,c,", "5,1,0,0,0.1\n"]))
def test_results(content):
    with contextlib.suppress(ValueError):
        assert all(
            row.tally.errors <= row.tally.arrays
            for row in results.parse(",".join(results.REQUIRED) + "\n" + content, "file").rows
        )


@given(
    soup(["cdrom", "nand:", "t=", "{"])
    | calls(
        ["cadu:", "ts204:", "dvdrom:", "nand:page=16,spare=9,step=8,"],
        ["depth", "n", "k", "frame", "t", "poly", "dual", "layout"],
    )
)
def test_format_presets(description):
    with contextlib.suppress(ValueError):
        form = cc.Format.parse(description)
        assert form.repair(form.encode([1] * form.data_size)).ok


GRID = st.dictionaries(st.sampled_from(["start", "shape", "strides"]), JSON | st.sampled_from([0, [1, 6]]))


@given(
    st.sampled_from(["size", "words", "code", "positions", "data", "mask", "table"]),
    JSON | GRID | st.lists(GRID, max_size=2),
)
def test_format_descriptions(key, value):
    family = {"code": "reed_solomon:field=256,n=6,k=4", "positions": {"start": 0, "shape": [1, 6]}}
    members = {"format": "cc2d-format", "version": 1, "size": 8, "words": [family]}
    (family if key in family else members)[key] = value
    with contextlib.suppress(ValueError):
        form = cc.Format.from_json(json.dumps(members))
        assert cc.Format.from_json(form.to_json()) == form and form.repair(bytes(form.size)).data.size == form.data_size


@given(
    st.sampled_from(["l.npy", "l.f32", "l.i8"]),
    st.sampled_from([(3, 1, 7), (7,), (2, 1, 7, 1), (0, 7), (), (5, 2)]),
    st.sampled_from(["<f4", ">f8", "i1", "u1", "c8", "U1"]),
    st.integers(0, 300),
    st.binary(max_size=4),
)
def test_files_of_llrs(tmp_path_factory, name, shape, dtype, place, patch):
    stored, path = io.BytesIO(), tmp_path_factory.getbasetemp() / name
    np.save(stored, np.ones(shape, dtype))
    data = stored.getvalue()[0 if name == "l.npy" else 128 :]
    path.write_bytes(data[:place] + patch + data[place + len(patch) :])
    with contextlib.suppress(ValueError):
        file = llr_files.read(str(path), cc.Code.bch(7, 3), None)
        llrs = file.take(0, file.count)
        assert llrs.shape == (file.count, 1, 7) and not np.isnan(llrs).any()
