// Finds the errors of binary BCH words from their remainders.
//
// 1. Evaluate the remainder at the zeros: the syndromes.
// 2. Berlekamp and Massey's algorithm gives the error locator. Over GF(2) every other step is idle.
// 3. Chien's search finds its roots. As the position moves on, the low byte of each term runs along a
//    fixed sequence, so a vector of positions costs one load a term. Only a position whose low byte
//    fits is evaluated in full. The last root is worked out from the others.
// 4. Accept if there are as many roots as the locator's length, and they explain any further zeros.
//
// A short remainder is looked up in a table of its errors instead.
//
// See Lin and Costello, "Error Control Coding", chapter 6. Each word has a slot. One thread works on it
// in steps 1, 2 and 4, and a warp in step 3.
#pragma once
#include "bits/division.h"
#include "rules/berlekamp_massey.h"

// One word's working memory. Coefficient i of a polynomial is at index i.
struct BchSlot {
  u32* length;  // of the locator: the number of errors, or NONE
  u32* root_count;
  u32* roots;  // the powers of x at which the errors lie; they take the place of the syndromes
  u32* locator;
  u32* locator_logs;
  u32* previous_logs;
  u32* term_starts;    // in BchTables::low_bytes; they take the place of the previous locator
  u32* syndrome_logs;  // at b, b^2, b^3, ...
  u32* values;         // at BchTables::points
};

// As a Locator takes it. The tables' log of zero is twice the group.
struct BchWork {
  const BchSlot& word;
  const Divider group;
  const u32* const logs;
  const u16* const antilogs;

  CC_INLINE u32 zero_log() const { return 2 * group.value; }
  CC_INLINE u32 log(u32 element) const { return logs[element]; }
  CC_INLINE u32 product(u32 a, u32 b) const { return antilogs[a + b]; }
  CC_INLINE u32 quotient_log(u32 a, u32 b) const { return group.add(a, group.value - b); }
  CC_INLINE u32 syndrome_log(u32 index) const { return word.syndrome_logs[index]; }
  CC_INLINE u32& term(u32 index) const { return word.locator[index]; }
  CC_INLINE u32& term_log(u32 index) const { return word.locator_logs[index]; }
  CC_INLINE u32& previous_log(u32 index) const { return word.previous_logs[index]; }
};

struct BchDecoder {
  const BchTables& tables;
  const u32 radius, word_length, parity_limbs, padding, slot_size;
  u32* const memory;

  CC_INLINE BchDecoder(Arena& arena, const BinaryLine& line, u32 slots)
      : tables(line.bch),
        radius(tables.radius),
        word_length(line.division.length),
        parity_limbs(line.division.parity_limbs),
        padding(line.division.padding),
        slot_size((2 + 5 * (radius + 1) + round_up(tables.points.size, 4)) | 1),  // an odd size spreads over the banks
        memory(arena.take<u32>(u64(slot_size) * slots)) {}

  CC_INLINE BchSlot slot(u32 number) const {
    u32 *const start = memory + number * slot_size, *const rows = start + 2;
    const u32 row = radius + 1;
    return {start,          start + 1,      rows + 3 * row, rows,          rows + row,
            rows + 2 * row, rows + 2 * row, rows + 3 * row, rows + 5 * row};
  }

  // Passes over a word, which gets this answer from error_count().
  CC_INLINE void skip(u32 number, u32 answer) const { *slot(number).length = answer; }

  // Steps 1 and 2.
  CC_INLINE void find_locator(u32 number, const u64* remainder) const {
    if (is_zero(remainder, parity_limbs)) return skip(number, 0);
    find_locator_of_damaged(number, [remainder](u32 index) { return remainder[index]; });
  }

  // `limb_at(index)` gives the limbs of a remainder that is not zero.
  template <class LimbAt>
  CC_INLINE void find_locator_of_damaged(u32 number, LimbAt limb_at) const {
    tables.patterns.size ? look_up(slot(number), u32(limb_at(0) >> padding)) : solve(slot(number), limb_at);
  }

  // Step 3, for the first `count` slots, by the whole team.
  template <class Team>
  CC_INLINE void find_roots(const Team& team, u32 count) const {
    team.sync();
    for (u32 number : team.warps(tables.patterns.size ? 0 : count)) {
      const u32 length = *slot(number).length;
      if (length && length != NONE) search(team, slot(number), length);
    }
    team.sync();
  }

  // Step 4: the number of errors, or NONE if the word has more than the radius.
  CC_INLINE u32 error_count(u32 number) const {
    const BchSlot word = slot(number);
    const u32 length = *word.length;
    if (!length || length == NONE || tables.patterns.size) return length;
    return *word.root_count == length && explains_further_zeros(word, length) ? length : NONE;
  }

 private:
  CC_INLINE void look_up(const BchSlot& word, u32 remainder) const {
    const u16* const powers = tables.patterns.data() + remainder * radius;
    u32 errors = 0;
    CC_ROLLED
    for (u32 k = 0; k < radius; ++k) word.roots[k] = powers[k], errors += powers[k] != NO_POWER;
    *word.length = errors ? errors : NONE;
  }

