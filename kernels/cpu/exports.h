// What each instruction set's unit gives the dispatcher, and the system headers that it needs.
#pragma once
#include <stdlib.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

// In the order of cc2d_gpu/_backends/representation.py.
enum FieldKind { BINARY_4, BINARY_8, BINARY_16, PRIME_4, PRIME_7, PRIME_15, ZECH_8, ZECH_32 };

// Each instruction set is compiled twice: for the binary kinds of field, and for the others.
struct Unit {
  bool (*run)(unsigned field, unsigned kernel, const void* job, unsigned long long sink_bytes);
  void (*histogram)(const void* job);
};

extern const Unit portable_binary, portable_other, avx2_binary, avx2_other, avx512_binary, avx512_other;
