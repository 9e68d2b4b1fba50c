// The passes of turbo decoding, for kernels that differ in how they hold an array and decode its lines.
#pragma once
#include "core/reals.h"

CC_INLINE u32 alpha_of(u32 pass, const Table<u32>& alphas) { return alphas[lesser(pass, alphas.size - 1)]; }

// For extrinsic values, an array goes on after its decisions are stored, to one more pass of full weight that is not
// the first. A pass has one place in a kernel's loop, so that its code stands once.
struct TurboProgress {
  bool is_codeword, is_stored = false;

  // Both are asked after so many passes are `done`.
  CC_INLINE bool is_decided(u32 done, u32 passes) const { return !is_stored && (is_codeword || done == passes); }
  CC_INLINE bool is_at_its_last(u32 done) const { return is_stored && done; }

  CC_INLINE u32 alpha(u32 done, const Table<u32>& alphas) const {
    return is_at_its_last(done) ? 1 << ALPHA_FRACTION_BITS : alpha_of(done, alphas);
  }
};

// From a sum of coarse weights to the bits of a float in the scale of the LLRs.
CC_INLINE u32 extrinsic_of(i32 shares, u32 mean_exponent) {
  const u32 exponent = greater(lesser(mean_exponent, MOST_SCALED_EXPONENT), COARSE_FRACTION_BITS + 1);
  return bits_of(float(shares) * real_of((exponent - COARSE_FRACTION_BITS) << MANTISSA_BITS));
}
