#include "cpu/exports.h"
#include "cpu/intrinsics_avx512.h"

namespace {
#include "cpu/isa_avx512bw.h"
using Isa = Avx512bw;
#include "cpu/unit.h"
}  // namespace

const Unit CC2D_UNIT{run_job, run_histogram};
