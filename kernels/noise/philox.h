// Random numbers that are a function of a key and a counter, so that no thread keeps or shares any state.
//
// The generator is Philox4x64 with ten rounds. It gives the numbers of numpy.random.Philox for the same key, started
// at the counter (0, item, purpose, 0).
#pragma once
#include "core/types.h"

// The parameters that every noise kernel starts with. Each launch has purposes of its own, from the one given on.
#define CC_SEED_PARAMETERS u64 key_low, u64 key_high, u64 purpose
#define CC_SEED \
  Seed { key_low, key_high, purpose }

struct Seed {
  u64 key_low, key_high, purpose;
  CC_INLINE Seed other(u32 number) const { return {key_low, key_high, purpose + number}; }
};

// The draws of one item, such as an array or a cell.
class Draws {
 public:
  CC_INLINE Draws(const Seed& seed, u64 item) : seed(seed), item(item) {}

  CC_INLINE u64 bits() {
    if (taken % 4 == 0) refill();
    ++taken;
    const u64 next = words[0];
    words[0] = words[1], words[1] = words[2], words[2] = words[3];
    return next;
  }

  CC_INLINE double uniform() { return double(bits() >> 11) * 0x1p-53; }
  CC_INLINE bool chance(double p) { return uniform() < p; }
  CC_INLINE u32 below(u32 bound) { return u32(__umul64hi(bits(), bound)); }
  CC_INLINE double exponential() { return -log1p(-uniform()); }

  // Box and Muller's method. The radius takes 40 bits, so the tail reaches past seven deviations.
  CC_INLINE float normal() {
    const u64 drawn = bits();
    const float radius = sqrtf(-2 * logf((float(drawn >> 24) + 0.5f) * 0x1p-40f));
    return radius * cospif(float(drawn & 0xFFFFFF) * 0x1p-23f);
  }

 private:
  CC_INLINE void refill() {
    constexpr u64 FIRST_MULTIPLIER = 0xD2E7470EE14C6C93ull, SECOND_MULTIPLIER = 0xCA5A826395121157ull;
    u64 a = taken / 4 + 1, b = item, c = seed.purpose, d = 0, low = seed.key_low, high = seed.key_high;
    CC_UNROLL
    for (u32 round = 0; round < 10; ++round) {
      const u64 next_a = __umul64hi(SECOND_MULTIPLIER, c) ^ b ^ low,
                next_c = __umul64hi(FIRST_MULTIPLIER, a) ^ d ^ high;
      b = SECOND_MULTIPLIER * c, d = FIRST_MULTIPLIER * a, a = next_a, c = next_c;
      low += 0x9E3779B97F4A7C15ull, high += 0xBB67AE8584CAA73Bull;
    }
    words[0] = a, words[1] = b, words[2] = c, words[3] = d;
  }

  const Seed seed;
  const u64 item;
  u64 taken = 0, words[4] = {};
};
