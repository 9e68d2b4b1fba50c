// Decodes a family of words of bytes straight from their blocks, through the mask and the table.
//   HAS_TABLE   whether a byte is other than its symbol, even without a mask
//   HAS_MASK
//   STRIDE      from each symbol of a word to the next, or 0 if they are not evenly spaced
#include "specialised/stored.h"
#include "specialised/word_decoding.h"

// A symbol's offset in the block, with the byte of the mask above it.
struct StoredPlace {
  u32 bits;
  CC_INLINE u32 offset() const { return bits & 0xFFFFFF; }
  CC_INLINE u32 mask() const { return HAS_MASK ? reinterpret_cast<const u8*>(this)[3] : 0; }
};

struct Maps {
  LineMaps<Rows> lines;
  alignas(16) StoredPlace places[WHOLE_LENGTH<Rows>][WORDS];
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
    u8 symbols[256], bytes[256];  // the table, and its inverse
  } tables;
  WordMemory memory;
};

struct BlockWords {
  const Shared& shared;
  const Maps& maps;
  const StoredGroup& stored;

  CC_INLINE u32 symbol(u32 unmasked) const { return HAS_TABLE ? shared.tables.symbols[unmasked] : unmasked; }
  CC_INLINE u32 symbol(const u8* block, const StoredPlace& place) const {
    return symbol(block[place.offset()] ^ place.mask());
  }

  template <class Divisor>
  CC_INLINE u32 divide(u32 word, const Divisor& divisor, typename Divisor::Remainder& remainder) const {
    const u8* const block = stored.received(word);
    const StoredPlace* const places = &maps.places[Rows::START][word % WORDS];
    const u8* const first = block + places->offset();
    remainder = divisor.template divide<Rows::LENGTH>([&](u64 position) {
      const StoredPlace& place = places[position * WORDS];
      return shared.tables.subfield.embed(STRIDE ? symbol(first[position * STRIDE] ^ place.mask())
                                                 : symbol(block, place));
    });
    return Rows::LENGTH;
  }

  CC_INLINE u32 sum(u32 word) const {
    u32 total = 0;
    if constexpr (IS_EXTENDED<Rows>) {
      for (const auto& places : maps.places) total ^= symbol(stored.received(word), places[word % WORDS]);
    }
    return total;
  }

  template <class Visit>
  CC_INLINE void for_erasures(u32 word, Visit visit) const {
    const u8* const flags = stored.erasures(word);
    for_flagged<WHOLE_LENGTH<Rows>>([&](u32 position) { return flags[maps.places[position][word % WORDS].offset()]; },
                                    visit);
  }

  CC_INLINE void report(u32 word, u8 status, u32) const { stored.part(word) = status; }

  CC_INLINE void correct(u32 word, u32 position, u32 error) const {
    const StoredPlace& place = maps.places[position][word % WORDS];
    const u32 right = symbol(stored.received(word), place) ^ error;
    stored.block(word)[place.offset()] = u8((HAS_TABLE ? shared.tables.bytes[right] : right) ^ place.mask());
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_stored_words(const u8* tables, const u32* chosen, CC_STORED_PARAMETERS, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Maps& maps = maps_among<Maps>(tables);
  for_groups(chosen, arrays, [&](const Group& group) {
    const StoredGroup stored{group, received, erasures, blocks, parts};
    const BlockWords words{shared, maps, stored};
    stored.start();
    WordDecoding<BlockWords>{shared.tables.field, shared.tables.subfield, maps.lines, shared.memory, words}.run(
        group.count * WORDS);
  });
}
