// Decodes rows, then columns, until nothing changes. A line that fails is tried again with the
// crossing lines that failed as its erasures.
#pragma once
#include "decoding/line_decoder.h"
#include "linear/program.h"
#include "decoding/verdict.h"

template <class Team, class F>
struct ProductKernel : KernelBase<Team, F, ProductJob> {
  CC_KERNEL_MEMBERS(ProductJob);
  enum State : u32 { STUCK, ACTIVE, SOLVED };

  const u32 bits, members, rows, columns, most_lanes;
  LineDecoder<F> decoder;
  Changes<F> changes;
  // `current` holds the lines of the next pass; `unresolved` their erasures that no line has filled in.
  T *current, *next, *unresolved, *syndromes;
  T *row_failures, *column_failures, *progress, *states, *idle, *failed_before;
  u32* first_costs;

  CC_INLINE ProductKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        bits(job.group_bits),
        members(1u << bits),
        rows(plan.layout.rows.value),
        columns(plan.layout.columns.value),
        most_lanes(greater(rows, columns) << bits),
        decoder(team, arena, greater(plan.along_rows.length, plan.along_columns.length), most_lanes),
        changes(arena, rows, bits) {
    const u64 size = u64(rows * columns) << bits;
    const u32 cells = greater(cells_for<F>(rows * columns, plan.row_tables, plan.check),
                              cells_for<F>(rows * columns, plan.column_tables, plan.check));
    current = arena.take<T>(u64(cells) << bits);
    next = arena.take<T>(size);
    unresolved = job.erasures ? arena.take<T>(size) : nullptr;
    syndromes = arena.take<T>(u64(greater(plan.along_rows.length, plan.along_columns.length)) * most_lanes);
    row_failures = arena.take<T>(rows << bits);
    column_failures = arena.take<T>(columns << bits);
    progress = arena.take<T>(most_lanes);
    states = arena.take<T>(members);
    idle = arena.take<T>(members);
    failed_before = arena.take<T>(members);
    first_costs = arena.take<u32>(members);
  }

  CC_INLINE void run(const Group& group) {
    load_symbols(team, f, group, plan.layout, job.received, current);
    if (unresolved) load_erasures(team, f, group, plan.layout, job.erasures, unresolved);
    for (u32 member : team.each(members)) {
      states[member] = member < group.count ? ACTIVE : STUCK;
      idle[member] = 0;
      failed_before[member] = 1;
    }
    team.sync();
    // Passes come in pairs, so that the array ends up in rows again.
    for (u32 pass = 0; pass < plan.passes; ++pass) {
      const bool on_rows = !(pass & 1), going = decode_lines(pass, on_rows);
      if (!going && on_rows) {
        copy_cells<F>(team, next, current, rows * columns << bits);
        break;
      }
      const Rectangle& turn = on_rows ? plan.turned : plan.layout;
      team.turn(bits, turn, next, current);
      team.sync();
      if (!going) break;
      if (unresolved) {
        team.turn(bits, turn, unresolved, next);
        team.sync();
        T* const turned = next;
        next = unresolved;
        unresolved = turned;
      }
    }
    report(group);
  }

