// The positions of the errors, by Chien's search.
//
// 1. Evaluate the locator at 1 / X for a few positions X at a time.
// 2. Where it is zero, list the position; or, if the errors are binary, flip the bit there at once.
//
// For a long locator over GF(2^m), a CPU takes step 1 by the additive transform, at every element of the field.
//
// Chien, "Cyclic decoding procedures for Bose-Chaudhuri-Hocquenghem codes", 1964.
#pragma once
#include "decoding/lines.h"
#include "decoding/marks.h"
#include "linear/additive.h"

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
    F::store(memory.root_counts(), F::splat(0));
    if constexpr (has_shortcuts<F>) {
      const LineTables* const tables = lines.tables;
      if (tables && tables->additive.size && degree >= tables->additive_degree && degree < MOST_ADDITIVE_TERMS) {
        search_field(wanted, degree, binary);
        return F::load(memory.root_counts());
      }
    }
    search_positions(wanted, degree, binary);
    return F::load(memory.root_counts());
  }

 private:
  CC_INLINE void search_positions(Mask wanted, u32 degree, bool binary) const {
    const u32 back = f.exponents.negate(lines.run.step), length = lines.length;
    const V minus_one = f.neg(F::splat(1));  // the sums leave out the constant term, which is one
    PowerWeights weights{nullptr, 0, back, 0, back};
    Strided<T> coefficients = memory.locator().from(1);
    const bool by_marks = !binary && lists_by_marks<F>(length);
    Marks<F> roots;
    for (u32 start = 0; start < length; start += span) {
      const u32 count = lesser(span, length - start);
      const Sums<T> terms{coefficients, degree, memory.locator_values(), count, F::width, false};
      if constexpr (F::has_large_weights) {
        lines.tables ? weighted_sums(f, terms, MatrixWeights{lines.tables->powers.data(), span})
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
      } else if (by_marks) {
        mark_roots(roots, minus_one, count);
      } else {
        list_roots(wanted, minus_one, start, count);
      }
    }
    if (by_marks) list_marked(roots, degree, [](V positions) CC_LAMBDA { return positions; });
  }

  CC_OUTLINE void search_field(Mask wanted, u32 degree, bool binary) const {
    const AdditiveTables& tables = lines.tables->additive[0];
    const u32* const positions = tables.positions.data();
    AdditiveTransform<F> transform(f, tables, degree);
    transform.take_polynomial(memory.locator());
    const bool by_marks = !binary && lists_by_marks<F>(f.tables.order);
    Marks<F> roots;
    for (u32 first = 0, order = f.tables.order; first < order; first += transform.run_length) {
      transform.evaluate_run(first);
      for (u32 start = 0; start < transform.run_length; start += 8) {
        const auto is_root = [&](u32 k) { return f.finish(transform.values[start + k]) == F::splat(0); };
        const u32* const of_bit = positions + first + start;
        if (binary) {
          for (u32 k = 0; k < 8; ++k) {
            if (of_bit[k] != NONE) flip(wanted & is_root(k), of_bit[k]);
          }
        } else if (by_marks) {
          const auto is_root_in_line = [&](u32 k) CC_LAMBDA { return of_bit[k] == NONE ? F::first(0) : is_root(k); };
          roots.add_group(8, is_root_in_line);
        } else {
          V found = F::splat(0);
          CC_UNROLL
          for (u32 k = 0; k < 8; ++k) found = counted(found + found, is_root(7 - k));
          list_bits(keep(wanted, found), [=](u32 bit) { return of_bit[bit]; });
        }
      }
    }
    const T* const places = tables.places.template data<T>();
    if (by_marks)
      list_marked(roots, degree, [&](V points) CC_LAMBDA { return F::lookup(places, f.tables.order, points); });
  }

  // The polynomial that has the next span's values at the first span's points, so that all spans share their weights.
  CC_INLINE Strided<T> moved_on(Strided<T> coefficients, u32 degree, u32 leap) const {
    const Strided<T> moved = memory.moved_locator();
    for (u32 i = 0, exponent = leap; i < degree; ++i, exponent = f.exponents.add(exponent, leap))
      F::store(moved[i], scaled(f, F::load(coefficients[i]), exponent));
    return moved;
  }

  CC_INLINE void flip_at_roots(Mask wanted, V at_root, u32 start, u32 count) const {
    for (u32 k = 0; k < count; ++k) flip(wanted & (F::load(memory.locator_values()[k]) == at_root), start + k);
  }

  CC_INLINE void flip(Mask root, u32 position) const {
    T *const symbols = lines.decoded[position], *const counts = memory.root_counts();
    F::store(symbols, F::load(symbols) ^ keep(root, F::splat(1)));
    F::store(counts, counted(F::load(counts), root));
  }

  CC_INLINE void mark_roots(Marks<F>& roots, V at_root, u32 count) const {
    for (u32 first = 0; first < count; first += 8) {
      const Strided<T> values = memory.locator_values().from(first);
      roots.add_group(count - first, [&](u32 k) CC_LAMBDA { return F::load(values[k]) == at_root; });
    }
  }

  template <class PositionsOf>
  CC_INLINE void list_marked(const Marks<F>& roots, u32 degree, PositionsOf positions_of) const {
    const Strided<T> positions = memory.error_positions();
    roots.list(degree, [&](u32 rank, V places) CC_LAMBDA { F::store(positions[rank], positions_of(places)); });
    F::store(memory.root_counts(), roots.count);
  }

  // Roots are rare, so eight positions are first packed into the bits of each lane.
  CC_INLINE void list_roots(Mask wanted, V at_root, u32 start, u32 count) const {
    const Strided<T> values = memory.locator_values();
    for (u32 first = 0; first < count; first += 8) {
      V found = F::splat(0);
      for (u32 k = lesser(8, count - first); k--;)
        found = counted(found + found, F::load(values[first + k]) == at_root);
      list_bits(keep(wanted, found), [=](u32 bit) { return start + first + bit; });
    }
  }

  // Each round takes every lane's lowest bit. One that stands for no position is not counted.
  template <class PositionOf>
  CC_INLINE void list_bits(V found, PositionOf position_of) const {
    const Strided<T> positions = memory.error_positions();
    T *const counts = memory.root_counts(), *const bits = memory.single_lanes();
    for (; any(found != F::splat(0)); found = found & (found - F::splat(1))) {
      F::store(bits, found);
      F::for_each(found != F::splat(0), [&](u32 lane) {
        const u32 position = position_of(lowest_bit(bits[lane]));
        if (F::width == 1 || position != NONE) positions[counts[lane]++][lane] = T(position);
      });
    }
  }
};
