// The cascade of docs/cascade.md, worked on syndromes alone: an array is read once, and only its errors are written.
// Rows that need decoding are shared out among the block's threads, and a thread for each array decodes its columns.
#include "specialised/cascade_columns.h"
#include "specialised/cascade_rows.h"

// A round decodes the rows that the arrays' own threads list. The last one writes the errors of the arrays that are ok.
CC_INLINE void decode_group(Shared& shared, const Batch& batch, const Group& group) {
  const RowWork rows{shared, batch, group};
  batch.start(group);
  rows.start();
  const bool has_member = threadIdx.x < group.count;
  ColumnWork columns(shared, has_member ? threadIdx.x : 0);
  bool goes_on = has_member, is_accepted = false, is_writing = false;
  CC_ROLLED
  for (u32 level = LEAD;; ++level) {
    if (!is_writing && level < LEVELS && !shared.tables.levels[level].zeros) {
      if (goes_on) columns.take_conjugates(level);
      continue;
    }
    if (is_writing ? is_accepted : goes_on) columns.list_rows(is_writing, level);
    __syncthreads();
    CC_ROLLED
    for (u32 place : shared_out(shared.queue.count)) rows.decode(shared.queue.tasks[place], is_writing);
    __syncthreads();
    if (is_writing) return;
    if (threadIdx.x == 0) shared.queue.count = 0;
    if (goes_on) {
      const Survey survey = columns.survey(level);
      const bool is_solved = !survey.has_failures && columns.is_codeword(level);
      goes_on = !is_solved && level < LEVELS && !(Promise::bounded && survey.costs >= BOUND) &&
                columns.take_next_syndromes(level, survey.costs);
      if (!goes_on) {
        const Damage damage = columns.damage();
        const u8 status = is_solved ? status_of(Promise{}, damage) : u8(FAILED);
        batch.report(group.array(threadIdx.x), status, damage.changed);
        is_accepted = status != FAILED;
      }
    }
    is_writing = !__syncthreads_or(goes_on);
  }
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_cascade(const u8* tables, const u32* chosen, CC_DECODING_PARAMETERS, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Batch batch = CC_DECODING_BATCH;
  for_groups(chosen, arrays, [&](const Group& group) { decode_group(shared, batch, group); });
}
