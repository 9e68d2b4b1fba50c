// What the bits of a float32 LLR say. One too small to be a normal number has no weight.
#pragma once
#include "core/types.h"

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

// That of a symbol is the reliability of its least reliable bit.
CC_INLINE u32 least_reliability(const u32* llrs, u32 bits) {
  u32 least = reliability_of(llrs[0]);
  CC_ROLLED
  for (u32 bit = 1; bit < bits; ++bit) least = lesser(least, reliability_of(llrs[bit]));
  return least;
}

// Of a candidate: each bit that it changes counts for one more than its weight, which was rounded down.
struct Metric {
  u64 sum = 0;
  u32 changed = 0, greatest = 0;

  // `llrs_end` follows the LLRs of a symbol that has this difference.
  CC_INLINE void add(const u32* llrs_end, u32 difference, u32 mean_exponent) {
    changed += difference != 0;
    CC_ROLLED
    for (; difference; difference &= difference - 1) {
      const u32 reliability = reliability_of(*(llrs_end - 1 - lowest_bit(difference)));
      sum += weight_of(reliability, mean_exponent) + 1, greatest = greater(greatest, reliability);
    }
  }
  CC_INLINE bool changes_a_known_bit() const { return greatest == INFINITE_RELIABILITY; }
};

// If a codeword changes e symbols, any other changes at least d - e of the rest. `least_for(count)` is the sum of the
// weights of so many of those, from the least reliable on.
template <class LeastFor>
CC_INLINE bool is_nearest(u64 metric, u32 changed, u32 erased_bits, u32 distance, LeastFor least_for) {
  if (!changed && erased_bits < distance) return true;
  return changed < distance && metric < HEAVIEST && metric < least_for(distance - changed);
}
