// What each instruction set's unit gives the dispatcher, and the system headers that it needs.
#pragma once
#include <stdlib.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

struct Unit {
  bool (*run)(unsigned field, unsigned kernel, const void* job, unsigned long long sink_bytes);
  void (*histogram)(const void* job);
};

extern const Unit portable_unit, avx2_unit, avx512_unit;
