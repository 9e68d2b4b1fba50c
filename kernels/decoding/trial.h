// A trial decodes arrays apart from their result so far, which its codeword may then replace.
#pragma once
#include "decoding/reporting.h"

template <class Team, class F>
struct StartTrialKernel : KernelBase<Team, F, StartTrialJob> {
  CC_KERNEL_MEMBERS(StartTrialJob);
  CC_INLINE StartTrialKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    copy_array(team, f, job.received, job.candidates, group.array(0), plan.size);
    if (team.leads()) job.trial_status[group.array(0)] = FAILED;
  }
};

template <class Team, class F>
struct AdoptKernel : KernelBase<Team, F, AdoptJob> {
  CC_KERNEL_MEMBERS(AdoptJob);
  const u32 size;
  u32* const error_counts;  // for each row, and then for each column

  CC_INLINE AdoptKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), size(plan.rows * plan.columns), error_counts(arena.take<u32>(plan.rows + plan.columns)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    const bool has_codeword = team.any(job.status[array] == BEYOND_RADIUS);
    if (team.leads() && !has_codeword) job.status[array] = FAILED;
    if (job.trial_status[array] > BEYOND_RADIUS) return;
    const Damage damage = damage_of(team, f, job, job.candidates, array, size);
    if (has_codeword && damage_of(team, f, job, job.codewords, array, size).errors <= damage.errors) return;
    const u8 status = status_of(plan.guarantee, damage);
    if (status == FAILED || (plan.plausibility.size && !is_plausible(plan.plausibility[0], array, damage))) return;
    copy_array(team, f, job.candidates, job.codewords, array, size);
    if (!team.leads()) return;
    job.status[array] = status == BEYOND_RADIUS ? u8(plan.beyond_radius) : status;
    job.corrected[array] = i32(damage.changed);
  }

 private:
  CC_INLINE bool is_plausible(const Plausibility& test, i64 array, Damage damage) const {
    if (damage.errors <= test.most_errors[lesser(damage.erased, test.most_errors.size - 1)]) return true;
    count_errors_by_line(array);
    const u32 rows = count_nonzero(error_counts, plan.rows),
              columns = count_nonzero(error_counts + plan.rows, plan.columns);
    return test.row_costs[rows] + test.column_costs[columns] + rows * columns + damage.erased <= test.budget;
  }

  CC_INLINE void count_errors_by_line(i64 array) const {
    const ArrayView<T> received(f.tables.symbols, job.received, array, size);
    const ArrayView<T> candidate(f.tables.symbols, job.candidates, array, size);
    for (u32 line : team.each(plan.rows + plan.columns)) error_counts[line] = 0;
    team.sync();
    for (u32 row : team.warps(plan.rows)) {
      for (u32 column : team.in_warp(plan.columns)) {
        const u32 position = row * plan.columns + column;
        if (received.symbol(position) == candidate.symbol(position)) continue;
        if (job.erasures && job.erasures[array * size + position]) continue;
        team.claim(error_counts + row), team.claim(error_counts + plan.rows + column);
      }
    }
    team.sync();
  }

  CC_INLINE u32 count_nonzero(const u32* entries, u32 count) const {
    u32 set = 0;
    for (u32 index : team.each(count)) set += entries[index] != 0;
    return team.sum(set);
  }
};
