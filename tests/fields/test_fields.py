import numpy as np
import oracle
import pytest
from subruns import python

from cc2d_gpu import Code, Field
from cc2d_gpu._fields.arithmetic import arithmetic
from cc2d_gpu._fields.polynomials import multiply
from cc2d_gpu._fields.tower import tower


@pytest.mark.parametrize(
    "field", [Field(2), Field(7), Field(81), Field(256, 0x11B), Field(625), Field(9, "x^2+1"), Field(4096)], ids=str
)
def test_arithmetic_is_that_of_polynomials(field, rng):
    ours, slow = arithmetic(field), oracle.slow(field)
    a, b = rng.integers(field.order, size=(2, 30, 30))
    np.testing.assert_array_equal(ours.powers, slow.powers)
    for name in ("add", "sub", "mul", "matmul"):
        np.testing.assert_array_equal(getattr(ours, name)(a, b), getattr(slow, name)(a, b))
    np.testing.assert_array_equal(slow.mul(a, ours.inverse(a)), a != 0)


def test_the_oracle_and_the_defaults_agree_with_galois():
    import galois

    theirs = galois.GF(16, compile="python-calculate")
    assert Field(16, theirs.irreducible_poly) == Field(16) == Field(16, "x^4 + x + 1") == Field(16, 19)
    np.testing.assert_array_equal(
        oracle.slow(Field(16)).mul(*np.indices((16, 16))), np.multiply.outer(theirs.elements, theirs.elements)
    )
    for degree in (1, 8, 13, 24):
        assert Field(2**degree).poly == int(galois.conway_poly(2, degree))
    with pytest.raises(ValueError, match="primitive element 3"):
        Code(galois.GF(16, primitive_element=3, compile="python-calculate"), (3, 3), [])


def test_a_symbol_field_with_its_own_polynomial_embeds(rng):
    code = Code.hyperbolic(Field(16, "x^4+x^3+1"), (17, 3), 4, extension=0x11B)
    arrays = rng.integers(16, size=(2, 17, 3))
    np.testing.assert_array_equal(code.ffft(arrays), oracle.spectrum(code, arrays, (17, 3)))


@pytest.mark.parametrize(("q", "degree"), [(2, 1), (2, 21), (8, 7), (3, 5), (9, 6), (5, 3), (251, 2), (1031, 2)])
def test_coordinates_spell_each_element(q, degree, rng):
    fields = tower(Field(q), Field(q**degree))
    coordinates = rng.integers(q, size=(200, degree)) * (np.arange(degree) < rng.integers(1, degree + 1, (200, 1)))
    elements = fields.ops.sum(fields.ops.mul(fields.embed(coordinates), fields.ops.power(np.arange(degree))), 1)
    np.testing.assert_array_equal(fields.coordinates(elements), coordinates)
    np.testing.assert_array_equal(fields.restrict(elements), coordinates[:, 0] * ~coordinates[:, 1:].any(axis=1))


@pytest.mark.parametrize("order", [2**21, 3**13, 1031**2, 1048583])
def test_the_tables_of_large_fields_agree_with_polynomials(order, rng):
    field, (a, b) = Field(order), rng.integers(order, size=(2, 40))
    a[:2], b[1:3] = 0, 0
    ours, p = arithmetic(field), field.characteristic
    assert ours.mul(a, b).tolist() == [
        multiply(x, y, field.poly, p) for x, y in zip(a.tolist(), b.tolist(), strict=True)
    ]
    places = p ** np.arange(field.degree)
    np.testing.assert_array_equal(ours.add(a, b), (a[:, None] // places + b[:, None] // places) % p @ places)


def test_a_short_code_over_the_largest_field_needs_little_memory():
    script = """
import numpy as np, psutil, cc2d_gpu as cc
code = cc.Code.reed_solomon(2**24, 45, 35)
sent = code.encode(np.arange(35) * 400_000)
assert (cc.Decoder(code).decode(sent ^ (np.arange(45) < 5)).codewords == sent).all()
print(psutil.Process().memory_info().rss >> 20)
"""
    assert int(python("-c", script).stdout) < 500


@pytest.mark.slow
@pytest.mark.parametrize(("q", "side"), [(2**24, 13), (2, 241), (16777213, 12), (3**15, 11)])
def test_the_largest_fields(q, side, rng):
    from catalogue import codewords, damaged

    from cc2d_gpu import Decoder

    code = Code.hyperbolic(q, (1, side), 3, first=(0, 1))
    sent = codewords(code, 20, rng)
    for backend in ("cpu", "numpy"):
        np.testing.assert_array_equal(
            Decoder(code, backend=backend).decode(damaged(code, sent, 1, 0, rng)[0]).codewords, sent
        )
