// What the specialised decoders are handed, and how they report.
//   SIZE          the symbols of an array
//   HAS_ERASURES  whether `erasures` is real
//   Promise       the members of the plan's Guarantee
#pragma once
#include "rules/status.h"
#include "specialised/elements.h"

#define CC_DECODING_PARAMETERS const Symbol *received, const u8 *erasures, Symbol *codewords, u8 *status, i32 *corrected
#define CC_DECODING_BATCH \
  Batch { received, erasures, codewords, status, corrected }

struct Batch {
  const Symbol* received;
  const u8* erasures;
  Symbol* codewords;
  u8* status;
  i32* corrected;

  // The cascade's report. Unless it says FAILED, the array's codeword is then as received, and ready to be corrected.
  CC_INLINE void report(i64 array, u8 found, u32 changed) const {
    const u8 before = status[array];
    if (found == FAILED) {
      if (before == UNCONFIRMED) status[array] = BEYOND_RADIUS;
      return;
    }
    status[array] = found, corrected[array] = i32(changed);
    if (before == FAILED) return;
    CC_ROLLED
    for (i64 index = array * SIZE; index < (array + 1) * SIZE; ++index) codewords[index] = received[index];
  }

  CC_INLINE void correct(i64 index, u32 error) const { codewords[index] = Symbol(received[index] ^ error); }
};
