// The models of storage media. A thread reads back one symbol's cells, from a copy of what was `written`.
// A kernel with `reliabilities` fills in those of the bits, unless their `scale` is 0.
#include "noise/page.h"

// The cells of one array. Those of a symbol lie side by side in its row, highest bits first.
struct Cells {
  const Symbol* symbols;
  u32 rows, columns, in_a_symbol, bits;

  CC_INLINE u32 width() const { return columns * in_a_symbol; }
  // Of one of this thread's cells, through all the arrays.
  CC_INLINE u32 first_bit(u32 cell) const { return (thread_number() * in_a_symbol + cell % in_a_symbol) * bits; }
  CC_INLINE bool has(u32 row, u32 cell) const { return row < rows && cell < width(); }  // -1 wraps round, and is out
  CC_INLINE u32 at(u32 row, u32 cell) const {
    return symbols[row * columns + cell / in_a_symbol] >> (in_a_symbol - 1 - cell % in_a_symbol) * bits &
           ((1u << bits) - 1);
  }
};

template <class Read>
CC_INLINE void read_back(const Page& page, const Symbol* written, u32 bits, Read read) {
  const u32 place = thread_number();
  if (place >= page.places()) return;
  const Page::Position at = page.position(place);
  const Cells cells{written + page.place(at.array, 0, 0), page.rows, page.columns, page.symbol_bits() / bits, bits};
  u32 symbol = 0;
  for (u32 cell = 0; cell < cells.in_a_symbol; ++cell)
    symbol = symbol << bits | read(cells, at.row, at.column * cells.in_a_symbol + cell);
  page.symbols[place] = Symbol(symbol);
}

extern "C" __global__ void isi(CC_PAGE_PARAMETERS, const Symbol* written, float* reliabilities, float scale,
                               float coupling, float sigma) {
  Draws draws(CC_SEED, thread_number());
  read_back(CC_PAGE, written, 1, [&](const Cells& cells, u32 row, u32 cell) {
    float signal = sigma * draws.normal();
    for (i32 down = -1; down <= 1; ++down) {
      for (i32 across = -1; across <= 1; ++across) {
        const float weight = (down ? coupling : 1) * (across ? coupling : 1);
        if (cells.has(row + down, cell + across)) signal += cells.at(row + down, cell + across) ? weight : -weight;
      }
    }
    if (scale) reliabilities[cells.first_bit(cell)] = 2 * scale * fabsf(signal);
    return u32(signal > 0);
  });
}

// The last line of the tile that holds this one, if a tile ends at `offset`.
CC_INLINE u32 tile_end(u32 line, u32 offset, u32 tile_side, u32 side) {
  return lesser(line + (offset + tile_side - line % tile_side) % tile_side, side - 1);
}

extern "C" __global__ void grains(CC_PAGE_PARAMETERS, const Symbol* written, double p, u32 height, u32 width) {
  const Page page = CC_PAGE;
  const u32 array = page.position(thread_number()).array;
  Draws offsets(CC_SEED, array);
  const u32 down = offsets.below(height), across = offsets.below(width);
  read_back(page, written, 1, [&](const Cells& cells, u32 row, u32 cell) {
    const u32 last_row = tile_end(row, down, height, rows), last_cell = tile_end(cell, across, width, cells.width());
    const u64 tile = u64(array * rows + last_row) * cells.width() + last_cell;
    return Draws(CC_SEED.other(1), tile).chance(p) ? cells.at(last_row, last_cell) : cells.at(row, cell);
  });
}

// The level that a Gray label of up to eight bits stands for, or zero past the edge.
CC_INLINE float level(const Cells& cells, u32 row, u32 cell) {
  u32 label = cells.has(row, cell) ? cells.at(row, cell) : 0;
  for (u32 shift = 1; shift < 8; shift *= 2) label ^= label >> shift;
  return float(label);
}

extern "C" __global__ void flash(CC_PAGE_PARAMETERS, const Symbol* written, float* reliabilities, float scale,
                                 float sigma, float coupling, float drift, u32 bits) {
  Draws draws(CC_SEED, thread_number());
  read_back(CC_PAGE, written, bits, [&](const Cells& cells, u32 row, u32 cell) {
    const float around = level(cells, row - 1, cell) + level(cells, row + 1, cell) + level(cells, row, cell - 1) +
                         level(cells, row, cell + 1);
    const float voltage = level(cells, row, cell) * (1 - drift) + coupling * around + sigma * draws.normal();
    const u32 read = u32(fminf(fmaxf(rintf(voltage), 0), float((1u << bits) - 1)));
    for (u32 bit = 0; scale && bit < bits; ++bit) {
      const float span = float(2 << bit);  // this bit of a Gray label changes in the middle of each span of levels
      const float spans = fminf(fmaxf(floorf((voltage + 0.5f) / span), 0), float(1 << bits) / span - 1);
      const float to_other = fabsf(voltage - spans * span - (span - 1) / 2) + 0.5f, to_own = voltage - float(read);
      reliabilities[cells.first_bit(cell) + bits - 1 - bit] = (to_other * to_other - to_own * to_own) * scale / 2;
    }
    return read ^ read >> 1;
  });
}
