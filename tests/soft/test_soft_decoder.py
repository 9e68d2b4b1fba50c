"""SoftDecoder: its statuses by brute force, its rules by a worked line, and the same bytes on every back end."""

import itertools
import pickle

import numpy as np
import pytest
from catalogue import assert_same, code_named, codewords, outcome
from references import shared_between_runs

import cc2d_gpu as cc
from cc2d_gpu import Code, SoftDecoder, Status
from cc2d_gpu._backends.numpy.turbo import chase
from cc2d_gpu._soft import turbo

PRODUCT = "product:field={},shape={},distances={},first=1x1"
# With the deviation of the noise at which some arrays fail, and the decoder's options.
CASES = {
    "hamming32": (PRODUCT.format(2, "31x31", "3x3") + ",extended=true", 0.69, {}),
    "unequal_short": (PRODUCT.format(2, "15x63", "3x5") + ",shortened=13x37,order=descending", 0.7, {"flips": 3}),
    "even": ("product:field=2,shape=15x7,distances=4x2", 0.8, {"flips": 7, "passes": 3, "partial": True}),
    "tiny": (PRODUCT.format(2, "3x3", "3x3") + ",extended=true", 1.6, {"flips": 6}),
    "golay": (PRODUCT.format(2, "23x23", "5x5") + ",extended=true", 1.1, {"flips": 0}),
    "long": (PRODUCT.format(2, "7x511", "3x3") + ",shortened=5x300", 0.55, {"flips": 4}),
    "two_limbs": (PRODUCT.format(2, "7x63", "3x7") + ",extended=true", 0.95, {"flips": 2}),
    "bch_by_algebra": (PRODUCT.format(2, "7x63", "3x11") + ",extended=true,order=descending", 1.05, {"flips": 3}),
    "rs": (PRODUCT.format(16, "15x15", "3x5"), 0.58, {"flips": 4, "partial": True}),
    "rs_by_algebra": (PRODUCT.format(256, "255x255", "3x6") + ",shortened=5x11", 0.7, {"flips": 2}),
    "rs_extended": (PRODUCT.format(64, "9x21", "4x6") + ",extended=true", 0.62, {"flips": 2}),
    "rs_wide": (PRODUCT.format(1024, "3x11", "3x5") + ",extended=true,order=descending", 0.8, {"flips": 2}),
    "bch": ("bch:n=255,distance=9", 0.5, {"algorithm": "chase", "flips": 4}),
    "extended_bch": ("bch:n=31,distance=5,extended=true", 0.8, {}),
    "gmd_on_rs": ("reed_solomon:field=1024,n=30,k=21", 0.46, {"algorithm": "gmd"}),
    "hyperbolic": ("hyperbolic:field=16,shape=15x15,distance=9", 0.39, {"flips": 3}),
    "chase_on_a_product": (PRODUCT.format(8, "7x7", "3x3"), 0.65, {"algorithm": "chase", "flips": 2, "partial": True}),
}


def signs_of(code, arrays):
    bits = arrays[..., None].astype(int) >> np.arange(code.field.degree)[::-1] & 1
    return 1 - 2.0 * bits.reshape(*arrays.shape[:-1], -1)


def noisy(code, count, deviation, rng):
    sent = codewords(code, count, rng)
    signs = signs_of(code, sent)
    return sent, (signs + deviation * rng.standard_normal(signs.shape)).astype(np.float32)


@shared_between_runs
def reference(name):
    """From clean to hopeless, with ties, erased and known bits, and sizes at both ends of the floats."""
    text, deviation, options = CASES[name]
    code, rng = Code.parse(text), np.random.default_rng(1)
    sent, llrs = noisy(code, 24, deviation * np.linspace(0.2, 1.3, 24)[:, None, None], rng)
    llrs[1::6] = np.rint(3 * llrs[1::6])
    llrs[2::6] *= np.float32([1e-37, 1e37, 1e-20, 77])[:, None, None]
    llrs[3::6] *= rng.random(llrs[3::6].shape) > 0.03
    llrs[4::6] = np.where(rng.random(llrs[4::6].shape) < 0.1, np.inf * signs_of(code, sent[4::6]), llrs[4::6])
    llrs[5] = 0
    return code, sent, llrs, SoftDecoder(code, backend="numpy", **options).decode(llrs)


@pytest.mark.parametrize("name", CASES)
def test_every_back_end_gives_numpys_bytes(name, compiled):
    code, _, llrs, expected = reference(name)
    assert_same(outcome(SoftDecoder(code, backend=compiled, **CASES[name][2]).decode(llrs)), outcome(expected))


