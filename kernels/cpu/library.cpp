// The C interface that cc2d_gpu/_backends/cpu.py loads. Instruction sets are numbered from the weakest.
#include <setjmp.h>
#include <time.h>

#include "cpu/exports.h"
#include "cpu/support.h"
#include "generated/declarations.h"

#define CC_EXPORT extern "C" __attribute__((visibility("default")))

static const Unit* const units[INSTRUCTION_SETS][3] = {
#ifdef CC2D_HAS_portable
    {&portable_none, &portable_binary, &portable_other},
#else
    {},
#endif
#ifdef CC2D_HAS_neon
    {&neon_none, &neon_binary, &neon_other},
#else
    {},
#endif
#ifdef CC2D_HAS_avx2
    {&avx2_none, &avx2_binary, &avx2_other},
#else
    {},
#endif
#ifdef CC2D_HAS_avx512bw
    {&avx512bw_none, &avx512bw_binary, &avx512bw_other},
#else
    {},
#endif
#ifdef CC2D_HAS_avx512
    {&avx512bw_none, &avx512_binary, &avx512bw_other},
#endif
};

// A bit for each one that is built, and that this processor has.
CC_EXPORT unsigned cc2d_usable_isas() {
  unsigned usable = 0;
  for (unsigned isa = 0; isa < INSTRUCTION_SETS; ++isa) usable |= unsigned(units[isa][0] && is_supported(isa)) << isa;
  return usable;
}

// Kernels own nothing but this memory, so a jump can leave one.
struct Launch {
  jmp_buf exit;
  void* volatile memory = nullptr;
  i64 last_asked = 0;  // in tenths of a second
};
static thread_local Launch* running;
static thread_local bool (*should_stop)();

void* working_memory(unsigned long long bytes, bool cleared) {
  return running->memory = cleared ? calloc(bytes, 1) : malloc(bytes);
}

void allow_stop() {
  timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
  clock_gettime(CLOCK_MONOTONIC, &now);
#endif
  Launch& launch = *running;
  const i64 tenths = 10 * i64(now.tv_sec) + now.tv_nsec / 100000000, before = launch.last_asked;
  launch.last_asked = tenths;
  if (before && before != tenths && should_stop && should_stop()) _longjmp(launch.exit, 1);
}

// Sets the callback that may stop this thread's launches from now on.
CC_EXPORT void cc2d_watch(bool (*callback)()) { should_stop = callback; }

// Returns an Ending.
CC_EXPORT int cc2d_run(unsigned isa, unsigned kernel, unsigned fields, unsigned field, bool many, const void* job,
                       unsigned long long sink_bytes) {
  Launch launch, *const outer = running;  // a signal handler may launch a kernel of its own
  running = &launch;
  volatile Ending ending = STOPPED;
  if (!_setjmp(launch.exit)) {
    const unsigned unit = fields == NO_FIELD ? 0 : field <= BINARY_16 ? 1 : 2;
    ending = units[isa][unit]->run({kernel, field, many, job, sink_bytes}) ? FINISHED : OUT_OF_MEMORY;
  }
  free(launch.memory);
  running = outer;
  return ending;
}

CC_EXPORT void cc2d_histogram(unsigned isa, const void* job) { units[isa][0]->histogram(job); }
