// Basic types. NVRTC has no standard headers, so nothing here includes one.
#pragma once
#include "generated/constants.h"

#ifdef __CUDACC__
#define CC_INLINE __device__ __forceinline__
#define CC_OUTLINE __device__ __forceinline__  // a real call would need a stack frame
#define CC_LAMBDA
#define CC_RARE
#define CC_UNROLL _Pragma("unroll")
#define CC_UNROLL_FOUR _Pragma("unroll 1")
#define CC_IN_PAIRS \
  _Pragma("unroll 2")                  // for a GPU's innermost loops, whose counters and addresses are half their work
#define CC_ROLLED _Pragma("unroll 1")  // unrolling costs registers, and so occupancy
#else
#ifndef CC_FORCED  // a build for tests defines it as nothing, and compiles in half the time
#define CC_FORCED __attribute__((always_inline))
#endif
#define CC_INLINE inline CC_FORCED
#define CC_OUTLINE __attribute__((noinline))
#define CC_LAMBDA CC_FORCED            // a call would pass its vectors through memory
#define CC_RARE __attribute__((cold))  // so that vectors are saved for its call only when it is made
#define CC_UNROLL _Pragma("GCC unroll 16")
#define CC_UNROLL_FOUR _Pragma("GCC unroll 4")  // for a short loop with many rounds
#define CC_IN_PAIRS
#define CC_ROLLED
#endif

#ifdef __CUDACC__
CC_INLINE void allow_stop() {}  // cpu/exports.h declares the real one
#endif

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i32 = int;
using i64 = long long;

CC_INLINE u32 lesser(u32 a, u32 b) { return a < b ? a : b; }
CC_INLINE u32 greater(u32 a, u32 b) { return a < b ? b : a; }
// For a loop that is mostly short: `work` is the length of the loops inside it.
#define CC_ALLOW_STOP_IF_LONG(work) \
  if ((work) > 256) allow_stop()

CC_INLINE u32 lowest_bit(u32 bits) {
#ifdef __CUDACC__
  return __ffs(bits) - 1;
#else
  return __builtin_ctz(bits);
#endif
}
CC_INLINE u32 highest_bit(u32 bits) {
#ifdef __CUDACC__
  return 31 - __clz(bits);
#else
  return 31 - __builtin_clz(bits);
#endif
}
CC_INLINE u32 count_ones(u64 bits) {
#ifdef __CUDACC__
  return __popcll(bits);
#else
  return __builtin_popcountll(bits);
#endif
}
CC_INLINE u64 reversed_bytes(u64 bytes) {
  bytes = (bytes & 0x00FF00FF00FF00FFull) << 8 | (bytes >> 8 & 0x00FF00FF00FF00FFull);
  bytes = (bytes & 0x0000FFFF0000FFFFull) << 16 | (bytes >> 16 & 0x0000FFFF0000FFFFull);
  return bytes << 32 | bytes >> 32;
}
// Eight bytes at any address, with the first one lowest.
CC_INLINE u64 load_little_endian(const u8* at) {
  u64 bytes = 0;
#ifdef __CUDACC__
  CC_UNROLL
  for (u32 index = 0; index < 8; ++index) bytes |= u64(at[index]) << 8 * index;
#else
  __builtin_memcpy(&bytes, at, 8);
#endif
  return bytes;
}
CC_INLINE void store_little_endian(u8* at, u64 bytes) {
#ifdef __CUDACC__
  CC_UNROLL
  for (u32 index = 0; index < 8; ++index) at[index] = u8(bytes >> 8 * index);
#else
  __builtin_memcpy(at, &bytes, 8);
#endif
}
// Asks a CPU for memory that will soon be needed. The address need not be valid.
CC_INLINE void prefetch([[maybe_unused]] const void* address) {
#ifndef __CUDACC__
  __builtin_prefetch(address);
#endif
}
CC_INLINE u32 round_up(u32 n, u32 power_of_two) { return (n + power_of_two - 1) & ~(power_of_two - 1); }

