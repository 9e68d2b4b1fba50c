// The first level of a cascade that has too many for the specialised kernel. Most arrays that iteration leaves are lost
// there: more of their rows fail than a column can fill. It reports those, and lists the others for the general kernel.
//   Rows                       as the line decoder takes them, with the full lines of zeros as their run
//   HEIGHT                     the number of rows
//   ROW_STRIDE, SYMBOL_STRIDE  from a row to the next in a caller's array, and from a symbol of it to the next
//   MOST_FAILURES              the rows that the first column can fill
//   BOUND                      that of the plan
#include "specialised/line_decoder.h"
#include "specialised/batch.h"

struct Survey {
  u32 failures, costs;
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
  } tables;
  Survey surveys[MEMBERS];
  Staggered<LineMemory<Rows>> memories[THREADS];
};

CC_INLINE u32 cost_of_row(Shared& shared, const LineMaps<Rows>& maps, const Batch& batch, i64 start) {
  const Subfield& subfield = shared.tables.subfield;
  LineDecoder<Rows> decoder(shared.tables.field, maps.evaluator, shared.memories[threadIdx.x].record);
  Divisor<Rows::SYNDROMES>::Remainder remainder;
  const u32 end = divide_line<Rows::LENGTH, SYMBOL_STRIDE>(maps.divisor, subfield, batch.received + start, remainder);
  decoder.take_remainder(remainder, end);
  if (HAS_ERASURES)
    for_erasures<Rows::LENGTH, SYMBOL_STRIDE>(batch.erasures + start, [&](u32 position) { decoder.erase(position); });
  return decoder.decode_symbols(Rows::SYNDROMES, subfield);
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_screen(const u8* tables, const u32* chosen, CC_DECODING_PARAMETERS, u32* left, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Batch batch = CC_DECODING_BATCH;
  for_groups(chosen, arrays, [&](const Group& group) {
    for (u32 member : shared_out(MEMBERS)) shared.surveys[member] = {0, 0};
    __syncthreads();
    CC_ROLLED
    for (u32 task : shared_out(group.count * HEIGHT)) {
      const i64 start = group.array(task / HEIGHT) * SIZE + task % HEIGHT * ROW_STRIDE;
      const u32 cost = cost_of_row(shared, maps_among<LineMaps<Rows>>(tables), batch, start);
      if (cost) atomicAdd(&shared.surveys[task / HEIGHT].costs, cost);
      if (cost > Rows::SYNDROMES) atomicAdd(&shared.surveys[task / HEIGHT].failures, 1u);
    }
    __syncthreads();
    for (u32 member : shared_out(group.count)) {
      const Survey survey = shared.surveys[member];
      if (survey.failures > MOST_FAILURES || (Promise::bounded && survey.failures && survey.costs >= BOUND)) {
        batch.report(group.array(member), FAILED, 0);
      } else {
        left[1 + atomicAdd(left, 1u)] = u32(group.array(member));
      }
    }
  });
}