@pytest.mark.parametrize("name", CASES)
def test_what_each_status_says(name):
    code, sent, llrs, result = reference(name)
    hard = ((llrs < 0).reshape(*sent.shape, -1) << np.arange(code.field.degree)[::-1]).sum(axis=-1)
    assert code.is_codeword(result.codewords[result.ok]).all() and result.status[5] == Status.AMBIGUOUS
    assert (result.corrected == (result.codewords != hard).sum(axis=(1, 2))).all()
    assert CASES[name][2].get("partial") or (result.codewords == hard)[~result.ok].all()
    assert ((result.status == Status.CLEAN) == (code.is_codeword(hard) & (np.arange(24) != 5))).all()
    right, by_hard = (
        found.ok & (found.codewords == sent).all(axis=(1, 2)) for found in (result, cc.Decoder(code).decode(hard))
    )
    assert right.sum() >= max(by_hard.sum(), 8)


def test_a_worked_line():
    line = Code.bch(15, 3, order="ascending")
    values = np.array([[20, -3, 31, 12, -25, 7, 40, -18, 3, 22, -9, 35, 15, -28, 26]])
    decisions, extrinsic, _ = chase(turbo.soft_lines(line._arrangement, count=1, flips=2), values)
    assert np.flatnonzero(decisions).tolist() == [1, 4, 7, 10, 13]
    assert extrinsic[0].tolist() == [24, -12, 24, 24, -24, 24, 24, -24, 12, 24, -6, 24, 24, -24, 24]


@pytest.mark.parametrize("name", ["hamming32", "unequal_short", "two_limbs", "rs"])
def test_algebra_finds_what_the_tables_hold(name, backend, monkeypatch):
    code, _, llrs, expected = reference(name)
    monkeypatch.setattr(turbo, "_LISTED_BITS", 0)
    found = SoftDecoder(code, backend=backend, **CASES[name][2]).decode(llrs[8:16])
    assert_same(outcome(found), [member[8:16] for member in outcome(expected)])


@pytest.mark.parametrize(
    "line",
    [
        Code.reed_solomon(16, 15, 12).extended(),
        Code.reed_solomon(16, 12, 9, order="ascending").extended(),
        Code.reed_solomon(16, 15, 12, first_root=-3).extended(),
        Code.reed_solomon(16, 15, 14, first_root=2).extended(),
        Code.reed_solomon(8, 7, 3, first_root=0).extended(),
        Code.reed_solomon(8, 7, 3, first_root=2).extended(),
        Code.bch(15, 4, field=4),
        Code.bch(31, 6, first_root=0).extended(),
    ],
    ids=str,
)
def test_both_ways_decode_an_extended_line_to_its_radius(line, monkeypatch, rng):
    values = np.rint(20 * noisy(line, 300, 0.6, rng)[1][:, 0]).astype(int)
    listed = turbo.soft_lines(line._arrangement, 1, 2)
    monkeypatch.setattr(turbo, "_LISTED_BITS", 0)
    solved = turbo.soft_lines(line._arrangement, 1, 2)
    assert listed.patterns.size and not solved.patterns.size and solved.radius == (line.distance_bound - 1) // 2
    assert_same(chase(solved, values), chase(listed, values))


@pytest.mark.parametrize(
    ("code", "algorithm"),
    [
        *itertools.product([Code.bch(15, 5), Code.bch(23, 5).extended(), Code.reed_solomon(8, 7, 3)], ["chase", "gmd"]),
        (Code.hyperbolic(4, (3, 3), 4), "auto"),
        (Code.product(2, (7, 3), (3, 2), first=(1, 0)).extended(), "turbo"),
        (Code.product(4, (3, 3), (2, 2)), "turbo"),
    ],
    ids=str,
)
@pytest.mark.parametrize("rounded", [False, True], ids=["floats", "integers"])
def test_corrected_is_the_nearest_by_brute_force(code, algorithm, rounded, rng):
    _, llrs = noisy(code, 1500, np.linspace(0.3, 1.2, 1500)[:, None, None], rng)
    llrs = np.rint(2 * llrs) if rounded else llrs
    book = code.encode(list(itertools.product(range(code.field.order), repeat=code.k)))
    agreements = llrs.reshape(1500, -1).astype(float) @ signs_of(code, book).reshape(len(book), -1).T
    result = SoftDecoder(code, algorithm=algorithm).decode(llrs)
    proved, (second, best) = result.status <= Status.CORRECTED, np.sort(agreements)[:, -2:].T
    is_nearest = (result.codewords == book[agreements.argmax(axis=1)]).all(axis=(1, 2)) & (best > second)
    assert is_nearest[proved].all() and (result.status == Status.CORRECTED).sum() > 100
    assert (result.status == Status.BEYOND_RADIUS).any()


