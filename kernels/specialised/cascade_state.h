// What a block of the specialised cascade keeps in shared memory.
//   Rows, Columns              as the line decoder takes them
//   ROW_STRIDE, SYMBOL_STRIDE  from a row to the next in a caller's array, and from a symbol of it to the next
//   LEAD                       the levels that are full lines of zeros, which come first
//   ZEROS, STRAY_ZEROS         of the other levels; the last so many of them are in no run
//   BOUND, INVERTS             those of the plan
#pragma once
#include "specialised/line_decoder.h"
#include "specialised/batch.h"

constexpr u32 HEIGHT = Columns::LENGTH, WIDTH = Rows::LENGTH, LEVELS = Rows::SYNDROMES;

// If `zeros` is 0, a row's syndrome here is that at level `origin` to the power `conjugation`.
struct Level {
  u16 zeros, first_zero, origin, conjugation;
};

struct Zero {
  u16 level, point;
};

struct RowSet {
  u32 words[PARTS<HEIGHT, 32>];

  CC_INLINE void add(u32 row) { words[row / 32] |= 1u << row % 32; }
  CC_INLINE void add_from_any_thread(u32 row) { atomicOr(&words[row / 32], 1u << row % 32); }
  template <class Visit>
  CC_INLINE void for_each(Visit visit) const {
    CC_ROLLED
    for (u32 first = 0; first < HEIGHT; first += 32) for_bits(words[first / 32], [&](u32 bit) { visit(first + bit); });
  }
};

struct Row {
  // Those of the row's errors: the true ones as far as they are known, and then those that its decoding predicts.
  Element syndromes[LEVELS];
  u8 cost, erased, changed, errors;
};

struct Member {
  RowSet suspects;   // any other row has no erasure, syndrome or cost
  RowSet unsettled;  // any other would decode as it did before
  Row rows[HEIGHT];
  Element received_at[GREATER<ZEROS, 1>];  // the received array's value at each zero
  u8 last_level;
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
    LineMaps<Rows> rows;
    Evaluator<Columns> columns;
    alignas(16) Level levels[LEVELS];
    alignas(16) Zero zeros[GREATER<ZEROS, 1>];
  } tables;
  Staggered<Member> members[MEMBERS];
  Queue<MEMBERS * HEIGHT> queue;
  union Memory {
    LineMemory<Rows> row;
    LineMemory<Columns> column;
  };
  Staggered<Memory> memories[THREADS];
};
