// Access to the bytes and bits of a stored block. Most kernels here give each block a warp.
#pragma once
#include "bits/limbs.h"
#include "core/job.h"

CC_INLINE bool is_good(u32 status) { return status <= BEYOND_RADIUS; }
CC_INLINE u8 mask_of(u32 bit) { return u8(0x80 >> bit % 8); }

// Up to 64 bits of a block, with the first one highest.
CC_INLINE u64 stored_bits(const u8* block, u32 first, u32 count) {
  const u32 end = first + count;
  u64 bits = 0;
  for (u32 byte = first / 8; byte < end / 8; ++byte) bits = bits << 8 | block[byte];
  if (end % 8) bits = bits << end % 8 | block[end / 8] >> (8 - end % 8);
  return bits & low_bits(count);
}

// Up to 8 bits that lie in one byte.
CC_INLINE void set_stored_bits(u8* block, u32 first, u32 count, u64 bits) {
  const u32 spare = 8 - first % 8 - count;
  block[first / 8] = u8((block[first / 8] & ~(low_bits(count) << spare)) | bits << spare);
}

CC_INLINE u32 symbol_at(const u8* block, u32 position, u32 width) {
  if (width > 1) return u32(stored_bits(block, position, width));
  return width ? (block[position / 8] & mask_of(position)) != 0 : block[position];
}

CC_INLINE void set_symbol(u8* block, u32 position, u32 width, u32 value) {
  if (!width) block[position] = u8(value);
  CC_ROLLED
  for (u32 left = width; left;) {
    const u32 count = lesser(8 - position % 8, left);
    left -= count;
    set_stored_bits(block, position, count, value >> left & low_bits(count));
    position += count;
  }
}

// For symbols that lie end to end: the step from one's position to the next, and their number in a block.
CC_INLINE u32 step_of(u32 width) { return greater(width, 1); }
CC_INLINE u32 symbols_in(u32 size, u32 width) { return width ? 8 * size / width : size; }

// The items that this thread of a row takes. Bits share their bytes, so one thread writes them all.
template <class Team>
CC_INLINE Range writable(const Team& team, u32 count, u32 width) {
  return width ? Range{0, team.leads_warp() ? count : 0, 1} : team.in_warp(count);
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
