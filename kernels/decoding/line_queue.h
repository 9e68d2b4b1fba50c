// For the CPU, where a vector costs the same to decode however few of its lines are damaged. Such lines wait here
// until they fill a vector of their own. They have no erasures, and no border.
#pragma once
#include "decoding/line_decoder.h"

template <class F>
class LineQueue {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;
  Strided<T> syndromes;
  u32* places;  // the lane of each waiting line, among all the lines
  u32 count = 0;

 public:
  using Outcome = typename LineDecoder<F>::Outcome;

  CC_INLINE LineQueue(Arena& arena, u32 most_syndromes) : syndromes{nullptr, i32(F::width)}, places(nullptr) {
    if constexpr (F::width > 1) {
      syndromes.at = arena.take<T>(u64(most_syndromes) * F::width);
      places = arena.take<u32>(F::width);
    }
  }

  // Decodes the wanted lines of the vector at lane x, or leaves some of them waiting. `all` has every lane.
  //
  // `record(x, wanted, outcome)` gets the vector's outcome, in which waiting lines count as clean.
  // `amend(places, count, outcome)` later gets the true outcome of so many lines, with the lane that each came from.
  template <class Record, class Amend>
  CC_INLINE void decode(const F& f, const LineDecoder<F>& decoder, const Lines<T>& all, u32 x, Mask wanted,
                        Record record, Amend amend) {
    if constexpr (F::width > 1) {
      if (!all.erasures.values.at && !all.extension && u32(all.syndromes.stride) > F::width) {
        const Mask damaged = wanted & has_syndrome(all, x);
        if (all.run.length < 2) return record(x, wanted, Outcome::clean(wanted & !damaged));  // it corrects nothing
        if (F::count(damaged) <= F::width * 3 / 8) {
          record(x, wanted, Outcome::clean(wanted));
          F::for_each(damaged, [&](u32 lane) {
            places[count++] = x + lane;
            if (count == F::width) finish(f, decoder, all, amend);
          });
          return;
        }
      }
    }
    record(x, wanted, decoder.decode(f, all.lane(x), wanted));
  }

  // Decodes the lines that still wait.
  template <class Amend>
  CC_OUTLINE void finish(const F& f, const LineDecoder<F>& decoder, const Lines<T>& all, Amend amend) {
    if constexpr (F::width > 1) {
      if (!count) return;
      gather_syndromes(all);
      const Lines<T> packed{all.run, syndromes, all.erasures, {}, {}, all.length, all.over_symbols, all.tables};
      const Outcome outcome = decoder.decode(f, packed, F::first(count));
      scatter_corrections(f, decoder.memory, all.decoded, outcome);
      amend(places, count, outcome);
      count = 0;
    }
  }

 private:
  static CC_INLINE Mask has_syndrome(const Lines<T>& all, u32 x) {
    V seen = F::splat(0);
    for (u32 k = 0; k < all.run.length; ++k) seen = seen | F::load(all.syndromes[k] + x);
    return seen != F::splat(0);
  }

  CC_INLINE void gather_syndromes(const Lines<T>& all) const {
    const u32 *const from = places, waiting = count;
    for (u32 k = 0; k < all.run.length; ++k) {
      const T* const source = all.syndromes[k];
      T* const target = syndromes[k];
      CC_UNROLL_FOUR
      for (u32 lane = 0; lane < waiting; ++lane) target[lane] = source[from[lane]];
    }
  }

  CC_INLINE void scatter_corrections(const F& f, const LineMemory<F>& memory, Strided<T> decoded,
                                     const Outcome& outcome) const {
    const auto s = f.scalar();
    const u32* const to = places;
    for (u32 k = 0; k < outcome.degree; ++k) {
      const T *const positions = memory.error_positions()[k], *const corrections =
                                                                  memory.corrections(outcome.degree)[k];
      F::for_each(outcome.ok & (outcome.errors > F::splat(k)), [&](u32 lane) {
        T& symbol = decoded[positions[lane]][to[lane]];
        symbol = T(s.add(symbol, corrections[lane]));
      });
    }
  }
};

// target[places[k]] = lane k of `values`, for the first `count` lanes.
template <class F>
CC_INLINE void scatter(typename F::V values, const u32* places, u32 count, typename F::T* target) {
  typename F::T lanes[F::width];
  F::store(lanes, values);
  CC_UNROLL_FOUR
  for (u32 lane = 0; lane < count; ++lane) target[places[lane]] = lanes[lane];
}
