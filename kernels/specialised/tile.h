// A block's own copy of an array, and the copying of rows by neighbouring threads.
#pragma once
#include "specialised/elements.h"

// In shared memory, rows are an odd number of words apart, so that a thread for each row has no more conflicts than one
// for each column. In global memory they are whole pieces.
template <u32 Height, u32 Width, bool IsShared>
struct alignas(IsShared ? 4 : sizeof(Piece)) Tile {
  static constexpr u32 ROW_BYTES = Width * sizeof(Symbol);
  static constexpr u32 PITCH = (IsShared ? (PARTS<ROW_BYTES, 4> | 1) * 4 : PARTS<ROW_BYTES, 16> * 16) / sizeof(Symbol);
  Symbol symbols[(Height | 1) * PITCH];
  CC_INLINE Symbol* row(u64 number) { return symbols + number * PITCH; }
};

// The threads that share a row of this many symbols.
template <u32 Width>
struct RowTeam {
  static constexpr u32 LANES = Width > 16 ? 32 : Width > 8 ? 16 : Width > 4 ? 8 : 4, AT_ONCE = 8;

  // Visits (member, row), for this many rows of each member.
  template <u32 Height, class Visit>
  static CC_INLINE void for_rows(const Group& group, Visit visit) {
    CC_ROLLED
    for (u32 task = threadIdx.x / LANES; task < group.count * Height; task += THREADS / LANES)
      visit(MEMBERS == 1 ? 0 : task / Height, MEMBERS == 1 ? task : task % Height);
  }

  // Visits (column, symbol) for this thread's part of a row, which may run backwards. Several loads are on their way at
  // a time.
  template <i32 Direction = 1, class Visit>
  static CC_INLINE void for_symbols(const Symbol* row, Visit visit) {
    constexpr u32 rounds = PARTS<Width, LANES>, batch = rounds < AT_ONCE ? rounds : AT_ONCE;
    const u32 lane = threadIdx.x % LANES;
    CC_ROLLED
    for (u32 first = 0; first < Width; first += batch * LANES) {
      Symbol held[batch];
      CC_UNROLL
      for (u32 round = 0; round < batch; ++round)
        held[round] = first + round * LANES + lane < Width
                          ? (row + Direction * i32(first + lane))[Direction * i32(round * LANES)]
                          : 0;
      CC_UNROLL
      for (u32 round = 0; round < batch; ++round) {
        if (first + round * LANES + lane < Width) visit(u64(first + lane) + round * LANES, held[round]);
      }
    }
  }

  static CC_INLINE void copy(const Symbol* source, Symbol* target) {
    for_symbols(source, [&](u64 column, Symbol symbol) { target[column] = symbol; });
  }
};
