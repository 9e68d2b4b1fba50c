// The symbols of the soft kernels, and a list of the least reliable places.
#pragma once
#include "core/job.h"
#include "rules/reliabilities.h"

CC_INLINE u32 symbol_bytes(const SoftShape& shape) { return shape.bits <= 8 ? 1 : shape.bits <= 16 ? 2 : 4; }
CC_INLINE u32 symbol_at(const SoftShape& shape, const void* symbols, i64 index) {
  return read_symbol<u32>(symbols, index, symbol_bytes(shape));
}
CC_INLINE void set_symbol(const SoftShape& shape, void* symbols, i64 index, u32 value) {
  write_symbol<u32>(symbols, index, symbol_bytes(shape), value);
}

CC_INLINE void copy_array(const SoftShape& shape, void* target, i64 to, const void* source, i64 from) {
  const u32 bytes = shape.symbols * symbol_bytes(shape);
  u8* __restrict const copy = static_cast<u8*>(target) + to * bytes;
  const u8* __restrict const original = static_cast<const u8*>(source) + from * bytes;
  for (u64 index = 0; index < bytes; ++index) copy[index] = original[index];
}

// One thread's list of the least reliable places, by reliability and then by place.
class LeastReliable {
 public:
  template <class Team>
  CC_INLINE LeastReliable(const Team& team, Arena& arena, u32 most)
      : entries{arena.take<u64>(u64(most) * team.threads()) + team.slot(), i32(team.threads())} {}

  CC_INLINE u32 reliability(u32 rank) const { return u32(*entries[rank] >> 32); }
  CC_INLINE u32 place(u32 rank) const { return u32(*entries[rank]); }

  // A place whose reliability is NONE is passed over. If there are too few others, the list ends with such
  // reliabilities.
  template <class ReliabilityAt>
  CC_INLINE void find(u32 count, u32 places, ReliabilityAt reliability_at) const {
    for (u32 rank = 0; rank < count; ++rank) *entries[rank] = ~0ull;
    u32 greatest = NONE;
    CC_ROLLED
    for (u32 place = 0; place < places; ++place) {
      const u32 found = reliability_at(place);
      if (found >= greatest) continue;
      u32 rank = count - 1;
      for (; rank && reliability(rank - 1) > found; --rank) *entries[rank] = *entries[rank - 1];
      *entries[rank] = u64(found) << 32 | place;
      greatest = reliability(count - 1);
    }
  }

 private:
  const Strided<u64> entries;
};
