"""Polynomials over GF(p), as integers whose base-p digits are the coefficients."""

import contextlib
import functools
import importlib.util
import itertools
import re
import sqlite3
from pathlib import Path

from .._support import checks, specs
from .integers import digits, from_digits, prime_factors

_FACTOR = re.compile(r"([a-z])(?:\^([0-9]{1,18}))?\*?|([0-9]{1,18})(?![0-9])\*?")
# Where MATLAB, and galois.BCH after it, do not take the first primitive polynomial.
_MATLAB_EXCEPTIONS = {7: 0x89, 14: 0x4443, 16: 0x1100B}


def parse_terms(text: str, variables: str) -> list[tuple[int, tuple[int, ...]]]:
    """The signed coefficient and the exponents of each term of a text such as "x^2*y - 2y + 1"."""
    problem = f"cannot read the polynomial {checks.shown(text)}: "
    plain = specs.checked_text("polynomial", text).lower().replace("**", "^").replace("−", "-")
    if re.search(r"[0-9]\s+[0-9]", plain):
        raise ValueError(problem + "two numbers stand side by side")
    plain = "".join(plain.split())
    pieces = re.split(r"([+-])", plain if plain.startswith(("+", "-")) else "+" + plain)[1:]
    terms = []
    for sign, term in zip(pieces[::2], pieces[1::2], strict=True):
        coefficient, exponents, at = None, [0] * len(variables), 0
        while (factor := _FACTOR.match(term, at)) and (factor[1] in variables if factor[1] else coefficient is None):
            if factor[1]:
                exponents[variables.index(factor[1])] += int(factor[2] or 1)
            else:
                coefficient = int(factor[3])
            at = factor.end()
        if at < len(term) or not term or term.endswith("*"):
            example = "2" + "*".join(f"{variable}^3" for variable in variables)
            raise ValueError(problem + f"{checks.shown(term)} is not a term such as {example}")
        coefficient = 1 if coefficient is None else coefficient
        terms.append((-coefficient if sign == "-" else coefficient, tuple(exponents)))
    return terms


def to_text(poly: int, p: int) -> str:
    terms = [
        ("" if coefficient == 1 and power else str(coefficient)) + ("", "x", f"x^{power}")[min(power, 2)]
        for power, coefficient in enumerate(digits(poly, p))
        if coefficient
    ]
    return "+".join(reversed(terms)) or "0"


def _remainder(dividend: list[int], monic: list[int], p: int) -> list[int]:
    rest, degree = list(dividend), len(monic) - 1
    for top in range(len(rest) - 1, degree - 1, -1):
        if lead := rest[top] % p:
            for power, coefficient in enumerate(monic):
                rest[top - degree + power] -= lead * coefficient
    return [coefficient % p for coefficient in rest[:degree]]


def multiply(a: int, b: int, modulus: int, p: int) -> int:
    left, right = digits(a, p), digits(b, p)
    product = [0] * (len(left) + len(right))
    for (i, u), (j, v) in itertools.product(enumerate(left), enumerate(right)):
        product[i + j] += u * v
    return from_digits(_remainder(product, digits(modulus, p), p), p)


def power(base: int, exponent: int, modulus: int, p: int) -> int:
    result = 1
    for bit in bin(exponent)[2:]:
        result = multiply(result, result, modulus, p)
        if bit == "1":
            result = multiply(result, base, modulus, p)
    return result


@functools.lru_cache(maxsize=256)
def find_factor(poly: int, p: int) -> int | None:
    """A proper monic factor. Trial division will do, as a field has at most 2^24 elements."""
    coefficients = digits(poly, p)
    for degree in range(1, (len(coefficients) - 1) // 2 + 1):
        for divisor in range(p**degree, 2 * p**degree):
            if not any(_remainder(coefficients, digits(divisor, p), p)):
                return divisor
    return None


def is_generator(element: int, modulus: int, p: int) -> bool:
    group = p ** (len(digits(modulus, p)) - 1) - 1
    return power(element, group, modulus, p) == 1 and all(
        power(element, group // prime, modulus, p) != 1 for prime in set(prime_factors(group))
    )


@functools.lru_cache(maxsize=256)
def least_generator(modulus: int, p: int) -> int:
    first = 1 if modulus < p * p else p
    return next(element for element in itertools.count(first) if is_generator(element, modulus, p))


@functools.lru_cache(maxsize=256)
def conway(p: int, degree: int) -> int:
    """Conway's polynomial. galois's table of them is read directly, because importing galois takes seconds."""
    if degree == 1:
        return 2 * p - least_generator(p, p)
    spec = importlib.util.find_spec("galois")
    if spec is not None and spec.origin is not None:
        table = Path(spec.origin).parent / "_databases" / "conway_polys.db"
        query = "SELECT nonzero_degrees, nonzero_coeffs FROM polys WHERE characteristic=? AND degree=?"
        with (
            contextlib.suppress(sqlite3.Error),
            contextlib.closing(sqlite3.connect(f"{table.as_uri()}?immutable=1", uri=True)) as database,
        ):
            for powers, coefficients in database.execute(query, (p, degree)):
                return sum(
                    int(c) * p ** int(e) for e, c in zip(powers.split(","), coefficients.split(","), strict=True)
                )
    import galois

    return int(galois.conway_poly(p, degree))


@functools.lru_cache(maxsize=32)
def matlab_binary(degree: int) -> int:
    candidates = range(2**degree + 1, 2 ** (degree + 1), 2)
    return _MATLAB_EXCEPTIONS.get(degree) or next(poly for poly in candidates if is_generator(2, poly, 2))
