// a x = b for a batch, by Gaussian elimination, with each system's rank and consistency.
//
// 1. Bring [a | b] to echelon form.
// 2. The system is consistent unless an equation has become 0 = nonzero.
// 3. Read x off the pivots. Free unknowns are zero, and so is all of x where there is no solution.
#pragma once
#include "core/cells.h"
#include "linear/elimination.h"

// A team for each system.
template <class Team, class F>
struct SolveKernel : KernelBase<Team, F, SolveJob> {
  CC_KERNEL_MEMBERS(SolveJob);
  Echelon<F> system;

  CC_INLINE SolveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), system(arena, plan.unknowns, lesser(plan.unknowns, plan.equations)) {}

  CC_INLINE void run(const Group& group) {
    add_equations(group.array(0));
    report(group.array(0));
  }

 private:
  // Steps 1 and 2.
  CC_INLINE void add_equations(i64 array) {
    const u32 unknowns = plan.unknowns;
    const ArrayView<T> a(f.tables.symbols, job.a, array, u64(plan.equations) * unknowns);
    const ArrayView<T> b(f.tables.symbols, job.b, array, plan.equations);
    system.reset(team, unknowns);
    for (u32 row = 0; row < plan.equations; ++row) {
      for (u32 column : team.each(unknowns)) system.equation[column] = T(a.get(i64(row) * unknowns + column));
      if (team.leads()) system.equation[unknowns] = T(b.get(row));
      system.add(team, f);
    }
  }

  // Step 3.
  CC_INLINE void report(i64 array) const {
    const ArrayView<T> x(f.tables.symbols, job.x, array, plan.unknowns);
    for (u32 column : team.each(plan.unknowns)) x.set_symbol(column, 0);
    team.sync();
    for (u32 row : team.each(system.consistent ? system.rank : 0)) x.set(system.pivots[row], system.value(row));
    if (team.leads()) {
      job.rank[array] = i32(system.rank);
      job.consistent[array] = system.consistent;
    }
  }
};

// A lane for each system: far faster on a CPU while the systems are small. Row c of the basis is
// the equation that leads at column c, in the lanes that have one, and zero in the others. An
// equation that has served as a pivot has cancelled itself, so it needs no mark.
template <class Team, class F>
struct SolveAcrossKernel : KernelBase<Team, F, SolveJob> {
  CC_KERNEL_MEMBERS(SolveJob);
  const u32 bits, equations, unknowns;
  Strided<T> matrix, basis, solution;  // the matrix goes column by column, and ends with b
  typename F::Operand* leads;
  u32* led_rows;

  CC_INLINE SolveAcrossKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), bits(job.group_bits), equations(plan.equations), unknowns(plan.unknowns) {
    matrix = {arena.take<T>(u64(equations * (unknowns + 1)) << bits), 1 << bits};
    basis = {arena.take<T>(u64(unknowns * (unknowns + 1)) << bits), 1 << bits};
    solution = {arena.take<T>(unknowns << bits), 1 << bits};
    leads = arena.take<typename F::Operand>(equations);
    led_rows = arena.take<u32>(equations);
  }

  CC_INLINE void run(const Group& group) {
    load_symbols(team, f, group, by_columns(equations, unknowns), job.a, matrix.at);
    load_symbols(team, f, group, by_columns(1, equations), job.b, column(unknowns).at);
    const F field = f;
    V rank = F::splat(0);
    for (u32 c = 0; c < unknowns; ++c) {
      rank = counted(rank, take_pivot(field, c));
      eliminate(field, c);
    }
    const V residue = remaining_right_sides();
    substitute_back(field, residue == F::splat(0));
    store_symbols(team, f, group, by_columns(1, unknowns), job.x, solution.at, nullptr);
    for (u32 member = 0; member < group.count; ++member) {
      job.rank[group.array(member)] = i32(F::lane(rank, member));
      job.consistent[group.array(member)] = F::lane(residue, member) == 0;
    }
  }

 private:
  static CC_INLINE Rectangle by_columns(u32 rows, u32 columns) {
    return {0, columns, {rows, 0, 0}, {columns, 0, 0}, 0, 1, i32(rows)};
  }
  CC_INLINE Strided<T> column(u32 c) const { return matrix.from(c * equations); }
  CC_INLINE Strided<T> basis_row(u32 c) const { return basis.from(c * (unknowns + 1)); }

  // Step 1 for one column. Returns the lanes that have a pivot there.
  CC_INLINE Mask take_pivot(const F& field, u32 c) const {
    const Strided<T> pivot = basis_row(c);
    const u32 last = unknowns;
    Mask found = F::first(0);
    for (u32 j = c; j <= last; ++j) F::store(pivot[j], F::splat(0));
    for (u32 row = 0; row < equations && any(!found); ++row) {
      const Strided<T> equation = matrix.from(row).every(i32(equations));
      const Mask taken = (F::load(equation[c]) != F::splat(0)) & !found;
      if (!any(taken)) continue;
      for (u32 j = c; j <= last; ++j) F::store(pivot[j], F::load(pivot[j]) | keep(taken, F::load(equation[j])));
      found = found | taken;
    }
    const typename F::Factor inverse = field.factor(field.inverse(F::load(pivot[c])));
    for (u32 j = c + 1; j <= last; ++j) F::store(pivot[j], field.times(inverse, F::load(pivot[j])));
    return found;
  }

  // Both sides of each product are prepared once, and used along a whole row or column.
  CC_INLINE void eliminate(const F& field, u32 c) const {
    typename F::Operand* const operands = leads;
    u32* const rows = led_rows;
    u32 count = 0;
    for (u32 row = 0; row < equations; ++row) {
      const V lead = F::load(column(c)[row]);
      if (!any(lead != F::splat(0))) continue;
      operands[count] = field.operand(lead);
      rows[count++] = row << bits;
    }
    for (u32 j = c + 1; j <= unknowns; ++j) {
      const typename F::Factor factor = field.factor(F::load(basis_row(c)[j]));
      T* const entries = column(j).at;
      for (u32 k = 0; k < count; ++k) {
        F::store(entries + rows[k], field.sub(F::load(entries + rows[k]), field.times(factor, operands[k])));
      }
    }
  }

  // Step 2: all left sides are zero by now.
  CC_INLINE V remaining_right_sides() const {
    V residue = F::splat(0);
    for (u32 row = 0; row < equations; ++row) residue = residue | F::load(column(unknowns)[row]);
    return residue;
  }

  // Step 3.
  CC_INLINE void substitute_back(const F& field, Mask consistent) const {
    for (u32 c = unknowns; c--;) {
      const V known = dot(field, basis_row(c).from(c + 1), solution.from(c + 1), unknowns - c - 1);
      F::store(solution[c], keep(consistent, field.sub(F::load(basis_row(c)[unknowns]), known)));
    }
  }
};
