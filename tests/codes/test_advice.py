"""A likely slip is pointed out, and the advice works when it is followed."""

import json
import re
import warnings

import galois
import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu import Code

POCSAG = "x^10+x^9+x^8+x^6+x^5+x^3+1"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Code.from_generators(2, (1, 31), [POCSAG]), r"\[31, 31\].*write y"),
        (lambda: Code.from_generators(2, (31, 1), [POCSAG.replace("x", "y")]), "write x"),
        (lambda: Code.from_generators(2, (1, 15), [POCSAG.replace("x", "y")]), "no parity"),
        (lambda: Code.from_generators(2, (1, 7), ["y^5+y^4+1"]), "3 parity symbols from a generator of degree 5"),
        (lambda: Code.bch(127, 99), "k = 1;.*pass k=99"),
        (lambda: Code.parse("bch:n=63,distance=30"), "pass k=30"),
        (lambda: Code.product(2, (7, 7), (7, 3)), "no message"),
    ],
)
def test_a_code_that_is_surely_not_meant_warns(build, message):
    with pytest.warns(UserWarning, match=message):
        build()


def test_ordinary_codes_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert Code.from_generators(2, (1, 31), [POCSAG.replace("x", "y")]).k == 21
        assert Code.from_generators(2, (3, 3), ["1"]).k == 9
        assert [Code.bch(*pair).k for pair in ((15, 7), (7, 7), (31, 11), (127, 29))] == [5, 1, 11, 43]


@pytest.mark.parametrize(("n", "k", "distance"), [(15, 5, 7), (31, 11, 11), (127, 99, 9), (255, 131, 37), (7, 7, 1)])
def test_bch_by_its_dimension(n, k, distance):
    assert Code.bch(n, k=k) == Code.parse(f"bch:n={n},k={k}") == Code.bch(n, distance)
    assert Code.bch(n, k=k).k == k


def test_a_dimension_that_no_bch_code_has():
    with pytest.raises(ValueError, match="take k=106 or k=99"):
        Code.bch(127, k=100)
    for arguments in ({}, {"distance": 9, "k": 99}):
        with pytest.raises(TypeError, match="distance= or k="):
            Code.bch(127, **arguments)


@pytest.mark.parametrize(
    ("family", "field", "shape", "parent"),
    [
        ("bch", 2, (1, 4200), (1, 8191)),
        ("bch", 2, (1, 4199), (1, 8191)),
        ("product", 256, (100, 100), (255, 255)),
        ("product", 256, (40, 64), (51, 85)),
        ("product", 3, (9, 20), (13, 26)),
    ],
)
def test_the_parent_to_shorten(family, field, shape, parent):
    def build(sides):
        return Code.bch(sides[1], 17) if family == "bch" else Code.product(field, sides, (3, 3))

    named = parent[1] if family == "bch" else parent
    with pytest.raises(ValueError, match=re.escape(f"{named} and shorten the code: .shortened({shape})")):
        build(shape)
    assert build(parent).shortened(shape).shape == shape


@pytest.mark.parametrize(
    ("field", "shape", "distance", "parity"), [(256, (64, 64), 9, 20), (2, (1, 4200), 17, 104), (16, (2, 8), 7, None)]
)
def test_the_best_code_for_any_page(field, shape, distance, parity, cc2d):
    code = Code.best(field, shape, distance)
    assert code.shape == shape and code.distance_bound >= distance and parity in (None, code.n - code.k)
    words = "--field", field, "--shape", "{}x{}".format(*shape), "--distance", distance
    found = json.loads(cc2d("search", *words, "-o", "c.json", "--json")[1])
    assert Code.parse("c.json") == code
    product = Code.parse(found["product"]["code"])
    assert product.shape == shape and product.k == found["product"]["k"] <= code.k


def test_search_prefers_a_parent_that_wastes_no_parity(cc2d):
    found = json.loads(cc2d("search", "--field", 256, "--shape", "63x63", "--distance", 9, "--json")[1])["best"]
    assert (found["n"] - found["k"], found["parent"]) == (20, [85, 85])


def test_the_polynomial_of_the_zeros_field():
    with pytest.raises(ValueError, match=r"write extension=0x201b$"):
        Code.parse("bch:n=8191,distance=9,poly=0x201B")
    assert Code.parse("bch:n=8191,distance=9,extension=0x201b").k == 8191 - 52


