// Everything for one instruction set. Each unit includes this inside an unnamed namespace, so the
// linker cannot swap one unit's copy of an inline function for another's.
#pragma once
#include "cpu/histogram.h"
#include "cpu/team.h"
#include "fields/bytes.h"
#include "fields/words.h"
#include "fields/zech.h"
#include "generated/cpu_kernels.h"

// Idle lanes compute on whatever the memory holds. Shuffles take any bytes, but other arithmetic indexes tables.
#ifdef CC2D_FIELDS_binary
constexpr bool NEEDS_ZEROS = false;
#else
constexpr bool NEEDS_ZEROS = true;
#endif

// Runs a kernel on the whole batch. Returns false when memory runs out.
template <template <class, class> class Kernel, class F>
CC_OUTLINE bool launch(const void* packed, u64 sink_bytes) {
  using Team = VectorTeam<Lanes<typename F::T, F::width / F::per_register>>;
  auto job = *static_cast<const typename Kernel<Team, F>::Job*>(packed);
  if (job.group_bits) job.group_bits = u32(__builtin_ctz(F::width));
  const F f(*job.field);
  Team team{};
  alignas(64) static u8 nowhere[64];
  Arena arena{nowhere, 64, F::width * sizeof(typename F::T), true, 0};
  void* memory = nullptr;
  for (;;) {  // once to measure, once to run
    team.sink = arena.take<u8>(sink_bytes);
    Kernel<Team, F> kernel(team, f, job, arena);
    if (memory) {
      run_groups(kernel, job, 0, 1);
      return true;
    }
    memory = working_memory(arena.used + 64, NEEDS_ZEROS);
    if (!memory) return false;
    arena.base = static_cast<u8*>(memory) + (-reinterpret_cast<u64>(memory) & 63);
    arena.used = 0;
    arena.dry = false;
  }
}

// The arithmetic that a kernel gets in place of F.
template <template <class, class> class Kernel, class F>
struct FieldFor {
  using Type = F;
};

#ifdef CC2D_FIELDS_binary
// Elimination keeps a whole Factor in registers, so it takes a narrower vector.
template <>
struct FieldFor<SolveAcrossKernel, ByteField<true, 2>> {
  using Type = ByteField<true, 2, 1>;
};
#endif

template <class F>
bool launch_kernel(const Call& call) {
  [[maybe_unused]] constexpr bool in_bytes = F::binary && sizeof(typename F::T) == 1;
  switch (call.kernel) {
#define CC_CASE(number, ForOne, ForMany, fields)                                                             \
  case number:                                                                                               \
    if constexpr (fields != BYTE_FIELDS || in_bytes) {                                                       \
      if (call.many) return launch<ForMany, typename FieldFor<ForMany, F>::Type>(call.job, call.sink_bytes); \
      return launch<ForOne, F>(call.job, call.sink_bytes);                                                   \
    }                                                                                                        \
    break;
    CC_EACH_KERNEL(CC_CASE)
#undef CC_CASE
  }
  return false;
}

inline bool run_job(const Call& call) {
#if defined(CC2D_FIELDS_none)
  return launch_kernel<ByteField<true, 1>>(call);
#elif defined(CC2D_FIELDS_binary)
  if (call.field == BINARY_4) return launch_kernel<ByteField<true, 1>>(call);
  if (call.field == BINARY_8) return launch_kernel<ByteField<true, 2>>(call);
  return launch_kernel<BinaryWordField<>>(call);
#else
  if (call.field == PRIME_4) return launch_kernel<ByteField<false, 1>>(call);
  if (call.field == PRIME_7) return launch_kernel<ByteField<false, 2>>(call);
  if (call.field == PRIME_15) return launch_kernel<PrimeWordField>(call);
  if (call.field == ZECH_8) return launch_kernel<ZechField<Lanes<u8, 1>>>(call);
  return launch_kernel<ZechField<Lanes<u32, 1>>>(call);
#endif
}

inline void run_histogram(const void* packed) {
  const HistogramJob& job = *static_cast<const HistogramJob*>(packed);
  if (job.width == 1)
    count_distances<u8>(job);
  else
    count_distances<u32>(job);
}
