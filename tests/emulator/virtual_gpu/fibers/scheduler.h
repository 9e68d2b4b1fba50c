// What a kernel needs from the emulator.
#pragma once

struct Index {
  unsigned x;
};
enum Meeting { RUNNING, RETURNED, BLOCK_BARRIER, BLOCK_OR, WARP_BARRIER, WARP_BALLOT, WARP_SHUFFLE, PARTIAL_WARP };

extern "C" {
extern Index threadIdx, blockIdx, blockDim, gridDim;
extern void* emulator_shared_memory;
// Waits for the rest of the block or the warp, and returns what the meeting gives this thread.
unsigned emulator_meet(Meeting kind, unsigned value, unsigned source_lane);
}
