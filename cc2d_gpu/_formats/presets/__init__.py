"""The formats that come with the library. A preset's blocks never change."""

from ..._support import specs
from ..scheme import Scheme
from . import cadu, cdrom, dvdrom, nand, transport

PRESETS = {preset.name: preset for preset in (cdrom.PRESET, dvdrom.PRESET, cadu.PRESET, transport.PRESET, nand.PRESET)}


def build(text: str) -> tuple[str, Scheme]:
    """The preset that `name:key=value,...` names, and its text spelled out."""
    name, arguments = specs.split(text)
    preset = PRESETS[name]
    options = preset.parse_options(arguments)
    return preset.spelled_out(**options), specs.call(name, preset.scheme, options)
