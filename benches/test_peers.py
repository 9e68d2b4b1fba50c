"""Beside other libraries. Each row with a goal has a neighbour, to show that no kernel knows the benchmark."""

import functools

import numpy as np
import peers
import pytest
from workloads import SYMBOLS, best_seconds, equal_to, traffic

import cc2d_gpu as cc
from cc2d_gpu import Code

PEER_SHARE = 32  # the peers get the first of the same arrays, as they are so much slower
rs = Code.reed_solomon


def goal(target, goals):
    """`goals` has one without GFNI and one with it, or is empty."""
    return dict(zip(("avx2", "avx512"), goals, strict=False)).get("avx2" if target == "avx512bw" else target)


def first(*batches):
    return [batch[: max(1, len(batch) // PEER_SHARE)] for batch in batches]


def race_decoding(race, target, work, code, channel, make_peer, goals):
    (sent, received), decoder = (
        traffic(code, channel, SYMBOLS // (8 if target == "portable" else 1)),
        cc.Decoder(code, threads=1),
    )
    peer = functools.partial(make_peer, *first(received, sent))
    race(work, target, len(sent), lambda: decoder.decode(received).codewords, equal_to(sent), peer, goal(target, goals))


@pytest.mark.parametrize(
    ("field", "n", "k", "errors", "roots", "goals"),
    [
        (256, 255, 223, 16, {}, (100, 250)),
        (cc.Field(256, 0x187), 240, 212, 14, {"first_root": 112, "root_step": 11}, ()),
        (256, 255, 223, 0, {}, (50, 100)),
        (256, 204, 188, 0, {"first_root": 0}, ()),
        (1024, 544, 514, 15, {"first_root": 0}, (25, 25)),
        (4096, 600, 576, 12, {}, ()),
    ],
    ids=["rs255", "rs240", "clean255", "clean204", "rs544", "rs600"],
)
def test_reed_solomon(race, target, field, n, k, errors, roots, goals):
    code = rs(field, n, k, **roots)
    work = f"RS({n},{k}) over GF({code.field.order}), {errors} errors"
    race_decoding(
        race, target, work, code, f"weight:errors={errors}", functools.partial(peers.libfec, code, **roots), goals
    )


@pytest.mark.parametrize(
    ("n", "errors", "bits", "goals"),
    [(255, 8, 248, (15, 15)), (255, 5, 200, ()), (8191, 8, 4200, ())],
    ids=["bch248", "bch200", "bch4200"],
)
def test_bch(race, target, n, errors, bits, goals):
    code = Code.bch(n, 2 * errors + 1).shortened((1, bits))
    work = f"BCH({code.n},{code.k}), {errors} errors"
    race_decoding(
        race, target, work, code, f"weight:errors={errors}", functools.partial(peers.bchlib, code, errors), goals
    )


@pytest.mark.parametrize(
    ("work", "text", "errors", "theirs", "goals"),
    [
        (
            "hyperbolic 15x15 over GF(16), d=9",
            "hyperbolic:field=16,shape=15x15,distance=9",
            4,
            (256, 255, 247, 4),
            (22, 30),
        ),
        (
            "hyperbolic 15x15 over GF(16), d=7",
            "hyperbolic:field=16,poly=x^4+x^3+1,shape=15x15,distance=7",
            3,
            (256, 255, 249, 3),
            (),
        ),
        (
            "twisted 8x8 over GF(17), d=9",
            "hyperbolic:field=17,shape=8x8,distance=9,twist=16x16",
            4,
            (64, 63, 55, 4),
            (),
        ),
        ("twisted 10x10 over GF(3), d=6", "best:field=3,shape=10x10,distance=6", 2, (128, 100, 96, 2), ()),
        ("example", "example", 1, (16, 15, 9, 3), (45, 45)),
        ("best 4x5 over GF(3), d=4", "best:field=3,shape=4x5,distance=4", 1, (16, 15, 9, 3), ()),
    ],
    ids=["hyperbolic9", "hyperbolic7", "gf17", "gf3", "example", "ternary20"],
)
def test_small_arrays(race, target, work, text, errors, theirs, goals):
    def make_peer(*_):
        code = rs(*theirs[:3])
        return peers.libfec(code, *traffic(code, f"weight:errors={theirs[3]}", SYMBOLS // PEER_SHARE)[::-1])

    race_decoding(
        race, target, f"{work}, {errors} errors", Code.parse(text), f"weight:errors={errors}", make_peer, goals
    )


@pytest.mark.parametrize(
    ("distances", "shape", "goals"),
    [((17, 11), (208, 182), (30, 60)), ((13, 9), (150, 120), ())],
    ids=["dvd", "product150"],
)
def test_products(race, target, distances, shape, goals):
    code = Code.product(256, (255, 255), distances, order="descending").shortened(shape)
    work = "dvd" if code == Code.parse("dvd") else "product {}x{} over GF(256)".format(*shape)
    race_decoding(
        race,
        target,
        f"{work}, 1% errors",
        code,
        "symmetric:p=0.01",
        functools.partial(peers.libfec_product, code, distances),
        goals,
    )


@pytest.mark.parametrize(
    ("q", "shape", "goals"),
    [(256, (32, 32), (20, 20)), (256, (24, 24), ()), (16, (20, 8), (15, 15)), (8, (24, 12), ())],
    ids=["solve32", "solve24", "solve20x8", "solve24x12"],
)
def test_solve(race, target, q, shape, goals):
    rng, count, field = np.random.default_rng(1), SYMBOLS // 2 // np.prod(shape), peers.galois_field(cc.Field(q))
    a, x = (rng.integers(q, size=(count, *sides), dtype=np.uint8) for sides in (shape, shape[1:]))
    products = np.asarray(np.multiply.outer(field.elements, field.elements))
    b = np.bitwise_xor.reduce(products[a, x[:, None]], axis=2)
    unique = cc.solve(q, a, b).rank == shape[1]
    a, b, x = a[unique], b[unique], x[unique]
    peer = functools.partial(peers.m4rie, cc.Field(q), *first(a, b, x))
    race(
        "solve {}x{} over GF({})".format(*shape, q),
        target,
        len(a),
        lambda: cc.solve(q, a, b, threads=1).x,
        equal_to(x),
        peer,
        goal(target, goals),
    )


@pytest.mark.parametrize(("q", "goals"), [(16, (50, 50)), (32, ())], ids=["ffft15", "ffft31"])
def test_transform(race, target, q, goals):
    code, field = Code(q, (q - 1, q - 1), []), peers.galois_field(cc.Field(q))
    arrays, matrix = traffic(code, "weight")[0], field.primitive_element ** np.outer(np.arange(q - 1), np.arange(q - 1))
    some = field(first(arrays)[0])
    expected = np.asarray(matrix @ field(arrays) @ matrix)
    peer = functools.partial(peers.python_peer, "galois", lambda: matrix @ some @ matrix, expected[: len(some)])
    work = f"ffft {q - 1}x{q - 1} over GF({q})"
    race(work, target, len(arrays), lambda: code.ffft(arrays, threads=1), equal_to(expected), peer, goal(target, goals))


@pytest.mark.parametrize(("n", "k", "goal"), [(255, 223, 1.3), (204, 188, None)], ids=["rs255", "rs204"])
def test_errors_and_erasures(target, note, n, k, goal):
    """Half of the checks go to erasures, which each word has in other places. The two take turns."""
    code, radius = rs(256, n, k), (n - k) // 2
    (sent, with_errors), decoder = traffic(code, f"weight:errors={radius}"), cc.Decoder(code, threads=1)
    with_both = cc.channels.Weight(errors=radius // 2, erasures=radius)(code, sent, seed=1)
    calls = lambda: decoder.decode(with_errors), lambda: decoder.decode(*with_both)
    for call in calls:
        equal_to(sent)(call().codewords)
    errors, both = np.min([[best_seconds(call, 1) for call in calls] for _ in range(25)], axis=0).tolist()
    verdict = "" if goal is None else f"; at most {goal}x" + " MISSED" * (both > goal * errors)
    subject = f"RS({n},{k}), {radius // 2} errors and {radius} erasures, {target}"
    note(subject, f"{both / len(sent) * 1e6:.3f} us, {both / errors:.2f}x the time of {radius} errors{verdict}")


def test_numpy_beside_galois(race):
    import galois

    code, theirs = rs(256, 255, 223), galois.ReedSolomon(255, 223)
    (sent, received), decoder = traffic(code, "weight:errors=16", 2000 * 255), cc.Decoder(code, backend="numpy")
    words = theirs.field(received[:100, 0])
    peer = functools.partial(
        peers.python_peer, "galois", lambda: theirs.decode(words, output="codeword"), sent[:100, 0]
    )
    race(
        "RS(255,223) over GF(256), 16 errors",
        "numpy",
        len(sent),
        lambda: decoder.decode(received).codewords,
        equal_to(sent),
        peer,
        5,
    )
