// The syndromes of all the lines of a group.
#pragma once
#include "decoding/extension.h"
#include "linear/program.h"

// The cells that a region of lines needs for line_syndromes(), and for a decoder's check if it has one.
template <class F>
CC_INLINE u32 cells_for(u32 symbols, const LineTables& tables, const Table<Program>& check) {
  const u32 cells = F::width > 1 && tables.transform.size ? tables.transform[0].cells : symbols;
  return check.size ? greater(cells, check[0].cells) : cells;
}

// A GPU sums directly: the transform's stages would take the shared memory of several arrays.
template <class Team, class F>
CC_INLINE void line_syndromes(const Team& team, const F& f, const Run& run, const LineTables& tables,
                              const Extension* extension, Strided<typename F::T> lines, u32 length, u32 lanes,
                              typename F::T* syndromes, u32 bits) {
  if (F::width > 1 && tables.transform.size) {
    run_steps(team, f, tables.transform[0], lines.at, bits);
    const typename F::T* found = lines.at + (u64(tables.syndrome_cell) << bits);
    for (u32 x : team.lanes(run.length * lanes)) F::store(syndromes + x, F::load(found + x));
  } else {
    team_sums(
        team.split(lanes), f,
        {base_of(lines, extension), base_length(length, extension), {syndromes, i32(lanes)}, run.length, lanes, false},
        at_run(run));
  }
  team.sync();
}
