// Loads, stores and atomics: their bounds, and their wavefronts.
//
// A wavefront is one cycle of shared memory, so bank conflicts count, or one 128-byte line of global or local memory.
// The bytes of a launch are those of the sectors that it reads, and of those that it writes, each counted once.
#pragma once
#include <algorithm>
#include <array>

#include "arithmetic.h"

enum Space { GENERIC, SHARED, LOCAL, CONSTANT };
constexpr u64 SHARED_WINDOW = 1ull << 60, LOCAL_WINDOW = 1ull << 59;  // no host address has these bits
constexpr u32 BANKS = 32, LINE_BYTES = 128, SECTOR_BYTES = 32;

// An array in global memory, with the parts of it that this launch has read and written.
struct Array {
  u64 start, stop;
  int device;
  Access reached[2];
  std::vector<bool> sectors[2];
};
inline std::map<u64, Array> arrays;
inline std::vector<Array*> arrays_reached;
inline Array* latest_array;

inline bool holds(const Array& array, u64 address, u32 size) {
  return array.start <= address && address + size <= array.stop;
}

inline void count_sector(Launch& launch, Array& array, u64 address, bool writes) {
  std::vector<bool>& sectors = array.sectors[writes];
  if (sectors.empty()) sectors.resize((array.stop - array.start) / SECTOR_BYTES + 1);
  auto is_counted = sectors[(address - array.start) / SECTOR_BYTES];
  if (!is_counted) launch.bytes += SECTOR_BYTES, is_counted = true;
}

inline u8* global_memory(Launch& launch, u64 address, u32 size, bool writes) {
  if (!latest_array || !holds(*latest_array, address, size)) {
    auto after = arrays.upper_bound(address);
    if (after == arrays.begin() || !holds((--after)->second, address, size))
      throw Fault{"an access outside any device array"};
    latest_array = &after->second;
    if (latest_array->device >= 0 && u64(latest_array->device) != launch.device)
      throw Fault{"an access to another device's array"};
    if (!latest_array->reached[0].stop && !latest_array->reached[1].stop) arrays_reached.push_back(latest_array);
  }
  Access& reached = latest_array->reached[writes];
  reached = {reached.stop ? std::min(reached.start, address) : address, std::max(reached.stop, address + size), writes};
  count_sector(launch, *latest_array, address, writes);
  return reinterpret_cast<u8*>(address);
}

class Distinct {
  u64 values[WARP * 4];

 public:
  u32 count = 0;
  void add(u64 value) {
    for (u32 place = count; place--;) {
      if (values[place] == value) return;
    }
    values[count++] = value;
  }
};

// Shared memory serves 32 lanes together for up to 4 bytes each, 16 for 8 bytes and 8 for 16.
inline u32 shared_cycles(const u64* offsets, u32 lanes, u32 size) {
  const u32 width = std::max(size, 4u), together = LINE_BYTES / width;
  u32 cycles = 0;
  for (u32 first = 0; first < WARP; first += together) {
    u32 wanted[BANKS][WARP], longest = 0;
    u8 counts[BANKS] = {};
    for (u32 lane = first; lane < first + together; ++lane) {
      if (!(lanes >> lane & 1)) continue;
      const u32 item = offsets[lane] / width, bank = item % together;
      u32* end = wanted[bank] + counts[bank];
      if (std::find(wanted[bank], end, item) != end) continue;
      *end = item;
      longest = std::max<u32>(longest, ++counts[bank]);
    }
    cycles += longest;
  }
  return cycles;
}

// Where each lane's access falls in the host's memory.
inline std::array<u8*, WARP> reach(Warp& warp, const Instruction& in, u32 lanes, u32 operand, Space space, u32 size,
                                   bool writes) {
  Launch& launch = warp.block->launch;
  std::array<u8*, WARP> places;
  u64 shared_offsets[WARP];
  u32 shared_lanes = 0;
  Distinct lines;
  for (const u64* bases = warp.operand(in, operand); lanes; lanes &= lanes - 1) {
    const u32 lane = std::countr_zero(lanes);
    const u64 address = bases[lane] + in.offset, offset = u32(address);
    if (space != CONSTANT && address & (size - 1)) throw Fault{"a misaligned access"};
    if (space == CONSTANT) {
      places[lane] = reinterpret_cast<u8*>(address);
    } else if (space == SHARED || (space == GENERIC && address >> 60 == 1)) {
      if (offset + size > launch.shared_bytes) throw Fault{"an access outside shared memory"};
      places[lane] = &warp.block->shared[offset];
      shared_offsets[lane] = offset, shared_lanes |= 1u << lane;
    } else if (space == LOCAL || address >> 59 == 1) {
      if (offset + size > launch.local_bytes) throw Fault{"an access outside local memory"};
      places[lane] = warp.local + lane * launch.local_bytes + offset;
      lines.add(LOCAL_WINDOW | offset / 4);  // the same word of all lanes makes a line
    } else {
      places[lane] = global_memory(launch, address, size, writes);
      lines.add(address / LINE_BYTES);
    }
  }
  launch.wavefronts += lines.count + (shared_lanes ? shared_cycles(shared_offsets, shared_lanes, size) : 0);
  return places;
}

