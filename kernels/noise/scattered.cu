// Random symbols, and the channels whose damage has no shape.
#include "noise/page.h"

// Each thread makes `each` symbols: the leading digits of random fractions in the base `order`.
extern "C" __global__ void random_symbols(CC_SEED_PARAMETERS, Symbol* symbols, u32 count, u32 order, u32 each,
                                          u32 digits_in_a_draw) {
  Draws draws(CC_SEED, thread_number());
  const u32 first = thread_number() / WARP * WARP * each + threadIdx.x % WARP;
  u64 fraction = 0;
  for (u32 made = 0, digits = 0; made < each && first + made * WARP < count; ++made, --digits) {
    if (!digits) fraction = draws.bits(), digits = digits_in_a_draw;
    symbols[first + made * WARP] = Symbol(__umul64hi(fraction, order));
    fraction *= order;
  }
}

// Each thread has `each` symbols of `cells` cells. The gaps between hits are geometric, of mean about `scale`.
template <class Hit>
CC_INLINE void for_hits(const Seed& seed, const Page& page, u32 each, u32 cells, double scale, Hit hit) {
  const u32 first = thread_number() * each;
  if (first >= page.places()) return;
  const u32 end = lesser(each, page.places() - first) * cells;
  Draws draws(seed, thread_number());
  for (u32 cell = 0; cell < end; ++cell) {
    const double gap = draws.exponential() * scale;
    if (gap >= end - cell) break;
    cell += u32(gap);
    hit(first + cell / cells, cell % cells, draws);
  }
}

extern "C" __global__ void corrupt_symbols(CC_PAGE_PARAMETERS, u32 each, double scale) {
  const Page page = CC_PAGE;
  for_hits(CC_SEED, page, each, 1, scale, [&](u32 place, u32, Draws& draws) { page.corrupt(place, draws); });
}

extern "C" __global__ void erase_symbols(CC_PAGE_PARAMETERS, u32 each, double scale) {
  const Page page = CC_PAGE;
  for_hits(CC_SEED, page, each, 1, scale, [&](u32 place, u32, Draws& draws) { page.randomise(place, draws, true); });
}

extern "C" __global__ void flip_bits(CC_PAGE_PARAMETERS, u32 each, double scale) {
  const Page page = CC_PAGE;
  for_hits(CC_SEED, page, each, page.symbol_bits(), scale,
           [&](u32 place, u32 bit, Draws&) { symbols[place] ^= Symbol(1u << bit); });
}

// A thread for each array. Whether a chosen position is an error or an erasure is drawn as from an urn.
extern "C" __global__ void exact_weight(CC_PAGE_PARAMETERS, u8* taken, u32 errors, u32 erasures) {
  const Page page = CC_PAGE;
  const u32 array = thread_number();
  if (array >= arrays) return;
  const u32 first = page.place(array, 0, 0);
  Draws draws(CC_SEED, array);
  sample(draws, rows * columns, errors + erasures, taken + first, [&](u32 position) {
    if (draws.below(errors + erasures) < errors) {
      --errors;
      page.corrupt(first + position, draws);
    } else {
      --erasures;
      page.randomise(first + position, draws, true);
    }
  });
}
