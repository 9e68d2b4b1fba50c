// Divides a packed word by its generator, and leaves the remainder in its parity limbs.
//
// Long division takes one limb a step, and looks up each of its eight bytes (Kounavis and Berry's
// "slicing by 8" for CRCs). A processor that multiplies without carries sums each limb times the
// remainder of its place instead, and has no step that waits for another.
#pragma once
#include "bits/limbs.h"

// Adds the remainder of `limb` to the limbs below it, which start at `lower`.
CC_INLINE void cancel_limb(const Division& division, u64 limb, u64* lower) {
  const u32 count = division.parity_limbs;
  const u64* const table = division.byte_remainders.data();
  u32 rows[8];
  CC_UNROLL
  for (u32 byte = 0; byte < 8; ++byte) rows[byte] = (256 * byte + u8(limb >> 8 * byte)) * count;
  CC_ROLLED
  for (u32 index = 0; index < count; ++index) {
    u64 sum = lower[index];
    CC_UNROLL
    for (u32 byte = 0; byte < 8; ++byte) sum ^= table[rows[byte] + index];
    lower[index] = sum;
  }
}

// It may spoil the message limbs.
template <class Team>
CC_INLINE void divide(const Division& division, u64* word) {
  const u32 count = division.parity_limbs;
  if constexpr (Team::multiplies_without_carries) {
    const u32 terms = round_up(division.message_limbs, 2);
    const u64* weights = division.limb_remainders.data();
    u64 overflow = 0;
    for (u32 index = 0; index < count; ++index, weights += terms) {
      const auto sum = Team::carryless_dot(word + count, weights, terms);
      word[index] ^= sum.low ^ overflow;
      overflow = sum.high;
    }
    cancel_limb(division, overflow, word);
  } else {
    CC_ROLLED
    for (u32 limb = division.message_limbs; limb--;) cancel_limb(division, word[count + limb], word + limb);
  }
}

CC_INLINE bool is_zero(const u64* limbs, u32 count) {
  u64 seen = 0;
  for (u32 index = 0; index < count; ++index) seen |= limbs[index];
  return !seen;
}

// Divides all the columns of an array at once, from its packed rows. Row c of `remainders` gets term
// c of every column's remainder. `rows` are those of the powers from `first_power` on.
template <class Team>
CC_INLINE void divide_columns(const Team& team, const Division& columns, const u64* rows, u32 first_power, u32 pitch,
                              u64* remainders) {
  const u32 length = columns.length, stride = columns.parity_limbs;
  for (u32 term : team.warps(columns.parities)) {
    u64* __restrict__ const sum = remainders + term * pitch;
    for (u32 limb : team.in_warp(pitch)) sum[limb] = 0;
    for (u32 power = first_power; power < length; ++power) {
      const u64 kept = -u64(bit_of(columns.unit_remainders.data() + power * stride, columns.padding + term));
      const u64* __restrict__ const row = rows + (power - first_power) * pitch;
      for (u32 limb : team.in_warp(pitch)) sum[limb] ^= row[limb] & kept;
    }
  }
}
