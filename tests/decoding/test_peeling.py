"""Erasures that no line can fill, and far more of them than the parity."""

import galois
import numpy as np
import pytest
from catalogue import assert_same, code_named, codewords, damaged, outcome
from references import shared_between_runs

import cc2d_gpu as cc
from cc2d_gpu import Code, Status

CODES = {
    "bytes": lambda: Code.product(256, (255, 255), (7, 5), order="descending").shortened((24, 27)),
    "binary": lambda: Code.product(2, (15, 31), (5, 3), first=(1, 1)),
    "words": lambda: Code.product(1024, (11, 31), (4, 4)),
    "prime": lambda: Code.product(929, (16, 8), (5, 3), twist=(1, 928)),
    "interleaved": lambda: Code.product(2, (5, 15), (1, 5), first=(0, 1)),
    "extended": lambda: code_named("extended_short_product"),
    "other_zeros": lambda: code_named("product_plus"),
}


def erased_near_the_parity(code, count, rng):
    """From three fifths of it to just past it. Every fourth array has an error too."""
    sent, erasures = codewords(code, count, rng), np.linspace(0.6, 1.05, count) * (code.n - code.k)
    return sent, *damaged(code, sent, np.arange(count) % 4 == 3, erasures.astype(int), rng)


@shared_between_runs
def reference(name):
    code = CODES[name]()
    sent, received, erased = erased_near_the_parity(code, 16, np.random.default_rng(1))
    return code, sent, received, erased, cc.Decoder(code, locator="erasures", backend="numpy").decode(received, erased)


@pytest.mark.parametrize("name", CODES)
def test_peeling_gives_the_bytes_of_plain_elimination(name, compiled):
    code, _, received, erased, expected = reference(name)
    decoder = cc.Decoder(code, locator="erasures", backend=compiled)
    assert "peeling" in [launch.operation.kernel.name for launch in decoder._strategy.locating[-1].launches()]
    assert_same(outcome(decoder.decode(received, erased)), outcome(expected))


@pytest.mark.parametrize("name", ["binary", "interleaved", "extended", "other_zeros"])
def test_the_statuses_follow_the_ranks_that_galois_finds(name):
    code, sent, received, erased, result = reference(name)
    field = galois.GF(code.field.order, compile="python-calculate")
    checks = field(code.check_tensor.reshape(code.n, -1))
    for number, (word, mask) in enumerate(zip(received.reshape(-1, code.n), erased.reshape(-1, code.n), strict=True)):
        rank = np.linalg.matrix_rank(checks[mask])
        is_consistent = np.linalg.matrix_rank(np.vstack([checks[mask], field(word[None]) @ checks])) == rank
        expected = Status.FAILED if not is_consistent else Status.AMBIGUOUS if rank < mask.sum() else None
        assert result.status[number] == expected if expected else result.ok[number]
        assert expected or number % 4 == 3 or np.array_equal(result.codewords[number], sent[number])


def test_a_dvd_block_with_a_tenth_erased(compiled, rng):
    code = cc.Code.parse("dvd")
    sent = codewords(code, 1 if compiled == "cuda" else 4, rng)
    received, erased = damaged(code, sent, 0, 3900, rng)
    assert not cc.Decoder(code, locator="cascade").decode(received, erased).ok.any()
    np.testing.assert_array_equal(cc.Decoder(code, backend=compiled).decode(received, erased).codewords, sent)


def test_a_row_too_many_is_ambiguous_unless_another_is_noise(rng):
    code = cc.Code.parse("dvd")
    received, mask = codewords(code, 2, rng), code.mask(rows=range(40, 57))
    received[1, 100] = rng.integers(256, size=182)
    assert cc.Decoder(code).decode(np.where(mask, 0, received), mask).status.tolist() == [
        Status.AMBIGUOUS,
        Status.FAILED,
    ]


@pytest.mark.parametrize("name", ["rs255", "bch63", "hyperbolic16", "product16", "interleaved", "extended_bch"])
def test_far_too_many_erasures(name, compiled, rng):
    """They fit several codewords, unless they all lie in a few lines and leave an error to the others."""
    code = code_named(name)
    sent, counts = codewords(code, 9, rng), np.linspace(code.n - code.k + 1, code.n, 9).astype(int)
    loose, tight = (damaged(code, sent, counts < code.n, counts, rng, squeezed) for squeezed in (False, True))
    received, erased = (np.concatenate(parts) for parts in zip(loose, tight, strict=True))
    ours, theirs = (
        cc.Decoder(code, locator="erasures", backend=backend).decode(received, erased)
        for backend in (compiled, "numpy")
    )
    assert_same(outcome(ours), outcome(theirs))
    assert ours.status[8] == Status.AMBIGUOUS and not ours.ok.any()
