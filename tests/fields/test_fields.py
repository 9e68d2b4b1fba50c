import numpy as np
import oracle
import pytest

from cc2d_gpu import Code, Field
from cc2d_gpu._fields.arithmetic import arithmetic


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
