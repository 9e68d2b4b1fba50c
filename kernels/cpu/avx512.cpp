#ifdef CC2D_EMULATE_AVX512  // lets a machine without AVX-512 test this unit
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#else
#include <immintrin.h>
#endif

#include "cpu/exports.h"

namespace {
#include "cpu/isa_avx512.h"
#include "cpu/unit.h"
}  // namespace

const Unit CC2D_UNIT{run_job, run_histogram};
