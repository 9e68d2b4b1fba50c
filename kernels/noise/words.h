// A random word for each cell of a page, and the real numbers that follow from it by tables.
#pragma once
#include "noise/draws.h"

// Some lanes' cells: one slot of the symbols from `column` on, in a row. Its `line` is row * slots + slot.
struct CellPlace {
  u32 row, slot, line, column, live;
};

// Visits the cells of some rows, with a symbol's slots in turn. `top` is a multiple of 8. The word of a cell is word
// line % 4 of the block for the counter (column, line / 4, 0, 0), so that it does not depend on the lanes.
template <class Team, class Visit>
CC_INLINE void for_words(const Team& team, const Stream& stream, u32 top, u32 bottom, u32 columns, u32 slots,
                         Visit visit) {
  using I = typename Team::Integers;
  using U = typename I::Unsigned;
  constexpr u32 blocks_at_once = I::vectors_in_flight, band = 4 * blocks_at_once;
  const u32 groups = (columns + I::width - 1) / I::width;
  for (u32 item : team.each((bottom - top + band - 1) / band * groups)) {
    const u32 first_row = top + item / groups * band, column = item % groups * I::width;
    const u32 end = lesser(first_row + band, bottom) * slots;
    CellPlace at{first_row, 0, first_row * slots, column, columns - column};
    CC_ROLLED
    while (at.line < end) {
      U blocks[blocks_at_once][4];
      CC_UNROLL
      for (u32 part = 0; part < blocks_at_once; ++part) {
        blocks[part][0] = U(I::numbers()) + column, blocks[part][1] = U{} + (at.line / 4 + part);
        blocks[part][2] = blocks[part][3] = U{};
      }
      stream.encrypt(blocks);
      CC_UNROLL
      for (u32 word = 0; word < band; ++word) {
        if (at.line == end) break;
        visit(at, typename I::V(blocks[word / 4][word % 4]));
        ++at.line;
        if (++at.slot == slots) at.slot = 0, ++at.row;
      }
    }
  }
}

// The same for symbols that simply follow each other. Its visitor also gets the place of the first lane's symbol.
template <class Team, class Visit>
CC_INLINE void for_flat_words(const Team& team, const Stream& stream, u32 symbols, u32 slots, Visit visit) {
  const u32 rows = (symbols + FLAT_COLUMNS - 1) / FLAT_COLUMNS;
  for_words(team, stream, 0, rows, lesser(FLAT_COLUMNS, symbols), slots,
            [&](CellPlace at, typename Team::Integers::V words) CC_LAMBDA {
              const u32 place = at.row * FLAT_COLUMNS + at.column;
              at.live = symbols - place;
              if (place < symbols) visit(at, place, words);
            });
}

// Where 31 bits are too coarse for a tail, 32 more are drawn. Returns the places in the tail, as floats' bits.
template <class I>
CC_OUTLINE CC_RARE typename I::V refined(const Stream& stream, u32 column, u32 line, typename I::V in_tail) {
  typename I::V places = I::bits(I::reals(in_tail));
  for (u32 lane = 0; lane < I::width; ++lane) {
    const u32 coarse = u32(I::lane(in_tail, lane));
    if (coarse >= REFINED_BELOW) continue;
    u32 block[1][4] = {{column + lane, line, 1, 0}};
    stream.encrypt(block);
    I::set_lane(places, lane, i32(bits_of(float(i64(coarse) << 32 | block[0][0] | 1)) - (32 << MANTISSA_BITS)));
  }
  return places;
}

// The inverse of a distribution, whose table starts at `start`. A word's top bit picks the lower or the upper tail,
// and the others are a place in it. As a float, that place has a segment in its top bits and a step in the next.
template <class I, class V>
CC_INLINE V quantile(const u32* table, V start, const Stream& stream, const CellPlace& at, V words) {
  constexpr u32 below_segment = MANTISSA_BITS - SEGMENT_BITS, half_slope = 1 << (SLOPE_BITS - 1);
  constexpr i32 first_segment = (EXPONENT_BIAS - 32) << SEGMENT_BITS;
  const V in_tail = words & i32(~SIGN_BIT);
  V place = I::bits(I::reals(in_tail));
  if (I::any(in_tail < I::splat(REFINED_BELOW))) place = refined<I>(stream, at.column, at.line, in_tail);
  const V entry =
      I::gather(table, start + (words >> 31 & i32(TAIL_SEGMENTS)) + (place >> below_segment) - first_segment);
  const V slope = (entry & i32(2 * half_slope - 1)) - i32(half_slope);
  const V step = place >> (below_segment - STEP_BITS) & ((1 << STEP_BITS) - 1);
  return shifted_left(entry >> SLOPE_BITS, STEP_BITS) + slope * step;
}
