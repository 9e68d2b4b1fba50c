// Pyndiah's soft output: the cell that a bit takes into the next pass. It is step 5 of docs/soft.md.
#pragma once
#include "fields/single.h"

// A cell holds a bit's value plus ZERO_LEVEL, times two, plus its latest decision.
constexpr u32 ZERO_LEVEL = 256;

CC_INLINE u16 channel_cell(u32 weight, bool is_one) {
  return u16(is_one ? 2 * (ZERO_LEVEL - weight) + 1 : 2 * (ZERO_LEVEL + weight));
}

// What Chase's decoder has found for a bit in each lane.
template <class W>
struct SoftOutput {
  using V = typename W::V;
  V reliability;
  typename W::Mask is_changed, has_competitor;
  V excess;  // of the competitor's metric over the best candidate's
  V beta;

  // `alpha` weighs the extrinsic value.
  CC_INLINE V next_cell(V cell, V channel_cell, u32 alpha) const {
    const typename W::Mask decision = (cell < W::splat(2 * ZERO_LEVEL)) ^ is_changed;
    const V gain = select(has_competitor, excess + keep(is_changed, reliability), beta);
    const V loss = keep(has_competitor & !is_changed, reliability), common = minimum(gain, loss);
    const V extrinsic = minimum(gain + loss - common - common, W::splat(MOST_EXTRINSIC));
    const V change = minimum(extrinsic * W::splat(alpha) >> ALPHA_FRACTION_BITS, W::splat(COARSE_LEVELS - 1));
    const V channel = channel_cell >> 1;
    const V level = select(decision ^ (common != loss), channel - change, channel + change);
    return level + level + select(decision, W::splat(1), W::splat(0));
  }
};
