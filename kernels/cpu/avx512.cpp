#include "cpu/exports.h"
#include "cpu/intrinsics_avx512.h"

namespace {
#include "cpu/isa_avx512.h"
#include "cpu/unit.h"
}  // namespace

const Unit CC2D_UNIT{run_job, run_histogram};
