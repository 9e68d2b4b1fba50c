// Copies rectangles of each array, each times a constant: extracting messages, and twisted shifts.
#pragma once
#include "core/cells.h"

template <class Team, class F>
struct CopyKernel : KernelBase<Team, F, CopyJob> {
  CC_KERNEL_MEMBERS(CopyJob);
  CC_INLINE CopyKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const Alphabet& alphabet = f.tables.symbols;
    for (u32 index = 0; index < plan.rectangles.size; ++index) {
      const Rectangle rectangle = plan.rectangles[index];
      const u32 scale = plan.scales[index];
      for (u32 line : team.warps(group.count * rectangle.rows.value)) {
        const Divider::Result at = rectangle.rows.divide(line);
        const ArrayView<T> input(alphabet, job.input, group.array(at.quotient), plan.input_size);
        const ArrayView<T> output(alphabet, job.output, group.array(at.quotient), plan.output_size);
        const u32 from = rectangle.start + at.remainder * rectangle.row_stride,
                  to = rectangle.cell + at.remainder * rectangle.cell_row_stride;
        if (scale) {
          for (u32 j : team.in_warp(rectangle.columns.value))
            output.set(to + j, scaled(f.scalar(), input.get(from + j), scale));
        } else {
          team.copy_bytes(static_cast<u8*>(job.output) + (output.start + to) * alphabet.width,
                          static_cast<const u8*>(job.input) + (input.start + from) * alphabet.width,
                          rectangle.columns.value * alphabet.width);
        }
      }
    }
  }
};
