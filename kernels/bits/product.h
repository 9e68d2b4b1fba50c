// Product iteration for binary BCH lines, on their remainders alone.
//
// 1. Pack the rows, and divide the rows and the columns once.
// 2. Decode each row with a nonzero remainder. A flipped bit clears that remainder in the end, and
//    changes its column's.
// 3. Do so for the columns, and go on in turn until every remainder is zero.
//
// A line that has failed is not decoded again with the same remainder. A retry flips all of a line's erasures: either
// that word or the one that failed has at most half of them wrong. It gives the results of decoding/product.h.
#pragma once
#include "bits/bch.h"
#include "core/job.h"
#include "rules/iteration.h"

template <class Team, class F, class IterationJob>
struct BinaryIteration : KernelBase<Team, F, IterationJob> {
  CC_KERNEL_MEMBERS(IterationJob);

  // The rows or the columns, each by its power.
  struct Lines {
    const BinaryLine& code;
    u32 count;
    u32 line_stride, symbol_stride;  // in the array
    u32 run_length;
    u64* remainders;  // after each, the last one with which its line has failed
    u8* failures;     // in its last pass
    BchDecoder decoder;
    CC_INLINE u64* remainder(u32 line) const { return remainders + 2 * line * code.division.parity_limbs; }
    CC_INLINE u64* failing_remainder(u32 line) const { return remainder(line) + code.division.parity_limbs; }
  };
  struct Pass {
    u32 failures, errors;
    u32 changes;  // bits that now differ from those received, less those that no longer do
  };

  const u32 height, width, pitch;
  u64 *const words, *const column_terms;
  const Lines rows, columns;

  CC_INLINE BinaryIteration(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        height(plan.along_columns.division.length),
        width(plan.along_rows.division.length),
        pitch(limbs_of(plan.along_rows.division)),
        words(arena.take<u64>(u64(height) * pitch)),
        column_terms(arena.take<u64>(u64(plan.along_columns.division.parities) * pitch)),
        rows(lines(arena, plan.along_rows, height, width, 1, plan.row_run_length)),
        columns(lines(arena, plan.along_columns, width, 1, width, plan.column_run_length)) {}

  // A `reviewer` hears of each bit that a line flips, and may then overrule the pass. Returns whether the array is
  // decoded. If not, its codeword holds how far iteration got, and has to be restored.
  template <class Reviewer>
  CC_INLINE bool decode(i64 array, const Reviewer& reviewer) const {
    divide_lines(array);
    u32 changed = 0, first_costs = 0, crossing_failures = 0;
    Progress<> progress{};
    iterate(plan.limits, [&](u32 number) CC_LAMBDA {
      if (number % 2 == 0 && plan.skips_rows) return true;
      const u32 erased = progress.retries() && plan.limits.may_retry ? crossing_failures : 0;
      const Pass pass = number % 2 ? take_pass(array, columns, rows, erased, reviewer)
                                   : take_pass(array, rows, columns, erased, reviewer);
      changed += pass.changes, crossing_failures = pass.failures;
      if (!number) first_costs = 2 * pass.errors + pass.failures * (plan.row_run_length + 1);
      progress.conclude(plan.limits, number, !pass.errors, !pass.failures);
      return progress.is_going();
    });
    const u8 status = status_after_iteration(plan.guarantee, plan.limits, {changed, changed, 0}, first_costs);
    if (!progress.is_solved() || status == FAILED) return false;
    if (team.leads()) job.status[array] = status, job.corrected[array] = i32(changed);
    return true;
  }

  CC_INLINE void copy_array(i64 array, const void* source, void* target) const {
    for (u32 row : team.warps(source == target ? 0 : height)) {
      const i64 start = (array * height + row) * width;
      team.copy_bytes(static_cast<u8*>(target) + start, static_cast<const u8*>(source) + start, width);
    }
  }

  // Flips a bit, and changes the remainder of its crossing line. Returns what that adds to the changed bits.
  CC_INLINE u32 flip(i64 array, const Lines& lines, const Lines& crossing, u32 line, u32 power) const {
    const u32 place = place_of(line * lines.line_stride + power * lines.symbol_stride, height * width, plan.descending);
    codeword(array)[place] ^= 1;
    add_to_remainder(crossing, power, line);
    return codeword(array)[place] == received(array)[place] ? -1u : 1u;
  }

  CC_INLINE void add_to_remainder(const Lines& lines, u32 line, u32 power) const {
    const Division& division = lines.code.division;
    const u64* const unit = division.unit_remainders.data() + power * division.parity_limbs;
    for (u32 limb = 0; limb < division.parity_limbs; ++limb) team.toggle(lines.remainder(line) + limb, unit[limb]);
  }

 private:
  CC_INLINE Lines lines(Arena& arena, const BinaryLine& code, u32 count, u32 line_stride, u32 symbol_stride,
                        u32 run_length) const {
    u64* const remainders = arena.take<u64>(2 * u64(count) * code.division.parity_limbs);
    u8* const failures = arena.take<u8>(count);
    return {code,       count,      line_stride, symbol_stride,
            run_length, remainders, failures,    BchDecoder(arena, code, team.threads())};
  }
  CC_INLINE const u8* received(i64 array) const {
    return static_cast<const u8*>(job.received) + array * height * width;
  }
  CC_INLINE u8* codeword(i64 array) const { return static_cast<u8*>(job.codewords) + array * height * width; }

  CC_INLINE void divide_lines(i64 array) const {
    const Division &across = plan.along_rows.division, &down = plan.along_columns.division;
    for (u32 power : team.warps(height)) {
      const u8* const row = received(array) + place_of(power, height, plan.descending) * width;
      pack_line(team, across, row, plan.descending, words + power * pitch);
    }
    team.sync();
    divide_columns(team, down, words, 0, pitch, column_terms);
    team.sync();
    for (u32 power : team.each(height)) {
      divide<Team>(across, words + power * pitch);
      for (u32 limb = 0; limb < across.parity_limbs; ++limb) rows.remainder(power)[limb] = words[power * pitch + limb];
    }
    for (u32 power : team.each(width)) gather_column_remainder(power);
    forget_failures(rows), forget_failures(columns);
    team.sync();
  }

  CC_INLINE void forget_failures(const Lines& lines) const {
    for (u32 line : team.each(lines.count)) {
      lines.failures[line] = 0;
      for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb) lines.failing_remainder(line)[limb] = 0;
    }
  }

