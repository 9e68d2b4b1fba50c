// What the threads of a warp work out together. All of them call each function.
#pragma once
#include "core/types.h"

[[maybe_unused]] constexpr u32 WHOLE_WARP = ~0u;

template <class Combine>
CC_INLINE u32 fold_warp(u32 value, Combine combine) {
  CC_UNROLL
  for (u32 span = WARP / 2; span; span /= 2) value = combine(value, __shfl_xor_sync(WHOLE_WARP, value, span));
  return value;
}

CC_INLINE u32 sum_of_warp(u32 value) {
  return fold_warp(value, [](u32 a, u32 b) { return a + b; });
}

CC_INLINE u64 least_of_warp(u64 value) {
  const auto least = [](u32 a, u32 b) { return lesser(a, b); };
  const u32 high = fold_warp(u32(value >> 32), least);
  return u64(high) << 32 | fold_warp(u32(value >> 32) == high ? u32(value) : NONE, least);
}
