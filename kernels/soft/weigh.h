// Keeps the nearest of each array's candidates. A thread takes each array.
#pragma once
#include "soft/reliabilities.h"

template <class Team, class F>
struct WeighKernel : KernelBase<Team, F, WeighJob> {
  CC_KERNEL_MEMBERS(WeighJob);
  CC_INLINE WeighKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      const i64 array = group.array(member);
      if (job.summaries[2 * array + 1] > plan.parity_bits) {
        job.status[array] = AMBIGUOUS;
        continue;
      }
      CC_ROLLED
      for (i64 candidate = array * plan.trials; candidate < (array + 1) * plan.trials; ++candidate) {
        if (job.candidate_statuses[candidate] <= BEYOND_RADIUS) weigh(array, candidate);
      }
    }
  }

 private:
  CC_INLINE void weigh(i64 array, i64 candidate) const {
    const SoftShape shape = plan.shape;
    const u32 *const llrs = job.llrs + array * shape.symbols * shape.bits, mean_exponent = job.summaries[2 * array];
    Metric metric;
    for_differences(array, candidate, [&](u32 place, u32 difference) {
      metric.add(llrs + (place + 1) * shape.bits, difference, mean_exponent);
    });
    if (metric.changes_a_known_bit() || (job.status[array] != FAILED && metric.sum >= job.metrics[array])) return;
    job.status[array] = BEYOND_RADIUS, job.metrics[array] = metric.sum, job.corrected[array] = i32(metric.changed);
    copy_array(shape, job.codewords, array, job.candidates, candidate);
  }

  // Visits (place, the bits that differ) wherever any do. Bytes are compared eight at a time.
  template <class Visit>
  CC_INLINE void for_differences(i64 array, i64 candidate, Visit visit) const {
    const SoftShape shape = plan.shape;
    const i64 ours = array * shape.symbols, theirs = candidate * shape.symbols;
    u32 place = 0;
    CC_ROLLED
    for (; shape.bits <= 8 && place + 8 <= shape.symbols; place += 8) {
      u64 bytes = load_little_endian(static_cast<const u8*>(job.hard) + ours + place) ^
                  load_little_endian(static_cast<const u8*>(job.candidates) + theirs + place);
      while (bytes) {
        const u32 byte = count_ones((bytes - 1) & ~bytes) / 8;
        visit(place + byte, u8(bytes >> 8 * byte));
        bytes &= ~(0xFFull << 8 * byte);
      }
    }
    CC_ROLLED
    for (; place < shape.symbols; ++place)
      visit(place, symbol_at(shape, job.hard, ours + place) ^ symbol_at(shape, job.candidates, theirs + place));
  }
};
