"""Families, descriptions and refusals."""

import copy
import hashlib
import json
import pickle
import time
from pathlib import Path

import numpy as np
import oracle
import pytest
from catalogue import NAMES, code_named, codewords, full_shape

from cc2d_gpu import Code, Field
from cc2d_gpu._zeros import bound

SAMPLES = Path(__file__).parents[1] / "samples"
WHOLE = [name for name in NAMES if full_shape(code_named(name)) == code_named(name).shape]


def test_families_have_their_zeros():
    assert set(Code.hyperbolic(7, (6, 6), 4, first=(5, 1)).zeros) == {(5, 1), (5, 2), (5, 3), (0, 1), (1, 1)}
    assert set(Code.product(5, (4, 2), (2, 2), first=(3, 0)).zeros) == {(3, 1), (0, 0), (1, 0), (2, 0), (3, 0)}
    assert Code.reed_solomon(8, 7, 5, first_root=3, root_step=2).zeros == ((0, 1), (0, 6))
    assert Code.bch(15, 4).essential_zeros == ((0, 1), (0, 3))


@pytest.mark.parametrize(
    ("code", "bound"),
    [
        (lambda: Code.parse("dvd"), 187),
        (lambda: Code.parse("ccsds"), 33),
        (lambda: Code.reed_solomon(4096, 4095, 4000, root_step=1501), 96),
        (lambda: Code.hyperbolic(4096, (4095, 5), 40, first=(77, 3)), 40),
        (lambda: Code(16, (15, 15), [(2 * u % 15, 7 * v % 15) for u in range(6) for v in range(6)]), 7),
        (
            lambda: Code(16, (15, 15), [(4 * u % 15, 13 * v % 15) for u, v in Code.hyperbolic(16, (15, 15), 12).zeros]),
            12,
        ),
        (lambda: code_named("nothing"), 9),
        (lambda: code_named("everything"), 1),
    ],
)
def test_the_bound_is_found_along_any_step(code, bound):
    assert code().distance_bound == bound


@pytest.mark.parametrize("name", WHOLE)
def test_duals_and_ideal_bases(name, rng):
    code = code_named(name)
    dual, field = code.dual(), oracle.slow(code.field)
    assert dual.k == code.n - code.k and dual.dual() == code
    assert not field.matmul(codewords(code, 4, rng).reshape(4, -1), codewords(dual, 4, rng).reshape(4, -1).T).any()
    options = {"twist": code.twist, "extension": code.extension, "order": code.order}
    assert Code.from_generators(code.field, code.shape, code.ideal_basis, **options) == code


def test_generators_as_text_and_as_arrays():
    written = Code.from_generators(3, (4, 4), ["x^2*y - y", "X**5 y^2 + 2x"])
    assert written == Code.from_generators(3, (4, 4), [[[0, 2], [0, 0], [0, 1]], np.array([[0, 0, 0], [2, 0, 1]])])
    assert written.is_codeword(np.pad([[0, 2], [0, 0], [0, 1]], ((0, 1), (0, 2))))
    assert Code.from_generators(2, (1, 7), [[1, 1, 0, 1]]) == Code.from_generators(2, (1, 7), "y^3+y+1")


@pytest.mark.parametrize("name", NAMES)
def test_codes_are_values(name):
    code = code_named(name)
    for twin in (Code.from_json(code.to_json()), pickle.loads(pickle.dumps(code)), copy.deepcopy(code)):
        assert twin == code and hash(twin) == hash(code) and twin.zeros == code.zeros
    assert sum(code == code_named(other) for other in NAMES) == 1
    assert f"[{code.n}, {code.k}]" in repr(code)
    with pytest.raises(AttributeError):
        code.k = 1
    with pytest.raises(ValueError, match="read-only"):
        code.parity_mask[0, 0] = False


@pytest.mark.parametrize(("name", "digest"), json.loads((SAMPLES / "codeword-digests.json").read_text()).items())
def test_stored_descriptions_and_presets_keep_their_codewords(name, digest):
    code = Code.parse(SAMPLES / name if name.endswith(".json") else name)
    word = code.encode(np.arange(code.k) ** 2 % 251 % code.field.order)
    assert hashlib.sha256(word.astype("<u4").tobytes()).hexdigest()[:16] == digest


