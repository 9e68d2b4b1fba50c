// Method III: solves for the codeword's spectrum outside the zeros. The plan has the inverses of those points.
//
// 1. Each position outside E gives one equation: the inverse transform there is the received symbol.
// 2. If the system has exactly one solution, its inverse transform gives the symbols on E.
#pragma once
#include "decoding/method.h"
#include "linear/elimination.h"

template <class Team, class F>
struct FrequencyKernel : MethodKernel<Team, F, FrequencyJob> {
  CC_KERNEL_MEMBERS(FrequencyJob);
  using Method = MethodKernel<Team, F, Job>;
  Echelon<F> system;

  CC_INLINE FrequencyKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, 0), system(arena, plan.row_points.size, plan.row_points.size) {}

  CC_INLINE void run(const Group& group) {
    if (!this->list_set(group, 0)) return;
    add_equations();
    if (!this->accept(system.consistent, system.rank == plan.row_points.size)) return;
    fill_in_set();
    this->finish();
  }

 private:
  CC_INLINE void write_inverse_transform_at(u32 i, u32 j) const {
    for (u32 point : team.each(plan.row_points.size)) system.equation[point] = this->weight(point, i, j);
  }

  // Step 1. A position that shortening removed holds zero.
  CC_INLINE void add_equations() {
    const u32 unknowns = plan.row_points.size, columns = plan.columns.value;
    system.reset(team, unknowns);
    for (u32 i = 0; i < plan.full_rows && system.consistent; ++i) {
      for (u32 j = 0; j < plan.full_columns && system.consistent; ++j) {
        const bool stored = i < plan.rows && j < columns;
        if (stored && this->in_set(i, j)) continue;
        write_inverse_transform_at(i, j);
        if (team.leads()) system.equation[unknowns] = stored ? T(this->start().get(i * columns + j)) : T(0);
        system.add(team, f);
      }
    }
  }

  // Step 2.
  CC_INLINE void fill_in_set() const {
    const u32 columns = plan.columns.value;
    for (u32 i = 0; i < plan.rows; ++i) {
      for (u32 j = 0; j < columns; ++j) {
        if (!this->in_set(i, j)) continue;
        write_inverse_transform_at(i, j);
        team.sync();
        const u32 symbol = system.evaluate(team, f);
        if (team.leads()) this->view(job.codewords).set(i * columns + j, symbol);
      }
    }
  }
};
