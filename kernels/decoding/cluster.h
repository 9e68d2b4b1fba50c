// Error trapping in two dimensions: finds one h x w window that holds all the errors. Moving a window only scales
// the syndromes, so one reduced system serves them all: the first h * w syndromes fix the values in the window,
// and each of the others is a check.
//
// 1. Put the syndromes in the plan's order, and fold them into the weights of the first few checks: the filters.
// 2. Apply the filters to all windows, which lie in lanes, and the other checks to the few that pass.
// 3. Subtract the values in the first window that passes them all.
//
// Imai, "A theory of two-dimensional cyclic codes", 1977.
#pragma once
#include "decoding/reporting.h"

template <class Team, class F>
struct ClusterKernel : KernelBase<Team, F, ClusterJob> {
  CC_KERNEL_MEMBERS(ClusterJob);
  const u32 area, points;
  T* syndromes;
  u32* filter_weights;

  CC_INLINE ClusterKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        area(plan.height * plan.width.value),
        points(plan.order.size),
        syndromes(arena.take<T>(points)),
        filter_weights(arena.take<u32>(plan.filters * (area + 1))) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    prepare_filters(array);
    const u32 window = team.fold(first_fitting_window(), [](u32 a, u32 b) { return lesser(a, b); });
    if (window == NONE) return;
    subtract(array, window);
    report_codeword(team, f, job, plan.guarantee, array, plan.rows * plan.columns);
  }

 private:
  // Step 1.
  CC_INLINE void prepare_filters(i64 array) const {
    const auto& s = f.scalar();
    const ArrayView<T> known(f.tables.elements, job.syndromes, array, points);
    for (u32 point : team.each(points)) syndromes[point] = T(known.get(plan.order[point]));
    team.sync();
    for (u32 check = 0; check < plan.filters; ++check) {
      for (u32 term : team.each(area + 1)) {
        const u32 value = term < area ? scaled(s, syndromes[term], s.weight(plan.checks[check * area + term]))
                                      : s.neg(syndromes[area + check]);
        filter_weights[check * (area + 1) + term] = f.weight(s.log(value));
      }
    }
    team.sync();
  }

  // Step 2, among this thread's windows.
  CC_INLINE u32 first_fitting_window() const {
    for (u32 x : team.lanes(plan.windows)) {
      const V residue = filter(x);
      if (!any(F::first(plan.windows - x) & (residue == F::splat(0)))) continue;
      for (u32 lane = 0; lane < lesser(F::width, plan.windows - x); ++lane) {
        if (F::lane(residue, lane) == 0 && passes_other_checks(x + lane)) return x + lane;
      }
    }
    return NONE;
  }

  // Step 3.
  CC_INLINE void subtract(i64 array, u32 window) const {
    const auto& s = f.scalar();
    const u32 size = plan.rows * plan.columns;
    const ArrayView<T> received(f.tables.symbols, job.received, array, size),
        output(f.tables.symbols, job.codewords, array, size);
    const Divider::Result corner = plan.windows_across.divide(window);
    for (u32 place : team.each(area)) {
      const Divider::Result inside = plan.width.divide(place);
      u32 i = corner.quotient + inside.quotient, j = corner.remainder + inside.remainder, twist = 0;
      // A symbol that wraps round gains the twist, which is a^M or b^N at any point.
      if (i >= plan.rows) i -= plan.rows, twist = f.exponents.product(plan.row_points[0], plan.rows);
      if (j >= plan.columns) {
        j -= plan.columns;
        twist = f.exponents.add(twist, f.exponents.product(plan.column_points[0], plan.columns));
      }
      const u32 error = scaled(s, combine(plan.values.data() + place * area, window), twist);
      output.set(i * plan.columns + j, s.sub(received.get(i * plan.columns + j), error));
    }
  }

  // Zero in the lanes whose window passes.
  CC_INLINE V filter(u32 x) const {
    const T* shifts = plan.shifts.template data<T>() + x;
    V residue = F::splat(0);
    for (u32 check = 0; check < plan.filters && any(residue == F::splat(0)); ++check) {
      typename F::Sum sum = f.begin(F::splat(0));
      for (u32 term = 0; term <= area; ++term) {
        const V shift = F::load(shifts + (term < area ? term : area + check) * plan.windows);
        sum = f.madd(sum, f.prepare(shift), filter_weights[check * (area + 1) + term]);
      }
      residue = residue | f.finish(sum);
    }
    return residue;
  }

  // A syndrome of the array after moving the window to the corner.
  CC_INLINE u32 shifted(u32 point, u32 window) const {
    const Divider::Result corner = plan.windows_across.divide(window);
    const u32 exponent = f.exponents.reduce(u64(plan.row_points[point]) * corner.quotient +
                                            u64(plan.column_points[point]) * corner.remainder);
    return scaled(f.scalar(), syndromes[point], f.exponents.negate(exponent));
  }

  // A weighted sum of the first h * w syndromes, shifted likewise.
  CC_OUTLINE u32 combine(const u32* weights, u32 window) const {
    const auto& s = f.scalar();
    const T* shifts = plan.shifts.template data<T>() + window;
    u32 sum = 0;
    for (u32 term = 0; term < area; ++term) {
      sum = s.madd(sum, s.prepare(s.mul(syndromes[term], shifts[term * plan.windows])), s.weight(weights[term]));
    }
    return sum;
  }

  CC_INLINE bool passes_other_checks(u32 window) const {
    for (u32 check = plan.filters; area + check < points; ++check) {
      CC_ALLOW_STOP_IF_LONG(area);
      if (combine(plan.checks.data() + check * area, window) != shifted(area + check, window)) return false;
    }
    return true;
  }
};
