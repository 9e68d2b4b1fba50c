// Packs bits that lie one to a byte into limbs of 64, and back.
#pragma once
#include "generated/declarations.h"

CC_INLINE u64 low_bits(u32 count) { return count < 64 ? (u64(1) << count) - 1 : ~u64(0); }
CC_INLINE u32 bit_of(const u64* limbs, u32 bit) { return u32(limbs[bit / 64] >> bit % 64) & 1; }

// Up to 64 bits, which may lie in two limbs.
CC_INLINE u64 bits_from(const u64* limbs, u32 first, u32 count) {
  u64 bits = limbs[first / 64] >> first % 64;
  if (first % 64 + count > 64) bits |= limbs[first / 64 + 1] << (64 - first % 64);
  return bits & low_bits(count);
}

// The limbs of a word, with a spare one so that its message limbs can be read in pairs.
CC_INLINE u32 limbs_of(const Division& division) { return division.parity_limbs + round_up(division.message_limbs, 2); }

// Where the term of this power lies in a line.
CC_INLINE u32 place_of(u32 power, u32 length, bool descending) { return descending ? length - 1 - power : power; }

// The terms from the power `lowest` on, of a polynomial with `count` terms; zeros past its ends.
template <class Team>
CC_INLINE u64 packed_terms(const u8* symbols, u32 count, bool descending, i32 lowest) {
  if (lowest >= i32(count)) return 0;
  if (count < 64) {
    u64 limb = 0;
    for (u32 power = 0; power < count; ++power) limb |= u64(symbols[place_of(power, count, descending)]) << power;
    return lowest < 0 ? limb << -lowest : limb >> lowest;
  }
  const u32 start = lowest < 0 ? 0 : lesser(u32(lowest), count - 64);
  const u64 limb = Team::pack_bits(symbols + (descending ? count - 64 - start : start), descending);
  return lowest < 0 ? limb << -lowest : limb >> (u32(lowest) - start);
}

// The threads of a warp share the rest of this file's functions.
template <class Team>
CC_INLINE void pack_line(const Team& team, const Division& division, const u8* line, bool descending, u64* word) {
  const u32 length = division.length, padding = division.padding;
  for (u32 limb : team.in_warp(limbs_of(division)))
    word[limb] = packed_terms<Team>(line, length, descending, i32(64 * limb - padding));
}

// The word that has this message and no parity yet.
template <class Team>
CC_INLINE void pack_message(const Team& team, const Division& division, const u8* message, bool descending, u64* word) {
  const u32 count = division.length - division.parities, first = division.parity_limbs;
  for (u32 limb : team.in_warp(limbs_of(division)))
    word[limb] = limb < first ? 0 : packed_terms<Team>(message, count, descending, i32(64 * (limb - first)));
}

// Writes `count` terms, from the bit `first` of the limbs on. The product spreads eight bits over eight bytes.
template <class Team>
CC_INLINE void unpack_terms(const Team& team, const u64* limbs, u32 first, u32 count, bool descending, u8* symbols) {
  for (u32 eighth : team.in_warp(count / 8)) {
    const u64 highest_first =
        (bits_from(limbs, first + 8 * eighth, 8) * 0x8040201008040201ull >> 7) & 0x0101010101010101ull;
    if (descending)
      store_little_endian(symbols + count - 8 - 8 * eighth, highest_first);
    else
      store_little_endian(symbols + 8 * eighth, reversed_bytes(highest_first));
  }
  for (u32 rest : team.in_warp(count % 8)) {
    const u32 power = count - 1 - rest;
    symbols[place_of(power, count, descending)] = u8(bit_of(limbs, first + power));
  }
}
