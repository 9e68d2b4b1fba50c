// Method II: solves for the error values themselves.
//
// 1. Each zero of the code gives one equation: the errors' value there is the syndrome.
// 2. If the system has exactly one solution, subtract it.
#pragma once
#include "decoding/method.h"
#include "linear/elimination.h"

template <class Team, class F, class MethodJob>
struct TimeMethod : MethodKernel<Team, F, MethodJob> {
  CC_KERNEL_MEMBERS(MethodJob);
  using Method = MethodKernel<Team, F, Job>;
  Echelon<F> system;

  CC_INLINE TimeMethod(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, job.plan->most),
        system(arena, plan.most, lesser(plan.most, plan.row_points.size)) {}

  // Step 1.
  CC_INLINE void add_equations() {
    const u32 unknowns = this->set_size, points = plan.row_points.size;
    const ArrayView<T> syndromes = this->syndromes();
    system.reset(team, unknowns);
    for (u32 point = 0; point < points && system.consistent; ++point) {
      for (u32 slot : team.each(unknowns)) {
        system.equation[slot] = this->weight(point, this->set_rows[slot], this->set_columns[slot]);
      }
      if (team.leads()) system.equation[unknowns] = T(syndromes.get(point));
      system.add(team, f);
    }
  }

  // Step 2.
  CC_INLINE void subtract_solution() const {
    for (u32 row : team.each(this->set_size)) this->subtract(system.pivots[row], system.value(row));
    this->finish();
  }
};

template <class Team, class F>
struct TimeKernel : TimeMethod<Team, F, TimeJob> {
  CC_KERNEL_MEMBERS(TimeJob);
  using TimeMethod<Team, F, Job>::TimeMethod;

  CC_INLINE void run(const Group& group) {
    if (!this->list_set(group, plan.most)) return;
    if (plan.codewords_only && has_nonzero_syndrome()) return;
    const auto solve = [&]() CC_LAMBDA { return this->add_equations(), this->system.consistent; };
    if (this->solve_unless_ambiguous(solve) && this->accept(true, this->system.rank == this->set_size))
      this->subtract_solution();
  }

 private:
  CC_INLINE bool has_nonzero_syndrome() const {
    const ArrayView<T> syndromes = this->syndromes();
    bool nonzero = false;
    for (u32 point : team.each(plan.row_points.size)) nonzero |= syndromes.symbol(point) != 0;
    return team.any(nonzero);
  }
};
