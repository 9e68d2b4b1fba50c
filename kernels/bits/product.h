// Product iteration for binary BCH lines, on their remainders alone.
//
// 1. Pack the rows, and divide the rows and the columns once.
// 2. Decode each row with a nonzero remainder. A flipped bit clears that remainder in the end, and
//    changes its column's.
// 3. Do so for the columns, and go on in turn until every remainder is zero.
//
// It gives the results of decoding/product.h. An array that needs retries is left to that kernel, which takes erasures.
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
    u64* remainders;
    BchDecoder decoder;
    CC_INLINE u64* remainder(u32 line) const { return remainders + line * code.division.parity_limbs; }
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
        rows(lines(arena, plan.along_rows, height, width, 1)),
        columns(lines(arena, plan.along_columns, width, 1, width)) {}

  // A `reviewer` hears of each line and of each bit that it flips, and may then overrule the pass.
  template <class Reviewer>
  CC_INLINE void decode(i64 array, const Reviewer& reviewer) const {
    divide_lines(array);
    u32 changed = 0, first_costs = 0;
    Progress<> progress{};
    iterate(plan.limits, [&](u32 number) CC_LAMBDA {
      const Pass pass =
          number % 2 ? decode_lines(array, columns, rows, reviewer) : decode_lines(array, rows, columns, reviewer);
      changed += pass.changes;
      if (!number) first_costs = 2 * pass.errors + pass.failures * (plan.row_run_length + 1);
      progress.conclude(plan.limits, number, !pass.errors, !pass.failures);
      return progress.is_going();
    });
    const u8 status = status_after_iteration(plan.guarantee, plan.limits, {changed, changed, 0}, first_costs);
    if (progress.is_solved() && status != FAILED) return report(array, status, changed);
    for (u32 row : team.warps(height))
      team.copy_bytes(codeword(array) + row * width, received(array) + row * width, width);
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
  CC_INLINE Lines lines(Arena& arena, const BinaryLine& code, u32 count, u32 line_stride, u32 symbol_stride) const {
    u64* const remainders = arena.take<u64>(u64(count) * code.division.parity_limbs);
    return {code, count, line_stride, symbol_stride, remainders, BchDecoder(arena, code, team.threads())};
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
    team.sync();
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

  // Each thread takes one line at a time.
  template <class Reviewer>
  CC_INLINE Pass decode_lines(i64 array, const Lines& lines, const Lines& crossing, const Reviewer& reviewer) const {
    Pass pass{0, 0, 0};
    for (u32 first = 0; first < lines.count; first += team.threads()) {
      const u32 count = lesser(team.threads(), lines.count - first);
      for (u32 slot : team.each(count)) lines.decoder.find_locator(slot, lines.remainder(first + slot));
      lines.decoder.find_roots(team, count);
      for (u32 slot : team.each(count)) correct_line(array, lines, crossing, first + slot, slot, pass, reviewer);
    }
    reviewer.review(array, lines, crossing, pass);
    return {team.sum(pass.failures), team.sum(pass.errors), team.sum(pass.changes)};
  }

  template <class Reviewer>
  CC_INLINE void correct_line(i64 array, const Lines& lines, const Lines& crossing, u32 line, u32 slot, Pass& pass,
                              const Reviewer& reviewer) const {
    const u32 errors = lines.decoder.error_count(slot);
    reviewer.note_line(line, errors == NONE);
    if (errors == NONE) {
      ++pass.failures;
      return;
    }
    for (u32 k = 0; k < errors; ++k) {
      const u32 power = lines.decoder.slot(slot).roots[k];
      pass.changes += flip(array, lines, crossing, line, power);
      reviewer.note_flip(line, power);
    }
    for (u32 limb = 0; limb < lines.code.division.parity_limbs; ++limb) lines.remainder(line)[limb] = 0;
    pass.errors += errors;
  }

  CC_INLINE void report(i64 array, u8 status, u32 changed) const {
    if (!team.leads()) return;
    job.status[array] = status;
    job.corrected[array] = i32(changed);
  }
};

template <class Team, class F>
struct BinaryProductKernel : BinaryIteration<Team, F, BinaryProductJob> {
  using Iteration = BinaryIteration<Team, F, BinaryProductJob>;
  using Iteration::Iteration;
  using Lines = typename Iteration::Lines;

  CC_INLINE void run(const Group& group) { this->decode(group.array(0), *this); }

  // As a reviewer, it lets everything stand.
  CC_INLINE void note_line(u32, bool) const {}
  CC_INLINE void note_flip(u32, u32) const {}
  CC_INLINE void review(i64, const Lines&, const Lines&, typename Iteration::Pass&) const {}
};
