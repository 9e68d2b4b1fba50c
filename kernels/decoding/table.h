// Syndrome decoding to half the true distance, for arrays without erasures.
//
// 1. Compute the syndrome, over the symbol field.
// 2. Hash it to a key.
// 3. Look the key up among those of all the correctable patterns.
// 4. Subtract the pattern.
//
// MacWilliams and Sloane, "The Theory of Error-Correcting Codes", 1977, chapter 1.
#pragma once
#include "decoding/reporting.h"
#include "linear/sums.h"

template <class Team, class F>
struct TableKernel : KernelBase<Team, F, TableJob> {
  CC_KERNEL_MEMBERS(TableJob);
  const u32 size, members;
  T *symbols, *syndromes, *numbers;
  u64* keys;  // and then each one's entry in the table, or NONE

  CC_INLINE TableKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        size(plan.layout.columns.value),
        members(1u << job.group_bits),
        symbols(arena.take<T>(u64(size) * members)),
        syndromes(arena.take<T>(plan.checks * members)),
        numbers(arena.take<T>(members)),
        keys(arena.take<u64>(members)) {}

  CC_INLINE void run(const Group& group) {
    find_syndromes(group);
    hash();
    look_up(group.count);
    subtract(group);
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

  // Step 2. Keys are made of the symbols as the caller writes them. As many as fit a lane go in as one number.
  CC_INLINE void hash() const {
    const u32 count = members;
    u64* __restrict__ const sums = keys;
    const T* __restrict__ const row = numbers;
    for (u32 member : team.each(count)) sums[member] = 0;
    for (u32 first = 0; first < plan.checks; first += plan.digits) {
      join_digits(first, lesser(first + plan.digits, plan.checks));
      const u64 multiplier = plan.multipliers[first];
      for (u32 member : team.each(count)) sums[member] += multiplier * row[member];
    }
  }

  CC_INLINE void join_digits(u32 first, u32 end) const {
    for (u32 member : team.lanes(members)) {
      V number = F::splat(0);
      for (u32 check = end; check-- > first;) {
        const V digit = F::map(f.tables.symbols.outward, F::load(syndromes + check * members + member));
        number = number * F::splat(f.tables.order) + digit;
      }
      F::store(numbers + member, number);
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

  // Step 3. It has a loop of its own, as a load can be held up by an earlier store whose address is still unknown.
  CC_INLINE void look_up(u32 count) const {
    const u32 *const buckets = plan.buckets.data(), shift = plan.bucket_shift;
    const u64* const stored = plan.keys.data();
    u64* const found = keys;
    const bool exact = !plan.syndromes.size;
    for (u32 member : team.each(count)) {
      const u64 key = found[member];
      const u32 bucket = u32(key >> shift), end = buckets[bucket + 1];
      u32 entry = buckets[bucket];
      entry += (entry < end) & (stored[entry] != key);  // the common miss, without a branch
      while (entry < end && !(stored[entry] == key && (exact || confirms(entry, member)))) ++entry;
      found[member] = entry == end ? NONE : entry;
    }
  }

  // Step 4. Byte stores may alias anything, so what the loop needs is first taken into locals.
  CC_INLINE void subtract(const Group group) const {
    const auto s = f.scalar();
    const Job buffers = job;
    const u32 *const positions = plan.positions.data(), radius = plan.guarantee.radius, length = size, stride = members;
    const u64* const entries = keys;
    const T *const values = plan.values.template data<T>(), *const received = symbols;
    const Alphabet& alphabet = f.tables.symbols;
    const bool is_plain = !alphabet.outward.size && alphabet.width == sizeof(T);
    for (u32 member : team.each(group.count)) {
      if (entries[member] == NONE) continue;
      const i64 array = group.array(member);
      u32 weight = 0;
      for (u64 at = entries[member] * radius; weight < radius && values[at]; ++weight, ++at) {
        const u32 position = positions[at], symbol = s.sub(received[position * stride + member], values[at]);
        if (is_plain) {
          static_cast<T*>(buffers.codewords)[array * length + position] = T(symbol);
        } else {
          ArrayView<T>(alphabet, buffers.codewords, array, length).set(position, symbol);
        }
      }
      buffers.status[array] = weight ? CORRECTED : CLEAN;
      buffers.corrected[array] = i32(weight);
    }
  }
};
