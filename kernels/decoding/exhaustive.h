// Method I: tries every pattern of values on E against the syndromes at the essential zeros.
//
// 1. Tabulate the first syndrome of all patterns on the first few positions: the low part of a pattern.
// 2. For each high part, look in the lanes for low parts that complete the first syndrome.
// 3. Compare those at every zero, and accept a pattern if it alone fits.
#pragma once
#include "decoding/method.h"

template <class Team, class F>
struct ExhaustiveKernel : MethodKernel<Team, F, ExhaustiveJob> {
  CC_KERNEL_MEMBERS(ExhaustiveJob);
  using Method = MethodKernel<Team, F, Job>;
  static constexpr u32 most_positions = MOST_EXHAUSTIVE_POSITIONS, most_low_parts = 2048;
  T* low_syndromes;
  u32 *match_count, *first_match;

  CC_INLINE ExhaustiveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, most_positions),
        low_syndromes(arena.take<T>(most_low_parts)),
        match_count(arena.take<u32>(1)),
        first_match(arena.take<u32>(1)) {}

  CC_INLINE void run(const Group& group) {
    if (!this->list_set(group, most_positions)) return;
    if (!plan.row_points.size) {  // no checks, so every pattern fits
      if (this->accept(true, this->set_size == 0)) this->finish();
      return;
    }
    const Parts parts = split_patterns();
    tabulate(parts);
    const u32 matches = count_matches(parts);
    if (!this->accept(matches != 0, matches == 1)) return;
    if (team.leads()) {
      u32 pattern = *first_match;
      for (u32 slot = 0; slot < this->set_size; ++slot) this->subtract(slot, take_digit(pattern));
    }
    this->finish();
  }

 private:
  // A pattern is a number in base q, with a digit for each position of E.
  struct Parts {
    u32 low_count, high_count, low_digits;
  };

  CC_INLINE Parts split_patterns() const {
    Parts parts{1, 1, 0};
    for (u32 slot = 0; slot < this->set_size; ++slot) {
      if (u64(parts.low_count) * plan.symbols.value <= most_low_parts) {
        parts.low_count *= plan.symbols.value;
        ++parts.low_digits;
      } else {
        parts.high_count *= plan.symbols.value;
      }
    }
    return parts;
  }

  CC_INLINE u32 take_digit(u32& pattern) const {
    const Divider::Result split = plan.symbols.divide(pattern);
    pattern = split.quotient;
    return FieldBase<Single<T>>::map(f.tables.symbols.inward, split.remainder);
  }

  // The syndrome of a pattern whose lowest digit lies at this slot of E.
  CC_OUTLINE u32 syndrome(u32 point, u32 pattern, u32 slot) const {
    const auto& s = f.scalar();
    u32 sum = 0;
    for (; pattern; ++slot) {
      const u32 exponent = this->exponent(point, this->set_rows[slot], this->set_columns[slot]);
      const u32 value = take_digit(pattern);
      if (!is_extended(exponent == NONE)) sum = s.madd(sum, s.prepare(value), exponent);
    }
    return sum;
  }

  // Step 1.
  CC_INLINE void tabulate(const Parts& parts) const {
    if (team.leads()) *match_count = 0;
    for (u32 low : team.each(parts.low_count)) low_syndromes[low] = T(syndrome(0, low, 0));
    team.sync();
  }

  // Step 2. It stops once there are two.
  CC_INLINE u32 count_matches(const Parts& parts) const {
    const u32 lows = parts.low_count;
    u32 matches = 0;
    for (u32 high = 0; high < parts.high_count && matches < 2; ++high) {
      CC_ALLOW_STOP_IF_LONG(parts.low_count);
      const u32 target = f.scalar().sub(this->syndromes().get(0), syndrome(0, high, parts.low_digits));
      bool hit = false;
      for (u32 x : team.lanes(lows)) {
        if (!any(F::first(lows - x) & (F::load(low_syndromes + x) == F::splat(target)))) continue;
        hit = true;
        for (u32 low = x; low < lesser(x + F::width, lows); ++low) {
          if (low_syndromes[low] == target) count_if_it_fits(high * lows + low);
        }
      }
      if (team.any(hit)) {
        matches = *match_count;
        team.sync();
      }
    }
    return matches;
  }

  // Step 3.
  CC_INLINE void count_if_it_fits(u32 pattern) const {
    for (u32 point = 1; point < plan.row_points.size; ++point) {
      if (syndrome(point, pattern, 0) != this->syndromes().get(point)) return;
    }
    if (team.claim(match_count) == 0) *first_match = pattern;
  }
};
