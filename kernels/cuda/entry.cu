// The entry points of one kernel. The back end puts its source ahead of this file, with these definitions:
//   CC_KERNEL, CC_JOB, CC_PLAN          its class, its job and its plan
//   CC_BUFFER_PARAMETERS, CC_BUFFERS    its buffers as parameters, and as members of the job
//   CC_FIELD                            its arithmetic
//   CC_SHARED_TABLES                    whether the field's tables are staged in shared memory
//   CC_SHARED_WORK                      whether the working memory is shared, or a slice of `scratch`
//   CC_EXTENDED                         whether the plan may be that of an extended code
//   CC_DECODES                          whether its buffers are those of a decoder
//   CC_RESIDENT_BLOCKS                  that the compiler must leave registers for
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

// The first kernel of a decoder starts each group's outputs as failures, while that group is on its way into the cache.
template <class Kernel>
struct Starting {
  Kernel& kernel;
  const Team& team;
  u32 array_bytes;  // 0 for a later kernel

  CC_INLINE void run(const Group& group) {
#if CC_DECODES
    if (array_bytes) {
      const CC_JOB& job = kernel.job;
      CC_ROLLED
      for (i64 array = group.first; array < group.first + group.count; ++array) {
        copy_together({threadIdx.x, blockDim.x}, static_cast<u8*>(job.codewords) + array * array_bytes,
                      static_cast<const u8*>(job.received) + array * array_bytes, array_bytes);
        if (team.leads()) job.status[array] = FAILED, job.corrected[array] = 0;
      }
      team.sync();
    }
#endif
    kernel.run(group);
  }
};

// Blocks stride over the batch, so that each stages its tables once.
extern "C" __global__ void __launch_bounds__(128, CC_RESIDENT_BLOCKS)
    run_kernel(CC_PARAMETERS, u8* scratch, u64 scratch_bytes, u32 first_array_bytes) {
  extern __shared__ __align__(16) u8 shared_memory[];
  if (present & 1 && blockIdx.x << group_bits >= chosen[0]) return;  // as in most launches of a later stage
  const CC_JOB job{CC_JOB_MEMBERS};
  Arena shared{shared_memory, 16, 0, false, 0};
  Arena global{scratch + blockIdx.x * scratch_bytes, 128, 0, false, 0};
  const Team team(shared);
  Field f(*job.field);
  if (CC_SHARED_TABLES) f.stage_tables(TableStager{shared});
  CC_KERNEL<Team, Field> kernel(team, f, job, CC_SHARED_WORK ? shared : global);
  Starting<decltype(kernel)> starting{kernel, team, first_array_bytes};
  team.sync();
  run_groups(starting, job, blockIdx.x, gridDim.x);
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
