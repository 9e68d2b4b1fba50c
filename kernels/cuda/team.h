// The team of the GPU: a block, whose lanes are its threads. Its size is a power of two and at
// least a warp. kernels/cpu/team.h offers the same names for one CPU thread.
#pragma once
#include "core/cells.h"
#include "cuda/copying.h"
#include "cuda/integers.h"
#include "cuda/searching.h"
#include "cuda/warp.h"
#include "linear/sums.h"

template <class T, bool WorksInShared>
struct BlockTeam {
  static constexpr u32 tile_pitch = WARP + 4 / sizeof(T);  // puts a tile's column in 32 different banks
  static constexpr u32 LONG_RUN = 192;                     // bytes, from which wide units make up for the cutting
  u32* exchange;                                           // one word for each warp
  T* tile;

  CC_INLINE explicit BlockTeam(Arena& shared)
      : exchange(shared.take<u32>(blockDim.x / WARP)), tile(shared.take<T>(WorksInShared ? 0 : WARP * tile_pitch)) {}

  // each() and lanes() share work among all threads. warps() gives each warp whole items, such as rows, and
  // in_warp() shares the parts of one item among its threads.
  CC_INLINE Range each(u32 count) const { return {threadIdx.x, count, blockDim.x}; }
  CC_INLINE Range lanes(u32 count) const { return each(count); }
  CC_INLINE Range warps(u32 count) const { return {threadIdx.x / WARP, count, blockDim.x / WARP}; }
  CC_INLINE Range in_warp(u32 count, u32 width = 1) const { return {threadIdx.x % WARP * width, count, WARP * width}; }
  CC_INLINE Split split(u32 count) const {
    const u32 thread_bits = 31 - __clz(blockDim.x), lane_bits = lesser(32 - __clz(count - 1), thread_bits);
    return {{threadIdx.x & ((1u << lane_bits) - 1), count, 1u << lane_bits},
            threadIdx.x >> lane_bits,
            thread_bits - lane_bits};
  }
  CC_INLINE u32 threads() const { return blockDim.x; }
  CC_INLINE u32 slots(u32 most_lanes) const { return lesser(most_lanes, blockDim.x); }
  CC_INLINE u32 slot() const { return threadIdx.x; }
  CC_INLINE bool leads() const { return threadIdx.x == 0; }
  CC_INLINE bool leads_warp() const { return threadIdx.x % WARP == 0; }

  // any(), fold() and sum() are barriers too.
  CC_INLINE void sync() const { __syncthreads(); }
  CC_INLINE bool any(bool flag) const { return __syncthreads_or(flag); }
  CC_INLINE bool any_in_warp(bool flag) const { return __any_sync(WHOLE_WARP, flag); }
  CC_INLINE void sync_warp() const { __syncwarp(); }
  template <class Combine>
  CC_INLINE u32 fold_in_warp(u32 value, Combine combine) const {
    return fold_warp(value, combine);
  }
  CC_INLINE u32 sum_in_warp(u32 value) const { return sum_of_warp(value); }
  template <class Combine>
  CC_INLINE u32 fold(u32 value, Combine combine) const {
    value = fold_in_warp(value, combine);
    if (blockDim.x > WARP) {
      if (leads_warp()) exchange[threadIdx.x / WARP] = value;
      sync();
      value = exchange[0];
      for (u32 warp = 1; warp < blockDim.x / WARP; ++warp) value = combine(value, exchange[warp]);
    }
    sync();
    return value;
  }
  CC_INLINE u32 sum(u32 value) const {
    return fold(value, [](u32 a, u32 b) { return a + b; });
  }
  CC_INLINE u32 claim(u32* counter) const { return atomicAdd(counter, 1u); }
  CC_INLINE void add(u64* total, u32 count) const { atomicAdd(total, u64(count)); }
  CC_INLINE void toggle(u64* limb, u64 bits) const { atomicXor(limb, bits); }

