// What the specialised decoders are handed, and how they report.
//   SIZE          the symbols of an array
//   HAS_ERASURES  whether `erasures` is real
//   IS_FIRST      whether the outputs hold nothing yet, so that the kernel writes those of every array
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

  // A first kernel's codewords start as received. The group stays in cache for its decoding.
  CC_INLINE void start(const Group& group) const {
    if (!IS_FIRST) return;
    copy_together(whole_block(), reinterpret_cast<u8*>(codewords + group.first * SIZE),
                  reinterpret_cast<const u8*>(received + group.first * SIZE), group.count * SIZE * sizeof(Symbol));
  }

  CC_INLINE void restore(i64 array) const {
    CC_ROLLED
    for (i64 index = array * SIZE; index < (array + 1) * SIZE; ++index) codewords[index] = received[index];
  }

  // The cascade's report. Unless it says FAILED, the array's codeword is then as received, and ready to be corrected.
  CC_INLINE void report(i64 array, u8 found, u32 changed) const {
    const u8 before = IS_FIRST ? u8(FAILED) : status[array];
    if (found == FAILED) {
      if (before == UNCONFIRMED) status[array] = BEYOND_RADIUS;
      if (IS_FIRST) status[array] = FAILED, corrected[array] = 0;
      return;
    }
    status[array] = found, corrected[array] = i32(changed);
    if (before != FAILED) restore(array);
  }

  CC_INLINE void correct(i64 index, u32 error) const { codewords[index] = Symbol(received[index] ^ error); }
};