// first, first + step, ... below last, for range-based loops.
struct Range {
  u32 first, last, step;
  struct Cursor {
    u32 at, step;
    CC_INLINE u32 operator*() const { return at; }
    CC_INLINE void operator++() { at += step; }
    CC_INLINE bool operator!=(const Cursor& end) const { return at < end.at; }
  };
  CC_INLINE Cursor begin() const { return {first, step}; }
  CC_INLINE Cursor end() const { return {last, step}; }
};

struct Elements;  // field elements in the lane type's own width and representation

// An array inside a packed plan. Its offset counts from this very record, so a plan is
// position independent and must be read in place.
template <class T>
struct Table {
  u32 offset, size;
  Table(const Table&) = delete;
  template <class As = T>
  CC_INLINE const As* data() const {
    return reinterpret_cast<const As*>(reinterpret_cast<const char*>(this) + offset);
  }
  CC_INLINE const T& operator[](u32 index) const { return data()[index]; }
};

// Division by a constant through its reciprocal: GPUs have no divide instruction.
struct Divider {
  u32 value, reciprocal_low, reciprocal_high;
  struct Result {
    u32 quotient, remainder;
  };
  // The quotient, or one less. For 0 < n < 2^32 it is that of n - 1.
  CC_INLINE u32 rounded_down(u64 n) const {
    const u64 reciprocal = u64(reciprocal_high) << 32 | reciprocal_low;
#ifdef __CUDACC__
    return u32(__umul64hi(n, reciprocal));
#else
    return u32(static_cast<unsigned __int128>(n) * reciprocal >> 64);
#endif
  }
  CC_INLINE Result divide(u64 n) const {
    const u32 quotient = rounded_down(n), rest = u32(n) - quotient * value;
    return rest >= value ? Result{quotient + 1, rest - value} : Result{quotient, rest};
  }
  CC_INLINE u32 reduce(u64 n) const { return divide(n).remainder; }
  CC_INLINE u32 product(u32 a, u32 b) const { return reduce(u64(a) * b); }
  CC_INLINE u32 add(u32 a, u32 b) const { return lesser(a + b, a + b - value); }
  CC_INLINE u32 negate(u32 a) const { return a ? value - a : 0; }
};

// One symbol of each of several lines; successive symbols lie `stride` elements apart.
template <class T>
struct Strided {
  T* at;
  i32 stride;
  CC_INLINE T* operator[](u32 index) const { return at + i32(index) * stride; }
  CC_INLINE Strided from(u32 index) const { return {(*this)[index], stride}; }
  CC_INLINE Strided lane(u32 offset) const { return {at + offset, stride}; }
  CC_INLINE Strided every(i32 step) const { return {at, stride * step}; }
};

// Hands out a team's working memory. A dry run tells the host how much to provide.
struct Arena {
  u8* base;
  u32 alignment;
  u32 overhang;  // a vector that starts at the last element must stay inside
  bool dry;
  u64 used;
  template <class T>
  CC_INLINE T* take(u64 count) {
    T* start = reinterpret_cast<T*>(base + used);
    used += (count * sizeof(T) + overhang + alignment - 1) & ~u64(alignment - 1);
#ifdef __SANITIZE_ADDRESS__  // a gap after each piece, so that running into the next one is seen
    if (!dry) __asan_poison_memory_region(base + used, 64);
    used += 64;
#endif
    return start;
  }
};

// Symbols in a caller's array are 1, 2 or 4 bytes wide, and never wider than a lane's T.
template <class T>
CC_INLINE u32 read_symbol(const void* symbols, i64 index, u32 width) {
  if (sizeof(T) == 1 || width == 1) return static_cast<const u8*>(symbols)[index];
  if (sizeof(T) == 2 || width == 2) return static_cast<const u16*>(symbols)[index];
  return static_cast<const u32*>(symbols)[index];
}

template <class T>
CC_INLINE void write_symbol(void* symbols, i64 index, u32 width, u32 value) {
  if (sizeof(T) == 1 || width == 1) {
    static_cast<u8*>(symbols)[index] = u8(value);
  } else if (sizeof(T) == 2 || width == 2) {
    static_cast<u16*>(symbols)[index] = u16(value);
  } else {
    static_cast<u32*>(symbols)[index] = value;
  }
}
