// What each instruction set's unit gives the dispatcher, and the system headers that it needs.
#pragma once
#include <stdlib.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

// Long loops call this. If the caller wants to stop, it does not return.
void allow_stop();
// Takes the memory of this thread's launch, which is freed however that ends.
void* working_memory(unsigned long long bytes, bool cleared);

// One launch of a kernel.
struct Call {
  unsigned kernel;  // its place in the table of cc2d_gpu/_plans
  unsigned field;   // a FieldKind
  bool many;        // whether each lane takes an array of its own
  const void* job;
  unsigned long long sink_bytes;  // of the largest array that the kernel stores
};

// Each instruction set is compiled three times, which keeps more cores busy: for the kernels that
// need no field, for the binary kinds of field, and for the others.
struct Unit {
  bool (*run)(const Call& call);
  void (*histogram)(const void* job);
};

#define CC_UNITS_OF(isa) isa##_none, isa##_binary, isa##_other
extern const Unit CC_UNITS_OF(portable), CC_UNITS_OF(neon), CC_UNITS_OF(avx2), CC_UNITS_OF(avx512bw);
extern const Unit avx512_binary;  // GFNI is of no use to the other two
