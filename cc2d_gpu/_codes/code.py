"""The public face of a code."""

import functools
import os
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.protocol import Operation
from .._batches import devices, inputs, outputs
from .._compiler.compiled_code import CompiledCode
from .._fields.field import Field
from .._fields.integers import Array
from .._support import checks
from .._support.public import public
from .._zeros.extended import Extended, extended
from .._zeros.structure import ORDERS, Structure, frozen
from . import description, design, families, shortening, tensors, weights

Pair = tuple[int, int]


@public
@dataclass(frozen=True, init=False, repr=False, eq=False)
class Code:
    """A 2-D constacyclic code: the M x N arrays over GF(q) whose spectrum vanishes at `zeros`.

    `field` is an order, a `Field` or a galois field class. `zeros` are (theta, phi) pairs, and their
    conjugates are added. A symbol that wraps round gains a factor from `twist`. `extension` is the
    polynomial of the field that holds the spectrum. `order="descending"` turns arrays by 180 degrees,
    so that the message precedes the parity.

    Batched methods take any number of leading axes, and `backend` and `threads` as `Decoder` does.

    >>> code = Code(3, (4, 5), [(0, 0), (0, 1)], twist=(2, 2), extension="x^4+x+2")
    >>> code
    <Code [20, 12] over GF(3), 4x5, twist (2, 2), 8 zeros in GF(81) modulo x^4+x+2>
    >>> bool(code.is_codeword(code.encode([1, 2, 0] * 4)))
    True
    """

    _compiled: CompiledCode

    def __init__(
        self,
        field: Any,
        shape: Pair,
        zeros: Any,
        *,
        twist: Pair = (1, 1),
        extension: Any = None,
        order: str = "ascending",
    ) -> None:
        structure = families.from_zeros(field, shape, zeros, twist=twist, extension=extension, order=order)
        self.__dict__["_compiled"] = CompiledCode(structure)

    @classmethod
    def _of(cls, described: Structure | Extended) -> "Code":
        code = cls.__new__(cls)
        code.__dict__["_compiled"] = CompiledCode(described)
        return code

    @classmethod
    def from_generators(
        cls,
        field: Any,
        shape: Pair,
        generators: Any,
        *,
        twist: Pair = (1, 1),
        extension: Any = None,
        order: str = "ascending",
    ) -> "Code":
        """The ideal that some polynomials generate. Each is a string, or an array with [i][j] for x^i y^j.

        >>> Code.from_generators(2, (1, 7), ["y^3 + y + 1"]).k
        4
        """
        return cls._of(
            families.from_generators(field, shape, generators, twist=twist, extension=extension, order=order)
        )

    @classmethod
    def hyperbolic(
        cls,
        field: Any,
        shape: Pair,
        distance: int,
        *,
        first: Pair = (0, 0),
        twist: Pair = (1, 1),
        extension: Any = None,
        order: str = "ascending",
    ) -> "Code":
        """The zeros are first + (u, v) with (u + 1)(v + 1) < distance.

        >>> Code.hyperbolic(16, (15, 15), 9).k
        205
        """
        return cls._of(
            families.hyperbolic(field, shape, distance, first=first, twist=twist, extension=extension, order=order)
        )

    @classmethod
    def product(
        cls,
        field: Any,
        shape: Pair,
        distances: Pair,
        *,
        first: Pair = (0, 0),
        twist: Pair = (1, 1),
        extension: Any = None,
        order: str = "ascending",
    ) -> "Code":
        """Every column has the first of `distances`, and every row the second.

        >>> Code.product(16, (15, 15), (3, 3)).k
        169
        """
        return cls._of(
            families.product(field, shape, distances, first=first, twist=twist, extension=extension, order=order)
        )

    @classmethod
    def reed_solomon(
        cls, field: Any, n: int, k: int, *, first_root: int = 1, root_step: int = 1, order: str = "descending"
    ) -> "Code":
        """The roots are alpha^(root_step * (first_root + v)) for v < n - k. It is shortened when n < q - 1.

        >>> Code.reed_solomon(8, 7, 3).encode([1, 2, 3]).tolist()
        [[1, 2, 3, 0, 0, 1, 3]]
        """
        return cls._of(families.reed_solomon(field, n, k, first_root=first_root, root_step=root_step, order=order))

    @classmethod
    def bch(
        cls,
        n: int,
        distance: int | None = None,
        *,
        k: int | None = None,
        field: Any = 2,
        first_root: int = 1,
        extension: Any = None,
        order: str = "descending",
    ) -> "Code":
        """The BCH code of a designed distance, or of dimension `k`. A binary one has the codewords of `galois.BCH`.

        >>> Code.bch(255, 17).k, Code.bch(127, k=99).distance_bound
        (191, 9)
        """
        return cls._of(
            families.bch(n, distance, k=k, field=field, first_root=first_root, extension=extension, order=order)
        )

    @classmethod
    def best(cls, field: Any, shape: Pair, distance: int) -> "Code":
        """The code of largest k whose cascade guarantees this distance, over every twist.

        A shape that no whole code has is shortened from the best parent. It warns if the transposed shape,
        or a smaller one, holds more.
        A later release may find a better one, so store the code with `to_json`.

        >>> Code.best(3, (10, 10), 6).k
        82
        """
        found = design.best(field, shape, distance)
        if better := design.better_in_another_shape(found, distance):
            warnings.warn(
                f"the best code of shape {found.shape} has k = {found.k:,}, and one of no more symbols has "
                f"k = {better.k:,}: {design.text_of_best(better, distance)}",
                stacklevel=2,
            )
        return cls._of(found)

    @classmethod
    def parse(cls, text: str | os.PathLike[str]) -> "Code":
        """A preset, a JSON file, or a constructor as the command line writes it.

        >>> Code.parse("reed_solomon:field=256,n=255,k=223") == Code.reed_solomon(256, 255, 223)
        True
        """
        return cls._of(description.parse(text, FAMILIES))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Code":
        """The code that `to_json` described."""
        return cls._of(description.from_json(text))

    def to_json(self) -> str:
        """A description that every later release opens as the same code."""
        return description.to_json(self._arrangement)

    def shortened(self, shape: Pair) -> "Code":
        """The codewords that are zero outside the lowest `shape` powers of x and y, without those zeros."""
        code = self._arrangement
        return self._of(
            shortening.shortened(code, shape)
            if isinstance(code, Structure)
            else shortening.shortened_within_border(code, shape)
        )

    def extended(self) -> "Code":
        """A 1-D code with a symbol that makes the sum of a word zero, or a product with such a row and column.

        They come last in a descending array, and first in an ascending one. The result has no spectrum and no shifts.

        >>> code = Code.product(2, (31, 31), (3, 3), first=(1, 1)).extended()
        >>> code.n, code.k, code.distance_bound
        (1024, 676, 16)
        """
        return self._of(extended(self._arrangement))

    @property
    def is_extended(self) -> bool:
        """Whether it came from `extended`."""
        return self._arrangement.is_extended

    def dual(self) -> "Code":
        """The arrays that are orthogonal to every codeword."""
        return self._of(families.dual(self._whole("dual")))

    @property
    def _arrangement(self) -> Structure | Extended:
        return self._compiled.arrangement

    @property
    def _structure(self) -> Structure:
        """Of an extended code, that of its base."""
        return self._compiled.structure

    def _ideal(self, member: str) -> CompiledCode:
        if self.is_extended:
            raise ValueError(
                f"an extended code has no {member}, as its border makes it no ideal; "
                f"use the code of shape {self._structure.shape} that it was made from"
            )
        return self._compiled

    def _whole(self, member: str) -> Structure:
        structure = self._ideal(member).structure
        if structure.is_shortened:
            raise ValueError(f"a shortened code has no {member}; use the code of shape {structure.grid.shape}")
        return structure

    @property
    def field(self) -> Field:
        """The field of the symbols."""
        return self._structure.field

    @property
    def extension(self) -> Field:
        """The field of the spectrum."""
        return self._structure.grid.tower.extension

    @property
    def shape(self) -> Pair:
        """The rows and columns of an array."""
        return self._arrangement.shape

    @property
    def twist(self) -> Pair:
        """The factors that a symbol gains when it wraps past the last row, and past the last column."""
        return self._structure.twist

    @property
    def order(self) -> str:
        """Which powers come first in an array: "ascending" or "descending"."""
        return ORDERS[self._structure.descending]

    @property
    def n(self) -> int:
        """The symbols in an array."""
        return self._arrangement.n

    @property
    def k(self) -> int:
        """The symbols in a message."""
        return self._arrangement.k

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    @functools.cached_property
    def zeros(self) -> tuple[Pair, ...]:
        """Every (theta, phi) where the spectrum of a codeword vanishes, sorted."""
        return tuple(zip(*(index.tolist() for index in np.nonzero(self._ideal("zeros").structure.zeros)), strict=True))

    @functools.cached_property
    def essential_zeros(self) -> tuple[Pair, ...]:
        """The least zero of each conjugacy class."""
        return tuple(zip(*(index.tolist() for index in self._ideal("zeros").structure.essential_zeros), strict=True))

    @property
    def parity_mask(self) -> Array:
        """True at the parity positions. The message fills the others in row-major order."""
        return self._arrangement.parity_mask

    def mask(self, positions: Any = (), *, rows: Any = (), columns: Any = ()) -> Array:
        """An (M, N) mask of erasures, with these whole `rows` and `columns` and these `positions`.

        A position is an index in row-major order, or a (row, column) pair.

        >>> Code.reed_solomon(8, 7, 3).mask([0, 5]).astype(int).tolist()
        [[1, 0, 0, 0, 0, 1, 0]]
        """
        erased = np.zeros(self.shape, bool)
        listed = inputs.as_host_array("positions", sorted(positions) if isinstance(positions, set) else positions)
        if listed.ndim == 2 and listed.shape[1] == 2:
            erased[tuple(inputs.places("positions", listed, self.shape).T)] = True
        else:
            erased.flat[inputs.places("positions", listed, (self.n,))] = True
        erased[inputs.places("rows", rows, self.shape[:1])] = True
        erased[:, inputs.places("columns", columns, self.shape[1:])] = True
        return erased

    @functools.cached_property
    def check_tensor(self) -> Array:
        """The (M, N, n - k) checks over GF(q) that every codeword passes."""
        return frozen(tensors.check_tensor(self._arrangement))

    @functools.cached_property
    def generator_tensor(self) -> Array:
        """The (k, M, N) codewords of the unit messages."""
        return frozen(tensors.generator_tensor(self._arrangement, self._compiled.encoder()))

    @functools.cached_property
    def ideal_basis(self) -> Array:
        """A few (M, N) arrays, with [i][j] for x^i y^j, that generate the code."""
        corners = tensors.corner_codewords(self._whole("ideal_basis"), self._compiled.encoder())
        return frozen(
            np.array([*map(self._structure.in_stored_order, corners)] or np.zeros((1, *self.shape)), corners.dtype)
        )

    @property
    def distance_bound(self) -> int:
        """The distance that decoding guarantees: the cascade bound, or what follows from it for an extended code."""
        return self._compiled.distance_bound

    def minimum_distance(self, *, limit: float = weights.DEFAULT_LIMIT, progress: bool | None = None) -> int:
        """The least weight of a nonzero codeword, or n + 1 if there is none.

        Past `limit` comparisons of symbols, a ValueError gives the bounds reached. A long run shows
        `progress`, by default on a terminal alone.

        >>> golay = Code.bch(23, 5)
        >>> golay.distance_bound, golay.minimum_distance()
        (5, 7)
        """
        limit = checks.count("limit", limit)
        low, high = weights.distance_bounds(
            self._arrangement, self._compiled.encoder, self.distance_bound, limit, progress
        )
        if low < high:
            raise ValueError(
                f"the minimum distance is from {low} to {high}; settling it takes more than the work limit of "
                f"{limit:.0e} comparisons. Pass a larger limit=, or use distance_bound"
            )
        return high

    def weight_distribution(self, *, limit: float = weights.DEFAULT_LIMIT, progress: bool | None = None) -> list[int]:
        """The number of codewords of each weight from 0 to n. The arguments are those of `minimum_distance`.

        >>> Code.bch(7, 3).weight_distribution()
        [1, 0, 0, 7, 7, 0, 0, 1]
        """
        if weights.distribution_work(self._arrangement) > (limit := checks.count("limit", limit)):
            raise ValueError(
                f"listing {self.field.order}^{min(self.k, self.n - self.k)} words takes more than the work limit of "
                f"{limit:.0e} comparisons; the minimum distance is from {self.distance_bound} to "
                f"{self.n - self.k + 1}. Pass a larger limit=, or try minimum_distance()"
            )
        return list(weights.distribution(self._arrangement, self._compiled.encoder(), progress))

    def _on_arrays(
        self, operation: Operation, name: str, arrays: Any, backend: str, threads: int | None
    ) -> tuple[inputs.Source, Any, Any]:
        source = inputs.symbols(name, arrays, self.field, self.shape)
        output, flags = maps.apply(operation, source, registry.for_source(backend, source), threads)
        return source, output, flags

    def encode(self, messages: Any, *, backend: str = "auto", threads: int | None = None, out: Any = None) -> Any:
        """Takes messages (..., k) to codewords (..., M, N), which are written to `out` if it is given."""
        source = inputs.symbols("messages", messages, self.field, (self.k,))
        chosen, rows = registry.for_source(backend, source), outputs.rows_of(out, [source], self.shape)
        output, _ = maps.apply(self._compiled.encoder(), source, chosen, threads, rows)
        return source.like(output, self.shape, self.field) if out is None else out

    def extract(self, codewords: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The symbols (..., k) at the message positions. It checks no parity."""
        source, output, _ = self._on_arrays(self._compiled.extractor(), "codewords", codewords, backend, threads)
        return source.like(output, (self.k,), self.field)

    def syndromes(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The spectrum at each of `zeros`, over the extension field."""
        source, output, _ = self._on_arrays(
            self._ideal("spectrum to take syndromes from").syndromes(), "arrays", arrays, backend, threads
        )
        return source.like(output, (self._structure.zero_count,), self.extension)

    def is_codeword(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """A bool for each array."""
        source, _, flags = self._on_arrays(self._compiled.parity_check(), "arrays", arrays, backend, threads)
        with devices.where_it_is(flags):
            return source.like(flags == 0)

    def ffft(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The spectra C[theta, phi] = sum of c[i, j] a_theta^i b_phi^j, over the extension field.

        >>> Code(5, (1, 4), []).ffft([[0, 1, 0, 0]]).tolist()
        [[1, 2, 4, 3]]
        """
        source, output, _ = self._on_arrays(self._ideal("spectrum").transform(), "arrays", arrays, backend, threads)
        return source.like(output, self._structure.grid.shape, self.extension)

    def iffft(self, spectra: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The inverse of `ffft`. It refuses a spectrum that no array of this shape over GF(q) has."""
        operation = self._ideal("spectrum").inverse_transform()
        source = inputs.symbols("spectra", spectra, self.extension, self._structure.grid.shape)
        output, flags = maps.apply(operation, source, registry.for_source(backend, source), threads)
        if (flags := devices.to_host(flags)).any():
            array, cause = divmod(int(flags.argmax()), 2)
            index = "".join(f"[{place}]" for place in np.unravel_index(array, source.batch_shape))
            problem = (
                f"over GF({self.field.order}): the entry at a conjugate index must be the q-th power",
                f"of shape {self.shape}: its inverse is not zero in the shortened part",
            )
            raise ValueError(f"spectra{index} is the spectrum of no array {problem[cause]}")
        return source.like(output, self.shape, self.field)

    def shift(self, arrays: Any, rows: int, columns: int, *, backend: str = "auto", threads: int | None = None) -> Any:
        """Multiplies by x^rows y^columns: symbols move on, and gain the twist when they wrap round.

        >>> Code(5, (1, 4), [], twist=(1, 2)).shift([[1, 2, 3, 4]], 0, 1).tolist()
        [[3, 1, 2, 3]]
        """
        self._whole("shift")
        operation = self._ideal("shift").shifter(checks.integer("rows", rows), checks.integer("columns", columns))
        source, output, _ = self._on_arrays(operation, "arrays", arrays, backend, threads)
        return source.like(output, self.shape, self.field)

    def __eq__(self, other: object) -> bool:
        return self._arrangement.key == other._arrangement.key if isinstance(other, Code) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._arrangement.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def __str__(self) -> str:
        structure = self._structure
        parts = [f"[{self.n}, {self.k}] over {self.field}", "{}x{}".format(*self.shape)]
        if self.is_extended:
            parts.append("extended from {}x{}".format(*structure.shape))
        if structure.is_shortened:
            parts.append("shortened from {}x{}".format(*structure.grid.shape))
        if self.twist != (1, 1):
            parts.append(f"twist {self.twist}")
        if structure.descending:
            parts.append("descending")
        return ", ".join(parts)

    def __repr__(self) -> str:
        where = f" in {self.extension}" if self.extension != self.field else ""
        return f"<Code {self}, {self._structure.zero_count} zeros{where}>"


# What text can name. A family's keys and their defaults are those of its signature.
FAMILIES: description.Families = {
    "hyperbolic": Code.hyperbolic,
    "product": Code.product,
    "reed_solomon": Code.reed_solomon,
    "bch": Code.bch,
    "best": Code.best,
}
