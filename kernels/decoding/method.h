// What the three methods for the error values on a set E have in common, with a team for each array.
// They are those of Sagar, Patel and Garani; docs/paper.md runs their examples.
#pragma once
#include "decoding/reporting.h"

// Lists E, and turns a method's answer into a status.
template <class Team, class F, class MethodJob>
struct MethodKernel : KernelBase<Team, F, MethodJob> {
  CC_KERNEL_MEMBERS(MethodJob);
  const u32 size;
  u32 *set_rows, *set_columns, *listed_count;
  u32 set_size;
  i64 array;

  CC_INLINE MethodKernel(const Team& team, const F& f, const Job& job, Arena& arena, u32 capacity)
      : Base(team, f, job),
        size(plan.rows * plan.columns.value),
        set_rows(arena.take<u32>(capacity)),
        set_columns(arena.take<u32>(capacity)),
        listed_count(arena.take<u32>(1)) {}

  CC_INLINE ArrayView<T> view(const void* symbols) const { return {f.tables.symbols, symbols, array, size}; }
  CC_INLINE ArrayView<T> start() const { return view(plan.starts_from_guess ? job.guess : job.received); }
  CC_INLINE ArrayView<T> syndromes() const { return {f.tables.elements, job.syndromes, array, plan.row_points.size}; }

  CC_INLINE bool is_erased(u32 position) const { return job.erasures && job.erasures[array * size + position]; }
  CC_INLINE bool is_changed(u32 position) const {
    return view(job.guess).symbol(position) != view(job.received).symbol(position);
  }

  CC_INLINE bool in_set(u32 i, u32 j) const {
    const u32 position = i * plan.columns.value + j;
    if (plan.erasures_in_set && is_erased(position)) return true;
    if (job.flagged_lines) {
      const u8* flags = job.flagged_lines + array * (plan.rows + plan.columns.value);
      return flags[i] && flags[plan.rows + j] && (!plan.unfilled_only || is_erased(position));
    }
    return job.guess && is_changed(position);
  }

  // Visits the columns in which a row may have positions of E. Where all those are erased, a CPU finds them in vectors.
  template <class Visit>
  CC_INLINE void for_candidates(u32 i, Visit visit) const {
    const u32 columns = plan.columns.value;
    if (!plan.erasures_in_set && !job.flagged_lines[array * (plan.rows + columns) + i]) return;
    u32 first = 0;
    if constexpr (F::width > 1) {
      using Bytes = typename Team::Bytes;
      const bool are_erased = job.erasures && (plan.unfilled_only || !(job.flagged_lines || job.guess));
      for (; are_erased && first + Bytes::width <= columns; first += Bytes::width) {
        const auto flags = Bytes::load(job.erasures + array * size + i * columns + first);
        Bytes::for_each(flags != Bytes::splat(0), [&](u32 lane) { visit(first + lane); });
      }
    }
    for (u32 offset : team.in_warp(columns - first)) visit(first + offset);
  }

  // Lists E in no particular order. Returns whether its size is one that this stage takes.
  CC_OUTLINE bool list_set(const Group& group, u32 capacity) {
    array = group.array(0);
    if (plan.unfilled_only && damage_of(team, f, job, job.guess, array, size).errors) return false;
    if (team.leads()) *listed_count = 0;
    team.sync();
    for (u32 i : team.warps(plan.rows)) {
      if (F::width > 1 && *listed_count > plan.most) break;
      for_candidates(i, [&](u32 j) {
        if (!in_set(i, j)) return;
        const u32 slot = team.claim(listed_count);
        if (slot < capacity) set_rows[slot] = i, set_columns[slot] = j;
      });
    }
    team.sync();
    set_size = *listed_count;
    return plan.fewest <= set_size && set_size <= plan.most;
  }

  // The exponent of a position's weight at a point, or NONE where that is zero.
  CC_INLINE u32 exponent(u32 point, u32 i, u32 j) const {
    if (!is_extended(lesser(plan.border_row, plan.border_column) != NONE))
      return f.exponents.reduce(u64(plan.row_points[point]) * i + u64(plan.column_points[point]) * j);
    const auto factor = [&](u32 place, u32 its_point, u32 border, u32 border_log) {
      return place == border ? border_log : f.exponents.product(its_point, place - (place > border));
    };
    const u32 down = factor(i, plan.row_points[point], plan.border_row, plan.row_border_logs[point]);
    const u32 across = factor(j, plan.column_points[point], plan.border_column, plan.column_border_logs[point]);
    return greater(down, across) == f.exponents.value ? NONE : f.exponents.add(down, across);
  }
  CC_INLINE T weight(u32 point, u32 i, u32 j) const {
    const u32 log = exponent(point, i, j);
    return is_extended(log == NONE) ? T(0) : T(f.scalar().power(log));
  }
  CC_INLINE u32 position(u32 slot) const { return set_rows[slot] * plan.columns.value + set_columns[slot]; }

  // `solve()` takes the first `set_size` positions, and returns whether their system is consistent. If E has far too
  // many for one solution, a few more than the parities mostly show that there are several. Returns whether all of E
  // has been solved for, and is consistent. One loop holds both attempts, so that a GPU inlines the solver once.
  template <class Solve>
  CC_INLINE bool solve_unless_ambiguous(Solve solve) {
    const u32 all = set_size, few = plan.parities + plan.parities / 8 + 8;
    if (all >= plan.ambiguous_from) return accept(true, false);
    if (all >= few + few / 4) {
      if (team.leads()) draw_to_the_front(few);
      set_size = few;
    }
    CC_ROLLED
    for (;; set_size = all) {
      team.sync();
      const bool is_consistent = solve();
      if (set_size == all) return is_consistent;
      if (is_consistent) return accept(true, false);
    }
  }

  // Neighbours in the list would leave whole lines without unknowns.
  CC_INLINE void draw_to_the_front(u32 count) const {
    CC_ROLLED
    for (u32 slot = 0, random = 1; slot < count; ++slot) {
      random = random * 2891336453u + 1;
      const u32 other = slot + u32(u64(random) * (set_size - slot) >> 32), i = set_rows[other], j = set_columns[other];
      set_rows[other] = set_rows[slot], set_columns[other] = set_columns[slot];
      set_rows[slot] = i, set_columns[slot] = j;
    }
  }

  // Returns whether there is exactly one solution, and then readies the output for it.
  CC_INLINE bool accept(bool consistent, bool unique) const {
    const bool fits_received = !plan.starts_from_guess || plan.unfilled_only;
    if (consistent && !unique && fits_received && team.leads() && !plan.guarantee.bounded)
      job.status[array] = AMBIGUOUS;
    if (consistent && unique && plan.starts_from_guess) {
      for (u32 index : team.each(size)) view(job.codewords).set_symbol(index, start().symbol(index));
      team.sync();
    }
    return consistent && unique;
  }

  CC_INLINE void subtract(u32 slot, u32 error) const {
    view(job.codewords).set(position(slot), f.scalar().sub(start().get(position(slot)), error));
  }
  CC_INLINE void finish() const { report_codeword(team, f, job, plan.guarantee, array, size); }
};
