"""The formats that come with the library. A preset's blocks never change."""

from ..._support import specs
from ..scheme import Scheme
from . import cadu, cdrom, dvdrom, nand, transport
from .preset import Preset

PRESETS = {preset.name: preset for preset in (cdrom.PRESET, dvdrom.PRESET, cadu.PRESET, transport.PRESET, nand.PRESET)}
_OWN_LAYOUT, _OWN_PAGES = Preset("", Scheme), Preset("", Scheme, terms=nand.TERMS)


def named_in(text: str | None, is_flash: bool = False) -> Preset:
    """The preset of a text that is spelled out. A user's own layout has no text, and gets the defaults."""
    return PRESETS[text.partition(":")[0]] if text else _OWN_PAGES if is_flash else _OWN_LAYOUT


def build(text: str) -> tuple[str, Scheme]:
    """The preset that `name:key=value,...` names, and its text spelled out."""
    name, arguments = specs.split(text)
    preset = PRESETS[name]
    options = preset.parse_options(arguments)
    return preset.spelled_out(**options), specs.call(name, preset.scheme, options)


def with_trailer(text: str, length: int) -> str | None:
    """The text of the same preset with so many more bytes in each block, if it has an option for them."""
    name, arguments = specs.split(text)
    preset = PRESETS[name]
    options = preset.with_trailer(preset.parse_options(arguments), length)
    return None if options is None else preset.spelled_out(**options)
