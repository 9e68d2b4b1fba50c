// The team of the CPU: one thread, whose lanes are those of its vector registers. A group is
// either as many arrays as there are lanes, or a single array with its lines in the lanes.
// kernels/cuda/team.h offers the same names for a block of threads.
#pragma once
#include "linear/sums.h"
#include "cpu/bits.h"
#include "cpu/integers.h"
#include "cpu/transpose.h"

template <class L>
struct VectorTeam : VectorBits {
  using T = typename L::T;
  using Integers = VectorIntegers;
  u8* sink;  // takes what is stored from lanes whose array is not wanted

  CC_INLINE Range lanes(u32 count) const { return {0, count, L::width}; }
  CC_INLINE Range each(u32 count) const { return {0, count, 1}; }
  CC_INLINE Range warps(u32 count) const { return each(count); }
  CC_INLINE Range in_warp(u32 count, u32 width = 1) const { return {0, count, width}; }
  CC_INLINE Split split(u32 count) const { return {lanes(count), 0, 0}; }
  CC_INLINE u32 threads() const { return 1; }
  CC_INLINE u32 slots(u32) const { return L::width; }
  CC_INLINE u32 slot() const { return 0; }
  CC_INLINE bool leads() const { return true; }
  CC_INLINE bool leads_warp() const { return true; }

  CC_INLINE void sync() const {}
  CC_INLINE void sync_warp() const {}
  CC_INLINE bool any(bool flag) const { return flag; }
  CC_INLINE bool any_in_warp(bool flag) const { return flag; }
  CC_INLINE u32 sum_in_warp(u32 value) const { return value; }
  template <class Combine>
  CC_INLINE u32 fold_in_warp(u32 value, Combine) const {
    return value;
  }
  CC_INLINE u32 sum(u32 value) const { return value; }
  template <class Combine>
  CC_INLINE u32 fold(u32 value, Combine) const {
    return value;
  }
  CC_INLINE u32 claim(u32* counter) const { return (*counter)++; }
  CC_INLINE void add(u64* total, u32 count) const { *total += count; }
  CC_INLINE void toggle(u64* limb, u64 bits) const { *limb ^= bits; }
  CC_INLINE u32 first_nonzero(const T* values, u32 start, u32 end) const {
    while (start < end && !values[start]) ++start;
    return start;
  }
  CC_INLINE void copy_bytes(u8* target, const u8* source, u32 bytes) const { __builtin_memcpy(target, source, bytes); }
  CC_INLINE void gather_bytes(u8* target, const u8* source, i32 stride, u32 bytes) const {
    if (stride == 1) return copy_bytes(target, source, bytes);
    u32 done = 0;
    if (stride > 1 && stride <= MOST_SHUFFLED_STRIDE && bytes > Isa::bytes) {
      done = bytes - 1;  // shuffles read whole strides, and so would read past the last byte
      gather_by_shuffles(target, source, u32(stride), done);
    }
    CC_UNROLL_FOUR
    for (i64 index = done; index < bytes; ++index) target[index] = source[index * stride];
  }
  // This thread's share of them.
  CC_INLINE u32 count_differences(const u8* a, const u8* b, u32 bytes) const {
    const auto equal_from = [=](u32 at) { return Isa::top_bits((Bytes::load(a + at) == Bytes::load(b + at)).r[0]); };
    u32 count = 0, index = 0;
    CC_UNROLL_FOUR
    for (; index + Isa::bytes <= bytes; index += Isa::bytes) count += Isa::bytes - count_ones(equal_from(index));
    if (index && index < bytes)  // the last vector overlaps the one before
      return count + bytes - index - count_ones(equal_from(bytes - Isa::bytes) >> (index + Isa::bytes - bytes));
    for (; index < bytes; ++index) count += a[index] != b[index];
    return count;
  }
  // Visits the first and the last byte of some stretches, which hold all the differences between two runs.
  template <class Visit>
  CC_INLINE void for_differing_stretches(const u8* a, const u8* b, u32 bytes, Visit visit) const {
    if (__builtin_memcmp(a, b, bytes)) visit(0, bytes - 1);
  }
  // Visits each place where two rows differ, and may visit others. A few visits for every 64 bytes, wanted or
  // not, cost less than the mispredicted end of a loop.
  template <class Visit>
  CC_INLINE void for_differences_and_others(const u8* a, const u8* b, u32 bytes, Visit visit) const {
    if (bytes < 64) {
      for (u32 index = 0; index < bytes; ++index) visit(index);
      return;
    }
    for (u32 next = 0; next < bytes; next += 64) {
      const u32 first = lesser(next, bytes - 64);
      u64 differing = ~u64(0);
      CC_UNROLL
      for (u32 at = 0; at < 64; at += Isa::bytes)
        differing ^= Isa::top_bits((Bytes::load(a + first + at) == Bytes::load(b + first + at)).r[0]) << at;
      do {
        CC_UNROLL
        for (u32 round = 0; round < 4; ++round, differing &= differing - 1)
          visit(first + u32(__builtin_ctzll(differing | u64(1) << 63)));
      } while (differing);
    }
  }