template <class T, Space In>
void load(Warp& warp, const Instruction& in, u32 lanes) {
  const u32 entries = in.operand_count - 1;
  const auto places = reach(warp, in, lanes, entries, In, entries * sizeof(T), false);
  for (u32 entry = 0; entry < entries; ++entry) {
    u64* values = warp.operand(in, entry);
    for_lanes(lanes, [&](u32 lane) { values[lane] = bits_of(reinterpret_cast<T*>(places[lane])[entry]); });
  }
}

template <class T, Space In>
void store(Warp& warp, const Instruction& in, u32 lanes) {
  const u32 entries = in.operand_count - 1;
  const auto places = reach(warp, in, lanes, 0, In, entries * sizeof(T), true);
  for (; lanes; lanes &= lanes - 1) {
    const u32 lane = std::countr_zero(lanes);
    for (u32 entry = 0; entry < entries; ++entry)
      reinterpret_cast<T*>(places[lane])[entry] = value_of<T>(warp.operand(in, entry + 1)[lane]);
  }
}

// With three operands the first gets the old value. Lanes go from the last, as no order may be relied on.
template <class T, Space In, class Combine>
void update(Warp& warp, const Instruction& in, u32 lanes) {
  const u32 address = in.operand_count - 2;
  const auto places = reach(warp, in, lanes, address, In, sizeof(T), true);
  for (u32 lane = WARP; lane--;) {
    if (!(lanes >> lane & 1)) continue;
    T& held = *reinterpret_cast<T*>(places[lane]);
    const T old = held;
    held = Combine{}(old, value_of<T>(warp.operand(in, address + 1)[lane]));
    if (address) warp.operand(in, 0)[lane] = bits_of(old);
  }
}

template <Space In, class... Types>
void define_moves(const std::string& space) {
  for (const char* vector : {"", ".v2", ".v4"}) {
    (define_as("ld" + space + vector, suffixes<Types>(), load<Types, In>), ...);
    (define_as("st" + space + vector, suffixes<Types>(), store<Types, In>), ...);
  }
}

template <Space In, class T>
void define_atomics(const std::string& space) {
  const auto atomic = [&]<class Combine>(const char* name, Combine) {
    for (const char* kind : {"atom", "red"}) define_as(kind + space + name, suffixes<T>(), update<T, In, Combine>);
  };
  atomic(".add", [](T old, T value) { return old + value; });
  atomic(".or", [](T old, T value) { return old | value; });
  atomic(".and", [](T old, T value) { return old & value; });
  atomic(".xor", [](T old, T value) { return old ^ value; });
  atomic(".min", [](T old, T value) { return std::min(old, value); });
  atomic(".max", [](T old, T value) { return std::max(old, value); });
}

template <Space In>
void define_space(const std::string& space) {
  define_moves<In, u8, i8, u16, i16, u32, i32, u64, i64, float, double>(space);
  if constexpr (In == GENERIC || In == SHARED) {
    define_atomics<In, u32>(space);
    define_atomics<In, u64>(space);
  }
}

inline void define_memory() {
  define_space<GENERIC>("");
  define_space<SHARED>(".shared");
  define_space<LOCAL>(".local");
  define_space<CONSTANT>(".const");
  define_space<CONSTANT>(".param");
  for (const char* name : {"cvta", "cvta.to", "cvta.const", "cvta.to.const"})
    compute<u64>(name, [](u64 a) { return a; });
  compute<u64>("cvta.shared", [](u32 offset) { return SHARED_WINDOW | offset; });
  compute<u64>("cvta.local", [](u32 offset) { return LOCAL_WINDOW | offset; });
  for (const char* name : {"cvta.to.shared", "cvta.to.local"})
    compute<u64>(name, [](u32 offset) { return u64(offset); });
}
