// out[o] = sum over t of in[t] * alpha^weight(o, t): the inner loop of transforms, syndromes,
// encoding and the search for roots.
#pragma once
#include "fields/common.h"

// weight(o, t) = table[o + t * term_step]: a dense matrix, or with a step of one a Hankel matrix.
struct MatrixWeights {
  static constexpr bool are_powers = false;
  const u32* table;
  u32 term_step;
  template <u32 Tile>
  struct Cursor {
    const u32* at;
    u32 step;
    template <class F>
    CC_INLINE u32 weight(const F& f, u32 k) const {
      return f.weight(at[k]);
    }
    CC_INLINE void advance(u32) { at += step; }
  };
  CC_INLINE void seek(const Divider&, u32 outputs) { table += outputs; }
  template <u32 Tile>
  CC_INLINE Cursor<Tile> take(const Divider&) {
    table += Tile;
    return {table - Tile, term_step};
  }
};

// weight(o, t) = start(o) + t * step(o), which evaluates a polynomial and needs no matrix.
// The pairs come from a table, or else both grow by a constant from one output to the next.
struct PowerWeights {
  static constexpr bool are_powers = true;
  const u32* pairs;
  u32 start, start_growth, step, step_growth;
  template <u32 Tile>
  struct Cursor {
    u32 exponents[Tile], steps[Tile];
    template <class F>
    CC_INLINE u32 weight(const F&, u32 k) const {
      return exponents[k];
    }
    CC_INLINE void advance(u32 group) {
      CC_UNROLL
      for (u32 k = 0; k < Tile; ++k) exponents[k] = lesser(exponents[k] + steps[k], exponents[k] + steps[k] - group);
    }
  };
  CC_INLINE void seek(const Divider& exponents, u32 output) {
    if (pairs) {
      pairs += 2 * output;
    } else if (output) {
      start = exponents.reduce(start + u64(output) * start_growth);
      step = exponents.reduce(step + u64(output) * step_growth);
    }
  }
  template <u32 Tile>
  CC_INLINE Cursor<Tile> take(const Divider& exponents) {
    Cursor<Tile> cursor;
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) {
      cursor.exponents[k] = pairs ? pairs[2 * k] : start;
      cursor.steps[k] = pairs ? pairs[2 * k + 1] : step;
      start = exponents.add(start, start_growth);
      step = exponents.add(step, step_growth);
    }
    if (pairs) pairs += 2 * Tile;
    return cursor;
  }
};

CC_INLINE PowerWeights at_run(const Run& run) { return {nullptr, 0, 0, run.first, run.step}; }

template <class T>
struct Sums {
  Strided<T> in;
  u32 terms;
  Strided<T> out;
  u32 outputs;
  u32 live;  // lanes to store
  bool accumulate;
};

// Horner's rule on blocks of terms: every block has the same weights, so their tables stay in the nearest cache.
template <u32 Tile, class F>
CC_INLINE void sum_tile_by_blocks(const F& f, const Sums<typename F::T>& sums, u32 output, PowerWeights& weights) {
  constexpr u32 BLOCK = 16;
  auto cursor = weights.template take<Tile>(f.exponents);
  u32 in_block[BLOCK][Tile], leaps[Tile];
  for (auto& of_term : in_block) {
    for (u32 k = 0; k < Tile; ++k) of_term[k] = cursor.exponents[k];
    cursor.advance(f.exponents.value);
  }
  const typename F::Sum zero = f.begin(F::splat(0));
  typename F::Sum totals[Tile];
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) totals[k] = zero, leaps[k] = f.exponents.product(BLOCK, cursor.steps[k]);
  for (u32 end = sums.terms; end;) {
    const u32 first = (end - 1) / BLOCK * BLOCK;
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) totals[k] = f.madd(zero, f.prepare(f.finish(totals[k])), leaps[k]);
    const typename F::T* at = sums.in[first];
    CC_ROLLED
    for (u32 number = 0; number < end - first; ++number, at += sums.in.stride) {
      const typename F::Prepared term = f.prepare(F::load(at));
      CC_UNROLL
      for (u32 k = 0; k < Tile; ++k) totals[k] = f.madd(totals[k], term, in_block[number][k]);
    }
    end = first;
  }
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) {
    const typename F::V before = sums.accumulate ? F::load(sums.out[output + k]) : F::splat(0);
    F::store(sums.out[output + k], f.add(before, f.finish(totals[k])), sums.live);
  }
}

// Several outputs at once share each load and each prepare().
template <u32 Tile, class F, class Weights>
CC_INLINE void sum_tile(const F& f, const Sums<typename F::T>& sums, u32 output, Weights& weights) {
  if constexpr (F::has_large_weights && Weights::are_powers) {
    if (sums.terms > MOST_UNBLOCKED_TERMS) return sum_tile_by_blocks<Tile>(f, sums, output, weights);
  }
  const Divider exponents = f.exponents;
  typename F::Sum totals[Tile];
  auto cursor = weights.template take<Tile>(exponents);
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) totals[k] = f.begin(sums.accumulate ? F::load(sums.out[output + k]) : F::splat(0));
  const typename F::T* at = sums.in.at;
  CC_ROLLED
  for (u32 left = sums.terms; left; --left, at += sums.in.stride, cursor.advance(exponents.value)) {
    const typename F::Prepared term = f.prepare(F::load(at));
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) totals[k] = f.madd(totals[k], term, cursor.weight(f, k));
  }
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) F::store(sums.out[output + k], f.finish(totals[k]), sums.live);
}

template <class F, class Weights>
CC_OUTLINE void weighted_sums(const F& field, const Sums<typename F::T> sums, Weights weights, u32 first = 0) {
  const F f = field;  // byte stores may alias anything, so keep the field's members in registers
  weights.seek(f.exponents, first);
  u32 output = first;
  for (; output + F::tile <= sums.outputs; output += F::tile) {
    CC_ALLOW_STOP_IF_LONG(sums.terms);
    sum_tile<F::tile>(f, sums, output, weights);
  }
  if constexpr (F::width > 1 && F::tile > 2) {
    for (; output + 3 <= sums.outputs; output += 3) sum_tile<3>(f, sums, output, weights);
    if (output + 2 == sums.outputs) return sum_tile<2>(f, sums, output, weights);
  }
  for (; output < sums.outputs; ++output) sum_tile<1>(f, sums, output, weights);
}

// How a team divides lines among its lanes. Threads that are left over form further parts,
// which share out the outputs.
struct Split {
  Range lanes;
  u32 part, part_bits;
};

// The same sums on `sums.live` neighbouring lines, by a whole team.
template <class F, class Weights>
CC_INLINE void team_sums(const Split& split, const F& f, const Sums<typename F::T>& sums, const Weights& weights) {
  const u32 share = (sums.outputs + (1u << split.part_bits) - 1) >> split.part_bits;
  const u32 first = split.part * share, last = lesser(first + share, sums.outputs);
  if (first >= last) return;
  for (u32 x : split.lanes) {
    weighted_sums(f, {sums.in.lane(x), sums.terms, sums.out.lane(x), last, sums.live - x, sums.accumulate}, weights,
                  first);
  }
}
