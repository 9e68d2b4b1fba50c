"""A code's matrices, for those who ask: nothing needs them to encode."""

import numpy as np

from .._backends.protocol import Operation
from .._compiler.encoding import unit_codewords
from .._fields.arithmetic import arithmetic
from .._fields.integers import Array
from .._zeros.extended import Extended
from .._zeros.structure import Arrangement, Structure

MAX_ENTRIES = 2**30
_MAX_REDUCTION = 2**33


def _within_limit(name: str, entries: int, instead: str) -> None:
    if entries > MAX_ENTRIES:
        raise ValueError(f"{name} would have {entries:,} entries, and the limit is 2^30; use {instead} instead")


def generator_tensor(code: Arrangement, encoder: Operation) -> Array:
    _within_limit("generator_tensor", code.k * code.n, "encode")
    return unit_codewords(code, encoder, np.arange(code.k)).reshape(code.k, *code.shape)


def corner_codewords(code: Arrangement, encoder: Operation) -> Array:
    """The unit codeword for the first message position of each band, as stored.

    They are a Groebner basis of the code.
    """
    places = np.array([start for _, start in code.message_bands()], int)
    return unit_codewords(code, encoder, code.k - 1 - places if code.descending else places).reshape(-1, *code.shape)


def systematic_checks(code: Arrangement, encoder: Operation) -> Array:
    """The (n, n - k) check matrix that is the identity on the parity positions."""
    ops, parity = arithmetic(code.field), code.parity_mask.ravel()
    matrix = np.zeros((code.n, code.n - code.k), ops.dtype)
    matrix[parity] = np.eye(code.n - code.k, dtype=ops.dtype)
    matrix[~parity] = ops.neg(generator_tensor(code, encoder).reshape(code.k, code.n)[:, parity])
    return matrix


def _independent_coordinates(code: Structure, class_size: int) -> list[int]:
    """The values at a zero with a small class lie in a subfield."""
    tower = code.grid.tower
    basis = tower.ops.power(np.arange(class_size) * (tower.ops.group // (code.field.order**class_size - 1)))
    return arithmetic(code.field).row_reduce(tower.coordinates(basis))[1]


def check_tensor(code: Arrangement) -> Array:
    if isinstance(code, Structure):
        return _checks_of_zeros(code)
    assert isinstance(code, Extended)
    _within_limit("check_tensor", code.n * (code.n - code.k), "is_codeword")
    (height, width), of_base = code.shape, _checks_of_zeros(code.base)
    inner = np.zeros((height, width, of_base.shape[2]), of_base.dtype)
    inner[code.inner] = of_base
    row_sums = np.broadcast_to(
        np.eye(height, height * code.border[1], dtype=inner.dtype)[:, None], (height, width, height * code.border[1])
    )
    columns = (width - code.border[1]) * code.border[0]  # in a product, the sum of the last follows from the others
    column_sums = np.broadcast_to(np.eye(width, columns, dtype=inner.dtype), (height, width, columns))
    return np.dstack([inner, row_sums, column_sums])


def _checks_of_zeros(code: Structure) -> Array:
    grid, tower, (theta, phi) = code.grid, code.grid.tower, code.essential_zeros
    _within_limit("check_tensor", code.n * (code.n - code.k), "syndromes or is_codeword")
    if code.is_shortened and tower.degree == 1:  # a line has no more independent checks than symbols
        across, down = code.zeros.cumsum(axis=1)[theta, phi], code.zeros.cumsum(axis=0)[theta, phi]
        theta, phi = (index[(across <= code.shape[1]) & (down <= code.shape[0])] for index in (theta, phi))
    sizes = np.bincount(grid.leaders(*np.nonzero(code.zeros)), minlength=1)[theta * grid.shape[1] + phi].tolist()
    kept = {size: _independent_coordinates(code, size) for size in set(sizes)}
    _within_limit("check_tensor", code.n * sum(sizes), "syndromes or is_codeword")

    tensor, start = np.empty((sum(sizes), *code.shape), arithmetic(code.field).dtype), 0
    rows, columns = np.arange(code.shape[0]), np.arange(code.shape[1])
    for a, b, size in zip(grid.down.point(theta), grid.across.point(phi), sizes, strict=True):
        values = code.in_stored_order(tower.ops.mul(tower.ops.power(a * rows)[:, None], tower.ops.power(b * columns)))
        tensor[start : start + size] = (
            values if tower.degree == 1 else np.moveaxis(tower.coordinates(values), 2, 0)[kept[size]]
        )
        start += size
    if len(tensor) > code.n - code.k:
        if len(tensor) * (code.n - code.k) ** 2 > _MAX_REDUCTION:
            raise ValueError("this shortened code has too many checks to pick the independent ones; use syndromes")
        tensor = tensor[arithmetic(code.field).row_reduce(tensor[:, code.parity_mask].T)[1]]
    return np.moveaxis(tensor, 0, 2)
