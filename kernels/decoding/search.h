// Decoding to half the true distance, over the symbol field, for arrays without erasures.
#pragma once
#include "linear/sums.h"
#include "decoding/verdict.h"

// Looks each syndrome up in a hash table of all the correctable patterns.
template <class Team, class F>
struct TableKernel : KernelBase<Team, F, TableJob> {
  CC_KERNEL_MEMBERS(TableJob);
  const u32 size, members;
  T *symbols, *syndromes;
  u64* keys;

  CC_INLINE TableKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        size(plan.layout.columns.value),
        members(1u << job.group_bits),
        symbols(arena.take<T>(u64(size) * members)),
        syndromes(arena.take<T>(plan.checks * members)),
        keys(arena.take<u64>(members)) {}

  CC_INLINE void run(const Group& group) {
    load_symbols(team, f, group, plan.layout, job.received, symbols);
    team.sync();
    team_sums(team.split(members), f,
              {{symbols, i32(members)}, size, {syndromes, i32(members)}, plan.checks, members, false},
              MatrixWeights{plan.matrix.data(), plan.checks});
    team.sync();
    hash();
    look_up(group);
  }

 private:
  // Keys are made of the symbols as the caller writes them.
  CC_INLINE void hash() const {
    const u32 count = members;
    const Table<Elements>& outward = f.tables.symbols.outward;
    u64* __restrict__ const sums = keys;
    for (u32 member : team.each(count)) sums[member] = 0;
    for (u32 check = 0; check < plan.checks; ++check) {
      const u64 multiplier = plan.multipliers[check];
      const T* __restrict__ const row = syndromes + check * count;
      if (outward.size) {
        for (u32 member : team.each(count)) sums[member] += multiplier * outward.data<T>()[row[member]];
      } else {
        for (u32 member : team.each(count)) sums[member] += multiplier * row[member];
      }
    }
  }

  // Where keys can collide the plan has each pattern's syndrome too.
  CC_INLINE bool confirms(u32 entry, u32 member) const {
    const T* expected = plan.syndromes.template data<T>() + u64(entry) * plan.checks;
    for (u32 check = 0; check < plan.checks; ++check) {
      if (expected[check] != syndromes[check * members + member]) return false;
    }
    return true;
  }

  CC_INLINE void look_up(const Group& group) const {
    const auto s = f.scalar();
    const u32 radius = plan.guarantee.radius, shift = plan.bucket_shift;
    const u32 *buckets = plan.buckets.data(), *positions = plan.positions.data();
    const u64* stored = plan.keys.data();
    const T* values = plan.values.template data<T>();
    const bool exact = !plan.syndromes.size;
    for (u32 member : team.each(group.count)) {
      const u64 key = keys[member];
      const u32 bucket = u32(key >> shift), end = buckets[bucket + 1];
      u32 entry = buckets[bucket];
      while (entry < end && !(stored[entry] == key && (exact || confirms(entry, member)))) ++entry;
      if (entry == end) continue;
      const i64 array = group.array(member);
      const ArrayView<T> output(f.tables.symbols, job.codewords, array, size);
      u32 weight = 0;
      for (u64 at = u64(entry) * radius; weight < radius && values[at]; ++weight, ++at) {
        output.set(positions[at], s.sub(symbols[positions[at] * members + member], values[at]));
      }
      job.status[array] = weight ? CORRECTED : CLEAN;
      job.corrected[array] = i32(weight);
    }
  }
};

// Some shift leaves only a few errors on the message positions. For each shift, compares the
// systematic syndrome with those of all such patterns, which lie in lanes.
template <class Team, class F>
struct ShiftKernel : KernelBase<Team, F, ShiftJob> {
  CC_KERNEL_MEMBERS(ShiftJob);
  const u32 columns, size, checks, patterns;
  T *symbols, *syndrome;
  u32* weights;

  CC_INLINE ShiftKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        columns(plan.columns.value),
        size(plan.rows * columns),
        checks(plan.parity_positions.size),
        patterns(plan.weights.size),
        symbols(arena.take<T>(size)),
        syndrome(arena.take<T>(checks)),
        weights(arena.take<u32>(size)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    const ArrayView<T> received(f.tables.symbols, job.received, array, size),
        output(f.tables.symbols, job.codewords, array, size);
    for (u32 position : team.each(size)) symbols[position] = T(received.get(position));
    team.sync();
    for (u32 shift = 0; shift < size; ++shift) {
      shifted_syndrome(shift);
      const u32 pattern = team.fold(nearest_pattern(), [](u32 a, u32 b) { return lesser(a, b); });
      if (pattern == NONE) continue;
      const auto& s = f.scalar();
      for (u32 slot : team.each(checks + plan.depth)) {
        const u32 at = pattern * plan.depth + slot - checks;
        const u32 error = slot < checks
                              ? s.sub(syndrome[slot], plan.syndromes.template data<T>()[slot * patterns + pattern])
                              : plan.values.template data<T>()[at];
        if (!error) continue;
        const Origin from = origin(slot < checks ? plan.parity_positions[slot] : plan.positions[at], shift);
        output.set(from.position, s.sub(symbols[from.position], scaled(s, error, f.exponents.negate(from.twist))));
      }
      settle(team, f, job, plan.guarantee, array, size);
      return;
    }
  }

 private:
  struct Origin {
    u32 position, twist;
  };

  // Where a position of the shifted array came from, and the factor that it gained.
  CC_INLINE Origin origin(u32 position, u32 shift) const {
    const Divider::Result to = plan.columns.divide(position), by = plan.columns.divide(shift);
    const bool row_wraps = to.quotient < by.quotient, column_wraps = to.remainder < by.remainder;
    return {position - shift + (row_wraps ? size : 0) + (column_wraps ? columns : 0),
            f.exponents.add(row_wraps ? plan.row_twist : 0, column_wraps ? plan.column_twist : 0)};
  }

  CC_INLINE void shifted_syndrome(u32 shift) const {
    const auto& s = f.scalar();
    for (u32 position : team.each(size)) {
      const Origin from = origin(position, shift);
      weights[position] = f.weight(s.log(scaled(s, symbols[from.position], from.twist)));
    }
    team.sync();
    for (u32 x : team.lanes(checks)) {
      const T* column = plan.matrix.template data<T>() + x;
      typename F::Sum sum = f.begin(F::splat(0));
      for (u32 position = 0; position < size; ++position, column += checks) {
        sum = f.madd(sum, f.prepare(F::load(column)), weights[position]);
      }
      F::store(syndrome + x, f.finish(sum));
    }
    team.sync();
  }

  CC_INLINE u32 nearest_pattern() const {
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
};
