// Everything for one instruction set. Each unit includes this inside an unnamed namespace, so the
// linker cannot swap one unit's copy of an inline function for another's.
#pragma once
#include "algorithms/kernels.h"
#include "cpu/histogram.h"
#include "cpu/team.h"
#include "fields/bytes.h"
#include "fields/words.h"
#include "fields/zech.h"

// In the order of cc2d_gpu/_backends/cpu.py.
enum KernelKind {
  LINEAR,
  COPY,
  SELECT,
  SOLVE,
  SOLVE_ACROSS,
  CASCADE,
  PRODUCT,
  EXHAUSTIVE,
  TIME,
  FREQUENCY,
  CLUSTER,
  TABLE,
  SHIFT
};

template <template <class, class> class Kernel, class F>
CC_OUTLINE bool launch(Job job, u64 sink_bytes) {
  if (job.group_bits) job.group_bits = u32(__builtin_ctz(F::width));
  using Team = VectorTeam<Lanes<typename F::T, F::width / F::per_register>>;
  const F f(*static_cast<const FieldTables*>(job.field));
  Team team{};
  alignas(64) static u8 nowhere[64];
  Arena arena{nowhere, 64, F::width * sizeof(typename F::T), true, 0};
  void* memory = nullptr;
  for (;;) {  // once to measure, once to run
    team.sink = arena.take<u8>(sink_bytes);
    Kernel<Team, F> kernel(team, f, job, arena);
    if (memory) {
      run_groups(kernel, job, 0, 1);
      free(memory);
      return true;
    }
    memory = calloc(arena.used + 64, 1);
    if (!memory) return false;
    arena.base = static_cast<u8*>(memory) + (-reinterpret_cast<u64>(memory) & 63);
    arena.used = 0;
    arena.dry = false;
  }
}

// Elimination keeps a whole Factor in registers, so it may ask for a narrower vector.
template <class F, class Eliminating = F>
bool launch_kernel(u32 kernel, const Job& job, u64 sink_bytes) {
  switch (kernel) {
    case LINEAR:
      return launch<LinearKernel, F>(job, sink_bytes);
    case COPY:
      return launch<CopyKernel, F>(job, sink_bytes);
    case SOLVE:
      return launch<SolveKernel, F>(job, sink_bytes);
    case SOLVE_ACROSS:
      return launch<SolveAcrossKernel, Eliminating>(job, sink_bytes);
    case CASCADE:
      return launch<CascadeKernel, F>(job, sink_bytes);
    case PRODUCT:
      return launch<ProductKernel, F>(job, sink_bytes);
    case EXHAUSTIVE:
      return launch<ExhaustiveKernel, F>(job, sink_bytes);
    case TIME:
      return launch<TimeKernel, F>(job, sink_bytes);
    case FREQUENCY:
      return launch<FrequencyKernel, F>(job, sink_bytes);
    case CLUSTER:
      return launch<ClusterKernel, F>(job, sink_bytes);
    case TABLE:
      return launch<TableKernel, F>(job, sink_bytes);
    case SHIFT:
      return launch<ShiftKernel, F>(job, sink_bytes);
    default:
      return launch<SelectKernel, ByteField<true, 1>>(job, sink_bytes);
  }
}

// Returns false when memory runs out. A nonzero `group_bits` asks for one array in each lane.
inline bool run_job(u32 field, u32 kernel, const void* packed, u64 sink_bytes) {
  const Job& job = *static_cast<const Job*>(packed);
  switch (field) {
#ifdef CC2D_FIELDS_binary
    case BINARY_4:
      return launch_kernel<ByteField<true, 1>>(kernel, job, sink_bytes);
    case BINARY_8:
      return launch_kernel<ByteField<true, 2>, ByteField<true, 2, 1>>(kernel, job, sink_bytes);
    default:
      return launch_kernel<BinaryWordField<>>(kernel, job, sink_bytes);
#else
    case PRIME_4:
      return launch_kernel<ByteField<false, 1>>(kernel, job, sink_bytes);
    case PRIME_7:
      return launch_kernel<ByteField<false, 2>>(kernel, job, sink_bytes);
    case PRIME_15:
      return launch_kernel<PrimeWordField>(kernel, job, sink_bytes);
    case ZECH_8:
      return launch_kernel<ZechField<Lanes<u8, 1>>>(kernel, job, sink_bytes);
    default:
      return launch_kernel<ZechField<Lanes<u32, 1>>>(kernel, job, sink_bytes);
#endif
  }
}

inline void run_histogram(const void* packed) {
  const HistogramJob& job = *static_cast<const HistogramJob*>(packed);
  if (job.width == 1)
    count_distances<u8>(job);
  else
    count_distances<u32>(job);
}