def test_known_and_erased_bits(rng):
    code = Code.reed_solomon(256, 40, 30)
    sent = codewords(code, 4, rng)
    llrs, decoder = signs_of(code, sent), SoftDecoder(code)
    llrs[0, 0, :80] = 0  # as many symbols as there are checks
    llrs[1, 0, :88] = 0
    llrs[2, 0, 0] *= -np.inf
    llrs[3, 0, 0] *= -1e300  # sure, but not known
    result = decoder.decode(llrs)
    assert result.status.tolist() == [Status.CORRECTED, Status.AMBIGUOUS, Status.FAILED, Status.BEYOND_RADIUS]
    masked = np.ma.array(np.where(llrs[0] == 0, np.nan, llrs[0]), mask=llrs[0] == 0)
    assert (decoder.decode(masked).codewords == sent[0]).all() and (result.codewords[0] == sent[0]).all()


def test_scale_type_layout_chunks_and_threads_change_nothing(rng):
    code = Code.parse(CASES["extended_bch"][0])
    llrs = np.rint(16 * noisy(code, 3000, 0.7, rng)[1]).clip(-128, 127)
    decoder = pickle.loads(pickle.dumps(SoftDecoder(code, flips=3, threads=1)))
    expected = outcome(decoder.decode(llrs))
    for same in (llrs.astype(np.int8), llrs.astype(np.float16) / 8, np.asfortranarray(llrs * 2.0**40), llrs.tolist()):
        assert_same(outcome(SoftDecoder(code, flips=3, threads=3).decode(same)), expected)
    assert_same(outcome(decoder.decode(llrs[7])), [member[7] for member in expected])
    assert decoder.decode(llrs[:0]).codewords.shape == (0, 1, 32) and repr(decoder).endswith(", flips=3, threads=1)")


@pytest.mark.parametrize("name", ["hamming32", "hyperbolic"])
def test_device_arrays_give_device_arrays(cupy, name):
    code, _, llrs, expected = reference(name)
    result = SoftDecoder(code, **CASES[name][2]).decode(cupy.asarray(llrs.astype(float)))
    assert_same([member.get() for member in outcome(result)], outcome(expected))
    with pytest.raises(ValueError, match=r"llrs\[0, 0, 0\] is NaN"):
        SoftDecoder(code).decode(cupy.asarray(llrs * np.nan))


def test_auto():
    texts = {"dvd": ("turbo",), "ccsds": ("chase", "gmd"), PRODUCT.format(16, "15x15", "1x5"): ("turbo",)}
    assert {text: SoftDecoder(Code.parse(text)).algorithms for text in texts} == texts


def test_refusals():
    decoder, llrs = SoftDecoder(Code.reed_solomon(16, 15, 11)), np.ones((2, 3, 1, 60))
    llrs[1, 2, 0, 7] = np.nan
    inputs = {
        r"llrs\[1, 2, 0, 7\] is NaN": llrs,
        r"\(..., 1, 60\), not \(1, 15\); each symbol of GF\(16\) has its 4 bits": np.ones((1, 15)),
        "an axis of one row": np.ones((5, 60)),
        "not bools": llrs > 0,
        "must hold real numbers, not complex": llrs * 1j,
    }
    for message, given in inputs.items():
        with pytest.raises((TypeError, ValueError), match=message):
            decoder.decode(given)
    arguments = {
        r"2\^m elements, not GF\(3\)": (code_named("example"), {}),
        "needs a product code": (code_named("hyperbolic16"), {"algorithm": "turbo"}),
        "at most 7 flips": (code_named("product16"), {"flips": 8}),
        "Did you mean 'chase'": (decoder.code, {"algorithm": "chaze"}),
        "passes": (decoder.code, {"passes": 0}),
    }
    for message, (code, options) in arguments.items():
        with pytest.raises(ValueError, match=message):
            SoftDecoder(code, **options)


def test_unsigned_values_are_refused_with_advice_that_works():
    decoder, llrs = SoftDecoder(Code.bch(7, 3).extended()), np.uint8([[30, 230, 230, 230, 30, 230, 30, 30]])
    for unsigned in (llrs.astype(np.uint16), llrs):
        with pytest.raises(TypeError, match="has no sign") as refusal:
            decoder.decode(unsigned)
    assert "pass 127.5 - llrs" in str(refusal.value)
    assert decoder.decode(127.5 - llrs).codewords.tolist() == [[0, 1, 1, 1, 0, 1, 0, 0]]
