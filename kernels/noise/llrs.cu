// The reliabilities of bits, and then their signs. A thread takes each bit, and a symbol's highest comes first.
#include "noise/page.h"

CC_INLINE bool bit_of(const Page& page, const Symbol* symbols, u32 bit) {
  return symbols[bit / page.symbol_bits()] >> (page.symbol_bits() - 1 - bit % page.symbol_bits()) & 1;
}

// How far a Gaussian of deviation 1 and mean `margin` lies from zero, given the side that it fell on.
CC_INLINE float distance_from_zero(Draws& draws, float margin, bool has_crossed) {
  if (!has_crossed) {
    for (;;) {
      const float value = margin + draws.normal();
      if (value > 0) return value;
    }
  }
  const float rate = (margin + sqrtf(margin * margin + 4)) / 2;  // Robert's sampling of a tail
  for (;;) {
    const float past = float(draws.exponential()) / rate, miss = margin + past - rate;
    if (2 * float(draws.exponential()) >= miss * miss) return past;
  }
}

extern "C" __global__ void gaussian_reliabilities(CC_PAGE_PARAMETERS, const Symbol* written, float* reliabilities,
                                                  float margin) {
  const Page page = CC_PAGE;
  const u32 bit = thread_number();
  if (bit >= page.places() * page.symbol_bits()) return;
  Draws draws(CC_SEED, bit);
  reliabilities[bit] =
      2 * margin * distance_from_zero(draws, margin, bit_of(page, symbols, bit) != bit_of(page, written, bit));
}

// A symbol that is not what was `read` has been overwritten since, and gets the `full` reliability.
extern "C" __global__ void give_signs(CC_PAGE_PARAMETERS, const Symbol* read, float* reliabilities, float full,
                                      float least, float greatest) {
  const Page page = CC_PAGE;
  const u32 bit = thread_number(), place = bit / page.symbol_bits();
  if (place >= page.places()) return;
  const float reliability = fminf(fmaxf(symbols[place] == read[place] ? reliabilities[bit] : full, least), greatest);
  reliabilities[bit] = erased[place] ? 0 : bit_of(page, symbols, bit) ? -reliability : reliability;
}
