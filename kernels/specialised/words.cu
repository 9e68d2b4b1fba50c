// Decodes the words of a 1-D code, which are the arrays of the batch.
#include "specialised/word_decoding.h"
#include "specialised/batch.h"

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
  } tables;
  WordMemory memory;
};

struct ArrayWords {
  const Subfield& subfield;
  const Batch& batch;
  const Group& group;

  CC_INLINE const Symbol* received(u32 word) const { return batch.received + group.array(word) * SIZE; }

  template <class Divisor>
  CC_INLINE u32 divide(u32 word, const Divisor& divisor, typename Divisor::Remainder& remainder) const {
    return divide_line<Rows::LENGTH, 1>(divisor, subfield, received(word) + Rows::START, remainder);
  }
  CC_INLINE u32 sum(u32 word) const { return IS_EXTENDED<Rows> ? sum_of_line<SIZE>(received(word)) : 0; }
  template <class Visit>
  CC_INLINE void for_erasures(u32 word, Visit visit) const {
    ::for_erasures<SIZE, 1>(batch.erasures + group.array(word) * SIZE, visit);
  }
  CC_INLINE void report(u32 word, u8 status, u32 changed) const { batch.report(group.array(word), status, changed); }
  CC_INLINE void correct(u32 word, u32 position, u32 error) const {
    batch.correct(group.array(word) * SIZE + position, error);
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_words(const u8* tables, const u32* chosen, CC_DECODING_PARAMETERS, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const LineMaps<Rows>& maps = maps_among<LineMaps<Rows>>(tables);
  const Batch batch = CC_DECODING_BATCH;
  for_groups(chosen, arrays, [&](const Group& group) {
    const ArrayWords words{shared.tables.subfield, batch, group};
    batch.start(group);
    WordDecoding<ArrayWords>{shared.tables.field, shared.tables.subfield, maps, shared.memory, words}.run(group.count);
  });
}
