// Product iteration with vetoes, on lines of symbols.
#pragma once
#include "decoding/product.h"
#include "rules/veto.h"

template <class Team, class F>
struct VetoKernel : ProductIteration<Team, F, VetoJob> {
  CC_KERNEL_MEMBERS(VetoJob);
  using Iteration = ProductIteration<Team, F, Job>;
  using Pass = typename Iteration::Pass;
  Vetoes vetoes;

  CC_INLINE VetoKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Iteration(team, f, job, arena), vetoes(arena, this->rows, this->columns, most_changes(), this->bits) {}

  CC_INLINE void run(const Group& group) {
    vetoes.reset(team);
    this->decode(group, [&](const Pass& pass) CC_LAMBDA { review(pass); });
  }

 private:
  // A pass, as the rule takes it.
  struct Reviewed {
    const F& f;
    Strided<T> decoded;
    T *failures, *has_corrected;

    CC_INLINE bool has_failed(u32 slot) const { return failures[slot]; }
    CC_INLINE void refuse(u32 slot) const { failures[slot] = 1, has_corrected[slot] = 0; }
    CC_INLINE void take_back(u32 slot, u32 position, u32 value) const {
      decoded[position][slot] = T(f.scalar().sub(decoded[position][slot], value));
    }
    CC_INLINE void note_undoing(u32 slot, u32) const { has_corrected[slot] = 1; }
  };

  CC_INLINE u32 most_changes() const {
    const u32 limit = greater(cost_limit(plan.along_rows.length, if_extended(plan.row_extension)),
                              cost_limit(plan.along_columns.length, if_extended(plan.column_extension)));
    return job.erasures ? limit : limit / 2;
  }

  CC_OUTLINE void review(const Pass pass) const {
    const i32 stride = i32(this->pitch(pass.on_rows));
    const Strided<T> received{this->current, stride}, decoded{this->spare, stride};
    const auto s = f.scalar();
    for (u32 x : team.lanes(pass.lanes)) {
      const Mask proposes = this->active_lines(pass, x) & (F::load(this->has_corrected() + x) != F::splat(0));
      for (u32 j = 0, length = any(proposes) ? pass.length : 0; j < length; ++j) {
        F::for_each(proposes & (F::load(received[j] + x) != F::load(decoded[j] + x)), [&](u32 lane) CC_LAMBDA {
          vetoes.propose(team, x + lane, j, s.sub(decoded[j][x + lane], received[j][x + lane]));
        });
      }
    }
    Reviewed reviewed{f, decoded, pass.failures, this->has_corrected()};
    vetoes.judge(team, pass.on_rows, reviewed);
  }
};