  static constexpr u32 transposed_at_once = 1;
  static CC_INLINE void store_transposed(const u32 (&values)[1], u16* target, u64) { *target = u16(values[0]); }

  using Bytes = Single<u8>;
  using Index = u32;
  using Shorts = Single<u16>;
  using WideBytes = Single<u8>;
  using SearchedBytes = SixteenBytes;
  static constexpr u32 warp_threads = WARP;
  using Integers = ThreadIntegers;
  static constexpr bool multiplies_without_carries = false;
  template <class ValueOf>
  static CC_INLINE void fill_lanes(u16* target, ValueOf value_of) {
    *target = value_of(0);
  }
  // Bit k is symbols[k], or symbols[63 - k] if they are `reversed`. A product gathers eight of them in its top byte.
  static CC_INLINE u64 pack_bits(const u8* symbols, bool reversed) {
    const u64 gatherer = reversed ? 0x8040201008040201ull : 0x0102040810204080ull;
    u64 limb = 0;
    CC_ROLLED
    for (u32 first = 0; first < 64; first += 8) limb |= load_little_endian(symbols + first) * gatherer >> 56 << first;
    return reversed ? reversed_bytes(limb) : limb;
  }

  // Each warp votes for itself, and all reach the same pivot without a barrier.
  CC_INLINE u32 first_nonzero(const T* values, u32 start, u32 end) const {
    for (; start < end; start += WARP) {
      const u32 index = start + threadIdx.x % WARP;
      const u32 votes = __ballot_sync(WHOLE_WARP, index < end && values[index] != 0);
      if (votes) return start + __ffs(votes) - 1;
    }
    return end;
  }

  CC_INLINE void copy_bytes(u8* target, const u8* source, u32 bytes) const {
    if (bytes >= LONG_RUN) return copy_together({threadIdx.x % WARP, WARP}, target, source, bytes);
    CC_ROLLED
    for (u32 index : in_warp(bytes)) target[index] = source[index];
  }
  CC_INLINE void gather_bytes(u8* target, const u8* source, i32 stride, u32 bytes) const {
    if (stride == 1) return copy_bytes(target, source, bytes);
    for (u32 index : in_warp(bytes)) target[index] = source[i32(index) * stride];
  }
  // This thread's share of them.
  CC_INLINE u32 count_differences(const u8* a, const u8* b, u32 bytes) const {
    u32 count = 0;
    for_differing_words({threadIdx.x % WARP, WARP}, a, b, bytes,
                        [&](u32, u32, u32 difference) { count += 4 - __popc(zeros_in<8>(difference)); });
    return count;
  }
  template <class Visit>
  CC_INLINE void for_differing_stretches(const u8* a, const u8* b, u32 bytes, Visit visit) const {
    for_differing_words({threadIdx.x, blockDim.x}, a, b, bytes,
                        [&](u32 first, u32 count, u32) { visit(first, first + count - 1); });
  }
  template <class Visit>
  CC_INLINE void for_differences_and_others(const u8* a, const u8* b, u32 bytes, Visit visit) const {
    for (u32 index : in_warp(bytes)) {
      if (a[index] != b[index]) visit(index);
    }
  }

  CC_INLINE void load(const Group& group, const Rectangle rectangle, Arrays arrays, T* cells,
                      const Table<Elements>& map) const {
    move<true>(
        group.bits, rectangle,
        [&](u32 member, u32 index) {
          if (member >= group.count) return 0u;
          const u32 symbol = read_symbol<T>(arrays.data, group.array(member) * arrays.size + index, arrays.width);
          return FieldBase<Single<T>>::map(map, symbol);
        },
        [&](u32 element, u32 value) { cells[element] = T(value); });
  }

