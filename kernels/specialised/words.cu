// The cascade for a 1-D code, which is the line decoder. A thread divides each word, and the words that are left
// with a remainder are shared out again to be decoded.
//   Rows   the words, as the line decoder takes them
#include "specialised/line_decoder.h"
#include "specialised/batch.h"

constexpr u32 L = Rows::SYNDROMES, LIMIT = COST_LIMIT<Rows>;

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
  } tables;
  Queue<THREADS> damaged;  // the `line` of a task is where its remainder starts
  Staggered<LineMemory<Rows>> memories[THREADS];
};

// A word without a border has no sum to meet.
CC_INLINE u32 sum_of_word(const Batch& batch, i64 array) {
  return IS_EXTENDED<Rows> ? sum_of_line<SIZE>(batch.received + array * SIZE) : 0;
}

CC_INLINE void screen_word(Shared& shared, const LineMaps<Rows>& maps, const Batch& batch, i64 array) {
  Divisor<L>::Remainder remainder;
  const u32 start = divide_line<Rows::LENGTH, 1>(maps.divisor, shared.tables.subfield,
                                                 batch.received + array * SIZE + Rows::START, remainder);
  if (remainder.is_zero() && !sum_of_word(batch, array)) {
    const u32 erased = HAS_ERASURES ? count_erasures<SIZE, 1>(batch.erasures + array * SIZE) : 0;
    batch.report(array, erased > LIMIT ? u8(FAILED) : status_of(Promise{}, {0, 0, erased}), 0);
    return;
  }
  const u32 place = shared.damaged.claim(1);
  shared.damaged.tasks[place] = {u16(threadIdx.x), u16(start)};
  shared.memories[place].record.keep(remainder);
}

CC_INLINE void decode_word(Shared& shared, const LineMaps<Rows>& maps, const Batch& batch, i64 array,
                           u32 remainder_start) {
  const auto& tables = shared.tables;
  LineDecoder<Rows> decoder(tables.field, maps.evaluator, shared.memories[threadIdx.x].record);
  decoder.set_syndromes_from_remainder(remainder_start);
  const u32 cost = decoder.decode_line(tables.subfield, tables.subfield.embed(sum_of_word(batch, array)), [&] {
    if (HAS_ERASURES)
      for_erasures<SIZE, 1>(batch.erasures + array * SIZE, [&](u32 position) { decoder.erase(position); });
  });
  const u32 erased = decoder.erased_in_all, errors = (cost - erased) / 2;
  const Damage damage{HAS_ERASURES ? decoder.changes() : errors, errors, erased};
  const u8 status = cost > LIMIT ? u8(FAILED) : status_of(Promise{}, damage);
  batch.report(array, status, damage.changed);
  if (status == FAILED) return;
  decoder.for_errors(
      [&](u32 position, u32 error) { batch.correct(array * SIZE + position, tables.subfield.restrict(error)); });
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_words(const u8* tables, const u32* chosen, CC_DECODING_PARAMETERS, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const LineMaps<Rows>& maps = maps_among<LineMaps<Rows>>(tables);
  const Batch batch = CC_DECODING_BATCH;
  for_groups(chosen, arrays, [&](const Group& group) {
    batch.start(group);
    if (threadIdx.x == 0) shared.damaged.count = 0;
    __syncthreads();
    if (threadIdx.x < group.count) screen_word(shared, maps, batch, group.array(threadIdx.x));
    __syncthreads();
    if (threadIdx.x < shared.damaged.count) {
      const Task task = shared.damaged.tasks[threadIdx.x];
      decode_word(shared, maps, batch, group.array(task.member), task.line);
    }
  });
}
