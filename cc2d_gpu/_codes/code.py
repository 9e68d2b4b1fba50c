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

    Its methods take one array, or a batch with any number of leading axes.

    Args:
        field: The field of the symbols: its order q, a `Field` or a galois field class.
        shape: The rows and columns (M, N). Both must be coprime to the field's characteristic.
        zeros: The indices (theta, phi) at which the spectrum vanishes. Their conjugates are added.
        twist: The factors that a symbol gains when a shift wraps it past the last row, and past the last column.
        extension: The field that holds the spectrum, or its polynomial. It defaults to Conway's.
        order: "ascending" puts the lowest powers of x and y first. "descending" rotates arrays by 180 degrees, so that
            the message precedes the parity.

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
        """The code that some polynomials in x and y generate as an ideal.

        Args:
            field, shape: As for `Code`.
            generators: The polynomials. Each is a string, or an array whose entry [i][j] is the coefficient of x^i y^j.
            twist, extension, order: As for `Code`.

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
        """The code whose zeros are `first` + (u, v), for all u and v with (u + 1)(v + 1) < `distance`.

        Args:
            field, shape: As for `Code`.
            distance: The designed minimum distance.
            first: The index (theta, phi) of the first zero.
            twist, extension, order: As for `Code`.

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
        """The product of two BCH or Reed-Solomon codes: every row and every column is a codeword.

        Args:
            field, shape: As for `Code`.
            distances: The designed distances of the columns and of the rows. A distance of 1 leaves that direction
                without parity, which gives an interleaved code.
            first: The index of the first zero of the columns, and of the rows.
            twist, extension, order: As for `Code`.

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
        """The Reed-Solomon code with the roots alpha^(root_step * (first_root + v)), for v < n - k.

        Args:
            field, order: As for `Code`.
            n: The length. If it is below q - 1, the code is shortened.
            k: The number of message symbols.
            first_root: Where the run of roots starts. libfec calls it fcr.
            root_step: The exponent from one root to the next. libfec calls it prim.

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
        """A BCH code. A binary one has the codewords of `galois.BCH`.

        Args:
            n: The length. Use `shortened` for a length that the field does not allow.
            distance: The designed minimum distance, which is 2t + 1 for t errors.
            k: The number of message symbols, in place of `distance`.
            first_root: Where the run of roots starts. 1 gives a narrow-sense code.
            field, extension, order: As for `Code`.

        >>> Code.bch(255, 17).k, Code.bch(127, k=99).distance_bound
        (191, 9)
        """
        return cls._of(
            families.bch(n, distance, k=k, field=field, first_root=first_root, extension=extension, order=order)
        )

    @classmethod
    def best(cls, field: Any, shape: Pair, distance: int) -> "Code":
        """The code of largest k for which the cascade guarantees a distance, over every twist.

        It warns if the transposed shape, or a smaller one, holds more. A later release may find a better code, so store
        the result with `to_json`.

        Args:
            field: As for `Code`.
            shape: The rows and columns. A shape that no unshortened code has is shortened from the best parent.
            distance: The distance to guarantee.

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
        """The code that a text names.

        Args:
            text: A preset such as "dvd", the path of a JSON file, or a constructor as the command line writes it.

        >>> Code.parse("reed_solomon:field=256,n=255,k=223") == Code.reed_solomon(256, 255, 223)
        True
        """
        return cls._of(description.parse(text, FAMILIES))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Code":
        """The code of a stored description.

        Args:
            text: The JSON that `to_json` wrote.
        """
        return cls._of(description.from_json(text))

    def to_json(self) -> str:
        """A description that every later release opens as the same code."""
        return description.to_json(self._arrangement)

    def shortened(self, shape: Pair) -> "Code":
        """The code that is left when the symbols at the highest powers of x and y are fixed at zero and dropped.

        Args:
            shape: The rows and columns that remain.
        """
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
        """Whether this code was made by `extended`."""
        return self._arrangement.is_extended

    def dual(self) -> "Code":
        """The dual code: the arrays that are orthogonal to every codeword."""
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
        """The numbers of rows and of columns in an array."""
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
        """The number of symbols in an array."""
        return self._arrangement.n

    @property
    def k(self) -> int:
        """The number of symbols in a message."""
        return self._arrangement.k

    @property
    def rate(self) -> float:
        """The code rate, k / n."""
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
        """An (M, N) bool mask of erasures, as a decoder takes it.

        Args:
            positions: Single symbols, each as an index in row-major order or as a (row, column) pair.
            rows, columns: The indices of whole lines.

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

        Args:
            limit: The most comparisons of symbols to spend. Past it, a ValueError gives the bounds that were reached.
            progress: Whether a long run shows a progress bar. By default it does so on a terminal alone.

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
        """The number of codewords of each weight from 0 to n.

        Args:
            limit, progress: As for `minimum_distance`.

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
        """Encodes messages systematically, into codewords of shape (..., M, N).

        Args:
            messages: Symbols of shape (..., k), or the `bytes` of one message.
            backend, threads: As for `Decoder`.
            out: A contiguous array to write the codewords to, in place of a new one.
        """
        source = inputs.symbols("messages", messages, self.field, (self.k,))
        chosen, rows = registry.for_source(backend, source), outputs.rows_of(out, [source], self.shape)
        output, _ = maps.apply(self._compiled.encoder(), source, chosen, threads, rows)
        return source.like(output, self.shape, self.field) if out is None else out

    def extract(self, codewords: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The symbols at the message positions, of shape (..., k). It checks no parity.

        Args:
            codewords: Symbols of shape (..., M, N).
            backend, threads: As for `Decoder`.
        """
        source, output, _ = self._on_arrays(self._compiled.extractor(), "codewords", codewords, backend, threads)
        return source.like(output, (self.k,), self.field)

    def syndromes(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The spectrum of each array at each of `zeros`, over the extension field.

        Args:
            arrays: Symbols of shape (..., M, N).
            backend, threads: As for `Decoder`.
        """
        source, output, _ = self._on_arrays(
            self._ideal("spectrum to take syndromes from").syndromes(), "arrays", arrays, backend, threads
        )
        return source.like(output, (self._structure.zero_count,), self.extension)

    def is_codeword(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """Whether each array is a codeword.

        Args:
            arrays: Symbols of shape (..., M, N).
            backend, threads: As for `Decoder`.
        """
        source, _, flags = self._on_arrays(self._compiled.parity_check(), "arrays", arrays, backend, threads)
        with devices.where_it_is(flags):
            return source.like(flags == 0)

    def ffft(self, arrays: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The finite-field Fourier transform: C[theta, phi] is the sum of c[i, j] a_theta^i b_phi^j.

        Args:
            arrays: Symbols of shape (..., M, N).
            backend, threads: As for `Decoder`.

        >>> Code(5, (1, 4), []).ffft([[0, 1, 0, 0]]).tolist()
        [[1, 2, 4, 3]]
        """
        source, output, _ = self._on_arrays(self._ideal("spectrum").transform(), "arrays", arrays, backend, threads)
        return source.like(output, self._structure.grid.shape, self.extension)

    def iffft(self, spectra: Any, *, backend: str = "auto", threads: int | None = None) -> Any:
        """The inverse of `ffft`. It refuses a spectrum that no array of this shape over GF(q) has.

        Args:
            spectra: Elements of the extension field, in the shape that `ffft` returns.
            backend, threads: As for `Decoder`.
        """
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
        """Multiplies arrays by x^rows y^columns. A symbol that wraps round gains the twist.

        Args:
            arrays: Symbols of shape (..., M, N).
            rows, columns: How far the symbols move along each axis.
            backend, threads: As for `Decoder`.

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
