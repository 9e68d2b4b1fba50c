// A linear detector: a filter over the samples. A team takes each page.
#pragma once
#include "core/job.h"
#include "core/reals.h"

template <class Team, class F>
struct FilterKernel : KernelBase<Team, F, FilterJob> {
  CC_KERNEL_MEMBERS(FilterJob);
  const u32 pitch;
  i32* const samples;  // with zeros all round

  CC_INLINE FilterKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        pitch(round_up(plan.columns, I::width) + 2 * plan.reach),
        samples(arena.take<i32>(u64(plan.rows + 2 * plan.reach) * pitch)) {}

  CC_INLINE void run(const Group& group) {
    const u32 rows = plan.rows, columns = plan.columns, reach = plan.reach, side = 2 * reach + 1;
    const i64 start = group.array(0) * rows * columns;
    const float scale = real_of(plan.scale), gain = real_of(plan.gain);
    for (u32 held : team.warps(rows + 2 * reach)) {
      for (u32 place : team.in_warp(pitch)) {
        const u32 row = held - reach, column = place - reach;  // those before the first wrap round
        const bool is_inside = row < rows && column < columns;
        samples[u64(held) * pitch + place] =
            is_inside ? rounded(real_of(job.samples[start + i64(row) * columns + column]) * scale, MOST_SAMPLE) : 0;
      }
    }
    team.sync();
    const u32* const taps = plan.taps.data();
    for (u32 row : team.warps(rows)) {
      for (u32 column : team.in_warp(columns, I::width)) {
        typename I::V sum{};
        CC_ROLLED
        for (u32 down = 0; down < side; ++down) {
          const i32* const line = samples + u64(row + down) * pitch + column;
          CC_UNROLL_FOUR
          for (u32 across = 0; across < side; ++across) sum += I::load(line + across) * i32(taps[down * side + across]);
        }
        I::store_apart(job.llrs + start + i64(row) * columns + column, 1, I::bits(I::reals(sum) * gain),
                       columns - column);
      }
    }
  }

 private:
  using I = typename Team::Integers;
};
