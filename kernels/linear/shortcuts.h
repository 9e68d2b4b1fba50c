// Quicker ways for a CPU to the sums of some steps of a program, in the binary fields.
#pragma once
#include "linear/additive.h"

// One vector's worth of a shortcut's lines.
template <class F>
struct ShortcutLines {
  const Shortcut& shortcut;
  Strided<typename F::T> in, out;
  u32 live;

  CC_INLINE void store(const F& f, u32 output, typename F::Sum sum, bool accumulate) const {
    typename F::T* const at = out[shortcut.places[output]];
    F::store(at, accumulate ? f.finish(sum) ^ F::load(at) : f.finish(sum), live);
  }
};

template <class F>
CC_OUTLINE void additive_sums(const F& field, const ShortcutLines<F> lines) {
  const F f = field;
  const AdditiveSums& plan = lines.shortcut.additive[0];
  const typename F::Sum zero = f.begin(F::splat(0));
  const u32* const positions = plan.tables.positions.data();
  const u16* const factors = plan.factors.size ? plan.factors.data() : nullptr;
  AdditiveTransform<F> transform(f, plan.tables, plan.degree);
  const u32 run_length = transform.run_length;
  transform.clear_sums();
  for (u32 first = 0; first < f.tables.order; first += run_length) {
    for (u32 i = 0; i < run_length; ++i) {
      const u32 position = positions[first + i];
      transform.values[i] = position == NONE ? zero
                            : factors        ? f.madd(zero, f.prepare(F::load(lines.in[position])), factors[position])
                                             : f.begin(F::load(lines.in[position]));
    }
    transform.add_run(first);
  }
  const typename F::Sum* const sums = transform.power_sums();
  for (u32 output = 0; output < plan.powers.size; ++output) lines.store(f, output, sums[plan.powers[output]], false);
}

// Terms that are bits go four at a time: together they pick one of the 16 sums of their weights.
template <class F>
struct BitSums {
  using V = typename F::V;
  static constexpr u32 most_nibbles = 64, table_bytes = 16 * sizeof(typename F::T);
  const F f;
  const ShortcutLines<F> lines;
  V nibbles[most_nibbles];

  CC_INLINE BitSums(const F& f, const ShortcutLines<F>& lines) : f(f), lines(lines) {}

  CC_OUTLINE void run() {
    const u32 all = (lines.shortcut.terms + 3) / 4, outputs = lines.shortcut.places.size;
    for (u32 first = 0; first < all; first += most_nibbles) {
      const u32 count = lesser(most_nibbles, all - first);
      pack(first, count);
      u32 output = 0;
      for (; output + 4 <= outputs; output += 4) add_tile<4>(first, count, output);
      for (; output < outputs; ++output) add_tile<1>(first, count, output);
    }
  }

 private:
  CC_INLINE void pack(u32 first, u32 count) {
    const Strided<typename F::T> in = lines.in.from(4 * first);
    const u32 last = lines.shortcut.terms - 1 - 4 * first;  // the tables ignore the bits past it
    for (u32 number = 0; number < count; ++number) {
      V nibble = F::splat(0);
      CC_UNROLL
      for (u32 bit = 0; bit < 4; ++bit) nibble = nibble + nibble + F::load(in[lesser(4 * number + 3 - bit, last)]);
      nibbles[number] = nibble;
    }
  }

  template <u32 Tile>
  CC_INLINE void add_tile(u32 first, u32 count, u32 output) const {
    const u64 step = u64(lines.shortcut.places.size) * table_bytes;
    const u8* tables = lines.shortcut.nibble_sums.data() + first * step + output * table_bytes;
    typename F::Sum totals[Tile] = {};
    for (u32 number = 0; number < count; ++number, tables += step) {
      CC_UNROLL
      for (u32 k = 0; k < Tile; ++k) totals[k] = totals[k] ^ f.entry(tables + k * table_bytes, nibbles[number]);
    }
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) lines.store(f, output + k, totals[k], first > 0);
  }
};

template <class F>
CC_INLINE void run_shortcut(const F& f, const Shortcut& shortcut, typename F::T* cells, u32 bits) {
  const i32 size = 1 << bits;
  const u32 lanes = shortcut.lines << bits;
  for (u32 x = 0; x < lanes; x += F::width) {
    const ShortcutLines<F> lines{shortcut,
                                 {cells + (u64(shortcut.source) << bits) + x, shortcut.source_stride * size},
                                 {cells + (u64(shortcut.target) << bits) + x, shortcut.target_stride * size},
                                 lanes - x};
    shortcut.additive.size ? additive_sums(f, lines) : BitSums<F>(f, lines).run();
  }
}
