// Access to the bytes and bits of a stored block. Most kernels here give each block a warp.
#pragma once
#include "core/job.h"

CC_INLINE bool is_good(u32 status) { return status <= BEYOND_RADIUS; }
CC_INLINE u8 mask_of(u32 bit) { return u8(0x80 >> bit % 8); }

CC_INLINE u32 symbol_at(const u8* block, u32 position, bool in_bits) {
  return in_bits ? (block[position / 8] & mask_of(position)) != 0 : block[position];
}
CC_INLINE void set_symbol(u8* block, u32 position, bool in_bits, u32 value) {
  if (in_bits)
    block[position / 8] = u8((block[position / 8] & ~mask_of(position)) | (value ? mask_of(position) : 0));
  else
    block[position] = u8(value);
}

// The items that this thread of a row takes. Bits share their bytes, so one thread writes them all.
template <class Team>
CC_INLINE Range writable(const Team& team, u32 count, bool in_bits) {
  return in_bits ? Range{0, team.leads_warp() ? count : 0, 1} : team.in_warp(count);
}

// Visits the places where two rows of bytes differ.
template <class Team, class Visit>
CC_INLINE void for_each_difference(const Team& team, const u8* a, const u8* b, u32 count, Visit visit) {
  using L = typename Team::WideBytes;
  const u32 in_vectors = count < L::width ? 0 : count;
  for (u32 next : team.in_warp(in_vectors, L::width)) {
    const u32 first = lesser(next, count - L::width);  // the last vector overlaps the one before
    L::for_each((L::load(a + first) != L::load(b + first)) & !L::first(next - first),
                [&](u32 lane) { visit(first + lane); });
  }
  for (u32 index : team.in_warp(count - in_vectors)) {
    if (a[index] != b[index]) visit(index);
  }
}
