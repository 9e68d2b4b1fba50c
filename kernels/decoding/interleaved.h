// One locator for interleaved words, whose errors lie at the same positions. The words are in the lanes.
//
// 1. Multiply each word's syndromes by the locator of its own f erasures. Those from number f on then show errors
// alone.
// 2. Find the shortest locator that predicts all of those, by the Berlekamp-Massey algorithm for several sequences.
// 3. Accept it if no other is as short, if enough checks are left that noise would seldom pass, and if it has as many
//    roots among the positions as its length.
// 4. Mark the roots and the erasures in every word, if each word still has a check to spare.
//
// Schmidt, Sidorenko and Bossert, "Collaborative decoding of interleaved Reed-Solomon codes and concatenated code
// designs", 2009.
#pragma once
#include "core/cells.h"

template <class Team, class F>
struct InterleavedKernel : KernelBase<Team, F, InterleavedJob> {
  CC_KERNEL_MEMBERS(InterleavedJob);

  // What a word saved when it last lengthened the locator. Its `length` is NONE until then.
  struct Saved {
    u32 length, round, discrepancy;
  };

  const u32 words, count;  // of syndromes in a word
  Strided<T> syndromes;
  T *erased, *discrepancies;  // by word
  Saved* saved;
  T *saved_locators, *locator, *next_locator;
  u32* weights;   // of the locator's terms
  u8* is_marked;  // by position in a word
  u32 length;     // of the locator
  i64 array;

  CC_INLINE InterleavedKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        words(plan.words),
        count(plan.run.length),
        syndromes{arena.take<T>(u64(count) * words), i32(words)},
        erased(arena.take<T>(words)),
        discrepancies(arena.take<T>(words)),
        saved(arena.take<Saved>(words)),
        saved_locators(arena.take<T>(u64(count) * words)),
        locator(arena.take<T>(count)),
        next_locator(arena.take<T>(count)),
        weights(arena.take<u32>(count)),
        is_marked(arena.take<u8>(plan.length + 1)) {}

  CC_INLINE void run(const Group& group) {
    array = group.array(0);
    load();
    if (!(find_locator() && is_convincing() && has_all_its_roots() && leaves_a_check_in_each_word())) return;
    mark();
    if (team.leads()) job.status[array] = LOCATED;
  }

 private:
  // A crossing line that has decoded has filled in its erasures.
  CC_INLINE bool has_open_erasures(u32 position) const {
    if (!job.failed_lines) return true;
    return job.failed_lines[array * (plan.rows + plan.columns) + (plan.words_are_rows ? plan.rows : 0) + position];
  }
  CC_INLINE const u8* erasure_flag(u32 word, u32 position) const {
    const u32 place = plan.words_are_rows ? word * plan.columns + position : position * plan.columns + word;
    return job.erasures + array * plan.rows * plan.columns + place;
  }
  CC_INLINE bool is_erased(u32 word, u32 position) const {
    return *erasure_flag(word, position) && has_open_erasures(position);
  }

  CC_INLINE void load() const {
    const ArrayView<T> given(f.tables.elements, job.syndromes, array, u64(count) * words);
    for (u32 index : team.each(count * words)) syndromes.at[index] = T(given.get(index));
    for (u32 term : team.each(count)) set_term(locator, term, !term);
    team.sync();
    for (u32 word : team.each(words)) {
      erased[word] = T(job.erasures ? remove_erasures(word) : 0);
      saved[word].length = NONE;
    }
    team.sync();
  }

  // Step 1. Returns their number, up to that of the syndromes.
  CC_OUTLINE u32 remove_erasures(u32 word) const {
    const auto& s = f.scalar();
    const u32 stride = plan.words_are_rows ? 1 : plan.columns, length = plan.length;
    const u8* flag = erasure_flag(word, plan.start);
    u32 found = 0;
    CC_ROLLED
    for (u32 position = 0; position < length && found < count; ++position, flag += stride) {
      if (!*flag || !has_open_erasures(plan.start + position)) continue;
      const u32 point = s.power(f.exponents.product(position, plan.run.step));
      ++found;
      CC_ROLLED
      for (u32 k = count - 1; k >= found; --k)
        syndromes[k][word] = T(s.sub(syndromes[k][word], s.mul(point, syndromes[k - 1][word])));
    }
    return found;
  }

  CC_INLINE void set_term(T* polynomial, u32 term, u32 value) const {
    polynomial[term] = T(value);
    weights[term] = f.weight(f.scalar().log(value));
  }

  // Step 2. Returns whether there are errors, and few enough.
  CC_OUTLINE bool find_locator() {
    const F field = f;
    length = 0;
    CC_ROLLED
    for (u32 round = 0; round < count; ++round) {
      CC_ALLOW_STOP_IF_LONG(words * length);
      CC_ROLLED
      for (u32 word = 0; word < words && length <= round;) {
        const u32 end = lesser(words, word + team.threads() * F::width);  // those after a change would be wasted
        find_discrepancies(field, round, word, end);
        word = team.first_nonzero(discrepancies, word, end);
        const u32 reach = word < end ? reach_of(round, word) : 0;
        if (reach >= plan.least_spare.size) return false;
        if (word < end) cancel(round, word++, reach);
        team.sync();
      }
    }
    return length;
  }