def test_info_points_out_a_better_first_zero(cc2d):
    better = json.loads(cc2d("info", "product:field=2,shape=31x31,distances=3x3", "--json")[1])["better"]
    assert Code.parse(better["code"]) == Code.product(2, (31, 31), (3, 3), first=(1, 1)) and better["k"] == 676
    assert "better" not in cc2d("info", better["code"])[1]


def test_info_lists_only_clusters_that_a_decoder_takes(cc2d):
    text = "product:field=1024,shape=1023x1023,distances=9x9"
    sizes = json.loads(cc2d("info", text, "--json")[1])["clusters"]
    assert sizes and all(cc.Decoder(Code.parse(text), locator="cluster", cluster=size) for size in sizes[::4])


def test_bytes_are_symbols():
    code = Code.reed_solomon(256, 12, 10)
    word = code.encode(b"0123456789")
    GF = galois.GF(256, compile="python-calculate")
    assert all(galois.Poly(word[0].tolist(), GF)(GF(2) ** power) == 0 for power in (1, 2))
    assert word.tobytes()[:10] == b"0123456789"
    with pytest.raises(ValueError, match=r"np.frombuffer.*") as refusal:
        cc.Decoder(code).decode(word.tobytes())
    shaped = eval(re.search("np.frombuffer.*", str(refusal.value))[0], {"np": np, "received": word.tobytes()})
    assert cc.Decoder(code).decode(shaped).ok.all()


@pytest.mark.parametrize("positions", [[0], [1], (0,), np.array([0]), [[0]], [0, 1], [3], [], list(range(12))], ids=str)
def test_positions_are_not_taken_for_a_mask(positions):
    code = Code.reed_solomon(256, 12, 10)
    with pytest.raises(ValueError, match=r"code\.mask\(positions\)"):
        cc.Decoder(code).decode(code.encode(range(10)), positions)


def test_a_mask_from_positions():
    code = Code.reed_solomon(256, 12, 10)
    sent = code.encode(range(1, 11))
    assert np.array_equal(cc.Decoder(code).decode(sent * ~code.mask([0, 5]), code.mask([0, 5])).codewords, sent)
    with pytest.warns(UserWarning, match="may be a position"):
        assert cc.Decoder(code).decode(sent, 0).ok
    square = Code.product(4, (3, 3), (2, 2))
    assert square.mask([(0, 2)], rows=[2], columns={0}).tolist() == [[1, 0, 1], [1, 0, 0], [1, 1, 1]]
    assert square.mask(5).tolist() == square.mask([(1, 2)]).tolist() and not square.mask([]).any()
    for wrong in ([9], [-1], [(3, 0)], [0.5], [True], [[1, 2, 3]]):
        with pytest.raises((ValueError, TypeError), match="positions must"):
            square.mask(wrong)
    packets = cc.Format.parse("ts204")
    with pytest.raises(ValueError, match=r"np\.isin\(np\.arange\(204\), positions\)"):
        packets.repair(bytes(204), [0])


@pytest.mark.parametrize(("field", "side", "shape"), [(2, 7, (5, 5)), (2, 7, (7, 4)), (2, 15, (9, 7))])
def test_shortening_that_cuts_parity_says_how_many_columns_to_keep(field, side, shape):
    parent = Code.hyperbolic(field, (side, side), 5, first=(1, 1))
    with pytest.raises(ValueError, match="cuts parity positions") as refusal:
        parent.shortened(shape)
    columns = int(re.search(r"keep (\d+) columns", str(refusal.value))[1])
    code = parent.shortened((shape[0], columns))
    assert code.is_codeword(code.generator_tensor).all()


@pytest.mark.parametrize(("shape", "distance", "k", "better_k"), [("64x64", 65, 1512, 3358), ("64x63", 49, 1806, 3456)])
def test_a_better_code_of_no_more_symbols_is_named(shape, distance, k, better_k, cc2d):
    found = json.loads(cc2d("search", "--field", 2, "--shape", shape, "--distance", distance, "--json")[1])
    with pytest.warns(UserWarning, match=found["better"]["code"]):
        assert Code.parse(f"best:field=2,shape={shape},distance={distance}").k == found["best"]["k"] == k
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        better = Code.parse(found["better"]["code"])
    assert better.k >= better_k and better.n <= found["best"]["n"] and better.distance_bound >= distance