  CC_INLINE void gather_column_remainder(u32 power) const {
    const Division& down = plan.along_columns.division;
    u64* const remainder = columns.remainder(power);
    for (u32 limb = 0; limb < down.parity_limbs; ++limb) remainder[limb] = 0;
    for (u32 term = 0; term < down.parities; ++term) {
      const u64 bit = bit_of(column_terms + term * pitch, plan.along_rows.division.padding + power);
      remainder[(down.padding + term) / 64] |= bit << (down.padding + term) % 64;
    }
  }

  // So many crossing lines are `erased` in a retry. Each thread takes one line at a time.
  template <class Reviewer>
  CC_INLINE Pass take_pass(i64 array, const Lines& lines, const Lines& crossing, u32 erased,
                           const Reviewer& reviewer) const {
    Pass pass{0, 0, 0};
    const BchDecoder decoder = lines.decoder;  // byte stores may alias anything, so keep its members in registers
    const bool retries = erased && erased <= lines.run_length;
    for (u32 first = 0; first < lines.count; first += team.threads()) {
      const u32 count = lesser(team.threads(), lines.count - first);
      for (u32 slot : team.each(count)) {
        has_failed_so(lines, first + slot) ? decoder.skip(slot, NONE)
                                           : decoder.find_locator(slot, lines.remainder(first + slot));
      }
      decoder.find_roots(team, count);
      for (u32 slot : team.each(count)) {
        const u32 line = first + slot, errors = decoder.error_count(slot);
        lines.failures[line] = errors == NONE;
        errors == NONE ? note_failure(lines, line, pass)
                       : correct_line(array, lines, crossing, line, decoder.slot(slot), pass, reviewer);
      }
      if constexpr (Reviewer::allows_retries) {
        if (retries) retry(array, lines, crossing, first, count, erased, pass, reviewer);
      }
    }
    reviewer.review(array, lines, crossing, pass);
    return {team.sum(pass.failures), team.sum(pass.errors), team.sum(pass.changes)};
  }

