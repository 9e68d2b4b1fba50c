"""How many warps a multiprocessor holds at once. It hides the latency of one behind the others."""

from typing import NamedTuple

from ..._plans.constants import WARP

ENOUGH_WARPS = 12  # every kernel is compiled to leave registers for so many
_SHARED_UNIT = 256  # bytes, in which a block gets its shared memory
_REGISTER_UNIT, _REGISTERS_IN_A_QUARTER, _QUARTERS = 256, 1 << 14, 4  # a warp's registers lie in one quarter


class Multiprocessor(NamedTuple):
    """What its resident blocks have between them. The driver takes the `reserved_bytes` from each block."""

    shared_bytes: int
    reserved_bytes: int
    threads: int
    blocks: int

    @property
    def wanted_warps(self) -> int:
        """A quarter of those that it can hold is enough too, as on sm_75."""
        return min(ENOUGH_WARPS, self.threads // WARP // 4)

    def resident_blocks(self, threads: int, shared_bytes: int, registers: int = 1) -> int:
        """Of a kernel whose threads have so many `registers`. It is 0 if not even one fits."""
        granted = -(-(shared_bytes + self.reserved_bytes) // _SHARED_UNIT) * _SHARED_UNIT
        of_a_warp = -(-registers * WARP // _REGISTER_UNIT) * _REGISTER_UNIT
        most_threads = min(self.threads, _REGISTERS_IN_A_QUARTER // of_a_warp * _QUARTERS * WARP)
        return min(self.blocks, most_threads // threads, self.shared_bytes // max(granted, 1))

    def resident_warps(self, threads: int, shared_bytes: int, registers: int = 1) -> int:
        return self.resident_blocks(threads, shared_bytes, registers) * threads // WARP
