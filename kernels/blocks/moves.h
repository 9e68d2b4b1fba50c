// Gathers words and data from blocks, and lays them back, as runs of evenly spaced symbols.
#pragma once
#include "blocks/common.h"

struct SymbolRun {
  u32 source, source_stride, target, target_stride, length;  // a stride that goes backwards wraps round
};

template <class Team, class F>
struct MoveKernel : KernelBase<Team, F, MoveJob> {
  CC_KERNEL_MEMBERS(MoveJob);
  CC_INLINE MoveKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const SymbolRun* const runs = plan.runs.template data<SymbolRun>();
    const u32 count = plan.runs.size / 5;
    for (u32 member : team.warps(group.count)) {
      const u8* const source = job.source + group.array(member) * plan.source_size;
      u8* const target = job.target + group.array(member) * plan.target_size;
      team.copy_bytes(target + plan.blank_start, plan.blank.data(), plan.blank.size);
      team.sync_warp();
      for (u32 index = 0; index < count; ++index) {
        if (plan.source_in_bits || plan.target_in_bits)
          move_bits(runs[index], source, target);
        else
          move_bytes(runs[index], source, target);
      }
    }
  }

 private:
  CC_INLINE void move_bytes(const SymbolRun run, const u8* source, u8* target) const {
    if (run.target_stride == 1)
      return team.gather_bytes(target + run.target, source + run.source, i32(run.source_stride), run.length);
    for (u32 k : team.in_warp(run.length))
      target[run.target + k * run.target_stride] = source[run.source + k * run.source_stride];
  }

  CC_INLINE void move_bits(const SymbolRun run, const u8* source, u8* target) const {
    const bool from_bits = plan.source_in_bits, to_bits = plan.target_in_bits;
    for (u32 k : writable(team, run.length, to_bits))
      set_symbol(target, run.target + k * run.target_stride, to_bits,
                 symbol_at(source, run.source + k * run.source_stride, from_bits));
  }
};
