// Hamming distances between two sets of words: the inner loop of the minimum distance and of the
// weight distribution.
#pragma once
#include "cpu/lanes.h"

struct HistogramJob {
  const void* left;   // one word a row
  const void* right;  // one word a column, with a vector's room after the last
  const u32* starts;  // the first right word that each left word meets
  u64* counts;        // by distance
  u32 left_count, right_count, length, width;
  u32 below;  // only distances under this are counted
};

template <class T>
void count_distances(const HistogramJob& job) {
  using L = Lanes<T, 64 / Isa::bytes>;
  const T *left = static_cast<const T*>(job.left), *right = static_cast<const T*>(job.right);
  const u32 length = job.length, count = job.right_count, below = job.below;
  constexpr u32 block = 512;  // keeps the right words in cache
  for (u32 first = 0; first < count; first += block) {
    const u32 last = lesser(first + block, count);
    for (u32 word = 0; word < job.left_count; ++word) {
      const T* symbols = left + u64(word) * length;
      for (u32 x = greater(first, job.starts[word]); x < last; x += L::width) {
        typename L::V same = L::splat(0);
        for (u32 j = 0; j < length; ++j)
          same = counted(same, L::load(right + u64(j) * count + x) == L::splat(symbols[j]));
        const typename L::V distances = L::splat(length) - same;
        if (!any(distances < L::splat(below))) continue;
        for (u32 lane = 0; lane < lesser(L::width, last - x); ++lane) {
          const u32 distance = L::lane(distances, lane);
          job.counts[distance] += distance < below;
        }
      }
    }
  }
}
