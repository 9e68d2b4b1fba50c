"""MPEG transport packets of 204 bytes, each of which is one Reed-Solomon word."""

from dataclasses import replace

import numpy as np

from ..._codes.code import Code
from ..._fields.field import Field
from ..._plans.blocks import MarkerPlan
from ..._support import checks
from ..layout import checked_layout
from ..scheme import Scheme
from ..steps import NO_BYTES

SIZE, PACKET = 204, 188


class TransportStream(Scheme):
    block_name = address_name = "packet"

    def __init__(self, k: int = PACKET) -> None:
        code = Code.reed_solomon(Field(256, 0x11D), SIZE, checks.integer("k", k, PACKET, SIZE - 2), first_root=0)
        layout = checked_layout(SIZE, [(code, np.arange(SIZE))], data=np.arange(PACKET))
        super().__init__(replace(layout, blank=np.full(SIZE, 0xFF, np.uint8)))
        # Zeros, with which a capture fills a gap, are a codeword but no packet.
        self.marker = MarkerPlan(inverted_from=1, filler_from=0, pattern=NO_BYTES)
