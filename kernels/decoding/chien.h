// The positions of the errors, by Chien's search.
//
// 1. Evaluate the locator at 1 / X for a few positions X at a time.
// 2. Where it is zero, list the position; or, if the errors are binary, flip the bit there at once.
//
// Chien, "Cyclic decoding procedures for Bose-Chaudhuri-Hocquenghem codes", 1964.
#pragma once
#include "decoding/lines.h"

template <class F>
struct ChienSearch {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;
  static constexpr u32 span = LineMemory<F>::search_span;
  const F& f;
  const Lines<T>& lines;
  const LineMemory<F>& memory;

  // Returns the number of roots.
  CC_INLINE V find_roots(Mask wanted, u32 degree, bool binary) const {
    const u32 back = f.exponents.negate(lines.run.step), length = lines.length;
    const V minus_one = f.neg(F::splat(1));  // the sums leave out the constant term, which is one
    F::store(memory.root_counts(), F::splat(0));
    PowerWeights weights{nullptr, 0, back, 0, back};
    Strided<T> coefficients = memory.locator().from(1);
    for (u32 start = 0; start < length; start += span) {
      const u32 count = lesser(span, length - start);
      const Sums<T> terms{coefficients, degree, memory.locator_values(), count, F::width, false};
      if constexpr (F::has_large_weights) {
        lines.tables ? weighted_sums(f, terms, MatrixWeights{lines.tables->powers.data(), length})
                     : weighted_sums(f, terms, weights);
        coefficients = moved_on(coefficients, degree, f.exponents.product(span, back));
      } else if (F::width > 1 && lines.tables) {
        weighted_sums(f, terms, MatrixWeights{lines.tables->powers.data() + start, length});
      } else {
        weighted_sums(f, terms, weights);
        weights.seek(f.exponents, span);
      }
      if (binary) {
        flip_at_roots(wanted, minus_one, start, count);
      } else {
        list_roots(wanted, minus_one, start, count);
      }
    }
    return F::load(memory.root_counts());
  }

 private:
  // The polynomial that has the next span's values at the first span's points, so that all spans share their weights.
  CC_INLINE Strided<T> moved_on(Strided<T> coefficients, u32 degree, u32 leap) const {
    const Strided<T> moved = memory.moved_locator();
    for (u32 i = 0, exponent = leap; i < degree; ++i, exponent = f.exponents.add(exponent, leap))
      F::store(moved[i], scaled(f, F::load(coefficients[i]), exponent));
    return moved;
  }

  CC_INLINE void flip_at_roots(Mask wanted, V at_root, u32 start, u32 count) const {
    const Strided<T> values = memory.locator_values(), decoded = lines.decoded;
    T* const counts = memory.root_counts();
    for (u32 k = 0; k < count; ++k) {
      const Mask root = wanted & (F::load(values[k]) == at_root);
      F::store(decoded[start + k], F::load(decoded[start + k]) ^ keep(root, F::splat(1)));
      F::store(counts, counted(F::load(counts), root));
    }
  }

  // Roots are rare, so eight positions are first packed into the bits of each lane.
  CC_INLINE void list_roots(Mask wanted, V at_root, u32 start, u32 count) const {
    const Strided<T> values = memory.locator_values();
    for (u32 first = 0; first < count; first += 8) {
      V found = F::splat(0);
      for (u32 k = lesser(8, count - first); k--;)
        found = counted(found + found, F::load(values[first + k]) == at_root);
      list_bits(keep(wanted, found), start + first);
    }
  }

  // Bit k of a lane stands for position start + k. Each round takes every lane's lowest bit.
  CC_INLINE void list_bits(V found, u32 start) const {
    const Strided<T> positions = memory.error_positions();
    T *const counts = memory.root_counts(), *const bits = memory.single_lanes();
    for (; any(found != F::splat(0)); found = found & (found - F::splat(1))) {
      F::store(bits, found);
      F::for_each(found != F::splat(0),
                  [&](u32 lane) { positions[counts[lane]++][lane] = T(start + lowest_bit(bits[lane])); });
    }
  }
};
