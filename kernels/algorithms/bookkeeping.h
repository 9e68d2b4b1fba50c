// Kernels that move symbols or pick arrays.
#pragma once
#include "algorithms/cells.h"

// Copies blocks of each array, each times a constant: extracting messages, and twisted shifts.
template <class Team, class F>
struct CopyKernel : KernelBase<Team, F, CopyPlan> {
  CC_KERNEL_MEMBERS(CopyPlan);
  CC_INLINE CopyKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const Alphabet& alphabet = f.tables.symbols;
    for (u32 index = 0; index < plan.blocks.size; ++index) {
      const Block block = plan.blocks[index];
      const u32 scale = plan.scales[index];
      for (u32 line : team.rows(group.count * block.rows.value)) {
        const Divider::Result at = block.rows.divide(line);
        const ArrayView<T> input(alphabet, job.input, group.array(at.quotient), plan.input_size);
        const ArrayView<T> output(alphabet, job.output, group.array(at.quotient), plan.output_size);
        const u32 from = block.start + at.remainder * block.row_stride,
                  to = block.cell + at.remainder * block.cell_row_stride;
        if (scale) {
          for (u32 j : team.along_row(block.columns.value))
            output.set(to + j, scaled(f.scalar(), input.get(from + j), scale));
        } else {
          team.copy_row(static_cast<u8*>(job.output) + (output.start + to) * alphabet.width,
                        static_cast<const u8*>(job.input) + (input.start + from) * alphabet.width,
                        block.columns.value * alphabet.width);
        }
      }
    }
  }
};

// Lists the arrays that the next stage should take, so that its lanes are full.
template <class Team, class F>
struct SelectKernel : KernelBase<Team, F, SelectPlan> {
  CC_KERNEL_MEMBERS(SelectPlan);
  static constexpr bool writes_chosen = true;
  CC_INLINE SelectKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const u8* status = job.status + group.first;
    const u32 wanted = plan.status, size = plan.size;
    if (plan.erasure_filter == EITHER) {
      for (u32 member : team.each(group.count)) {
        if (status[member] == wanted) choose(group.first + member);
      }
      return;
    }
    for (u32 member : team.rows(group.count)) {
      if (status[member] != wanted) continue;
      const u8* erasures = job.erasures + (group.first + member) * size;
      u8 seen = 0;
      for (u32 position : team.along_row(size)) seen |= erasures[position];
      if (team.any_in_row(seen != 0) != (plan.erasure_filter == WITH_ERASURES)) continue;
      if (team.leads_row()) choose(group.first + member);
    }
  }

 private:
  CC_INLINE void choose(i64 array) const { job.chosen[1 + team.claim(job.chosen)] = u32(array); }
};
