"""A mask that the whole batch shares is solved once, and gives what a copy of it for each array gives."""

import numpy as np
import pytest
from catalogue import EXTENDED, NAMES, assert_same, code_named, codewords, damaged, outcome

import cc2d_gpu as cc
from cc2d_gpu._decoding import shared

STRIPES = "product:field={},shape={}x255,distances={}x1,order={},shortened={}"


@pytest.fixture
def solved(monkeypatch):
    """Even a small batch gets its mask solved. Lists the kernel of each solution that is used."""
    for name in ("_LEAST_SYMBOLS", "_SYMBOLS_AN_ENTRY", "_SMALLEST_CALL"):
        monkeypatch.setattr(shared, name, 0)
    kernels, fill = [], shared.Solution.fill
    monkeypatch.setattr(
        shared.Solution, "fill", lambda *given: (kernels.append(given[0].filler.kernel.name), fill(*given))
    )
    return kernels


def scattered(code, count, rng):
    return (rng.permutation(code.n) < count).reshape(code.shape)


def masks_for(code, rng):
    """Within the guarantee, at its edge, and up to one more than the parity; then lines, alone and with others."""
    checks, (height, width) = code.n - code.k, code.shape
    counts = {1, code.distance_bound - 1, (code.distance_bound + checks) // 2, checks, checks + 1}
    rows, columns = code.mask(rows=[height // 2]), code.mask(columns=[0, width - 1])
    lines = [rows, columns, rows | columns, rows | scattered(code, 3, rng)] if min(code.shape) > 1 else []
    return [*(scattered(code, count, rng) for count in sorted(counts) if count), code.parity_mask, *lines]


def traffic(code, mask, count, rng):
    """One array in four has errors too, one is untouched and one is noise."""
    sent = codewords(code, count, rng)
    received, _ = damaged(code, sent, (np.arange(count) % 4 == 3) * rng.integers(1, 3, count), 0, rng)
    noise = rng.integers(code.field.order, size=sent.shape).astype(sent.dtype)
    received = np.where(mask, noise, received)
    received[0], received[1] = sent[0], noise[1]
    return sent, received


def assert_as_with_copies(code, mask, count, rng, backend, **options):
    sent, received = traffic(code, mask, count, rng)
    result = cc.Decoder(code, backend=backend, **options).decode(received, mask)
    copies = np.broadcast_to(mask, received.shape).copy()
    assert_same(outcome(result), outcome(cc.Decoder(code, **options).decode(received, copies)))
    return sent, result


@pytest.mark.parametrize("name", [*NAMES, *EXTENDED])
def test_every_code_gives_the_same_results_with_one_mask(name, solved, rng):
    code = code_named(name)
    for mask in masks_for(code, rng):
        solved.clear()
        sent, result = assert_as_with_copies(code, mask, 40, rng, "auto")
        if result.ok[2] and mask.any() and np.array_equal(result.codewords[2::4], sent[2::4]):
            assert solved == ["linear"]


@pytest.mark.parametrize("name", ["hyperbolic_gf4", "product_short", "rs929", "rs1024", "extended_rs_product"])
def test_each_back_end_fills_them(name, backend, solved, rng):
    code = code_named(name)
    for mask in masks_for(code, rng)[1 :: 5 if backend == "cuda" else 2]:
        assert_as_with_copies(code, mask, 70 if backend == "cpu" else 9, rng, backend)
    assert solved


@pytest.mark.parametrize(
    "options",
    [{"bounded": True}, {"partial": True}, {"cluster": (1, 2)}]
    + [{"locator": locator} for locator in ("cascade", "product", "rank", "interleaved", "erasures", "published")],
    ids=str,
)
def test_so_does_every_decoder(options, solved, rng):
    code = code_named("product_plus")
    for mask in masks_for(code, rng):
        assert_as_with_copies(code, mask, 40, rng, "auto", **options)
    assert solved


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        ((256, 255, 5, "descending", "14x255"), [1, 4, 7, 11]),
        ((256, 255, 8, "ascending", "20x64"), [0, 19]),
        ((256, 17, 4, "descending", "17x129"), [16]),
        ((2, 15, 5, "descending", "15x70"), [0, 5, 9]),
    ],
    ids=str,
)
def test_stripes_are_encoded_and_rebuilt_where_they_lie(arguments, rows, backend, solved, rng):
    code = cc.Code.parse(STRIPES.format(*arguments))
    messages = rng.integers(code.field.order, size=(5, code.k))
    encoded = code.encode(messages, backend=backend)
    assert code._compiled.encoder().kernel.name == "stripes" and not code.syndromes(encoded, backend="numpy").any()
    np.testing.assert_array_equal(encoded[:, ~code.parity_mask], messages)
    sent, result = assert_as_with_copies(code, code.mask(rows=rows), 9, rng, backend)
    np.testing.assert_array_equal(result.codewords[2::4], sent[2::4])
    assert solved == ["stripes"]


@pytest.mark.parametrize(
    "lines", [{"rows": range(20, 36)}, {"columns": [0, 9, 181]}, {"rows": [3, 207], "columns": [8]}]
)
def test_lost_lines_of_a_dvd_block(lines, solved, rng):
    code = cc.Code.parse("dvd")
    sent, result = assert_as_with_copies(code, code.mask(**lines), 5, rng, "auto")
    np.testing.assert_array_equal(result.codewords[[0, 2, 4]], sent[[0, 2, 4]])
    assert solved and not result.ok[1]


def test_a_wrong_symbol_anywhere_is_seen_by_the_spare_checks(solved, rng):
    """With one check to spare it cannot be corrected, and must not be passed."""
    word, stripe = cc.Code.parse("ccsds"), cc.Code.parse(STRIPES.format(256, 255, 5, "descending", "14x70"))
    for code, mask in [(word, scattered(word, 31, rng)), (stripe, stripe.mask(rows=[0, 5, 13]))]:
        places = np.flatnonzero(~mask)
        received = codewords(code, len(places), rng)
        received.reshape(len(places), -1)[np.arange(len(places)), places] ^= 1
        result = cc.Decoder(code).decode(received, mask)
        assert not result.ok.any() and np.array_equal(result.codewords, received)
    assert set(solved) == {"linear", "stripes"}


def test_a_mask_is_solved_once_its_arrays_have_added_up(monkeypatch, rng):
    code, plans = cc.Code.reed_solomon(256, 255, 223), []
    program = shared.filling.program
    monkeypatch.setattr(shared.filling, "program", lambda *given: plans.append(1) or program(*given))
    decoder, mask, sent = cc.Decoder(code), scattered(code, 32, rng), codewords(code, 1000, rng)
    for call in range(8):
        np.testing.assert_array_equal(decoder.decode(np.where(mask, 0, sent), mask).codewords, sent)
        assert len(plans) == (call >= 4)


def test_chunks_that_mostly_have_errors_go_straight_to_the_stages(solved, rng):
    code = cc.Code.reed_solomon(256, 255, 223)
    mask, sent = scattered(code, 8, rng), codewords(code, 80_000, rng)
    received = np.where(mask, 0, cc.channels.Weight(errors=3)(code, sent, seed=1)[0])
    np.testing.assert_array_equal(cc.Decoder(code, threads=1).decode(received, mask).codewords, sent)
    assert len(solved) == 2


def test_the_command_keeps_one_mask_as_one(cc2d, solved, rng):
    code = cc.Code.parse("ccsds")
    mask, sent = scattered(code, 32, rng), codewords(code, 50, rng)
    np.save("received.npy", np.where(mask, 0, sent))
    np.save("mask.npy", mask)
    assert cc2d("decode", "ccsds", "received.npy", "--erasures", "mask.npy", "-o", "out.npy")[0] == 0
    assert np.array_equal(np.load("out.npy"), sent) and solved
