// The words that Chase's and Forney's algorithms hand to a hard decoder. A thread takes each array.
#pragma once
#include "soft/reliabilities.h"

template <class Team, class F>
struct TrialsKernel : KernelBase<Team, F, TrialsJob> {
  CC_KERNEL_MEMBERS(TrialsJob);
  const LeastReliable least_reliable;

  CC_INLINE TrialsKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), least_reliable(team, arena, plan.least_reliable) {}

  CC_INLINE void run(const Group& group) {
    const SoftShape shape = plan.shape;
    const u32 together = plan.erases ? shape.bits : 1;
    for (u32 member : team.each(group.count)) {
      const i64 array = group.array(member);
      const u32* const llrs = job.llrs + array * shape.symbols * shape.bits;
      least_reliable.find(plan.least_reliable, plan.erases ? shape.symbols : shape.symbols * shape.bits,
                          [&](u32 place) { return least_reliability(llrs + place * together, together); });
      CC_ROLLED
      for (u32 trial = 0; trial < plan.count; ++trial) {
        const i64 word = array * plan.count + trial;
        copy_array(shape, job.words, word, job.hard, array);
        plan.erases ? erase(word * shape.symbols, plan.first + 2 * trial)
                    : flip(word * shape.symbols, plan.first + trial);
      }
    }
  }

 private:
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
