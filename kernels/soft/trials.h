// The words that Chase's and Forney's algorithms hand to a hard decoder. A thread takes each array.
//
// A trial is passed over if the best codeword so far lies within the decoder's guarantee of it, since that is what it
// would find again.
#pragma once
#include "rules/status.h"
#include "soft/reliabilities.h"
#include "soft/sieve.h"

template <class Team, class F>
struct TrialsKernel : KernelBase<Team, F, TrialsJob> {
  CC_KERNEL_MEMBERS(TrialsJob);
  const LeastReliable least_reliable;
  Sieve sieve;

  CC_INLINE TrialsKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), least_reliable(team, arena, plan.least_reliable), sieve(team, arena, plan.sieve) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) make_words(group.array(member));
  }

 private:
  CC_INLINE void make_words(i64 array) {
    const SoftShape shape = plan.shape;
    const u32 together = plan.erases ? shape.bits : 1, step = plan.erases ? 2 : 1;
    const u32* const llrs = job.llrs + array * shape.symbols * shape.bits;
    least_reliable.find(plan.least_reliable, plan.erases ? shape.symbols : shape.symbols * shape.bits,
                        [&](u32 place) { return least_reliability(llrs + place * together, together); });
    if (job.syndromes) sieve.start(static_cast<const u16*>(job.syndromes) + array * plan.sieve.run.length);
    u32 number = job.numbers[array];
    CC_ROLLED
    for (i64 word = array * plan.count; word < (array + 1) * plan.count; ++word) {
      CC_ROLLED
      while (number < plan.end && !is_wanted(array, number)) number += step;
      job.word_statuses[word] = number < plan.end ? FAILED : AMBIGUOUS;
      if (number >= plan.end) continue;
      copy_array(shape, job.words, word, job.hard, array);
      plan.erases ? erase(word * shape.symbols, number) : flip(word * shape.symbols, number);
      number += step;
    }
    job.numbers[array] = number;
  }

  CC_INLINE bool is_wanted(i64 array, u32 number) {
    CC_ALLOW_STOP_IF_LONG(plan.least_reliable);
    if (job.status[array] == BEYOND_RADIUS) {
      const Damage damage = plan.erases ? after_erasing(array, number) : after_flipping(array, number);
      if (status_of(plan.guarantee, damage) == CORRECTED) return false;
    }
    return !job.syndromes || sieve.may_decode(number, [&](u32 rank) { return least_reliable.place(rank); });
  }

  CC_INLINE bool is_changed(i64 array, u32 place) const {
    const i64 index = array * plan.shape.symbols + place;
    return symbol_at(plan.shape, job.hard, index) != symbol_at(plan.shape, job.codewords, index);
  }

  // How the best codeword differs from a trial's word.
  CC_INLINE Damage after_erasing(i64 array, u32 count) const {
    u32 errors = job.corrected[array];
    CC_ROLLED
    for (u32 rank = 0; rank < count; ++rank) errors -= is_changed(array, least_reliable.place(rank));
    return {1, errors, count};
  }

  // The same at worst: a flip in a wrong symbol of several bits may or may not mend it.
  CC_INLINE Damage after_flipping(i64 array, u32 ranks) const {
    u32 errors = job.corrected[array];
    CC_ROLLED
    for (; ranks; ranks &= ranks - 1) {
      const bool was_wrong = is_changed(array, least_reliable.place(lowest_bit(ranks)) / plan.shape.bits);
      errors += was_wrong ? -u32(plan.shape.bits == 1) : 1;
    }
    return {1, errors, 0};
  }

  CC_INLINE void erase(i64 start, u32 count) const {
    for (u32 rank = 0; rank < count; ++rank) job.erasures[start + least_reliable.place(rank)] = 1;
  }

  CC_INLINE void flip(i64 start, u32 ranks) const {
    const SoftShape shape = plan.shape;
    for (; ranks; ranks &= ranks - 1) {
      const u32 bit = least_reliable.place(lowest_bit(ranks));
      const i64 index = start + bit / shape.bits;
      set_symbol(shape, job.words, index,
                 symbol_at(shape, job.words, index) ^ 1u << (shape.bits - 1 - bit % shape.bits));
    }
  }
};
