// The paper's three methods for the error values on a set E, with a team for each array.
#pragma once
#include "linear/elimination.h"
#include "decoding/verdict.h"

// Gathers E, and turns a method's answer into a status.
template <class Team, class F, class MethodJob>
struct MethodKernel : KernelBase<Team, F, MethodJob> {
  CC_KERNEL_MEMBERS(MethodJob);
  const u32 size;
  u32 *set_rows, *set_columns, *counter;
  u32 set_size;
  i64 array;

  CC_INLINE MethodKernel(const Team& team, const F& f, const Job& job, Arena& arena, u32 listed)
      : Base(team, f, job),
        size(plan.rows * plan.columns.value),
        set_rows(arena.take<u32>(listed)),
        set_columns(arena.take<u32>(listed)),
        counter(arena.take<u32>(1)) {}

  CC_INLINE ArrayView<T> view(const void* symbols) const { return {f.tables.symbols, symbols, array, size}; }
  CC_INLINE ArrayView<T> start() const { return view(plan.starts_from_guess ? job.guess : job.received); }
  CC_INLINE ArrayView<T> syndromes() const { return {f.tables.elements, job.syndromes, array, plan.row_points.size}; }

  CC_INLINE bool in_set(u32 i, u32 j) const {
    const u32 position = i * plan.columns.value + j;
    if (plan.erasures_in_set && job.erasures && job.erasures[array * size + position]) return true;
    if (job.flagged_lines) {
      const u8* flags = job.flagged_lines + array * (plan.rows + plan.columns.value);
      return flags[i] && flags[plan.rows + j];
    }
    return job.guess && view(job.guess).symbol(position) != view(job.received).symbol(position);
  }

  // Lists E in no particular order. Returns whether its size is one that this stage takes.
  CC_OUTLINE bool gather(const Group& group, u32 listed) {
    array = group.array(0);
    if (team.leads()) *counter = 0;
    team.sync();
    for (u32 i : team.warps(plan.rows)) {
      for (u32 j : team.in_warp(plan.columns.value)) {
        if (!in_set(i, j)) continue;
        const u32 slot = team.claim(counter);
        if (slot < listed) set_rows[slot] = i, set_columns[slot] = j;
      }
    }
    team.sync();
    set_size = *counter;
    return plan.fewest <= set_size && set_size <= plan.most;
  }

  CC_INLINE u32 exponent(u32 point, u32 i, u32 j) const {
    return f.exponents.reduce(u64(plan.row_points[point]) * i + u64(plan.column_points[point]) * j);
  }
  CC_INLINE u32 position(u32 slot) const { return set_rows[slot] * plan.columns.value + set_columns[slot]; }

  // Returns whether there is exactly one solution, and then readies the output for it.
  CC_INLINE bool decide(bool consistent, bool unique) const {
    if (consistent && !unique && team.leads() && !plan.guarantee.bounded && !plan.starts_from_guess) {
      job.status[array] = AMBIGUOUS;
    }
    if (consistent && unique && plan.starts_from_guess) {
      for (u32 index : team.each(size)) view(job.codewords).set_symbol(index, start().symbol(index));
      team.sync();
    }
    return consistent && unique;
  }

  CC_INLINE void subtract(u32 slot, u32 error) const {
    view(job.codewords).set(position(slot), f.scalar().sub(start().get(position(slot)), error));
  }
  CC_INLINE void finish() const { settle(team, f, job, plan.guarantee, array, size); }
};

// Method I tries every pattern of values on E against the syndromes at the essential zeros.
// The patterns on the first few positions lie in lanes; a match at the first zero is then
// compared at all of them.
template <class Team, class F>
struct ExhaustiveKernel : MethodKernel<Team, F, ExhaustiveJob> {
  CC_KERNEL_MEMBERS(ExhaustiveJob);
  using Method = MethodKernel<Team, F, Job>;
  static constexpr u32 most_in_lanes = 2048;
  T* partial;
  u32 *matches, *match;

