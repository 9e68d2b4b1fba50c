// What the steps of the line decoder work on: one line in each lane, and memory of that lane's own.
#pragma once
#include "decoding/extension.h"
#include "linear/sums.h"

// A position is erased where its value reaches the threshold. `values.at` is null for no erasures.
template <class T>
struct Erasures {
  Strided<T> values;
  u32 threshold;
  u32 period;  // lanes this far apart read the same value; 0 if each has its own
};

enum TabledRow : u32 { ROOTS, FACTORS, POINTS };  // of LineTables::points

// Position j has the point X = alpha^(j * run.step), and syndrome k is the line's value at the run's point k.
template <class T>
struct Lines {
  Run run;
  Strided<T> syndromes;
  Erasures<T> erasures;
  Strided<T> received;
  // Where this is `received` itself, a line that fails may be left spoilt. Where it is null, which only a CPU may ask
  // for, the errors are just listed in the decoder's memory.
  Strided<T> decoded;
  u32 length;
  bool over_symbols;         // refuse error values outside the symbol field
  const LineTables* tables;  // may be null
  // With one, `length` counts the border too, the run is that of the base code, and `decoded` is memory of its own.
  const Extension* extension = nullptr;

  CC_INLINE const T* tabled(TabledRow row) const { return tables->points.template data<T>() + row * length; }

  CC_INLINE Lines without_border() const {
    Lines base = *this;
    base.received = base_of(received, extension), base.decoded = base_of(decoded, extension);
    if (erasures.values.at) base.erasures.values = base_of(erasures.values, extension);
    base.length = base_length(length, extension), base.extension = nullptr;
    return base;
  }

  // The lines from lane x on.
  CC_INLINE Lines lane(u32 x) const {
    Lines some = *this;
    some.syndromes.at += x, some.received.at += x, some.decoded.at += x;
    if (erasures.values.at) some.erasures.values.at += erasures.period ? x & (erasures.period - 1) : x;
    return some;
  }
};

CC_INLINE const LineTables* if_filled(const LineTables& tables) { return tables.powers.size ? &tables : nullptr; }

template <class F>
CC_INLINE bool only_lists(const Lines<typename F::T>& lines) {
  return F::width > 1 && !lines.decoded.at;
}

// On a short line, a vector passes over every position sooner than its lanes are visited one by one.
template <class F>
CC_INLINE bool is_short(const Lines<typename F::T>& lines) {
  return F::width >= 32 && lines.length <= F::width / 2;
}

template <class F>
CC_INLINE typename F::Mask is_erased(const Erasures<typename F::T>& erasures, u32 position) {
  return F::spread(erasures.values[position], erasures.period) >= F::splat(erasures.threshold);
}

// The highest of the counts in the wanted lanes, which are at most `bound`.
template <class F>
CC_INLINE u32 highest(typename F::Mask wanted, typename F::V counts, u32 bound) {
  while (bound && !any(wanted & (counts >= F::splat(bound)))) --bound;
  return bound;
}

// Buffers of steps that never overlap in time share their memory, which on a GPU limits the arrays in a block.
template <class F>
class LineMemory {
  using T = typename F::T;
  Strided<T> locator_, polynomials_, search_, errors_;

 public:
  static constexpr u32 search_span = F::width == 1 ? 4 : SEARCH_SPAN;  // positions searched for roots at a time

  template <class Team>
  CC_INLINE LineMemory(const Team& team, Arena& arena, u32 most_syndromes, u32 most_lanes) {
    const u32 slots = team.slots(most_lanes);
    locator_ = {arena.take<T>(u64(most_syndromes + 2) * slots) + team.slot(), i32(slots)};
    polynomials_ = {arena.take<T>(u64(2 * most_syndromes + 3) * slots) + team.slot(), i32(slots)};
    search_ = {arena.take<T>((search_span + 1) * slots) + team.slot(), i32(slots)};
    errors_ = {arena.take<T>(u64(2 * most_syndromes) * slots) + team.slot(), i32(slots)};
  }

  // Coefficients go from the constant term up. `degree` is the highest of the locators in the lanes.
  CC_INLINE Strided<T> locator() const { return locator_; }
  CC_INLINE Strided<T> error_positions() const { return errors_; }

  // Of Berlekamp-Massey.
  CC_INLINE Strided<T> previous_locator() const { return polynomials_; }

  // Of Chien's search.
  CC_INLINE Strided<T> moved_locator() const { return polynomials_; }
  CC_INLINE Strided<T> locator_values() const { return search_; }
  CC_INLINE T* root_counts() const { return search_[search_span]; }

  // Of Forney's formula.
  CC_INLINE Strided<T> evaluator() const { return polynomials_; }
  CC_INLINE Strided<T> derivative(u32 degree) const { return polynomials_.from(degree); }
  CC_INLINE Strided<T> corrections(u32 degree) const { return errors_.from(degree); }

  // One vector, for reaching its lanes one by one. It overwrites the first of the locator's values.
  CC_INLINE T* single_lanes() const { return search_[0]; }
};

// Coefficient `index` of the locator times the polynomial of the syndromes.
template <class F>
CC_INLINE typename F::V locator_times_syndromes(const F& f, Strided<typename F::T> locator,
                                                Strided<typename F::T> syndromes, u32 index, u32 degree) {
  const Strided<typename F::T> earlier = syndromes.from(index).every(-1);
  return f.add(F::load(earlier[0]), dot(f, locator.from(1), earlier.from(1), lesser(degree, index)));
}
