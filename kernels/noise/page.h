// The arrays that a channel damages in place. The back end defines CC_SYMBOL as the type of their symbols.
#pragma once
#include "noise/philox.h"

using Symbol = CC_SYMBOL;
#define CC_PAGE_PARAMETERS CC_SEED_PARAMETERS, Symbol *symbols, u8 *erased, u32 arrays, u32 rows, u32 columns, u32 order
#define CC_PAGE \
  Page { symbols, erased, arrays, rows, columns, order }

// A place counts symbols through all the arrays. The host takes few enough at a time for it to have 32 bits.
struct Page {
  Symbol* symbols;
  u8* erased;
  u32 arrays, rows, columns, order;

  struct Position {
    u32 array, row, column;
  };
  CC_INLINE u32 places() const { return arrays * rows * columns; }
  CC_INLINE u32 place(u32 array, u32 row, u32 column) const { return (array * rows + row) * columns + column; }
  CC_INLINE Position position(u32 place) const {
    return {place / columns / rows, place / columns % rows, place % columns};
  }
  CC_INLINE u32 symbol_bits() const { return lowest_bit(order); }  // in a field of 2^m elements

  // Changes a symbol into one of the other symbols.
  CC_INLINE void corrupt(u32 place, Draws& draws) const {
    const u32 moved = symbols[place] + 1 + draws.below(order - 1);
    symbols[place] = Symbol(moved < order ? moved : moved - order);
  }
  CC_INLINE void randomise(u32 place, Draws& draws, bool erase) const {
    symbols[place] = Symbol(draws.below(order));
    if (erase) erased[place] = 1;
  }
};

CC_INLINE u32 thread_number() { return blockIdx.x * blockDim.x + threadIdx.x; }

// Floyd's sampling: visits `count` different numbers below `bound`, and sets their flags, which start as zeros.
template <class Visit>
CC_INLINE void sample(Draws& draws, u32 bound, u32 count, u8* taken, Visit visit) {
  for (u32 last = bound - count; last < bound; ++last) {
    const u32 drawn = draws.below(last + 1), chosen = taken[drawn] ? last : drawn;
    taken[chosen] = 1;
    visit(chosen);
  }
}
