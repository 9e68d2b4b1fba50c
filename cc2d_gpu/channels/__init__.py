"""Seeded, batched channels that damage codewords. Join them with `+`, or `parse` them from text.

>>> Symmetric(p=0.01) + Clusters(rate=0.2, size=(3, 3)) == parse("symmetric:p=0.01+clusters:rate=0.2,size=3x3")
True
"""

from ._binned import Binned
from ._bursts import Clusters, Lines, Markov, Scratches
from ._channel import Channel
from ._folding import OnPage
from ._media import ISI, Flash, Grains
from ._mixture import Mixture
from ._own import Custom, Replay
from ._parsing import parse
from ._readback import Readback
from ._scattered import AWGN, BSC, Erasure, Symmetric, Weight
from ._tlc import TLC

__all__ = [
    "AWGN",
    "BSC",
    "ISI",
    "TLC",
    "Binned",
    "Channel",
    "Clusters",
    "Custom",
    "Erasure",
    "Flash",
    "Grains",
    "Lines",
    "Markov",
    "Mixture",
    "OnPage",
    "Readback",
    "Replay",
    "Scratches",
    "Symmetric",
    "Weight",
    "parse",
]
