// Tells that a trial of generalised minimum distance decoding will fail, in a small part of the time that decoding a
// long word takes. It is for words whose symbols lie in a subfield, and it never refuses a trial that would decode.
//
// 1. Take each erasure but the last off the syndromes, by multiplying them by 1 + X z. All trials share this work.
// 2. Take off the last too, and find the locator of the errors from what is left.
// 3. That locator takes the errors off the syndromes of step 1, which leaves the value at the last erasure alone.
//    Unless that is a symbol, the trial fails.
#pragma once
#include "bits/bch.h"

// One thread's.
class Sieve {
  const SieveTables& tables;
  const u32 count;  // of syndromes
  u32* const memory;
  u32 taken_off = 0;

  enum Row : u32 { SYNDROMES, POINT_LOGS, SYNDROME_LOGS, LOCATOR, LOCATOR_LOGS, PREVIOUS_LOGS, ROWS };
  CC_INLINE u32* row(Row which) const { return memory + which * (count + 1); }

 public:
  template <class Team>
  CC_INLINE Sieve(const Team& team, Arena& arena, const SieveTables& tables)
      : tables(tables),
        count(tables.run.length),
        memory(arena.take<u32>(u64(size()) * team.threads()) + team.slot() * size()) {}

  CC_INLINE void start(const u16* syndromes) {
    for (u32 k = 0; k < count; ++k) row(SYNDROMES)[k] = syndromes[k];
    taken_off = 0;
  }

  // Whether the word may decode with so many erasures, which are no fewer than in the last call.
  template <class PlaceOf>
  CC_INLINE bool may_decode(u32 erased, PlaceOf place_of) {
    const BchSlot slot{{}, {}, {}, row(LOCATOR), row(LOCATOR_LOGS), row(PREVIOUS_LOGS), {}, row(SYNDROME_LOGS), {}};
    const BchWork work{slot, tables.group, tables.logs.data(), tables.antilogs.data()};
    while (taken_off + 1 < erased) take_off(work, place_of(taken_off));
    const u32 left = count - erased, place = place_of(taken_off), point_log = point_log_of(place);
    const u32* const before = row(SYNDROMES) + taken_off;
    CC_ROLLED
    for (u32 k = 0; k < left; ++k)
      slot.syndrome_logs[k] = work.log(before[k + 1] ^ work.product(work.log(before[k]), point_log));
    const Locator<BchWork> locator{work, left / 2};
    locator.reset();
    const u32 length = locator.berlekamp_massey(left, 0);
    return 2 * length <= left && leaves_a_symbol(work, length, place);
  }

 private:
  CC_INLINE u32 size() const { return count ? ROWS * (count + 1) | 1 : 0; }  // an odd size spreads over the banks
  CC_INLINE u32 point_log_of(u32 place) const { return tables.group.product(place, tables.run.step); }

  // Step 1.
  CC_INLINE void take_off(const BchWork& work, u32 place) {
    u32* const syndromes = row(SYNDROMES);
    const u32 point_log = row(POINT_LOGS)[taken_off++] = point_log_of(place);
    CC_ROLLED
    for (u32 k = count - 1; k >= taken_off; --k) syndromes[k] ^= work.product(work.log(syndromes[k - 1]), point_log);
  }

  // Step 3. The sum is the value times its weight in a syndrome, and times both locators at its inverse point.
  CC_INLINE bool leaves_a_symbol(const BchWork& work, u32 length, u32 place) const {
    const Divider group = work.group;
    const u32 last = taken_off + length, inverse_log = group.negate(point_log_of(place));
    u32 sum = 0, of_errors = 0;
    CC_ROLLED
    for (u32 i = 0, power = 0; i <= length; ++i, power = group.add(power, inverse_log)) {
      sum ^= work.product(work.term_log(i), work.log(row(SYNDROMES)[last - i]));
      of_errors ^= work.product(work.term_log(i), power);
    }
    if (!sum || !of_errors) return true;
    u32 factor_log =
        group.reduce(u64(place) * tables.run.first + u64(last) * point_log_of(place) + work.log(of_errors));
    CC_ROLLED
    for (u32 k = 0; k < taken_off; ++k)
      factor_log = group.add(factor_log, work.log(1 ^ work.product(row(POINT_LOGS)[k], inverse_log)));
    return !tables.symbol_step.reduce(work.quotient_log(work.log(sum), factor_log));
  }
};
