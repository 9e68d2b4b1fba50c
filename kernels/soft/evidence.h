// Refuses a codeword that noise could have led to. cc2d_gpu/_plans/soft.py gives the three tests. A team takes each
// array.
#pragma once
#include "soft/reliabilities.h"

template <class Team, class F>
struct EvidenceKernel : KernelBase<Team, F, EvidenceJob> {
  CC_KERNEL_MEMBERS(EvidenceJob);
  u32 *const histogram, *const changed_histogram;  // of the coarse reliabilities of all bits, and of the changed ones

  CC_INLINE EvidenceKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        histogram(arena.take<u32>(COARSE_LEVELS)),
        changed_histogram(arena.take<u32>(COARSE_LEVELS)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    if (job.status[array] > BEYOND_RADIUS || is_near(array) || is_unlikely(array)) return;
    const SoftShape shape = plan.shape;
    for (u32 place : team.each(shape.symbols))
      set_symbol(shape, job.codewords, array * shape.symbols + place, hard_symbol(array, place));
    if (team.leads()) job.status[array] = FAILED, job.corrected[array] = 0;
  }

 private:
  CC_INLINE const u32* llrs_of(i64 array) const { return job.llrs + array * plan.shape.symbols * plan.shape.bits; }
  CC_INLINE u32 hard_symbol(i64 array, u32 place) const {
    return symbol_at(plan.shape, job.hard, array * plan.shape.symbols + place);
  }
  CC_INLINE u32 difference(i64 array, u32 place) const {
    return hard_symbol(array, place) ^ symbol_at(plan.shape, job.codewords, array * plan.shape.symbols + place);
  }

  CC_INLINE bool is_near(i64 array) const {
    const u32 changed = job.corrected[array], bits = plan.shape.bits;
    if (changed <= plan.radius) return true;
    if (job.summaries[2 * array + 1] < bits) return changed < plan.errors_below[0];
    u32 errors = 0, erased = 0;
    for (u32 place : team.each(plan.shape.symbols)) {
      bool is_erased = true;
      for (u32 bit = 0; bit < bits; ++bit)
        is_erased &= reliability_of(llrs_of(array)[place * bits + bit]) < LEAST_RELIABILITY;
      erased += is_erased, errors += !is_erased && difference(array, place);
    }
    erased = team.sum(erased), errors = team.sum(errors);
    return errors < plan.errors_below[lesser(erased, plan.errors_below.size - 1)];
  }

  CC_INLINE bool is_unlikely(i64 array) const {
    count_reliabilities(array);
    bool is_below = false;
    for (u32 slope : team.each(plan.slopes.size)) {
      const u32* const logarithms = plan.logarithms.data() + slope * COARSE_LEVELS;
      u64 metric = 0, sum = 0;
      for (u32 level = 0; level < COARSE_LEVELS; ++level)
        metric += u64(changed_histogram[level]) * level, sum += u64(histogram[level]) * logarithms[level];
      is_below |= plan.slopes[slope] * metric + sum <= u64(plan.bits_below) * EVIDENCE_UNIT;
    }
    return team.any(is_below);
  }

  CC_INLINE void count_reliabilities(i64 array) const {
    const u32 *const llrs = llrs_of(array), mean_exponent = job.summaries[2 * array], bits = plan.shape.bits;
    const auto level_of = [&](u32 bit) { return coarse_weight_of(reliability_of(llrs[bit]), mean_exponent); };
    for (u32 level : team.each(COARSE_LEVELS)) histogram[level] = changed_histogram[level] = 0;
    team.sync();
    for (u32 bit : team.each(plan.shape.symbols * bits)) team.claim(histogram + level_of(bit));
    for (u32 place : team.each(plan.shape.symbols)) {
      for (u32 left = difference(array, place); left; left &= left - 1)
        team.claim(changed_histogram + level_of((place + 1) * bits - 1 - lowest_bit(left)));
    }
    team.sync();
  }
};
