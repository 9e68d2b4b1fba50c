// CUDA's built-ins for g++. A kernel's source follows this header unchanged, but for its
// declaration of dynamic shared memory. scheduler.cpp runs its threads as fibers.
#pragma once
#include <utility>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include "scheduler.h"

#define __CUDACC__ 1
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)

inline void __syncthreads() { emulator_meet(BLOCK_BARRIER, 0, 0); }
inline void __syncwarp() { emulator_meet(WARP_BARRIER, 0, 0); }
inline int __syncthreads_or(int flag) { return int(emulator_meet(BLOCK_OR, flag != 0, 0)); }
inline unsigned __ballot_sync(unsigned mask, int flag) {
  return emulator_meet(~mask ? PARTIAL_WARP : WARP_BALLOT, flag != 0, 0);
}
inline int __any_sync(unsigned mask, int flag) { return __ballot_sync(mask, flag) != 0; }
inline unsigned __shfl_xor_sync(unsigned mask, unsigned value, int span) {
  return emulator_meet(~mask ? PARTIAL_WARP : WARP_SHUFFLE, value, (threadIdx.x ^ span) % 32);
}
inline unsigned atomicAdd(unsigned* at, unsigned value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }
inline unsigned long long atomicAdd(unsigned long long* at, unsigned long long value) {
  return __atomic_fetch_add(at, value, __ATOMIC_RELAXED);
}
inline unsigned atomicOr(unsigned* at, unsigned value) { return __atomic_fetch_or(at, value, __ATOMIC_RELAXED); }
inline unsigned atomicAnd(unsigned* at, unsigned value) { return __atomic_fetch_and(at, value, __ATOMIC_RELAXED); }
inline void atomicMax(unsigned* at, unsigned value) {  // no other fiber runs in between
  if (__atomic_load_n(at, __ATOMIC_RELAXED) < value) __atomic_store_n(at, value, __ATOMIC_RELAXED);
}
inline unsigned long long atomicXor(unsigned long long* at, unsigned long long value) {
  return __atomic_fetch_xor(at, value, __ATOMIC_RELAXED);
}
inline float __uint_as_float(unsigned bits) { return __builtin_bit_cast(float, bits); }
inline unsigned __float_as_uint(float real) { return __builtin_bit_cast(unsigned, real); }
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned by) {
  return unsigned((static_cast<unsigned long long>(high) << 32 | low) >> by % 32);
}
inline unsigned __byte_perm(unsigned low, unsigned high, unsigned selectors) {
  unsigned result = 0;
  for (unsigned place = 0; place < 4; ++place, selectors >>= 4)
    result |= ((selectors & 4 ? high : low) >> 8 * (selectors & 3) & 0xFF) << 8 * place;
  return result;
}
inline int __popc(unsigned value) { return __builtin_popcount(value); }
inline int __popcll(unsigned long long value) { return __builtin_popcountll(value); }
inline int __clz(int value) { return value ? __builtin_clz(value) : 32; }
inline int __ffs(int value) { return __builtin_ffs(value); }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
  return static_cast<unsigned long long>(static_cast<unsigned __int128>(a) * b >> 64);
}

template <class... Parameters, std::size_t... Places>
void call_unpacked(void (*kernel)(Parameters...), void** arguments, std::index_sequence<Places...>) {
  kernel(*static_cast<Parameters*>(arguments[Places])...);
}

template <class... Parameters>
void call_kernel(void (*kernel)(Parameters...), void** arguments) {
  call_unpacked(kernel, arguments, std::index_sequence_for<Parameters...>{});
}

#define EXPORT_KERNEL(name) \
  extern "C" void name##_thread(void** arguments) { call_kernel(name, arguments); }