  CC_INLINE ExhaustiveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, 24),
        partial(arena.take<T>(most_in_lanes)),
        matches(arena.take<u32>(1)),
        match(arena.take<u32>(1)) {}

  CC_INLINE u32 digit(u32& pattern) const {
    const Divider::Result split = plan.symbols.divide(pattern);
    pattern = split.quotient;
    return FieldBase<Single<T>>::map(f.tables.symbols.inward, split.remainder);
  }

  CC_OUTLINE u32 syndrome(u32 point, u32 pattern, u32 slot) const {
    const auto& s = f.scalar();
    u32 sum = 0;
    for (; pattern; ++slot) {
      sum =
          s.madd(sum, s.prepare(digit(pattern)), this->exponent(point, this->set_rows[slot], this->set_columns[slot]));
    }
    return sum;
  }

  CC_INLINE void confirm(u32 pattern) const {
    for (u32 point = 1; point < plan.row_points.size; ++point) {
      if (syndrome(point, pattern, 0) != this->syndromes().get(point)) return;
    }
    if (team.claim(matches) == 0) *match = pattern;
  }

  CC_INLINE void run(const Group& group) {
    if (!this->gather(group, 24)) return;
    if (!plan.row_points.size) {  // no checks, so every pattern fits
      if (this->decide(true, this->set_size == 0)) this->finish();
      return;
    }
    u32 inner = 1, outer = 1, inner_slots = 0;
    for (u32 slot = 0; slot < this->set_size; ++slot) {
      const bool fits = u64(inner) * plan.symbols.value <= most_in_lanes;
      (fits ? inner : outer) *= plan.symbols.value;
      inner_slots += fits;
    }
    if (team.leads()) *matches = 0;
    for (u32 pattern : team.each(inner)) partial[pattern] = T(syndrome(0, pattern, 0));
    team.sync();
    u32 found = 0;
    for (u32 high = 0; high < outer && found < 2; ++high) {
      const u32 target = f.scalar().sub(this->syndromes().get(0), syndrome(0, high, inner_slots));
      bool hit = false;
      for (u32 x : team.lanes(inner)) {
        if (!any(F::first(inner - x) & (F::load(partial + x) == F::splat(target)))) continue;
        hit = true;
        for (u32 low = x; low < lesser(x + F::width, inner); ++low) {
          if (partial[low] == target) confirm(high * inner + low);
        }
      }
      if (team.any(hit)) {
        found = *matches;
        team.sync();
      }
    }
    if (!this->decide(found != 0, found == 1)) return;
    if (team.leads()) {
      u32 pattern = *match;
      for (u32 slot = 0; slot < this->set_size; ++slot) this->subtract(slot, digit(pattern));
    }
    this->finish();
  }
};

// Method II: the unknowns are the error values, with one equation for each zero.
template <class Team, class F>
struct TimeKernel : MethodKernel<Team, F, TimeJob> {
  CC_KERNEL_MEMBERS(TimeJob);
  using Method = MethodKernel<Team, F, Job>;
  Echelon<F> system;

  CC_INLINE TimeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, job.plan->most),
        system(arena, plan.most, lesser(plan.most, plan.row_points.size)) {}

  CC_INLINE void run(const Group& group) {
    if (!this->gather(group, plan.most)) return;
    const auto& s = f.scalar();
    const u32 unknowns = this->set_size, points = plan.row_points.size;
    const ArrayView<T> syndromes = this->syndromes();
    if (plan.codewords_only) {
      bool damaged = false;
      for (u32 point : team.each(points)) damaged |= syndromes.symbol(point) != 0;
      if (team.any(damaged)) return;
    }
    system.reset(team, unknowns);
    for (u32 point = 0; point < points && system.consistent; ++point) {
      for (u32 slot : team.each(unknowns)) {
        system.equation[slot] = T(s.power(this->exponent(point, this->set_rows[slot], this->set_columns[slot])));
      }
      if (team.leads()) system.equation[unknowns] = T(syndromes.get(point));
      system.add(team, f);
    }
    if (!this->decide(system.consistent, system.rank == unknowns)) return;
    for (u32 row : team.each(unknowns)) this->subtract(system.pivots[row], system.value(row));
    this->finish();
  }
};

// Method III: the unknowns are the spectrum outside the zeros, with one equation for each
// position outside E. The plan's points are the inverses of those spectrum points.
template <class Team, class F>
struct FrequencyKernel : MethodKernel<Team, F, FrequencyJob> {
  CC_KERNEL_MEMBERS(FrequencyJob);
  using Method = MethodKernel<Team, F, Job>;
  Echelon<F> system;

  CC_INLINE FrequencyKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, 0), system(arena, plan.row_points.size, plan.row_points.size) {}

  CC_INLINE void inverse_transform_at(u32 i, u32 j) const {
    const auto& s = f.scalar();
    for (u32 point : team.each(plan.row_points.size)) system.equation[point] = T(s.power(this->exponent(point, i, j)));
  }

  CC_INLINE void run(const Group& group) {
    if (!this->gather(group, 0)) return;
    const u32 unknowns = plan.row_points.size, columns = plan.columns.value;
    system.reset(team, unknowns);
    for (u32 i = 0; i < plan.full_rows && system.consistent; ++i) {
      for (u32 j = 0; j < plan.full_columns && system.consistent; ++j) {
        const bool stored = i < plan.rows && j < columns;
        if (stored && this->in_set(i, j)) continue;
        inverse_transform_at(i, j);
        if (team.leads()) system.equation[unknowns] = stored ? T(this->start().get(i * columns + j)) : T(0);
        system.add(team, f);
      }
    }
    if (!this->decide(system.consistent, system.rank == unknowns)) return;
    for (u32 i = 0; i < plan.rows; ++i) {
      for (u32 j = 0; j < columns; ++j) {
        if (!this->in_set(i, j)) continue;
        inverse_transform_at(i, j);
        team.sync();
        const u32 symbol = system.evaluate(team, f);
        if (team.leads()) this->view(job.codewords).set(i * columns + j, symbol);
      }
    }
    this->finish();
  }
};