 private:
  // One pass from `current` into `next`. Returns whether any member goes on.
  CC_INLINE bool decode_lines(u32 pass, bool on_rows) {
    const Run run = on_rows ? plan.along_rows : plan.along_columns;
    const u32 lanes = (on_rows ? rows : columns) << bits, length = on_rows ? columns : rows;
    T *failures = on_rows ? row_failures : column_failures, *crossing = on_rows ? column_failures : row_failures;
    const i32 stride = i32(lanes);
    const V zero = F::splat(0), one = F::splat(1);
    const LineTables& tables = on_rows ? plan.row_tables : plan.column_tables;
    line_syndromes(team, f, run, tables, {current, stride}, length, syndromes, bits);
    copy_cells<F>(team, current, next, length * lanes);

    for (u32 x : team.lanes(lanes)) {
      const u32 live = lanes - x, member = x & (members - 1);
      const Mask active = F::first(live) & (F::spread(states + member, members) == F::splat(ACTIVE));
      Lines<T> lines{run,
                     {syndromes + x, stride},
                     {{unresolved ? unresolved + x : nullptr, stride}, 1, 0},
                     {current + x, stride},
                     {next + x, stride},
                     length,
                     true,
                     if_filled(tables)};
      Mask failed = active;
      V moved = zero, erased = zero;
      for (u32 attempt = 0; attempt < (pass ? 2 : 1) && any(failed); ++attempt) {
        if (attempt) lines.marks = {{crossing + member, i32(members)}, 1, members};
        const auto line = decoder.decode(f, lines, failed);
        if (!attempt) erased = line.erased;
        if (!pass)
          F::store(changes.errors() + x, select(line.ok, line.errors + line.errors + erased, F::splat(run.length + 1)),
                   live);
        moved = moved | keep(line.ok, line.changed | erased);
        failed = failed & !line.ok;
      }
      if (unresolved) {
        for (u32 j = 0; j < length; ++j) {
          F::store(unresolved + j * lanes + x, keep(failed, F::load(unresolved + j * lanes + x)), live);
        }
      }
      F::store(failures + x, select(active, keep(failed, one), F::load(failures + x)), live);
      F::store(progress + x, moved, live);
    }
    team.sync();
    if (!pass) sum_over_lines(team, f, changes.errors(), rows, bits, first_costs);

    bool going = false;
    for (u32 member : team.lanes(members)) {
      const u32 live = members - member;
      V failed = zero, moved = zero;
      for (u32 x = member; x < lanes; x += members) {
        failed = failed | F::load(failures + x);
        moved = moved | F::load(progress + x);
      }
      const V state = F::load(states + member);
      const Mask active = F::first(live) & (state == F::splat(ACTIVE)), still = moved == zero;
      const Mask solved = still & ((failed | F::load(failed_before + member)) == zero);
      const Mask stuck = still & (F::load(idle + member) != zero);
      F::store(states + member, select(active, select(solved, F::splat(SOLVED), keep(!stuck, state)), state), live);
      F::store(idle + member, keep(still, one), live);
      F::store(failed_before + member, failed, live);
      going |= any(active & !solved & !stuck);
    }
    return team.any(going);
  }

  CC_INLINE void report(const Group& group) {
    const u32 lanes = rows << bits;
    const i32 stride = i32(lanes);
    load_symbols(team, f, group, plan.layout, job.received, next);
    if (unresolved) load_erasures(team, f, group, plan.layout, job.erasures, unresolved);
    team.sync();
    for (u32 x : team.lanes(lanes)) {
      changes.compare({next, stride}, {current, stride}, {unresolved, stride}, columns, x, lanes - x);
    }
    team.sync();
    changes.sum(team, f, rows, bits);
    if (plan.check.size) run_steps(team, f, plan.check[0], current, bits);

    T *kept = states, *handed_on = idle;
    bool keeps = false, hands_on = false;
    for (u32 member : team.each(group.count)) {
      const bool solved =
          states[member] == SOLVED && !(plan.check.size && current[(plan.check[0].flag_cell << bits) + member]);
      u8 status = solved ? changes.status(plan.guarantee, member) : u8(FAILED);
      // The first costs are a lower bound: below the cascade bound, a nearer codeword may exist.
      if (status == BEYOND_RADIUS && first_costs[member] < plan.bound) status = UNCONFIRMED;
      job.status[group.array(member)] = status;
      job.corrected[group.array(member)] = status == FAILED ? 0 : i32(changes.total_changed(member));
      kept[member] = status != FAILED && status != CLEAN;
      handed_on[member] = status == FAILED;
      keeps |= kept[member] != 0;
      hands_on |= status == FAILED;
    }
    if (team.any(keeps)) store_symbols(team, f, group, plan.layout, job.codewords, current, kept);
    if (!team.any(hands_on)) return;
    store_symbols(team, f, group, plan.layout, job.guess, current, handed_on);
    for (u32 member : team.warps(group.count)) {
      u8* flags = job.failed_lines + group.array(member) * (rows + columns);
      for (u32 line : team.in_warp(handed_on[member] ? rows + columns : 0)) {
        flags[line] =
            u8(line < rows ? row_failures[(line << bits) + member] : column_failures[((line - rows) << bits) + member]);
      }
    }
  }
};
