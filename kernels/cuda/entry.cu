// The entry points of one kernel. The back end puts its source ahead of this file, with these definitions:
//   CC_KERNEL, CC_JOB, CC_PLAN          its class, its job and its plan
//   CC_BUFFER_PARAMETERS, CC_BUFFERS    its buffers as parameters, and as members of the job
//   CC_FIELD                            its arithmetic
//   CC_SHARED_TABLES                    whether the field's tables are staged in shared memory
//   CC_SHARED_WORK                      whether the working memory is shared, or a slice of `scratch`
//   CC_EXTENDED                         whether the plan may be that of an extended code
//   CC_NEEDS_REGISTERS                  whether it would spill with the usual number
#include "cuda/team.h"
#include "fields/logarithmic.h"
#include "fields/zech.h"

using Field = CC_FIELD;
using Team = BlockTeam<Field::T, CC_SHARED_WORK>;

// Bit 0 of `present` says that `chosen` is real and not a placeholder, and the next bits say so of each buffer.
#define CC_PARAMETERS \
  const u8 *field, const u8 *plan, const u32 *chosen, CC_BUFFER_PARAMETERS, u32 present, i64 arrays, u32 group_bits

#define CC_JOB_MEMBERS                                                                                                 \
  reinterpret_cast<const FieldTables*>(field), reinterpret_cast<const CC_PLAN*>(plan), present & 1 ? chosen : nullptr, \
      arrays, group_bits, CC_BUFFERS

struct TableStager {
  Arena& shared;
  template <class Entry>
  CC_INLINE const Entry* operator()(const Entry* table, u32 size) const {
    Entry* staged = shared.take<Entry>(size);
    if (!shared.dry) {
      CC_ROLLED
      for (u32 index = threadIdx.x; index < size; index += blockDim.x) staged[index] = table[index];
    }
    return staged;
  }
};

// Blocks stride over the batch, so that each stages its tables once. Pointers to global memory
// take two registers each, so those kernels get more of them, and fewer blocks. So do those for extended codes.
extern "C" __global__ void __launch_bounds__(128, CC_SHARED_WORK && !CC_EXTENDED && !CC_NEEDS_REGISTERS ? 4 : 2)
    run_kernel(CC_PARAMETERS, u8* scratch, u64 scratch_bytes) {
  extern __shared__ __align__(16) u8 shared_memory[];
  const CC_JOB job{CC_JOB_MEMBERS};
  Arena shared{shared_memory, 16, 0, false, 0};
  Arena global{scratch + blockIdx.x * scratch_bytes, 128, 0, false, 0};
  const Team team(shared);
  Field f(*job.field);
  if (CC_SHARED_TABLES) f.stage_tables(TableStager{shared});
  CC_KERNEL<Team, Field> kernel(team, f, job, CC_SHARED_WORK ? shared : global);
  team.sync();
  run_groups(kernel, job, blockIdx.x, gridDim.x);
}

// A dry run of the above, which reports the bytes of shared and of global memory that a block needs.
// Block b measures groups of 2^b arrays.
extern "C" __global__ void measure_kernel(CC_PARAMETERS, u64* sizes) {
  if (threadIdx.x) return;
  group_bits += blockIdx.x;
  const CC_JOB job{CC_JOB_MEMBERS};
  Arena shared{reinterpret_cast<u8*>(sizes), 16, 0, true, 0};
  Arena global{reinterpret_cast<u8*>(sizes), 128, 0, true, 0};
  const Team team(shared);
  Field f(*job.field);
  if (CC_SHARED_TABLES) f.stage_tables(TableStager{shared});
  CC_KERNEL<Team, Field>(team, f, job, CC_SHARED_WORK ? shared : global);
  sizes[2 * blockIdx.x] = shared.used;
  sizes[2 * blockIdx.x + 1] = global.used;
}
