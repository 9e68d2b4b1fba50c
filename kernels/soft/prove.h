// Proves that a codeword is the nearest. A thread takes each array.
#pragma once
#include "soft/reliabilities.h"

template <class Team, class F>
struct ProveKernel : KernelBase<Team, F, ProveJob> {
  CC_KERNEL_MEMBERS(ProveJob);
  const LeastReliable least_reliable;

  CC_INLINE ProveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), least_reliable(team, arena, plan.distance) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      const i64 array = group.array(member);
      if (job.status[array] == BEYOND_RADIUS && is_proved(array))
        job.status[array] = job.corrected[array] ? CORRECTED : CLEAN;
    }
  }

 private:
  CC_INLINE bool is_proved(i64 array) const {
    return is_nearest(job.metrics[array], job.corrected[array], job.summaries[2 * array + 1], plan.distance,
                      [&](u32 others) { return least_for_another(array, others); });
  }

  CC_INLINE u64 least_for_another(i64 array, u32 others) const {
    const SoftShape shape = plan.shape;
    const i64 start = array * shape.symbols;
    const u32* const llrs = job.llrs + start * shape.bits;
    const void *const hard = job.hard, *const codewords = job.codewords;
    least_reliable.find(others, shape.symbols, [&](u32 place) {
      const bool is_changed = symbol_at(shape, hard, start + place) != symbol_at(shape, codewords, start + place);
      return is_changed ? NONE : least_reliability(llrs + place * shape.bits, shape.bits);
    });
    u64 sum = 0;
    for (u32 rank = 0; rank < others; ++rank)
      sum += weight_of(lesser(least_reliable.reliability(rank), INFINITE_RELIABILITY), job.summaries[2 * array]);
    return sum;
  }
};
