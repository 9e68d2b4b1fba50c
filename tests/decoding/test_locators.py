"""What lies past the cascade: product iteration, clusters and search."""

import itertools

import numpy as np
import oracle
import pytest
from catalogue import code_named, codewords, damaged

from cc2d_gpu import Code, Decoder, Status, channels

BLOCK = Code(16, (15, 15), list(np.ndindex(6, 6)))


@pytest.mark.parametrize(
    ("channel", "share"),
    [("symmetric:p=0.04", 1), ("symmetric:p=0.05", 0.9), ("lines:rows=15+symmetric:p=0.005", 0.98)],
)
def test_dvd_blocks_survive_heavy_damage(channel, share, rng):
    code = Code.parse("dvd")
    sent = codewords(code, 1000, rng)
    result = Decoder(code).decode(channels.parse(channel)(code, sent, seed=1)[0])
    np.testing.assert_array_equal(result.codewords[result.ok], sent[result.ok])
    assert result.ok.mean() >= share


@pytest.mark.parametrize(
    "name", ["product16", "product_binary", "product_plus", "interleaved", "hyperbolic_far", "product17_twisted"]
)
def test_product_iteration_keeps_the_guarantee(name, rng):
    code = code_named(name)
    decoder, sent = Decoder(code, locator="product"), codewords(code, 3000, rng)
    erasures = rng.integers(decoder.distance, size=3000) * (np.arange(3000) % 2)
    result = decoder.decode(*damaged(code, sent, (decoder.distance - 1 - erasures) // 2, erasures, rng, squeezed=True))
    np.testing.assert_array_equal(result.codewords, sent)
    assert decoder.distance == code.distance_bound and (result.status <= Status.CORRECTED).all()


@pytest.mark.parametrize("name", ["product16", "product_binary", "product_plus", "interleaved", "product17_twisted"])
def test_elimination_on_what_the_lines_leave_agrees_with_elimination_on_all(name, backend, rng):
    code = code_named(name)
    sent = codewords(code, 40, rng)
    counts = np.linspace(0.5, 1.15, 40) * (code.n - code.k)
    received, erased = damaged(code, sent, np.arange(40) % 8 == 7, counts.astype(int), rng)
    whole = Decoder(code, locator="erasures", method="time", backend="cpu").decode(received, erased)
    found = Decoder(code, locator="product", backend=backend).decode(received, erased)
    is_ambiguous = whole.status == Status.AMBIGUOUS
    assert is_ambiguous.any() and whole.ok.any() and found.ok[whole.ok].all()
    np.testing.assert_array_equal(found.codewords[whole.ok], whole.codewords[whole.ok])
    np.testing.assert_array_equal((found.status == Status.AMBIGUOUS), is_ambiguous & ~found.ok)


@pytest.mark.parametrize(("error", "status"), [(0, Status.AMBIGUOUS), (1, Status.FAILED)])
def test_a_dvd_block_with_one_codeword_too_many_erased(error, status, rng):
    """17 rows by 11 columns hold a codeword of least weight."""
    code = Code.parse("dvd")
    received, erased = codewords(code, 1, rng)[0], np.zeros(code.shape, bool)
    erased[20:36] = erased[100, 50:62] = True
    received[erased] = 0
    received[150, 7] ^= error
    assert Decoder(code).decode(received, erased).status == status


def test_method_ii_finishes_what_the_lines_cannot(rng):
    """Three wrong rows and columns stall single parities and the cascade; scattered zeros determine the 3 x 3 block."""
    scattered = np.random.default_rng(5).integers(15, size=(14, 2)).tolist()
    code = Code(16, (15, 15), [*Code.product(16, (15, 15), (2, 2)).zeros, *scattered])
    sent = codewords(code, 50, rng)
    received = sent.copy()
    received[:, 2:9:3, 1:12:5] ^= rng.integers(1, 16, size=(50, 3, 3), dtype=np.uint8)

    def share(locator):
        return (Decoder(code, locator=locator).decode(received).codewords == sent).all(axis=(1, 2)).mean()

    assert share("cascade") == 0 and share("product") > 0.5


@pytest.mark.parametrize(
    ("code", "size"),
    [
        (BLOCK, (3, 3)),
        (code_named("example"), (1, 2)),
        (code_named("gf5_twisted"), (1, 1)),
        (code_named("product17_twisted"), (2, 2)),
    ],
)
@pytest.mark.parametrize("locator", ["cluster", "auto"])
def test_every_cluster_is_corrected_wherever_it_lies(code, size, locator, backend, rng):
    corners = list(np.ndindex(code.shape)) * (3 if backend == "cpu" else 1)
    sent = codewords(code, len(corners), rng)
    patches = np.zeros(sent.shape, int)
    patches[:, : size[0], : size[1]] = rng.integers(code.field.order, size=(len(sent), *size))
    received = (
        sent + [np.roll(patch, corner, (0, 1)) for patch, corner in zip(patches, corners, strict=True)]
    ) % code.field.order
    decoder = Decoder(code, locator=locator, cluster=size, backend=backend)
    result, weights = decoder.decode(received), np.count_nonzero(patches, axis=(1, 2))
    nearer = (result.status == Status.CORRECTED) & (result.corrected < weights) & (locator == "auto")
    np.testing.assert_array_equal(result.codewords[~nearer], sent[~nearer])
    np.testing.assert_array_equal((result.status == Status.BEYOND_RADIUS)[~nearer], weights[~nearer] > decoder.radius)
    assert (decoder.distance, decoder.radius) == (
        (3, 1) if locator == "cluster" else (code.distance_bound, Decoder(code).radius)
    )


@pytest.mark.parametrize(("code", "size"), [(BLOCK, (3, 4)), (code_named("example"), (2, 1))])
def test_a_cluster_too_large_is_refused(code, size):
    with pytest.raises(ValueError, match=f"cannot correct every {size[0]}x{size[1]}"):
        Decoder(code, locator="cluster", cluster=size)


@pytest.mark.parametrize(
    "code",
    [
        code_named("scattered"),
        code_named("golay"),
        Code.hyperbolic(8, (7, 7), 9).shortened((4, 7)),
        Code.product(7, (6, 6), (3, 4)).shortened((5, 5)),
    ],
    ids=str,
)
def test_the_cluster_proof_agrees_with_trying_every_pair_of_windows(code):
    field, whole = oracle.slow(code.field), code.ffft(np.zeros(code.shape, int)).shape
    for size in itertools.product(range(1, min(code.shape[0], 3) + 1), range(1, 6)):
        window = np.zeros(code.shape, bool)
        window[: size[0], : size[1]] = True
        places = [
            side if side == full else side - length + 1
            for side, full, length in zip(code.shape, whole, size, strict=True)
        ]
        windows = [np.roll(window, corner, (0, 1)) for corner in np.ndindex(*places)]
        pairs = [(window, other) for other in windows] + [(windows[places[1] - 1], other) for other in windows]
        independent = all(field.rank(code.check_tensor[a | b]) == (a | b).sum() for a, b in pairs)
        try:
            accepted = Decoder(code, locator="cluster", cluster=size).radius == 1
        except ValueError:
            accepted = False
        assert accepted == independent, size


@pytest.mark.parametrize("locator", ["search", "auto"])
def test_golay_corrects_every_pattern_of_3_errors(locator, backend, rng):
    code = code_named("golay")
    errors = np.array([np.bincount(places, minlength=23) for places in itertools.combinations(range(23), 3)])[:, None]
    decoder, sent = Decoder(code, locator=locator, backend=backend), codewords(code, len(errors), rng)
    result = decoder.decode(sent ^ errors)
    assert (decoder.radius, decoder.distance) == (3, 5) and (result.status == Status.CORRECTED).all()
    np.testing.assert_array_equal(result.codewords, sent)


def test_a_table_of_long_syndromes(backend, rng):
    code = Code.product(16, (3, 15), (2, 3))  # 19 checks of 4 bits do not fit a key
    decoder, sent = Decoder(code, locator="search", backend=backend), codewords(code, 40, rng)
    result = decoder.decode(damaged(code, sent, decoder.radius, 0, rng)[0])
    np.testing.assert_array_equal(result.codewords, sent)


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("ccsds", {"locator": "search"}, r"not practical.*e\+\d+ patterns"),
        ("dvd", {"locator": "search"}, "not practical"),
        ("example", {"locator": "product"}, "full lines"),
        ("example", {"locator": "cluster"}, "needs the size"),
        ("example", {"locator": "cascade", "cluster": (1, 1)}, "goes with"),
        ("example", {"cluster": (5, 1)}, "must fit"),
        ("example", {"locator": "cascde"}, "Did you mean 'cascade'"),
        ("example", {"threads": 0}, "threads"),
    ],
)
def test_refusals(code, options, message):
    with pytest.raises(ValueError, match=message):
        Decoder(Code.parse(code), **options)
