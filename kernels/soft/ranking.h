// The few least of the 8-bit values along a line, with a line in each 16-bit lane. Ties go by place.
#pragma once
#include "fields/single.h"

template <class W>
struct Ranking {
  using V = typename W::V;
  Strided<u16> values, places;  // the least comes first

  // A value and a place within a block fit one lane, so that each comparison is a minimum.
  template <u32 Ranks, class ValueAt>
  CC_INLINE void find(u32 length, ValueAt value_at) const {
    constexpr u32 BLOCK = 256;
    CC_ROLLED
    for (u32 first = 0; first < length; first += BLOCK) {
      V keys[Ranks];
      CC_UNROLL
      for (V& key : keys) key = W::splat(0xFFFF);
      for (u32 place = first; place < lesser(first + BLOCK, length); ++place) {
        V key = value_at(place) * W::splat(BLOCK) + W::splat(place - first);
        CC_UNROLL
        for (V& kept : keys) {
          const V least = minimum(kept, key);
          key = maximum(kept, key), kept = least;
        }
      }
      CC_UNROLL
      for (u32 number = 0; number < Ranks; ++number) {
        const V value = keys[number] >> 8, place = (keys[number] & W::splat(BLOCK - 1)) + W::splat(first);
        first ? merge(Ranks, value, place) : (W::store(values[number], value), W::store(places[number], place));
      }
    }
  }

 private:
  // It comes after those of the same value.
  CC_INLINE void merge(u32 ranks, V value, V place) const {
    typename W::Mask is_passed = W::first(0);
    CC_ROLLED
    for (u32 number = 0; number < ranks; ++number) {
      const V kept_value = W::load(values[number]), kept_place = W::load(places[number]);
      is_passed = is_passed | (value < kept_value);
      W::store(values[number], select(is_passed, value, kept_value));
      W::store(places[number], select(is_passed, place, kept_place));
      value = select(is_passed, kept_value, value), place = select(is_passed, kept_place, place);
    }
  }
};
