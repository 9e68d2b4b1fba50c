#include <immintrin.h>

#include "cpu/exports.h"

namespace {
#include "cpu/isa_avx2.h"
#include "cpu/unit.h"
}  // namespace

const Unit avx2_unit{run_job, run_histogram};
