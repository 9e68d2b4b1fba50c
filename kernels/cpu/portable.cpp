#include "cpu/exports.h"

namespace {
#include "cpu/isa_portable.h"
#include "cpu/unit.h"
}  // namespace

const Unit portable_unit{run_job, run_histogram};
