"""Notices LLRs that have the other sign, or none."""

import numpy as np

from .._backends.numpy.soft import bits_of
from .._fields.integers import Array
from .._soft.decoder import SoftDecoder
from .received import SoftBits

_SAMPLE_ARRAYS, _SAMPLE_BITS = 64, 1 << 18
_ENOUGH_VOTES, _MAJORITY = 8, 4


def advice(source: SoftBits) -> str:
    meaning, remedy = ("0", "leave out --negate") if source.is_negated else ("1", "add --negate")
    return f"the LLRs in {source.file.path} seem to be positive for {meaning}; {remedy}"


def _sample(source: SoftBits) -> Array:
    """Some arrays from all over the file."""
    code, count = source.decoder.code, source.file.count
    wanted = min(count, _SAMPLE_ARRAYS, max(1, _SAMPLE_BITS // (code.n * code.field.degree)))
    places = [count * (2 * number + 1) // (2 * wanted) for number in range(wanted)]
    return np.concatenate([source.take(place, place + 1) for place in places])


def _metrics(decoder: SoftDecoder, llrs: Array) -> Array:
    """How much of each array's LLRs its codeword goes against; infinite where none is found."""
    result = decoder.decode(llrs)
    bits = bits_of(result.codewords, decoder.code.field.degree)
    metrics = np.where(bits != (llrs < 0), abs(llrs), 0).sum(axis=(1, 2), dtype=np.float64)
    return np.where(result.ok, metrics, np.inf)


def _other_sign_fits_better(decoder: SoftDecoder, llrs: Array) -> bool:
    code = decoder.code
    if code.is_codeword(np.full(code.shape, code.field.order - 1), backend=decoder.options["backend"]):
        return False  # the complement of each codeword is one too, so nothing can be seen
    as_given = _metrics(decoder, llrs)
    if not as_given.any():
        return False
    negated = _metrics(decoder, -llrs)
    votes, against = int((negated < as_given).sum()), int((as_given < negated).sum())
    return votes >= min(_ENOUGH_VOTES, len(llrs)) and votes > _MAJORITY * against


def _could_be_probabilities(stored: Array) -> bool:
    """Values that are all the same are a blank medium."""
    return bool(0 <= stored.min() < stored.max() <= 1)


def doubt(source: SoftBits) -> str | None:
    """What seems wrong with the file's signs, judged by a sample."""
    if not source.file.count:
        return None
    llrs = _sample(source)
    if _could_be_probabilities(-llrs if source.is_negated else llrs):
        return (
            f"{source.file.path} seems to hold bits or probabilities, as its values lie between 0 and 1; "
            f"an LLR is log(P(0) / P(1))"
        )
    return advice(source) if _other_sign_fits_better(source.decoder, llrs) else None
