"""A stored format as the simulator sees it: a code whose arrays are one row of bytes."""

from dataclasses import dataclass
from typing import Any

from .._batches import devices
from .._fields.field import Field
from .._formats.format import Format
from .._formats.result import RepairResult
from ..channels._page import Sheet


@dataclass(frozen=True)
class Blocks(Sheet):
    form: Format

    @classmethod
    def of(cls, form: Format) -> "Blocks":
        form._check_encodable()
        return cls(Field(256), (1, form.size), form.data_size / form.size, form)

    @property
    def k(self) -> int:
        return self.form.data_size

    def make_storable(self, messages: Any) -> None:
        """A few formats cannot store every value of some byte."""
        if fixed := self.form._scheme.fixed_data:
            stored = devices.array_module(messages).asarray(fixed.stored)
            messages[:, fixed.offset] = stored[messages[:, fixed.offset]]

    def encode(self, messages: Any) -> Any:
        return self.form.encode(messages)[:, None]

    def repair(self, received: Any, erasures: Any) -> RepairResult:
        return self.form.repair(received[:, 0], None if erasures is None else erasures[:, 0])

    def to_json(self) -> str:
        return self.form.to_json()

    def __str__(self) -> str:
        return str(self.form)