  CC_INLINE void store(const Group& group, const Rectangle rectangle, Arrays arrays, T* cells, const Alphabet& alphabet,
                       const T* wanted) const {
    move<false>(
        group.bits, rectangle,
        [&](u32 member, u32 index, u32 value) {
          if (member >= group.count || (wanted && !wanted[member])) return;
          write_symbol<T>(arrays.data, group.array(member) * arrays.size + index, arrays.width,
                          FieldBase<Single<T>>::map(alphabet.outward, value));
        },
        [&](u32 element) { return u32(cells[element]); });
  }

  CC_INLINE void rearrange(u32 bits, const Rectangle rectangle, T* source, T* target) const {
    if (!WorksInShared && !bits) {
      return move<true>(
          0, rectangle, [&](u32, u32 index) { return u32(source[index]); },
          [&](u32 element, u32 value) { target[element] = T(value); });
    }
    for (u32 item : each(rectangle.rows.value * rectangle.columns.value << bits)) {
      const u32 member = item & ((1u << bits) - 1);
      const Divider::Result at = rectangle.columns.divide(item >> bits);
      target[element_of(bits, rectangle, member, at.quotient, at.remainder)] =
          source[(index_of(rectangle, at.quotient, at.remainder) << bits) + member];
    }
  }

  CC_INLINE void gather(u32 bits, const u32* indices, u32 count, const T* source, T* target) const {
    for (u32 item : each(count << bits))
      target[item] = source[(indices[item >> bits] << bits) + (item & ((1u << bits) - 1))];
  }

 private:
  static CC_INLINE u32 index_of(const Rectangle& rectangle, u32 row, u32 column) {
    return rectangle.start + row * rectangle.row_stride + column;
  }
  static CC_INLINE u32 element_of(u32 bits, const Rectangle& rectangle, u32 member, u32 row, u32 column) {
    return ((rectangle.cell + row * u32(rectangle.cell_row_stride) + column * u32(rectangle.cell_column_stride))
            << bits) +
           member;
  }

  // Neighbouring threads always touch neighbouring symbols of the caller's arrays. Cells in global
  // memory go through a tile of shared memory, so that their side coalesces as well.
  template <bool Inward, class Symbols, class Cells>
  CC_INLINE void move(u32 bits, const Rectangle& rectangle, Symbols symbols, Cells cells) const {
    const u32 columns = rectangle.columns.value, lines = rectangle.rows.value << bits, members = (1u << bits) - 1;
    if (WorksInShared || (!bits && (rectangle.cell_column_stride == 1 || rectangle.cell_column_stride == -1))) {
      for (u32 item : each(lines * columns)) {
        const Divider::Result across = rectangle.columns.divide(item), down = rectangle.rows.divide(across.quotient);
        const u32 index = index_of(rectangle, down.remainder, across.remainder);
        const u32 element = element_of(bits, rectangle, down.quotient, down.remainder, across.remainder);
        if constexpr (Inward)
          cells(element, symbols(down.quotient, index));
        else
          symbols(down.quotient, index, cells(element));
      }
      return;
    }
    const u32 lane = threadIdx.x % WARP;
    for (u32 top = 0; top < lines; top += WARP) {
      for (u32 left = 0; left < columns; left += WARP) {
        CC_UNROLL
        for (u32 phase = 0; phase < 2; ++phase) {
          const bool on_symbols = (phase == 0) == Inward;
          for (u32 step : warps(WARP)) {
            const u32 line = top + (on_symbols ? step : lane), column = left + (on_symbols ? lane : step);
            if (line >= lines || column >= columns) continue;
            T& held = tile[(line - top) * tile_pitch + column - left];
            const u32 index = index_of(rectangle, line >> bits, column);
            const u32 element = element_of(bits, rectangle, line & members, line >> bits, column);
            if constexpr (Inward) {
              if (on_symbols)
                held = T(symbols(line & members, index));
              else
                cells(element, held);
            } else {
              if (on_symbols)
                symbols(line & members, index, held);
              else
                held = T(cells(element));
            }
          }
          sync();
        }
      }
    }
  }
};
