"""The transform, syndromes, encoding and shifts against their definitions."""

import numpy as np
import oracle
import pytest
from catalogue import NAMES, code_named, codewords, full_shape

from cc2d_gpu import Code

every_code = pytest.mark.parametrize("code", NAMES, indirect=True)


@pytest.fixture
def code(request):
    return code_named(request.param)


def zeros_of(code, spectra):
    return spectra[(..., *np.array(code.zeros, int).reshape(-1, 2).T)]


@every_code
def test_transform_and_syndromes_follow_the_definition(code, backend, rng):
    arrays = rng.integers(code.field.order, size=(2, *code.shape))
    expected = oracle.spectrum(code, arrays, full_shape(code))
    np.testing.assert_array_equal(code.ffft(arrays, backend=backend), expected)
    np.testing.assert_array_equal(code.syndromes(arrays, backend=backend), zeros_of(code, expected))
    np.testing.assert_array_equal(code.iffft(expected, backend=backend), arrays)


@every_code
def test_encoding_is_systematic_and_vanishes_at_the_zeros(code, backend, rng):
    messages = rng.integers(code.field.order, size=(2, code.k))
    sent = code.encode(messages, backend=backend)
    assert sent.dtype == np.min_scalar_type(code.field.order - 1)
    assert not zeros_of(code, oracle.spectrum(code, sent, full_shape(code))).any()
    np.testing.assert_array_equal(sent[:, ~code.parity_mask], messages)
    np.testing.assert_array_equal(code.extract(sent, backend=backend), messages)


@every_code
def test_each_check_is_made(code, backend, rng):
    sent = codewords(code, 70, rng)
    arrays = sent.copy()
    arrays[1::2] = near_misses(code, 35, rng)
    expected = ~code.syndromes(arrays, backend="cpu").any(axis=1)
    np.testing.assert_array_equal(code.is_codeword(arrays, backend=backend), expected)
    assert expected[::2].all()