def test_constructors_as_text():
    assert Code.parse(" Product : FIELD = 17, shape=8 X 8,distances=3x3, twist=16x16 ") == code_named(
        "product17_twisted"
    )
    assert Code.parse("Reed-Solomon:field=2^8,poly=0x187,n=255,k=223,first-root=112,root_step=11") == Code.parse(
        "CCSDS"
    )
    assert Code.parse("bch:n=511,distance=5,shortened=1x90") == code_named("bch_wide")
    assert Code.parse("best:field=3,shape=10x10,distance=6") == code_named("ternary_twisted")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_descriptions_open_however_they_were_saved(encoding, tmp_path):
    text = "Our code, café version\n\n" + code_named("example").to_json().replace("  ", "\t").replace(": 3,", ": 3.0,")
    (tmp_path / "code.json").write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
    assert Code.parse(tmp_path / "code.json") == code_named("example")


def described(**changes):
    return json.dumps(json.loads(code_named("example").to_json()) | changes)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: Code(4, (4, 3), []), ValueError, "characteristic 2.*side 4"),
        (lambda: Code(5, (4, 4), [], twist=(0, 1)), ValueError, "nonzero"),
        (lambda: Code(6, (5, 5), []), ValueError, "prime power"),
        (lambda: Code(Field(16, "x^4+1"), (3, 3), []), ValueError, "reducible"),
        (lambda: Code(2, (3, 3), [(3, 0)]), ValueError, "outside the grid"),
        (lambda: Code(2, (3, 3), [(0.5, 0)]), TypeError, "integer"),
        (lambda: Code(2, (3, 3), 7), TypeError, "pairs"),
        (lambda: Code(2, (3, 3), [], order="up"), ValueError, "ascending"),
        (lambda: Code(2, (1, 59), []), ValueError, "2\\^24"),
        (lambda: Code(2, (4097, 4097), []), ValueError, "2\\^24 symbols"),
        (lambda: Code(10**4000, (1, 1), []), ValueError, "2\\^24"),
        (lambda: Field(16, "x^99999999999999+1"), ValueError, "degree 4"),
        (lambda: Code.reed_solomon(16, 15, 0), ValueError, "k must"),
        (lambda: Code.reed_solomon(16, 10, 12), ValueError, "k must"),
        (lambda: Code.reed_solomon(16, 16, 10), ValueError, "at most 15"),
        (lambda: Code.reed_solomon(16, 15, 9, root_step=3), ValueError, "coprime"),
        (lambda: Code.bch(15, 16), ValueError, "more parity"),
        (lambda: Code.product(16, (15, 15), (3, 10**30)), ValueError, "more parity"),
        (lambda: Code.hyperbolic(16, (15, 15), 226), ValueError, "more parity"),
        (lambda: Code.parse("ccsds").shortened((1, 32)), ValueError, "no message"),
        (lambda: Code.parse("dvd").dual(), ValueError, "shortened"),
        (lambda: Code.parse("dvd").ideal_basis, ValueError, "shortened"),
        (lambda: Code.parse("dvd").generator_tensor, ValueError, "limit"),
        (lambda: Code.parse("dvdd"), ValueError, "Did you mean 'dvd'"),
        (lambda: Code.parse("bch:n=15,distanse=3"), ValueError, "Did you mean 'distance'"),
        (lambda: Code.parse("bch:n=15"), ValueError, "needs distance"),
        (lambda: Code.parse("missing.json"), ValueError, "cannot read"),
        (lambda: Code.from_generators(3, (4, 4), ["x + 3"]), ValueError, "outside GF"),
        (lambda: Code.from_json("[" * 10**6), ValueError, "nests"),
        (lambda: Code.from_json('{"a":[[],' * 10**5), ValueError, "nests"),
        (lambda: Code.from_json(described(version=3)), ValueError, "version.*not 3"),
        (lambda: Code.from_json(described(twists=[1, 1])), ValueError, "Did you mean 'twist'"),
        (lambda: Code.from_json(described(shape=[10**9, 10**9])), ValueError, "2\\^24"),
        (lambda: Code.from_json(described(zeros=[[None, 1]])), ValueError, "integer"),
        (lambda: Code.from_json(described()[:-20]), ValueError, "line 1"),
    ],
)
def test_refusals_name_the_cause_at_once(build, error, message):
    started = time.process_time()
    with pytest.raises(error, match=message):
        build()
    assert time.process_time() - started < 1


@pytest.mark.parametrize("marks", [0, 1, 6, 25, 200])
def test_the_runs_of_a_long_line_are_those_that_a_table_of_lines_gets(marks, rng):
    for step in (1, 2, 5, 400):
        line = np.zeros(1023, bool)
        line[(1020 + step * np.arange(marks)) % 1023] = line[rng.integers(1023, size=marks // 3)] = True
        alone, among = bound.longest_runs(line[None]), bound.longest_runs(np.stack([line, line]))
        assert [int(member[0]) for member in alone] == [int(member[0]) for member in among]
        assert alone.lengths[0] >= marks