  static CC_INLINE bool has_failed_so(const Lines& lines, u32 line) {
    const u64 *const now = lines.remainder(line), *const then = lines.failing_remainder(line);
    u64 seen = 0, differences = 0;
    CC_ROLLED
    for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb)
      seen |= then[limb], differences |= now[limb] ^ then[limb];
    return seen && !differences;
  }

  static CC_INLINE void note_failure(const Lines& lines, u32 line, Pass& pass) {
    CC_ROLLED
    for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb)
      lines.failing_remainder(line)[limb] = lines.remainder(line)[limb];
    ++pass.failures;
  }

  template <class Reviewer>
  CC_INLINE void correct_line(i64 array, const Lines& lines, const Lines& crossing, u32 line, const BchSlot& found,
                              Pass& pass, const Reviewer& reviewer) const {
    const u32 errors = *found.length;
    for (u32 k = 0; k < errors; ++k) {
      pass.changes += flip(array, lines, crossing, line, found.roots[k]);
      reviewer.note_flip(line, found.roots[k]);
    }
    for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb) lines.remainder(line)[limb] = 0;
    pass.errors += errors;
  }

  // For those of so many lines that have failed.
  template <class Reviewer>
  CC_OUTLINE void retry(i64 array, const Lines& lines, const Lines& crossing, u32 first, u32 count, u32 erased,
                        Pass& pass, const Reviewer& reviewer) const {
    const BchDecoder& decoder = lines.decoder;
    for (u32 slot : team.each(count)) {
      const u32 line = first + slot;
      if (lines.failures[line]) for_erasures(crossing, [&](u32 power) { add_to_remainder(lines, line, power); });
      lines.failures[line] ? decoder.find_locator(slot, lines.remainder(line)) : decoder.skip(slot, NONE);
    }
    decoder.find_roots(team, count);
    for (u32 slot : team.each(count)) {
      const u32 line = first + slot, flips = decoder.error_count(slot);
      if (!lines.failures[line]) continue;
      u32 errors = 0;
      for (u32 k = 0; flips != NONE && k < flips; ++k) errors += !crossing.failures[decoder.slot(slot).roots[k]];
      if (flips == NONE || 2 * errors + erased > lines.run_length) {
        for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb)
          lines.remainder(line)[limb] = lines.failing_remainder(line)[limb];
        continue;
      }
      for_erasures(crossing, [&](u32 power) { pass.changes += flip(array, lines, crossing, line, power); });
      correct_line(array, lines, crossing, line, decoder.slot(slot), pass, reviewer);
      lines.failures[line] = 0, --pass.failures, pass.errors += erased;
    }
  }

  template <class Visit>
  static CC_INLINE void for_erasures(const Lines& crossing, Visit visit) {
    using Bytes = typename Team::Bytes;
    CC_ROLLED
    for (u32 first = 0; first < crossing.count; first += Bytes::width) {
      const auto has_failed =
          Bytes::first(crossing.count - first) & (Bytes::load(crossing.failures + first) != Bytes::splat(0));
      Bytes::for_each(has_failed, [&](u32 lane) { visit(first + lane); });
    }
  }
};

template <class Team, class F>
struct BinaryProductKernel : BinaryIteration<Team, F, BinaryProductJob> {
  CC_KERNEL_MEMBERS(BinaryProductJob);
  using Iteration = BinaryIteration<Team, F, Job>;
  using Iteration::Iteration;
  using Lines = typename Iteration::Lines;

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    if (this->decode(array, *this)) return;
    this->copy_array(array, job.codewords, job.guess);
    this->copy_array(array, job.received, job.codewords);
    u8* const flags = job.failed_lines + array * (this->height + this->width);
    hand_on(this->rows, flags), hand_on(this->columns, flags + this->height);
  }

  // As a reviewer, it lets everything stand.
  static constexpr bool allows_retries = true;
  CC_INLINE void note_flip(u32, u32) const {}
  CC_INLINE void review(i64, const Lines&, const Lines&, typename Iteration::Pass&) const {}

 private:
  CC_INLINE void hand_on(const Lines& lines, u8* flags) const {
    for (u32 line : team.each(lines.count)) flags[place_of(line, lines.count, plan.descending)] = lines.failures[line];
  }
};