def near_misses(code, count, rng):
    """Arrays that pass all checks but one class, where the code allows that."""
    if full_shape(code) != code.shape or not code.zeros:
        return rng.integers(code.field.order, size=(count, *code.shape))
    options = {"twist": code.twist, "extension": code.extension, "order": code.order}
    essential = code.essential_zeros
    larger = [
        Code(code.field, code.shape, essential[:at] + essential[at + 1 :], **options)
        for at in rng.integers(len(essential), size=5)
    ]
    return np.concatenate([codewords(other, count // 5, rng) for other in larger])


@every_code
def test_tensors_check_and_generate(code, rng):
    field, checks = oracle.slow(code.field), code.check_tensor.reshape(code.n, -1)
    assert code.check_tensor.shape == (*code.shape, code.n - code.k)
    assert not field.matmul(codewords(code, 3, rng).reshape(3, -1), checks).any()
    assert field.rank(checks[code.parity_mask.ravel()]) == code.n - code.k
    message = rng.integers(code.field.order, size=(1, code.k))
    expected = field.matmul(message, code.generator_tensor.reshape(code.k, code.n))
    np.testing.assert_array_equal(code.encode(message).reshape(1, -1), expected)


@every_code
def test_shifts_multiply_the_spectrum(code, backend, rng):
    arrays = rng.integers(code.field.order, size=(2, *code.shape))
    if full_shape(code) != code.shape:
        with pytest.raises(ValueError, match="shortened"):
            code.shift(arrays, 1, 0)
        return
    big, (a, b) = oracle.slow(code.extension), oracle.point_logs(code, code.shape)
    for rows, columns in [(1, 0), (0, 1), (-3, 47)]:
        expected = big.mul(code.ffft(arrays), big.power(rows * a[:, None] + columns * b))
        np.testing.assert_array_equal(code.ffft(code.shift(arrays, rows, columns, backend=backend)), expected)


@pytest.mark.parametrize("code", ["example", "hyperbolic_gf25", "product17_twisted", "hyperbolic_gf4"], indirect=True)
def test_products_in_the_ring_and_entry_by_entry(code, rng):
    small, big = oracle.slow(code.field), oracle.slow(code.extension)
    c, d = rng.integers(code.field.order, size=(2, *code.shape))
    in_ring = small.sum([small.mul(code.shift(c, i, j), d[i, j]) for i, j in np.ndindex(code.shape)])
    np.testing.assert_array_equal(code.ffft(in_ring), big.mul(code.ffft(c), code.ffft(d)))

    a, b = (np.arange(side) * (big.order - 1) // side for side in code.shape)
    embedded = oracle.embedding(code.field, code.extension)[c]
    plain = big.matmul(
        big.power(np.outer(a, np.arange(len(a)))), big.matmul(embedded, big.power(np.outer(np.arange(len(b)), b)))
    )
    convolved = big.sum([big.mul(np.roll(code.ffft(d), at, (0, 1)), plain[at]) for at in np.ndindex(code.shape)])
    np.testing.assert_array_equal(big.mul(code.ffft(small.mul(c, d)), code.n % big.p), convolved)


def test_iffft_refuses_what_no_array_has(backend):
    code = code_named("example")
    spectra = np.zeros((3, 4, 5), int)
    spectra[2, 1, 1] = 5
    with pytest.raises(ValueError, match=r"spectra\[2\].*GF\(3\)"):
        code.iffft(spectra, backend=backend)
    parent = Code.hyperbolic(8, (7, 7), 3)
    for position in [(6, 0), (0, 6)]:
        array = np.zeros((7, 7), int)
        array[position] = 1
        with pytest.raises(ValueError, match="shortened part"):
            parent.shortened((6, 6)).iffft(parent.ffft(array), backend=backend)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Code.product(256, (255, 255), (33, 17)),
        lambda: Code.hyperbolic(256, (255, 255), 300),
        lambda: Code.reed_solomon(4096, 3000, 1900),
        lambda: Code.hyperbolic(4096, (3, 4095), 2200),
        lambda: Code.bch(4095, 301),
        lambda: Code.parse("dvd"),
    ],
)
def test_large_codes_encode_without_a_large_matrix(build, rng):
    code = build()
    messages = rng.integers(code.field.order, size=(2, code.k))
    sent = code.encode(messages)
    np.testing.assert_array_equal(sent[:, ~code.parity_mask], messages)
    assert not zeros_of(code, code.ffft(sent)).any()
    big, (a, b) = oracle.slow(code.extension), oracle.point_logs(code, full_shape(code))
    upright = oracle.embedding(code.field, code.extension)[
        sent[0, ::-1, ::-1] if code.order == "descending" else sent[0]
    ]
    for theta, phi in code.zeros[:: len(code.zeros) // 5]:
        rows, columns = np.indices(code.shape)
        assert big.sum(big.mul(upright, big.power(rows * a[theta] + columns * b[phi])).ravel()) == 0


@pytest.mark.parametrize("seed", range(40))
def test_random_zeros_encode_and_shorten(seed):
    rng = np.random.default_rng(seed)
    q, shape = [(2, (7, 9)), (3, (4, 8)), (4, (5, 3)), (7, (6, 8)), (16, (15, 5))][seed % 5]
    zeros = np.argwhere(rng.random(shape) < rng.random() * 0.3)
    code = Code(
        q,
        shape,
        zeros,
        twist=tuple(rng.integers(1, q, size=2)) if q < 5 else (1, 1),
        order=["ascending", "descending"][seed % 2],
    )
    assert not zeros_of(code, oracle.spectrum(code, codewords(code, 3, rng), shape)).any()
    height, width = (int(rng.integers(1, side + 1)) for side in shape)
    inside = np.zeros(shape, bool)
    inside[:height, :width] = True
    inside = inside[::-1, ::-1] if seed % 2 else inside
    kept = code.generator_tensor[inside[~code.parity_mask]]
    if (len(kept) or inside.all()) and not kept[:, ~inside].any():
        short = code.shortened((height, width))
        np.testing.assert_array_equal(short.generator_tensor.reshape(len(kept), short.n), kept[:, inside])
        assert short.check_tensor.shape[2] == short.n - short.k
    else:
        with pytest.raises(ValueError, match="parity positions"):
            code.shortened((height, width))


@pytest.mark.parametrize(
    "text",
    [
        "product:field=256,shape=255x255,distances=1x33,shortened=5x255",
        "product:field=256,shape=255x255,distances=33x1,shortened=255x8",
        "product:field=2,shape=63x63,distances=5x7,first=1x1",
    ],
)
def test_one_wrong_symbol_fails_the_check_of_long_lines(text, rng):
    code = Code.parse(text)
    arrays = codewords(code, 100, rng)
    arrays.reshape(100, -1)[np.arange(50), rng.integers(code.n, size=50)] ^= 1
    assert code.is_codeword(arrays).tolist() == [False] * 50 + [True] * 50
