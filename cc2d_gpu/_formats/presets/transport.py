"""MPEG transport packets of 204 bytes, each of which is one Reed-Solomon word."""

from dataclasses import replace

import numpy as np

from ..._codes.code import Code
from ..._fields.field import Field
from ..._support import checks
from ..layout import checked_layout
from ..marker import Marker
from ..scheme import Scheme

SIZE, PACKET = 204, 188
MARKER = Marker(np.array([0x47], np.uint8))  # DVB's energy dispersal inverts every eighth


class TransportStream(Scheme):
    block_name = address_name = "packet"

    def __init__(self, k: int = PACKET) -> None:
        code = Code.reed_solomon(Field(256, 0x11D), SIZE, checks.integer("k", k, PACKET, SIZE - 2), first_root=0)
        layout = checked_layout(SIZE, [(code, np.arange(SIZE))], data=np.arange(PACKET))
        super().__init__(replace(layout, blank=np.full(SIZE, 0xFF, np.uint8), marker=MARKER))
