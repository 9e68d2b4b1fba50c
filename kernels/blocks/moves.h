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
        const SymbolRun& run = runs[index];
        if (!plan.source_width && !plan.target_width)
          move_bytes(run, source, target);
        else if (plan.source_width == 1 && plan.target_width == 1 && run.source_stride == 1 && run.target_stride == 1)
          shift_bits(run, source, target);
        else
          move_symbols(run, source, target);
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

  // The bits that fill up a byte of the target, then whole bytes, then the rest.
  CC_INLINE void shift_bits(const SymbolRun run, const u8* source, u8* target) const {
    const u32 head = lesser(-run.target % 8, run.length), whole = (run.length - head) / 8, done = head + 8 * whole;
    const u32 shift = (run.source + head) % 8, tail = run.length - done;
    const u8* __restrict__ const from = source + (run.source + head) / 8;
    u8* __restrict__ const to = target + (run.target + head) / 8;
    if (!shift) team.copy_bytes(to, from, whole);
    for (u32 k : team.in_warp(shift ? whole : 0)) to[k] = u8((from[k] << 8 | from[k + u64(1)]) >> (8 - shift));
    if (!team.leads_warp()) return;
    if (head) set_stored_bits(target, run.target, head, stored_bits(source, run.source, head));
    if (tail) set_stored_bits(target, run.target + done, tail, stored_bits(source, run.source + done, tail));
  }

  CC_INLINE void move_symbols(const SymbolRun run, const u8* source, u8* target) const {
    const u32 from_width = plan.source_width, to_width = plan.target_width, unit = plan.unit;
    for (u32 k : writable(team, run.length, to_width)) {
      const u32 from = run.source + k * run.source_stride, to = run.target + k * run.target_stride;
      const u32 symbol = from_width ? symbol_at(source, from, from_width) : read_symbol<u32>(source, from, unit);
      if (to_width)
        set_symbol(target, to, to_width, symbol);
      else
        write_symbol<u32>(target, to, unit, unit == 1 ? lesser(symbol, 0xFF) : symbol);
    }
  }
};
