// out[o] = sum over t of in[t] * alpha^weight(o, t): the inner loop of transforms, syndromes,
// encoding and the search for roots.
#pragma once
#include "fields/common.h"

// Weights from a table. Strides make it a dense matrix, a Hankel matrix or a diagonal.
struct MatrixWeights {
  const u32* table;
  i32 output_step, term_step;
  struct Cursor {
    const u32* at;
    i32 step;
    template <class F>
    CC_INLINE u32 next(const F& f, u32) {
      const u32 exponent = *at;
      at += step;
      return f.weight(exponent);
    }
  };
  CC_INLINE void seek(const Divider&, u32 output) { table += i32(output) * output_step; }
  CC_INLINE Cursor take(const Divider&) {
    const Cursor cursor{table, term_step};
    table += output_step;
    return cursor;
  }
};

// weight(o, t) = start(o) + t * step(o), which evaluates a polynomial and needs no matrix.
// The pairs come from a table, or else both grow by a constant from one output to the next.
struct PowerWeights {
  const u32* pairs;
  u32 start, start_growth, step, step_growth;
  struct Cursor {
    u32 exponent, step;
    template <class F>
    CC_INLINE u32 next(const F&, u32 group) {
      const u32 current = exponent;
      exponent = lesser(exponent + step, exponent + step - group);
      return current;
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
  CC_INLINE Cursor take(const Divider& exponents) {
    if (pairs) {
      pairs += 2;
      return {pairs[-2], pairs[-1]};
    }
    const Cursor cursor{start, step};
    start = exponents.add(start, start_growth);
    step = exponents.add(step, step_growth);
    return cursor;
  }
};

CC_INLINE PowerWeights at_point(u32 point) { return {nullptr, 0, 0, point, 0}; }
CC_INLINE PowerWeights at_run(const Run& run) { return {nullptr, 0, 0, run.first, run.step}; }

template <class T>
struct Sums {
  Strip<T> in;
  u32 terms;
  Strip<T> out;
  u32 outputs;
  u32 live;  // lanes to store
  bool accumulate;
};

// Several outputs at once share each load and each prepare().
template <u32 Tile, class F, class Weights>
CC_INLINE void sum_tile(const F& f, const Sums<typename F::T>& sums, u32 output, Weights& weights) {
  const Divider exponents = f.exponents;
  typename F::Sum totals[Tile];
  typename Weights::Cursor cursors[Tile];
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) {
    totals[k] = f.begin(sums.accumulate ? F::load(sums.out[output + k]) : F::splat(0));
    cursors[k] = weights.take(exponents);
  }
  const typename F::T* at = sums.in.at;
  for (u32 left = sums.terms; left; --left, at += sums.in.stride) {
    const typename F::Prepared term = f.prepare(F::load(at));
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) totals[k] = f.madd(totals[k], term, cursors[k].next(f, exponents.value));
  }
  CC_UNROLL
  for (u32 k = 0; k < Tile; ++k) F::store(sums.out[output + k], f.finish(totals[k]), sums.live);
}

template <class F, class Weights>
CC_OUTLINE void weighted_sums(const F& field, const Sums<typename F::T> sums, Weights weights, u32 first = 0) {
  const F f = field;  // byte stores may alias anything, so keep the field's members in registers
  weights.seek(f.exponents, first);
  u32 output = first;
  for (; output + F::tile <= sums.outputs; output += F::tile) sum_tile<F::tile>(f, sums, output, weights);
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
    weighted_sums(f, {sums.in.lane(x), sums.terms, sums.out.lane(x), last, sums.live - x, sums.accumulate},
                  weights, first);
  }
}
