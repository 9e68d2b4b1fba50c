// Counts how a codeword that a stage found differs from the received array, which gives its status.
#pragma once
#include "core/cells.h"
#include "decoding/extension.h"
#include "rules/status.h"

// Copies one array from a batch to another.
template <class Team, class F>
CC_INLINE void copy_array(const Team& team, const F& f, const void* source, void* target, i64 array, u32 size) {
  const u32 bytes = size * f.tables.symbols.width;
  const u8* __restrict const from = static_cast<const u8*>(source) + array * bytes;
  u8* __restrict const to = static_cast<u8*>(target) + array * bytes;
  if constexpr (F::width > 1) {
    team.copy_bytes(to, from, bytes);
  } else {
    for (u32 index : team.each(bytes)) to[index] = from[index];
  }
  team.sync();
}

// How one of these `codewords` differs from what was received, for symbols of this type.
template <class Symbol, class Team, class Job>
CC_INLINE Damage damage_in(const Team& team, const Job& job, const void* codewords, i64 array, u32 size) {
  const Symbol* const received = static_cast<const Symbol*>(job.received) + array * size;
  const Symbol* const output = static_cast<const Symbol*>(codewords) + array * size;
  u32 changed = 0, changed_erasures = 0, erased = 0;
  for (u32 position : team.each(size)) changed += received[position] != output[position];
  if (job.erasures) {
    const u8* const erasures = job.erasures + array * size;
    for (u32 position : team.each(size)) {
      changed_erasures += (received[position] != output[position]) & (erasures[position] != 0);
      erased += erasures[position] != 0;
    }
  }
  changed = team.sum(changed);
  changed_erasures = team.sum(changed_erasures);
  return {changed, changed - changed_erasures, team.sum(erased)};
}

template <class Team, class F, class Job>
CC_OUTLINE Damage damage_of(const Team& team, const F& f, const Job& job, const void* codewords, i64 array, u32 size) {
  const u32 width = f.tables.symbols.width;
  team.sync();
  if (sizeof(typename F::T) == 1 || width == 1) return damage_in<u8>(team, job, codewords, array, size);
  if (sizeof(typename F::T) == 2 || width == 2) return damage_in<u16>(team, job, codewords, array, size);
  return damage_in<u32>(team, job, codewords, array, size);
}

// Judges the codeword that a team has written to the output, and takes it back if it is refused.
template <class Team, class F, class Job>
CC_INLINE void report_codeword(const Team& team, const F& f, const Job& job, const Guarantee& promise, i64 array,
                               u32 size) {
  const Damage damage = damage_of(team, f, job, job.codewords, array, size);
  const u8 status = status_of(promise, damage);
  if (status == FAILED) {
    copy_array(team, f, job.received, job.codewords, array, size);
  } else if (team.leads()) {
    job.status[array] = status;
    job.corrected[array] = i32(damage.changed);
  }
}

// Sums one entry of each line, for every member of a group.
template <class Team, class F>
CC_OUTLINE void sum_over_lines(const Team& team, const F&, const typename F::T* entries, u32 lines, u32 bits,
                               u32* totals) {
  const u32 size = 1u << bits;
  for (u32 member : team.lanes(size)) {
    typename F::WideSum sum;
    for (u32 line = 0; line < lines; ++line) sum.add(F::load(entries + (line << bits) + member));
    sum.store(totals + member, size - member);
  }
}

// Per-line counts of a finished group, and their sums for each member.
template <class F>
struct Changes {
  using T = typename F::T;
  using V = typename F::V;
  T* by_line;  // one pointer for three arrays: a GPU has few registers to spare
  u32* totals;
  u32 lanes, members;

  // A count must fit a lane. Only an extended line can be too long for that, and is then counted in halves.
  static CC_INLINE u32 halves(u32 length) { return is_extended(length > T(~0u)); }

  CC_INLINE Changes(Arena& arena, u32 lines, u32 length, u32 bits)
      : by_line(arena.take<T>(3 * (lines << bits << halves(length)))),
        totals(arena.take<u32>(3u << bits)),
        lanes(lines << bits << halves(length)),
        members(1u << bits) {}

  CC_INLINE T* changed() const { return by_line; }
  CC_INLINE T* errors() const { return by_line + lanes; }
  CC_INLINE T* erased() const { return by_line + 2 * lanes; }
  CC_INLINE u32 total_changed(u32 member) const { return totals[member]; }

  // Counts by comparing lines that start at lane x. `erasures.at` may be null.
  CC_OUTLINE void compare(Strided<T> received, Strided<T> decoded, Strided<T> erasures, u32 length, u32 x,
                          u32 live) const {
    const V zero = F::splat(0);
    V differing = zero, unflagged = zero, flagged = zero;
    for (u32 j = 0; j < length; ++j) {
      const typename F::Mask differs = F::load(received[j] + x) != F::load(decoded[j] + x);
      const V flag = erasures.at ? F::load(erasures[j] + x) : zero;
      differing = counted(differing, differs);
      unflagged = counted(unflagged, differs & (flag == zero));
      flagged = counted(flagged, flag != zero);
    }
    F::store(changed() + x, differing, live);
    F::store(errors() + x, unflagged, live);
    F::store(erased() + x, flagged, live);
  }

  template <class Team>
  CC_INLINE void sum(const Team& team, const F& f, u32 lines, u32 bits) const {
    CC_ROLLED
    for (u32 kind = 0; kind < 3; ++kind)
      sum_over_lines(team, f, by_line + kind * lanes, lines, bits, totals + kind * members);
    team.sync();
  }

  // Compares whole arrays, and sums the counts.
  template <class Team>
  CC_INLINE void count(const Team& team, const F& f, Strided<T> received, Strided<T> decoded, Strided<T> erasures,
                       u32 length, u32 bits) const {
    const u32 part_length = length >> halves(length), part_lanes = lanes >> halves(length);
    Changes part = *this;
    for (u32 first = 0; first < length; first += part_length, part.by_line += part_lanes) {
      for (u32 x : team.lanes(part_lanes))
        part.compare(received.from(first), decoded.from(first), erasures.at ? erasures.from(first) : erasures,
                     part_length, x, part_lanes - x);
    }
    team.sync();
    sum(team, f, lanes >> bits, bits);
  }

  CC_INLINE Damage damage(u32 member) const {
    return {totals[member], totals[members + member], totals[2 * members + member]};
  }
};
