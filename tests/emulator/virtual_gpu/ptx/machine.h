// The state of the interpreter, and the table of what each opcode does.
#pragma once
#include <bit>
#include <cstdint>
#include <map>
#include <string>
#include <type_traits>
#include <vector>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using i8 = int8_t;
using i16 = int16_t;
using i32 = int32_t;
using i64 = int64_t;

constexpr u32 WARP = 32, ALL_LANES = ~0u;
enum Special { THREAD, LANE, BLOCK, THREADS, BLOCKS, SPECIALS };  // the first registers
enum Flow : i64 { PLAIN, BRANCH, EXIT, BARRIER };

struct Warp;
struct Instruction;
using Handler = void (*)(Warp&, const Instruction&, u32 lanes);

struct Instruction {
  Handler handler;
  Flow flow;
  i64 is_counted, guard, guard_is_negated, target, join, offset, operand_count, operands[6];
};

struct Access {
  u64 start, stop, writes;
};

// What machine.py hands over, and then what it gets back.
struct Launch {
  const Instruction* code;
  const u64* constants;
  u64 constant_count, registers, blocks, threads, shared_bytes, local_bytes, device;
  u64 instructions, lanes, wavefronts, bytes;
  const Access* accesses;
  u64 access_count;
  const char* fault;
  u64 fault_place;
};

struct Fault {
  const char* what;
};

// Lanes that run together from `place`, until they `join` the path below them on the stack.
struct Path {
  i64 place, join;
  u32 lanes;
};

struct Block {
  Launch& launch;
  std::vector<u8> shared;
  u32 votes;  // at the latest barrier
};

struct Warp {
  Block* block;
  u64* registers;  // register r of a lane is at r * WARP + lane
  u8* local;
  std::vector<Path> paths;
  u32 alive;
  u64* operand(const Instruction& in, i64 number) const { return registers + in.operands[number] * WARP; }
};

template <class Visit>
inline void for_lanes(u32 lanes, Visit visit) {
  if (lanes == ALL_LANES) {
#pragma GCC ivdep
    for (u32 lane = 0; lane < WARP; ++lane) visit(lane);
  } else {
    for (; lanes; lanes &= lanes - 1) visit(std::countr_zero(lanes));
  }
}

template <class T>
inline T value_of(u64 bits) {
  if constexpr (std::is_same_v<T, float>) return std::bit_cast<float>(u32(bits));
  if constexpr (std::is_same_v<T, double>) return std::bit_cast<double>(bits);
  if constexpr (std::is_same_v<T, bool>) return bits & 1;
  return T(bits);
}

// A signed value is extended, as a narrow load into a wide register needs.
template <class T>
inline u64 bits_of(T value) {
  if constexpr (std::is_same_v<T, float>) return std::bit_cast<u32>(value);
  if constexpr (std::is_same_v<T, double>) return std::bit_cast<u64>(value);
  return u64(value);
}

inline std::map<std::string, Handler> handlers;

// Opcodes name bits, as in and.b32, where unsigned numbers would do.
template <class T>
std::vector<std::string> suffixes() {
  const std::string bits = std::to_string(8 * sizeof(T));
  if (std::is_same_v<T, bool>) return {".pred"};
  if (std::is_floating_point_v<T>) return {".f" + bits};
  if (std::is_signed_v<T>) return {".s" + bits};
  return {".u" + bits, ".b" + bits};
}

inline void define_as(const std::string& name, const std::vector<std::string>& types, Handler handler) {
  for (const std::string& type : types) handlers[name + type] = handler;
}

template <class T>
void define(const char* name, Handler handler) {
  define_as(name, suffixes<T>(), handler);
}
