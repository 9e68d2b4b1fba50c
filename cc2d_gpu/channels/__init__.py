"""Seeded, batched channels that damage codewords. Join them with `+`, or `parse` them from text.

>>> Symmetric(p=0.01) + Clusters(rate=0.2, size=(3, 3)) == parse("symmetric:p=0.01+clusters:rate=0.2,size=3x3")
True
"""

from ._bursts import Clusters, Lines, Markov, Scratches
from ._channel import Channel
from ._media import ISI, Flash, Grains
from ._parsing import parse
from ._scattered import AWGN, BSC, Erasure, Symmetric, Weight

__all__ = [
    "AWGN",
    "BSC",
    "ISI",
    "Channel",
    "Clusters",
    "Erasure",
    "Flash",
    "Grains",
    "Lines",
    "Markov",
    "Scratches",
    "Symmetric",
    "Weight",
    "parse",
]