  template <class LimbAt>
  CC_OUTLINE void solve(const BchSlot word, LimbAt limb_at) const {
    evaluate(limb_at, word.values);
    take_syndrome_logs(word);
    const BchWork work{word, tables.group, tables.logs.data(), tables.antilogs.data()};
    const Locator<BchWork> locator{work, radius};
    locator.reset();
    const u32 length = locator.berlekamp_massey<2>(2 * radius, 0);
    *word.length = length && length <= radius ? length : NONE;  // with no length, only a further zero is wrong
    *word.root_count = 0;
    if (length <= radius) place_terms(word, length);
  }

  template <class LimbAt>
  CC_INLINE void evaluate(LimbAt limb_at, u32* values) const {
    const u32 quads = (tables.points.size + 3) / 4;
    CC_ROLLED
    for (u32 quad = 0; quad < quads; ++quad) {
      const u64* table = tables.nibble_values.data() + quad;
      u64 sums = 0;
      CC_ROLLED
      for (u32 index = 0; index < parity_limbs; ++index) {
        u64 limb = limb_at(index);
        for (u32 nibble = 0; nibble < 16; ++nibble, limb >>= 4, table += 16 * quads) sums ^= table[(limb & 15) * quads];
      }
      for (u32 k = 0; k < 4; ++k) values[4 * quad + k] = u16(sums >> 16 * k);
    }
  }

  // The syndrome at b^2i is the square of that at b^i.
  CC_INLINE void take_syndrome_logs(const BchSlot& word) const {
    const u32* const logs = tables.logs.data();
    const Divider group = tables.group;
    u32* const found = word.syndrome_logs;
    CC_ROLLED
    for (u32 i = 0; i < radius; ++i) {
      found[2 * i] = logs[word.values[i]];
      found[2 * i + 1] = found[i] < group.value ? group.add(found[i], found[i]) : found[i];
    }
  }

  // A term that is zero reads the zeros at the start of the table.
  CC_INLINE void place_terms(const BchSlot& word, u32 length) const {
    CC_ROLLED
    for (u32 i = 1; i <= length; ++i) {
      const LocatorTerm& term = tables.terms[i - 1];
      const Divider::Result at = term.classes.divide(word.locator_logs[i]);
      const u32 start = term.first + at.remainder * term.pitch + term.period.product(at.quotient, term.multiplier);
      word.term_starts[i] = word.locator[i] ? start : 0;
    }
  }

  template <class Team>
  CC_OUTLINE void search(const Team& team, const BchSlot word, u32 length) const {
    using L = typename Team::SearchedBytes;
    constexpr u32 at_once = L::width * Team::warp_threads;
    const u8* const low_bytes = tables.low_bytes.data();
    const u32 positions = word_length;
    CC_ROLLED
    for (u32 first : team.in_warp(round_up(positions, at_once), L::width)) {
      team.sync_warp();
      const bool lacks_one_at_most = *word.root_count + 1 >= length && tables.step == 1;
      team.sync_warp();
      if (lacks_one_at_most) return team.leads_warp() ? add_last_root(word, length, first) : void();
      if (first >= positions) continue;
      typename L::V sum = L::splat(1);
      CC_ROLLED
      for (u32 i = 1; i <= length; ++i) sum = sum ^ L::load(low_bytes + word.term_starts[i] + first);
      L::for_each(sum == L::splat(0), [&](u32 lane) {
        const u32 power = first + lane;
        if (power < positions && is_root(word, length, power)) word.roots[team.claim(word.root_count)] = power;
      });
    }
  }

  // The locator's highest term is the product of them all. One before `unsearched` would be a double root.
  CC_INLINE void add_last_root(const BchSlot& word, u32 length, u32 unsearched) const {
    if (*word.root_count == length || !word.locator[length]) return;
    u32 power = word.locator_logs[length];
    for (u32 k = 0; k + 1 < length; ++k) power = tables.group.add(power, tables.group.negate(word.roots[k]));
    if (power >= unsearched && power < word_length) word.roots[(*word.root_count)++] = power;
  }

  CC_INLINE bool is_root(const BchSlot& word, u32 length, u32 power) const {
    const u16* const antilogs = tables.antilogs.data();
    const Divider group = tables.group;
    const u32 point = group.negate(group.product(power, tables.step));
    u32 sum = 1;
    CC_ROLLED
    for (u32 i = 1, exponent = point; i <= length; ++i, exponent = group.add(exponent, point))
      sum ^= antilogs[word.locator_logs[i] + exponent];
    return !sum;
  }

  CC_INLINE bool explains_further_zeros(const BchSlot& word, u32 length) const {
    for (u32 point = radius; point < tables.points.size; ++point) {
      u32 sum = word.values[point];
      CC_ROLLED
      for (u32 k = 0; k < length; ++k)
        sum ^= tables.antilogs[tables.group.product(tables.points[point], word.roots[k])];
      if (sum) return false;
    }
    return true;
  }
};
