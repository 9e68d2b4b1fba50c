// Product iteration with vetoes, for binary BCH lines. It gives the results of decoding/veto.h.
#pragma once
#include "bits/product.h"
#include "rules/veto.h"

template <class Team, class F>
struct BinaryVetoKernel : BinaryIteration<Team, F, BinaryVetoJob> {
  CC_KERNEL_MEMBERS(BinaryVetoJob);
  using Iteration = BinaryIteration<Team, F, Job>;
  using Lines = typename Iteration::Lines;
  using Pass = typename Iteration::Pass;
  Vetoes vetoes;

  CC_INLINE BinaryVetoKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Iteration(team, f, job, arena),
        vetoes(arena, this->height, this->width, greater(plan.along_rows.bch.radius, plan.along_columns.bch.radius),
               0) {}

  CC_INLINE void run(const Group& group) {
    vetoes.reset(team);
    if (!this->decode(group.array(0), *this)) this->copy_array(group.array(0), job.received, job.codewords);
  }

  static constexpr bool allows_retries = false;
  CC_INLINE void note_flip(u32 line, u32 power) const { vetoes.propose(team, line, power, 1); }
  CC_INLINE void review(i64 array, const Lines& lines, const Lines& crossing, Pass& pass) const {
    Reviewed reviewed{*this, array, lines, crossing, pass};
    vetoes.judge(team, &lines == &this->rows, reviewed);
  }

 private:
  // A pass, as the rule takes it. Its `errors` become the flips that stand, and those that were undone.
  struct Reviewed {
    const BinaryVetoKernel& kernel;
    const i64 array;
    const Lines &lines, &crossing;
    Pass& pass;

    CC_INLINE bool has_failed(u32 line) const { return lines.failures[line]; }
    CC_INLINE void refuse(u32) const { ++pass.failures; }
    CC_INLINE void take_back(u32 line, u32 power, u32) const {
      pass.changes += kernel.flip(array, lines, crossing, line, power);
      kernel.add_to_remainder(lines, line, power);
      --pass.errors;
    }
    CC_INLINE void note_undoing(u32, u32 count) const { pass.errors += 2 * count; }  // half makes up for taking back
  };
};
