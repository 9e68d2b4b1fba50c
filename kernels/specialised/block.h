// What a block of any specialised kernel does: it stages the tables, and walks the batch in groups.
//
// A specialised kernel is compiled for one plan. Ahead of its source, cc2d_gpu/_backends/cuda/specialised defines the
// constants that each file names at its top. This one uses:
//   THREADS, MEMBERS            of a block, and of its group of arrays
//   RESIDENT_BLOCKS             that the compiler must leave registers for
//   TABLE_BYTES, SHARED_BYTES   what the host has laid out, and what it grants
//   MAP_BYTES, STAGES_MAPS      the maps are the large tables, which may stay in global memory to make room for warps
//   IS_SELECTIVE                whether `chosen` lists the arrays to take: how many, then their indices
#pragma once
#include "cuda/copying.h"
#include "cuda/warp.h"

template <bool Condition, class IfTrue, class IfFalse>
struct Choice {
  using Type = IfTrue;
};
template <class IfTrue, class IfFalse>
struct Choice<false, IfTrue, IfFalse> {
  using Type = IfFalse;
};
template <bool Condition, class IfTrue, class IfFalse>
using Either = typename Choice<Condition, IfTrue, IfFalse>::Type;

template <u32 Count, u32 PerPart>
constexpr u32 PARTS = (Count + PerPart - 1) / PerPart;
template <u32 A, u32 B>
constexpr u32 GREATER = A < B ? B : A;

// An odd number of words, so that the same member of neighbouring records lies in different banks.
template <class Record>
union Staggered {
  Record record;
  u32 words[PARTS<sizeof(Record), 4> | 1];
};

CC_INLINE Sharers whole_block() { return {threadIdx.x, THREADS}; }
CC_INLINE Sharers whole_warp() { return {threadIdx.x % WARP, WARP}; }
CC_INLINE bool leads_warp() { return threadIdx.x % WARP == 0; }

template <class Visit>
CC_INLINE void for_bits(u32 bits, Visit visit) {
  CC_ROLLED
  for (; bits; bits &= bits - 1) visit(lowest_bit(bits));
}

CC_INLINE Range shared_out(u32 tasks) { return whole_block().each(tasks); }

struct NoTables {
  Piece unused;
};

// The host lays out the maps, then the other tables, and then any packed plan.
constexpr u32 STAGED_MAP_BYTES = STAGES_MAPS ? MAP_BYTES : 0;

// `Shared` lays out the block's memory after any maps, and starts with its `tables`.
template <class Shared>
CC_INLINE Shared& with_tables(const u8* tables, const u32* chosen) {
  extern __shared__ __align__(16) u8 shared_memory[];
  Shared& shared = *reinterpret_cast<Shared*>(shared_memory + STAGED_MAP_BYTES);
  static_assert(sizeof(shared.tables) == TABLE_BYTES && STAGED_MAP_BYTES + sizeof(shared) <= SHARED_BYTES,
                "the host has other sizes");
  if (IS_SELECTIVE && blockIdx.x * MEMBERS >= chosen[0]) return shared;  // as in most launches of a later stage
  const Piece* const staged = reinterpret_cast<const Piece*>(tables + MAP_BYTES - STAGED_MAP_BYTES);
  for (u32 piece : shared_out((STAGED_MAP_BYTES + TABLE_BYTES) / sizeof(Piece)))
    reinterpret_cast<Piece*>(shared_memory)[piece] = staged[piece];
  __syncthreads();
  return shared;
}

template <class Maps>
CC_INLINE const Maps& maps_among(const u8* tables) {
  extern __shared__ __align__(16) u8 shared_memory[];
  static_assert(sizeof(Maps) == MAP_BYTES, "the host has other sizes");
  return *reinterpret_cast<const Maps*>(STAGES_MAPS ? shared_memory : tables);
}

// For parts of the general kernels that a specialised one takes over.
template <class Plan>
CC_INLINE const Plan& plan_among(const u8* tables) {
  return *reinterpret_cast<const Plan*>(tables + MAP_BYTES + TABLE_BYTES);
}
CC_INLINE Arena arena_at(void* memory) { return {static_cast<u8*>(memory), 16, 0, true, 0}; }

struct Group {
  const u32* chosen;
  i64 first;
  u32 count;
  CC_INLINE i64 array(u32 member) const { return IS_SELECTIVE ? chosen[1 + first + member] : first + member; }
};

// Blocks stride over the batch, so that each stages its tables once.
template <class Run>
CC_INLINE void for_groups(const u32* chosen, i64 arrays, Run run) {
  const i64 total = IS_SELECTIVE ? chosen[0] : arrays;
  for (i64 first = i64(blockIdx.x) * MEMBERS; first < total; first += i64(gridDim.x) * MEMBERS) {
    run(Group{chosen, first, u32(total - first < MEMBERS ? total - first : MEMBERS)});
    __syncthreads();
  }
}

// A line of one of the group's arrays.
struct Task {
  u16 member, line;
};
static_assert(sizeof(Task) == TASK_BYTES);

// Work that only some threads find is listed here and shared out again, so that warps are full.
template <u32 Size>
struct Queue {
  u32 count;
  Task tasks[Size];
  CC_INLINE u32 claim(u32 places) { return atomicAdd(&count, places); }
};
