// What the bits of a float32 LLR say. One too small to be a normal number has no weight.
#pragma once
#include "core/job.h"

[[maybe_unused]] constexpr u64 HEAVIEST = u64(LEAST_RELIABILITY)
                                          << HEAVIEST_SHIFT;  // a weight that may have been cut down

CC_INLINE u32 reliability_of(u32 llr) { return llr & ~SIGN_BIT; }
CC_INLINE bool is_negative(u32 llr) { return llr > SIGN_BIT; }
CC_INLINE u32 mantissa_of(u32 reliability) {
  return reliability < LEAST_RELIABILITY ? 0 : reliability % LEAST_RELIABILITY + LEAST_RELIABILITY;
}

// The reliability over 2^(the array's mean exponent - 23), rounded down.
CC_INLINE u64 weight_of(u32 reliability, u32 mean_exponent) {
  const i32 shift = i32(reliability >> MANTISSA_BITS) - i32(mean_exponent);
  if (shift >= i32(HEAVIEST_SHIFT) || reliability == INFINITE_RELIABILITY) return HEAVIEST;
  return shift >= 0 ? u64(mantissa_of(reliability)) << shift : mantissa_of(reliability) >> lesser(u32(-shift), 31);
}

// The reliability over 2^(the mean exponent - COARSE_FRACTION_BITS), rounded with halves to even, and clipped as int8
// would be.
CC_INLINE u32 coarse_weight_of(u32 reliability, u32 mean_exponent) {
  const i32 wanted = i32(mean_exponent + MANTISSA_BITS - COARSE_FRACTION_BITS) - i32(reliability >> MANTISSA_BITS);
  const u32 shift = wanted < 1 || reliability == INFINITE_RELIABILITY ? 1 : lesser(u32(wanted), 31),
            mantissa = mantissa_of(reliability);
  return lesser((mantissa + (~0u >> 1 >> (32 - shift)) + (mantissa >> shift & 1)) >> shift, COARSE_LEVELS - 1);
}

CC_INLINE u32 symbol_bytes(const SoftShape& shape) { return shape.bits <= 8 ? 1 : shape.bits <= 16 ? 2 : 4; }
CC_INLINE u32 symbol_at(const SoftShape& shape, const void* symbols, i64 index) {
  return read_symbol<u32>(symbols, index, symbol_bytes(shape));
}
CC_INLINE void set_symbol(const SoftShape& shape, void* symbols, i64 index, u32 value) {
  write_symbol<u32>(symbols, index, symbol_bytes(shape), value);
}

CC_INLINE void copy_array(const SoftShape& shape, void* target, i64 to, const void* source, i64 from) {
  const u32 bytes = shape.symbols * symbol_bytes(shape);
  u8* __restrict const copy = static_cast<u8*>(target) + to * bytes;
  const u8* __restrict const original = static_cast<const u8*>(source) + from * bytes;
  for (u64 index = 0; index < bytes; ++index) copy[index] = original[index];
}

// That of a symbol is the reliability of its least reliable bit.
CC_INLINE u32 least_reliability(const u32* llrs, u32 bits) {
  u32 least = reliability_of(llrs[0]);
  CC_ROLLED
  for (u32 bit = 1; bit < bits; ++bit) least = lesser(least, reliability_of(llrs[bit]));
  return least;
}

// One thread's list of the least reliable places, by reliability and then by place.
class LeastReliable {
 public:
  template <class Team>
  CC_INLINE LeastReliable(const Team& team, Arena& arena, u32 most)
      : entries{arena.take<u64>(u64(most) * team.threads()) + team.slot(), i32(team.threads())} {}

  CC_INLINE u32 reliability(u32 rank) const { return u32(*entries[rank] >> 32); }
  CC_INLINE u32 place(u32 rank) const { return u32(*entries[rank]); }

  // A place whose reliability is NONE is passed over. If there are too few others, the list ends with such
  // reliabilities.
  template <class ReliabilityAt>
  CC_INLINE void find(u32 count, u32 places, ReliabilityAt reliability_at) const {
    for (u32 rank = 0; rank < count; ++rank) *entries[rank] = ~0ull;
    u32 greatest = NONE;
    CC_ROLLED
    for (u32 place = 0; place < places; ++place) {
      const u32 found = reliability_at(place);
      if (found >= greatest) continue;
      u32 rank = count - 1;
      for (; rank && reliability(rank - 1) > found; --rank) *entries[rank] = *entries[rank - 1];
      *entries[rank] = u64(found) << 32 | place;
      greatest = reliability(count - 1);
    }
  }

 private:
  const Strided<u64> entries;
};
