// Encodes a code whose rows and columns are the multiples of two polynomials: a thread divides each row of the
// message, and then each column. Rows pass through shared memory a slab at a time, so an array may have any size.
//   HEIGHT, WIDTH                    of an array
//   ROW_PARITIES, COLUMN_PARITIES    the degrees of the polynomials; either may be 0
//   IS_DESCENDING                    whether the message comes first, and the parities after it
//   SLAB                             the symbols of a row that are in shared memory at once: whole limbs
#include "specialised/division.h"
#include "specialised/tile.h"

constexpr u32 MESSAGE_HEIGHT = HEIGHT - COLUMN_PARITIES, MESSAGE_WIDTH = WIDTH - ROW_PARITIES;
constexpr u32 TOP = IS_DESCENDING ? 0 : COLUMN_PARITIES;
constexpr i32 DIRECTION = IS_DESCENDING ? 1 : -1;
using RowDivisor = Divisor<GREATER<ROW_PARITIES, 1>>;
using ColumnDivisor = Divisor<GREATER<COLUMN_PARITIES, 1>>;

struct Maps {
  RowDivisor rows;
  ColumnDivisor columns;
};

struct Shared {
  NoTables tables;
  Staggered<Symbol[SLAB]> slabs[THREADS];
};

// Where the symbol that a division takes first lies in a line.
template <u32 Length>
constexpr u32 HIGHEST = IS_DESCENDING ? 0 : Length - 1;

struct Arrays {
  const Group& group;
  const Symbol* messages;
  Symbol* codewords;

  CC_INLINE const Symbol* message(u32 member, u32 row) const {
    return messages + (group.array(member) * MESSAGE_HEIGHT + row) * MESSAGE_WIDTH;
  }
  CC_INLINE Symbol* codeword(u32 member, u32 row) const {
    return codewords + (group.array(member) * HEIGHT + row) * WIDTH;
  }
};

// A warp's rows of the group's messages, with one for each thread.
template <u32 Parities>
struct WarpRows {
  Staggered<Symbol[SLAB]>* slabs;
  const Arrays& arrays;
  u32 first, count;

  CC_INLINE void encode(const RowDivisor& divisor) const {
    constexpr u32 left_over = MESSAGE_WIDTH % SLAB;
    RowDivisor::Remainder remainder;
    CC_ROLLED
    for (u32 place = 0; place != MESSAGE_WIDTH - left_over; place += SLAB) take<SLAB>(divisor, remainder, place);
    if constexpr (left_over > 0) take<left_over>(divisor, remainder, MESSAGE_WIDTH - left_over);
    CC_UNROLL
    for (u32 word = 0; word < PARTS<Parities * sizeof(Symbol), 4>; ++word)
      slabs[threadIdx.x % WARP].words[word] = u32(remainder.limbs[word / 2] >> word % 2 * 32);
    __syncwarp();
    for_rows<Parities>(MESSAGE_WIDTH, [&](Symbol* slab, const Symbol*, Symbol* codeword) {
      RowTeam<Parities>::for_symbols(slab, [&](i64 place, Symbol symbol) { codeword[DIRECTION * place] = symbol; });
    });
  }

 private:
  // Visits (slab, message, codeword) for each row, from this place of the division on.
  template <u32 Places, class Visit>
  CC_INLINE void for_rows(u32 place, Visit visit) const {
    constexpr u32 lanes = RowTeam<Places>::LANES;
    _Pragma("unroll 4") for (u32 number = threadIdx.x % WARP / lanes; number < count; number += WARP / lanes) {
      const u32 member = MEMBERS == 1 ? 0 : (first + number) / MESSAGE_HEIGHT,
                row = first + number - member * MESSAGE_HEIGHT;
      visit(slabs[number].record, arrays.message(member, row) + HIGHEST<MESSAGE_WIDTH> + DIRECTION * i32(place),
            arrays.codeword(member, TOP + row) + HIGHEST<WIDTH> + DIRECTION * i32(place));
    }
    __syncwarp();
  }

  // Copies so many symbols of each row to its codeword, and divides them.
  template <u32 Places>
  CC_INLINE void take(const RowDivisor& divisor, RowDivisor::Remainder& remainder, u32 start) const {
    for_rows<Places>(start, [&](Symbol* slab, const Symbol* message, Symbol* codeword) {
      RowTeam<Places>::template for_symbols<DIRECTION>(
          message, [&](i64 place, Symbol symbol) { slab[place] = codeword[DIRECTION * place] = symbol; });
    });
    if (threadIdx.x % WARP < count) divisor.divide_words<Places>(remainder, slabs[threadIdx.x % WARP].words);
    __syncwarp();
  }
};

// Where rows have no parities, the message has not been copied yet.
CC_INLINE void encode_column(const ColumnDivisor& divisor, const Arrays& arrays, u32 member, u32 column) {
  Symbol* const codeword = arrays.codeword(member, HIGHEST<HEIGHT>) + column;
  const Symbol* const message = ROW_PARITIES ? codeword : arrays.message(member, HIGHEST<MESSAGE_HEIGHT>) + column;
  const auto remainder = divisor.divide<MESSAGE_HEIGHT>([&](i64 place) {
    const Symbol symbol = message[DIRECTION * place * WIDTH];
    if (!ROW_PARITIES) codeword[DIRECTION * place * WIDTH] = symbol;
    return symbol;
  });
  CC_UNROLL
  for (i32 place = MESSAGE_HEIGHT; place < i32(HEIGHT); ++place)
    codeword[DIRECTION * place * i64(WIDTH)] = remainder[place - MESSAGE_HEIGHT];
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_encoder(const u8* tables, const u32* chosen, const Symbol* messages, Symbol* codewords, u8*, i64 count,
                        u8*) {
  [[maybe_unused]] Shared& shared = with_tables<Shared>(tables, chosen);
  const Maps& maps = maps_among<Maps>(tables);
  for_groups(chosen, count, [&](const Group& group) {
    const Arrays arrays{group, messages, codewords};
    if constexpr (ROW_PARITIES > 0) {
      const u32 rows = group.count * MESSAGE_HEIGHT, own = threadIdx.x / WARP * WARP;
      CC_ROLLED
      for (u32 first = own; first < rows; first += THREADS)
        WarpRows<GREATER<ROW_PARITIES, 1>>{shared.slabs + own, arrays, first, lesser(WARP, rows - first)}.encode(
            maps.rows);
      if (COLUMN_PARITIES > 0) __syncthreads();
    }
    if constexpr (COLUMN_PARITIES > 0 || ROW_PARITIES == 0) {
      CC_ROLLED
      for (u32 task : shared_out(group.count * WIDTH)) encode_column(maps.columns, arrays, task / WIDTH, task % WIDTH);
    }
  });
}
