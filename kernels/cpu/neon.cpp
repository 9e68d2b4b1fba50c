#include <arm_neon.h>

#include "cpu/exports.h"

namespace {
#include "cpu/isa_neon.h"
#include "cpu/unit.h"
}  // namespace

const Unit CC2D_UNIT{run_job, run_histogram};
