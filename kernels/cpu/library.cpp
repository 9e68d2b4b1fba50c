// The C interface that cc2d_gpu/_backends/cpu.py loads. Instruction sets are numbered from the
// weakest: portable, AVX2, AVX-512 with GFNI.
#include "cpu/exports.h"
#include "generated/declarations.h"

#define CC_EXPORT extern "C" __attribute__((visibility("default")))

static const Unit* const units[3][3] = {
#ifdef CC2D_HAS_portable
    {&portable_none, &portable_binary, &portable_other},
#else
    {},
#endif
#ifdef CC2D_HAS_avx2
    {&avx2_none, &avx2_binary, &avx2_other},
#else
    {},
#endif
#ifdef CC2D_HAS_avx512
    {&avx512_none, &avx512_binary, &avx512_other},
#endif
};

// Negative if no unit can run here.
CC_EXPORT int cc2d_best_isa() {
#if defined(CC2D_EMULATE_AVX512)
  return 2;
#elif defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("ssse3")) return -1;
  if (!units[1][0] || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("pclmul")) return 0;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
  return units[2][0] && wide && __builtin_cpu_supports("gfni") ? 2 : 1;
#else
  return 0;
#endif
}

// Returns false when memory runs out.
CC_EXPORT int cc2d_run(unsigned isa, unsigned kernel, unsigned fields, unsigned field, bool many, const void* job,
                       unsigned long long sink_bytes) {
  const unsigned unit = fields == NO_FIELD ? 0 : field <= BINARY_16 ? 1 : 2;
  return units[isa][unit]->run({kernel, field, many, job, sink_bytes});
}

CC_EXPORT void cc2d_histogram(unsigned isa, const void* job) { units[isa][0]->histogram(job); }
