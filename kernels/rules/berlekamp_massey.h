// The Berlekamp-Massey algorithm for one thread, over GF(2^m) by logarithms. decoding/berlekamp_massey.h has the
// steps, and is the same algorithm with a line in each lane of a vector.
//
// `Work` brings the field and the memory:
//   zero_log(), log(element), product(log, log), quotient_log(log, log)
//   syndrome_log(k)
//   term(i), term_log(i)   of the locator, by reference
//   previous_log(i)        of the locator before its length last grew, by reference
#pragma once
#include "core/types.h"

template <class Work>
struct Locator {
  const Work& work;
  const u32 most;  // the greatest length that there is room for

  // Makes it 1.
  CC_INLINE void reset() const {
    for (u32 index = 0; index <= most; ++index) work.term(index) = 0, work.term_log(index) = work.zero_log();
    work.term(0) = 1, work.term_log(0) = 0;
  }

  CC_INLINE void add_to_term(u32 index, u32 change) const {
    const u32 sum = work.term(index) ^ change;
    work.term(index) = sum, work.term_log(index) = work.log(sum);
  }

  // One coefficient of the locator times the syndromes.
  CC_INLINE u32 times_syndromes(u32 power, u32 degree) const {
    u32 sum = 0;
    CC_IN_PAIRS
    for (u32 index = 0; index <= degree; ++index)
      sum ^= work.product(work.term_log(index), work.syndrome_log(power - index));
    return sum;
  }

  // Starts from the locator of the erasures, and returns the length e + f. It stops once 2e + f is past the number
  // of syndromes: a way out from inside a round would keep the threads of a warp from joining again after it.
  // Binary errors make every second discrepancy zero, so they take a `Stride` of 2.
  template <u32 Stride = 1>
  CC_INLINE u32 berlekamp_massey(u32 syndromes, u32 erased) const {
    CC_ROLLED
    for (u32 index = 0; index <= erased; ++index) work.previous_log(index) = work.term_log(index);
    u32 length = erased, previous_length = erased, shift = 1, previous_discrepancy_log = 0;
    CC_ROLLED
    for (u32 round = erased; round < syndromes && 2 * length <= syndromes + erased; round += Stride, shift += Stride) {
      const u32 discrepancy_log = work.log(times_syndromes(round, length));
      const bool is_wrong = discrepancy_log != work.zero_log(), grows = is_wrong && 2 * length <= round + erased;
      // The locator loses the previous one times z^shift, scaled to cancel the discrepancy.
      const u32 scale = work.quotient_log(discrepancy_log, previous_discrepancy_log);
      const u32 reach = previous_length + shift;
      u32 index = is_wrong ? lesser(reach, most) : 0;
      CC_ROLLED
      for (; index >= shift; --index) {
        const u32 change = work.product(work.previous_log(index - shift), scale);
        if (grows) work.previous_log(index) = work.term_log(index);
        add_to_term(index, change);
      }
      if (!grows) continue;
      CC_ROLLED
      for (; index; --index) work.previous_log(index) = work.term_log(index);
      previous_length = length, length = reach, previous_discrepancy_log = discrepancy_log, shift = 0;
    }
    return length;
  }
};
