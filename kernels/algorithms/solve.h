// a x = b for a batch, with each system's rank and consistency. Free unknowns are zero, and so
// is all of x where there is no solution.
#pragma once
#include "algorithms/cells.h"
#include "algorithms/elimination.h"

// A team for each system.
template <class Team, class F>
struct SolveKernel : KernelBase<Team, F, SolvePlan> {
  CC_KERNEL_MEMBERS(SolvePlan);
  Echelon<F> system;

  CC_INLINE SolveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), system(arena, plan.unknowns, lesser(plan.unknowns, plan.equations)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    const u32 unknowns = plan.unknowns;
    const ArrayView<T> a(f.tables.symbols, job.input, array, u64(plan.equations) * unknowns);
    const ArrayView<T> b(f.tables.symbols, job.known, array, plan.equations);
    const ArrayView<T> x(f.tables.symbols, job.output, array, unknowns);
    system.reset(team, unknowns);
    for (u32 row = 0; row < plan.equations; ++row) {
      for (u32 column : team.each(unknowns)) system.equation[column] = T(a.get(i64(row) * unknowns + column));
      if (team.leads()) system.equation[unknowns] = T(b.get(row));
      system.add(team, f);
    }
    for (u32 column : team.each(unknowns)) x.set_symbol(column, 0);
    team.sync();
    for (u32 row : team.each(system.consistent ? system.rank : 0)) x.set(system.pivots[row], system.value(row));
    if (team.leads()) {
      job.counts[array] = i32(system.rank);
      job.status[array] = system.consistent;
    }
  }
};

// A lane for each system: far faster on a CPU while the systems are small. Row c of the basis
// is the equation that leads at column c, in the lanes that have one, and zero in the others.
template <class Team, class F>
struct SolveAcrossKernel : KernelBase<Team, F, SolvePlan> {
  CC_KERNEL_MEMBERS(SolvePlan);
  const u32 bits, equations, unknowns;
  Strip<T> matrix, sides, basis, solution;

  CC_INLINE SolveAcrossKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), bits(job.group_bits), equations(plan.equations), unknowns(plan.unknowns) {
    matrix = {arena.take<T>(u64(equations * unknowns) << bits), 1 << bits};
    sides = {arena.take<T>(equations << bits), 1 << bits};
    basis = {arena.take<T>(u64(unknowns * (unknowns + 1)) << bits), 1 << bits};
    solution = {arena.take<T>(unknowns << bits), 1 << bits};
  }

  CC_INLINE void run(const Group& group) {
    load_symbols(team, f, group, flat(equations * unknowns), job.input, matrix.at);
    load_symbols(team, f, group, flat(equations), job.known, sides.at);
    const F field = f;
    const V zero = F::splat(0);
    for (u32 c = 0; c < unknowns; ++c) {
      for (u32 j = c; j <= unknowns; ++j) F::store(basis_row(c)[j], zero);
    }
    V rank = zero, residue = zero;
    for (u32 row = 0; row < equations; ++row) {
      residue = residue | eliminate(field, matrix.from(row * unknowns), F::load(sides[row]), rank);
    }
    for (u32 c = unknowns; c--;) {
      V value = F::load(basis_row(c)[unknowns]);
      for (u32 j = c + 1; j < unknowns; ++j) {
        value = field.sub(value, field.mul(F::load(basis_row(c)[j]), F::load(solution[j])));
      }
      F::store(solution[c], keep(residue == zero, value));
    }
    store_symbols(team, f, group, flat(unknowns), job.output, solution.at, nullptr);
    for (u32 member = 0; member < group.count; ++member) {
      job.counts[group.array(member)] = i32(F::lane(rank, member));
      job.status[group.array(member)] = F::lane(residue, member) == 0;
    }
  }

 private:
  static CC_INLINE Block flat(u32 size) { return {0, size, {1, NONE, NONE}, {size, 0, 0}, 0, 0, 1}; }
  CC_INLINE Strip<T> basis_row(u32 column) const { return basis.from(column * (unknowns + 1)); }

  // Returns what is left of the right-hand side.
  CC_INLINE V eliminate(const F& field, const Strip<T> equation, V side, V& rank) const {
    const V zero = F::splat(0);
    const u32 count = unknowns;
    for (u32 c = 0; c < count; ++c) {
      const V lead = F::load(equation[c]);
      if (!any(lead != zero)) continue;
      const Strip<T> row = basis_row(c);
      const Mask fresh = (lead != zero) & (F::load(row[c]) == zero);
      if (any(fresh)) {
        const typename F::Factor inverse = field.factor(keep(fresh, field.inverse(lead)));
        for (u32 j = c; j < count; ++j) F::store(row[j], F::load(row[j]) | field.times(inverse, F::load(equation[j])));
        F::store(row[count], F::load(row[count]) | field.times(inverse, side));
        rank = counted(rank, fresh);
      }
      const typename F::Factor factor = field.factor(lead);
      for (u32 j = c + 1; j < count; ++j) {
        F::store(equation[j], field.sub(F::load(equation[j]), field.times(factor, F::load(row[j]))));
      }
      side = field.sub(side, field.times(factor, F::load(row[count])));
    }
    return side;
  }
};