  // Each lane's entries of so many vectors go side by side, `step` from those of the lane before.
  static constexpr u32 transposed_at_once = 8;
  static CC_INLINE void store_transposed(const Shorts::V (&vectors)[transposed_at_once], u16* target, u64 step) {
    Isa::Bytes rows[transposed_at_once];
    u8* starts[Isa::bytes / 16];
    CC_UNROLL
    for (u32 row = 0; row < transposed_at_once; ++row) rows[row] = Isa::Bytes(vectors[row].r[0]);
    transpose_parts<u16>(rows);
    CC_UNROLL
    for (u32 part = 0; part < Isa::bytes / 16; ++part)
      starts[part] = reinterpret_cast<u8*>(target + part * transposed_at_once * step);
    CC_UNROLL
    for (u32 row = 0; row < transposed_at_once; ++row) Isa::store_parts(starts, 1, row * step * sizeof(u16), rows[row]);
  }

  CC_OUTLINE void load(const Group& group, const Rectangle& rectangle, Arrays arrays, T* cells,
                       const Table<Elements>& map) const {
    move<true>(group, rectangle, arrays, cells, nullptr);
    if (map.size) map_cells(group.bits, rectangle, cells, map.data<T>(), map.size);
  }

  // Mapping happens in the cells, and is undone afterwards unless nothing reads them again.
  CC_OUTLINE void store(const Group& group, const Rectangle& rectangle, Arrays arrays, T* cells,
                        const Alphabet& alphabet, const T* wanted) const {
    if (alphabet.outward.size)
      map_cells(group.bits, rectangle, cells, alphabet.outward.data<T>(), alphabet.outward.size);
    move<false>(group, rectangle, arrays, cells, wanted);
    if (wanted && alphabet.inward.size)
      map_cells(group.bits, rectangle, cells, alphabet.inward.data<T>(), alphabet.inward.size);
  }

  CC_OUTLINE void rearrange(u32 bits, const Rectangle rectangle, T* source, T* target) const {
    if (!bits) return move_single<true>(rectangle, reinterpret_cast<u8*>(source), sizeof(T), target);
    CellCursor<T> cursor = cells_of(bits, rectangle, target, 0);
    for (u32 row = 0; row < rectangle.rows.value; ++row) {
      const T* from = source + (rectangle.start + u64(row) * rectangle.row_stride) * L::width;
      for (u32 j = 0; j < rectangle.columns.value; ++j) L::store(cursor.next(), L::load(from + j * L::width));
    }
  }

  CC_OUTLINE void gather(u32 bits, const u32* indices, u32 count, const T* source, T* target) const {
    if (bits) {
      for (u64 k = 0; k < count; ++k) L::store(target + k * L::width, L::load(source + u64(indices[k]) * L::width));
      return;
    }
    CC_UNROLL_FOUR
    for (u64 k = 0; k < count; ++k) target[k] = source[indices[k]];
  }

 private:
  static CC_INLINE CellCursor<T> cells_of(u32 bits, const Rectangle& rectangle, T* cells, u32 row) {
    const i64 size = i64(1) << bits, down = rectangle.cell_row_stride * size;
    return {cells + rectangle.cell * size + row * down, down, rectangle.cell_column_stride * size,
            rectangle.columns.value, 0};
  }

  template <bool Inward>
  CC_INLINE void move(const Group& group, const Rectangle& rectangle, Arrays arrays, T* cells, const T* wanted) const {
    const auto symbols = [&](u32 member) {
      return static_cast<u8*>(arrays.data) + group.array(member) * arrays.size * arrays.width;
    };
    if (!group.bits) {
      if (!wanted || wanted[0]) move_single<Inward>(rectangle, symbols(0), arrays.width, cells);
      return;
    }
    const bool contiguous = rectangle.row_stride == rectangle.columns.value;
    const u32 length = rectangle.columns.value * (contiguous ? rectangle.rows.value : 1);
    for (u32 row = 0; row < (contiguous ? 1 : rectangle.rows.value); ++row) {
      const u64 offset = (rectangle.start + u64(row) * rectangle.row_stride) * arrays.width;
      u8* lines[L::width];
      if (!group.indices && group.count == L::width) {
        u8* const first = symbols(0) + offset;
        for (u64 member = 0; member < L::width; ++member) lines[member] = first + member * arrays.size * arrays.width;
      } else {
        for (u32 member = 0; member < L::width; ++member)
          lines[member] = member < group.count ? symbols(member) + offset : Inward ? lines[0] : sink;
      }
      for (u32 member = 0; wanted && member < group.count; ++member)
        lines[member] = wanted[member] ? lines[member] : sink;
      move_lines<Inward>(lines, L::width, length, arrays.width, cells_of(group.bits, rectangle, cells, row),
                         u64(L::width) * arrays.size * arrays.width);
    }
  }

  static CC_OUTLINE void map_cells(u32 bits, const Rectangle rectangle, T* cells, const T* table, u32 size) {
    CellCursor<T> cursor = cells_of(bits, rectangle, cells, 0);
    for (u32 left = rectangle.rows.value * rectangle.columns.value; left; --left) {
      T* cell = cursor.next();
      if (bits)
        L::store(cell, L::lookup(table, size, L::load(cell)));
      else
        *cell = table[lesser(*cell, size - 1)];
    }
  }
};