  // Of the words in this range. A word takes part once it has as many earlier syndromes as the locator's length.
  CC_INLINE void find_discrepancies(const F& field, u32 round, u32 first, u32 end) const {
    for (u32 offset : team.lanes(end - first)) {
      const u32 x = first + offset;
      typename F::Sum sum = field.begin(F::load(syndromes[round] + x));
      CC_ROLLED
      for (u32 term = 1; term <= length; ++term)
        sum = field.madd(sum, field.prepare(F::load(syndromes[round - term] + x)), weights[term]);
      F::store(discrepancies + x, keep(F::load(erased + x) <= F::splat(round - length), field.finish(sum)));
    }
    team.sync();
  }

  // The length that cancelling the word's discrepancy calls for.
  CC_INLINE u32 reach_of(u32 round, u32 word) const {
    return saved[word].length == NONE ? round + 1 - erased[word] : saved[word].length + round - saved[word].round;
  }

  // Subtracts a multiple of the word's saved locator.
  CC_INLINE void cancel(u32 round, u32 word, u32 reach) {
    const auto& s = f.scalar();
    const Saved before = saved[word];
    const bool has_saved = before.length != NONE;
    const u32 shift = round - before.round, discrepancy = discrepancies[word];
    T* const earlier = saved_locators + u64(word) * count;
    const u32 multiple = has_saved ? s.mul(discrepancy, s.inverse(before.discrepancy)) : 0;
    for (u32 term : team.each(greater(reach, length) + 1)) {
      const u32 change = has_saved && term >= shift && term <= reach ? s.mul(multiple, earlier[term - shift]) : 0;
      set_term(next_locator, term, s.sub(term <= length ? locator[term] : 0, change));
    }
    team.sync();
    if (reach > length) {
      for (u32 term : team.each(length + 1)) earlier[term] = locator[term];
      if (team.leads()) saved[word] = {length, round, discrepancy};
      length = reach;
    }
    T* const old = locator;
    locator = next_locator, next_locator = old;
  }

  // Step 3. If a saved locator could still be added to this one, there are others as short.
  CC_INLINE bool is_convincing() const {
    u32 spare = 0;
    bool has_rivals = false;
    for (u32 word : team.each(words)) {
      has_rivals |= saved[word].length != NONE && saved[word].length + count - saved[word].round <= length;
      bool is_damaged = false;
      for (u32 k = erased[word]; k < count; ++k) is_damaged |= syndromes[k][word] != 0;
      if (is_damaged) spare += plan.checks - lesser(plan.checks, erased[word] + length);
    }
    return !team.any(has_rivals) && team.sum(spare) >= plan.least_spare[length];
  }

  // A border has no point, and follows from its word's sum. So it is always marked.
  CC_OUTLINE bool has_all_its_roots() const {
    const F field = f;
    for (u32 position : team.each(plan.length + 1))
      is_marked[position] = position < plan.start || position >= plan.start + plan.length;
    team.sync();
    u32 roots = 0;
    for (u32 x : team.lanes(plan.length)) {
      const u32 in_span = x % POSITION_SPAN,
                leap = field.exponents.negate(field.exponents.product(x - in_span, plan.run.step));
      const T* powers = plan.powers.template data<T>() + in_span;
      typename F::Sum sum = field.begin(F::splat(0));
      CC_ROLLED
      for (u32 term = 0, exponent = 0; term <= length; ++term, exponent = field.exponents.add(exponent, leap)) {
        if (locator[term])
          sum = field.madd(sum, field.prepare(F::load(powers + term * POSITION_SPAN)),
                           field.exponents.add(weights[term], exponent));
      }
      F::for_each(F::first(plan.length - x) & (field.finish(sum) == F::splat(0)),
                  [&](u32 lane) { is_marked[plan.start + x + lane] = 1, ++roots; });
    }
    return team.sum(roots) == length;
  }

  // Step 4.
  CC_INLINE bool leaves_a_check_in_each_word() const {
    bool has_none = false;
    for (u32 word : team.each(words)) {
      if (erased[word] + length < count) continue;
      u32 unknowns = 0;
      CC_ROLLED
      for (u32 position = plan.start; position < plan.start + plan.length; ++position)
        unknowns += is_marked[position] || is_erased(word, position);
      has_none |= unknowns >= count;
    }
    return !team.any(has_none);
  }

  CC_OUTLINE void mark() const {
    const u32 columns = plan.columns;
    const u8* __restrict const marks = is_marked;
    for (u32 row : team.warps(plan.rows)) {
      u8* __restrict const located = job.located + (array * plan.rows + row) * columns;
      if (plan.words_are_rows) {
        team.copy_bytes(located, marks, columns);
      } else {
        for (u32 column : team.in_warp(columns)) located[column] = marks[row];
      }
      for (u32 column : team.in_warp(job.erasures ? columns : 0))
        located[column] |= plan.words_are_rows ? is_erased(row, column) : is_erased(column, row);
    }
  }
};
