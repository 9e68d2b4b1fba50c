"""The look-up at the heart of blind identification: runs of a row's bits that together are a multiple of a polynomial.

Let Q(i) be the sum of x^j over the row's ones at places j < i. The runs [a, v) and [b, c), put end to end, are a
multiple exactly if Q(c) = Q(b) + x^(b - v) * (Q(v) + Q(a)). So once every Q(c) is in a table, each choice of a, v and b
takes one look-up, which gives the end c. A middle run joins the first in the same way.
"""

from typing import NamedTuple

from .._fields.integers import Array

MOST_BITS = (1 << 16) - 8  # of a row
MOST_HITS = 1 << 16


class WordSearch(NamedTuple):
    """`rows` are bytes, and places count their bits from the highest. The `moduli` have one degree, from 32 to 59.

    A row of `sweeps` has the start and the end of a first run and of a middle one, which may be empty. It then has the
    range of the last run's starts, whose step 4 divides. A sweep with a gap finds nothing if its first two runs are a
    multiple by themselves. A word ends with a one, at a place where it `may_end`.

    A hit has the numbers of its modulus, its row and its sweep, and the start and the end of its last run. Hits come in
    no order, and those past MOST_HITS are lost.
    """

    rows: Array
    moduli: Array
    sweeps: Array
    may_end: Array

    @property
    def degree(self) -> int:
        return int(self.moduli[0]).bit_length() - 1
