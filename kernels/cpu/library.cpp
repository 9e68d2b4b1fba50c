// The C interface that cc2d_gpu/_backends/cpu.py loads. Instruction sets are numbered from the weakest.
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

// Returns false when memory runs out.
CC_EXPORT int cc2d_run(unsigned isa, unsigned kernel, unsigned fields, unsigned field, bool many, const void* job,
                       unsigned long long sink_bytes) {
  const unsigned unit = fields == NO_FIELD ? 0 : field <= BINARY_16 ? 1 : 2;
  return units[isa][unit]->run({kernel, field, many, job, sink_bytes});
}

CC_EXPORT void cc2d_histogram(unsigned isa, const void* job) { units[isa][0]->histogram(job); }
