"""The public names. The package imports them on first use."""

from . import channels
from ._backends.cuda.pinned import pinned_empty
from ._backends.protocol import BackendInfo
from ._backends.registry import backends
from ._checking.report import check_backends
from ._codes.code import Code
from ._decoding.decoder import Decoder
from ._decoding.result import DecodeResult, Status
from ._detection.detect import detect
from ._equalizer.equalizer import TurboEqualizer
from ._fields.field import Field
from ._formats.format import Format
from ._formats.hamming import NandHamming
from ._formats.identification.identify import Identification, find_markers, identify
from ._formats.identification.markers import Markers
from ._formats.result import RepairResult
from ._formats.streams.report import ReencodeReport, RepairReport
from ._simulation.collect import collect
from ._simulation.collect_estimates import collect_estimates
from ._simulation.collected import Results
from ._simulation.estimate import estimate
from ._simulation.estimated import Estimate
from ._simulation.run import simulate
from ._simulation.search import Threshold
from ._simulation.tally import Tally
from ._simulation.threshold import threshold
from ._soft.decoder import SoftDecoder
from ._storage.packing import pack, unpack
from ._systems.solve import Solution, solve

__all__ = [
    "BackendInfo",
    "Code",
    "DecodeResult",
    "Decoder",
    "Estimate",
    "Field",
    "Format",
    "Identification",
    "Markers",
    "NandHamming",
    "ReencodeReport",
    "RepairReport",
    "RepairResult",
    "Results",
    "SoftDecoder",
    "Solution",
    "Status",
    "Tally",
    "Threshold",
    "TurboEqualizer",
    "backends",
    "channels",
    "check_backends",
    "collect",
    "collect_estimates",
    "detect",
    "estimate",
    "find_markers",
    "identify",
    "pack",
    "pinned_empty",
    "simulate",
    "solve",
    "threshold",
    "unpack",
]
