// Permutation decoding to half the true distance, for arrays without erasures. Some shift of the array leaves only a
// few errors on the message positions. For each shift:
//
// 1. Compute the systematic syndrome of the shifted array.
// 2. Compare it with those of all such patterns, which lie in lanes. What differs are errors on the parity.
// 3. If both together are within the radius, shift them back and subtract them.
//
// MacWilliams, "Permutation decoding of systematic codes", 1964; Kasami, "A decoding procedure for
// multiple-error-correcting cyclic codes", 1964.
#pragma once
#include "decoding/reporting.h"

template <class Team, class F>
struct ShiftKernel : KernelBase<Team, F, ShiftJob> {
  CC_KERNEL_MEMBERS(ShiftJob);
  const u32 columns, size, checks, patterns;
  T *symbols, *syndrome;
  u32* shifted_logs;  // the shifted array, as multipliers

  CC_INLINE ShiftKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        columns(plan.columns.value),
        size(plan.rows * columns),
        checks(plan.parity_positions.size),
        patterns(plan.weights.size),
        symbols(arena.take<T>(size)),
        syndrome(arena.take<T>(checks)),
        shifted_logs(arena.take<u32>(size)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    const ArrayView<T> received = view(job.received, array);
    for (u32 position : team.each(size)) symbols[position] = T(received.get(plan.start + position));
    team.sync();
    for (u32 shift = 0; shift < size; ++shift) {
      CC_ALLOW_STOP_IF_LONG(size * checks);
      find_syndrome(shift);
      const u32 pattern = team.fold(first_near_pattern(), [](u32 a, u32 b) { return lesser(a, b); });
      if (pattern == NONE) continue;
      subtract(array, pattern, shift);
      if (plan.border != NONE) fill_border(array);
      report_codeword(team, f, job, plan.guarantee, array, whole_size());
      return;
    }
  }

 private:
  struct Origin {
    u32 position, twist;
  };

  CC_INLINE u32 whole_size() const { return size + (plan.border != NONE); }
  CC_INLINE ArrayView<T> view(const void* arrays, i64 array) const {
    return {f.tables.symbols, arrays, array, whole_size()};
  }

  CC_INLINE void fill_border(i64 array) const {
    const ArrayView<T> output = view(job.codewords, array);
    team.sync();
    if (!team.leads()) return;
    u32 border = 0;
    for (u32 position = 0; position < size; ++position)
      border = f.scalar().sub(border, output.get(plan.start + position));
    output.set(plan.border, border);
  }

  // Where a position of the shifted array came from, and the factor that it gained.
  CC_INLINE Origin origin(u32 position, u32 shift) const {
    const Divider::Result to = plan.columns.divide(position), by = plan.columns.divide(shift);
    const bool row_wraps = to.quotient < by.quotient, column_wraps = to.remainder < by.remainder;
    return {position - shift + (row_wraps ? size : 0) + (column_wraps ? columns : 0),
            f.exponents.add(row_wraps ? plan.row_twist : 0, column_wraps ? plan.column_twist : 0)};
  }

  // Step 1.
  CC_INLINE void find_syndrome(u32 shift) const {
    const auto& s = f.scalar();
    for (u32 position : team.each(size)) {
      const Origin from = origin(position, shift);
      shifted_logs[position] = f.weight(s.log(scaled(s, symbols[from.position], from.twist)));
    }
    team.sync();
    for (u32 x : team.lanes(checks)) {
      const T* column = plan.matrix.template data<T>() + x;
      typename F::Sum sum = f.begin(F::splat(0));
      for (u32 position = 0; position < size; ++position, column += checks) {
        sum = f.madd(sum, f.prepare(F::load(column)), shifted_logs[position]);
      }
      F::store(syndrome + x, f.finish(sum));
    }
    team.sync();
  }

  // Step 2, among this thread's patterns.
  CC_INLINE u32 first_near_pattern() const {
    const u32 radius = plan.guarantee.radius, count = checks, stride = patterns;
    const V limit = F::splat(radius);
    for (u32 x : team.lanes(stride)) {
      const T* expected = plan.syndromes.template data<T>() + x;
      V weight = F::load(plan.weights.template data<T>() + x);
      Mask near = F::first(stride - x);
      for (u32 check = 0; check < count && any(near);) {
        for (const u32 end = lesser(check + (check ? 4 : radius + 3), count); check < end; ++check) {
          weight = counted(weight, F::load(expected + check * stride) != F::splat(syndrome[check]));
        }
        near = near & (weight <= limit);
      }
      if (!any(near)) continue;
      for (u32 lane = 0;; ++lane) {
        if (F::lane(keep(near, F::splat(1)), lane)) return x + lane;
      }
    }
    return NONE;
  }

  // Step 3: first the errors on the parity, then those on the message.
  CC_INLINE void subtract(i64 array, u32 pattern, u32 shift) const {
    const auto& s = f.scalar();
    const ArrayView<T> output = view(job.codewords, array);
    for (u32 slot : team.each(checks + plan.depth)) {
      const u32 at = pattern * plan.depth + slot - checks;
      const u32 error = slot < checks
                            ? s.sub(syndrome[slot], plan.syndromes.template data<T>()[slot * patterns + pattern])
                            : plan.values.template data<T>()[at];
      if (!error) continue;
      const Origin from = origin(slot < checks ? plan.parity_positions[slot] : plan.positions[at], shift);
      output.set(plan.start + from.position,
                 s.sub(symbols[from.position], scaled(s, error, f.exponents.negate(from.twist))));
    }
  }
};
