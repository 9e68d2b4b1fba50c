"""The description of a finite field."""

import sys
from dataclasses import dataclass
from typing import Any

from .._support import checks
from .._support.public import public
from . import polynomials
from .integers import from_digits, prime_factors

MAX_ORDER = 2**24


@public
@dataclass(frozen=True, init=False, repr=False)
class Field:
    """The finite field GF(p^m), of at most 2^24 elements.

    A symbol is the integer whose base-p digits are its polynomial's coefficients, as in galois. The attributes are
    `order`, `characteristic`, `degree`, and `poly` as an integer.

    Args:
        order: The number of elements, p^m.
        poly: The field's polynomial over GF(p): a string, an integer or a `galois.Poly`. It defaults to Conway's.

    >>> Field(256, 0x11B)
    Field(256, 'x^8+x^4+x^3+x+1')
    >>> Field(81) == Field(81, "x^4 + 2x^3 + 2")
    True
    """

    order: int
    characteristic: int
    degree: int
    poly: int

    def __init__(self, order: int, poly: Any = None) -> None:
        order = checks.integer("a field's order", order, 2)
        if order > MAX_ORDER:
            raise ValueError(f"a field has at most 2^24 elements, not {checks.shown(order)}; take a smaller field")
        factors = prime_factors(order)
        if len(set(factors)) > 1:
            raise ValueError(f"a field's order must be a prime power, not {order} = {' x '.join(map(str, factors))}")
        p, degree = factors[0], len(factors)
        modulus = None if poly is None else _checked_modulus(poly, p, degree)
        if modulus is None or degree == 1:  # every polynomial of degree 1 gives the same symbols
            modulus = polynomials.conway(p, degree)
        self.__dict__.update(order=order, characteristic=p, degree=degree, poly=modulus)

    @property
    def primitive_element(self) -> int:
        """Alpha: the least symbol that generates every nonzero one."""
        return polynomials.least_generator(self.poly, self.characteristic)

    def __repr__(self) -> str:
        return f"Field({self.order})" if self.degree == 1 else f"Field({self.order}, {poly_text(self)!r})"

    def __str__(self) -> str:
        return f"GF({self.order})" + (f" modulo {poly_text(self)}" if self.degree > 1 else "")


def poly_text(field: Field) -> str:
    return polynomials.to_text(field.poly, field.characteristic)


class WrongDegreeError(ValueError):
    """The polynomial may be that of another field."""


def _checked_modulus(poly: Any, p: int, degree: int) -> int:
    galois = sys.modules.get("galois")
    wrong_degree = WrongDegreeError(
        f"GF({p**degree}) needs a monic polynomial of degree {degree} over GF({p}), not {checks.shown(poly)}"
    )
    if galois and isinstance(poly, galois.Poly):
        if poly.field.order != p or poly.degree != degree:
            raise wrong_degree
        modulus = int(poly)
    elif isinstance(poly, str):
        coefficients = [0] * (degree + 1)
        for coefficient, (power,) in polynomials.parse_terms(poly, "x"):
            if power > degree or abs(coefficient) >= p:
                raise wrong_degree
            coefficients[power] = (coefficients[power] + coefficient) % p
        modulus = from_digits(coefficients, p)
    else:
        try:
            modulus = checks.integer("poly", poly)
        except TypeError:
            raise TypeError(
                f"poly must be a string such as 'x^4+x+1', an integer or a galois.Poly, not {checks.shown(poly)}"
            ) from None
    if not p**degree <= modulus < 2 * p**degree:
        raise wrong_degree
    if factor := polynomials.find_factor(modulus, p):
        raise ValueError(
            f"the polynomial {polynomials.to_text(modulus, p)} is reducible over GF({p}): "
            f"{polynomials.to_text(factor, p)} divides it. Take an irreducible one, such as "
            f"{polynomials.to_text(polynomials.conway(p, degree), p)}"
        )
    return modulus


def as_field(field: Any) -> Field:
    """A field from its order, a Field or a galois field class."""
    if isinstance(field, Field):
        return field
    galois = sys.modules.get("galois")
    if galois and isinstance(field, type) and issubclass(field, galois.FieldArray):
        return _from_galois(field)
    try:
        return Field(field)
    except TypeError:
        raise TypeError(
            f"field must be an order such as 16, a Field or a galois field class, not {checks.shown(field)}"
        ) from None


def _from_galois(theirs: Any) -> Field:
    ours = Field(theirs.order, int(theirs.irreducible_poly))
    if int(theirs.primitive_element) != ours.primitive_element:
        raise ValueError(
            f"field has the primitive element {int(theirs.primitive_element)}, but codes are defined by the "
            f"least one, {ours.primitive_element}; build the galois field without primitive_element="
        )
    return ours
