// Syndrome decoding to half the true distance, for arrays without erasures.
//
// 1. Compute the syndrome, over the symbol field.
// 2. Hash it to a key.
// 3. Look the key up among those of all the correctable patterns, and subtract the pattern.
//
// MacWilliams and Sloane, "The Theory of Error-Correcting Codes", 1977, chapter 1.
#pragma once
#include "decoding/verdict.h"
#include "linear/sums.h"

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
    find_syndromes(group);
    hash();
    look_up(group);
  }

 private:
  // Step 1.
  CC_INLINE void find_syndromes(const Group& group) const {
    load_symbols(team, f, group, plan.layout, job.received, symbols);
    team.sync();
    team_sums(team.split(members), f,
              {{symbols, i32(members)}, size, {syndromes, i32(members)}, plan.checks, members, false},
              MatrixWeights{plan.matrix.data(), plan.checks});
    team.sync();
  }

  // Step 2. Keys are made of the symbols as the caller writes them.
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

  // Step 3.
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
