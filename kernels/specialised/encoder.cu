// Encodes a code whose rows and columns are the multiples of two polynomials: a thread divides each row of the
// message, and then each column.
//   HEIGHT, WIDTH                    of an array
//   ROW_PARITIES, COLUMN_PARITIES    the degrees of the polynomials; either may be 0
//   IS_DESCENDING                    whether the message comes first, and the parities after it
#include "specialised/division.h"
#include "specialised/tile.h"

using Array = Tile<HEIGHT, WIDTH>;
constexpr u32 MESSAGE_HEIGHT = HEIGHT - COLUMN_PARITIES, MESSAGE_WIDTH = WIDTH - ROW_PARITIES;
constexpr u32 TOP = IS_DESCENDING ? 0 : COLUMN_PARITIES, LEFT = IS_DESCENDING ? 0 : ROW_PARITIES;

struct Shared {
  struct {
    Divisor<GREATER<ROW_PARITIES, 1>> rows;
    Divisor<GREATER<COLUMN_PARITIES, 1>> columns;
  } tables;
  Array arrays[MEMBERS];
};

template <u32 Length, u32 Stride, u32 Parities>
CC_INLINE void complete_line(const Divisor<Parities>& divisor, Symbol* line) {
  const auto at = [&](u32 place) -> Symbol& { return line[(IS_DESCENDING ? place : Length - 1 - place) * Stride]; };
  const auto remainder = divisor.template divide<Length - Parities>(at);
  CC_UNROLL
  for (u32 place = 0; place < Parities; ++place) at(Length - Parities + place) = remainder[place];
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_encoder(const u8* tables, const u32* chosen, const Symbol* messages, Symbol* codewords, u8*,
                        i64 arrays) {
  Shared& shared = with_tables<Shared>(tables);
  for_groups(chosen, arrays, [&](const Group& group) {
    RowTeam<MESSAGE_WIDTH>::for_rows<MESSAGE_HEIGHT>(group, [&](u32 member, u32 row) {
      RowTeam<MESSAGE_WIDTH>::copy(messages + (group.array(member) * MESSAGE_HEIGHT + row) * MESSAGE_WIDTH,
                                   shared.arrays[member].row(TOP + row) + LEFT);
    });
    __syncthreads();
    if constexpr (ROW_PARITIES > 0) {
      for (u32 task : shared_out(group.count * MESSAGE_HEIGHT))
        complete_line<WIDTH, 1>(shared.tables.rows,
                                shared.arrays[task / MESSAGE_HEIGHT].row(TOP + task % MESSAGE_HEIGHT));
      __syncthreads();
    }
    if constexpr (COLUMN_PARITIES > 0) {
      for (u32 task : shared_out(group.count * WIDTH))
        complete_line<HEIGHT, Array::PITCH>(shared.tables.columns, shared.arrays[task / WIDTH].row(0) + task % WIDTH);
      __syncthreads();
    }
    RowTeam<WIDTH>::for_rows<HEIGHT>(group, [&](u32 member, u32 row) {
      RowTeam<WIDTH>::copy(shared.arrays[member].row(row), codewords + (group.array(member) * HEIGHT + row) * WIDTH);
    });
  });
}
