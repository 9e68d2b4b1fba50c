// Access to a caller's arrays, in the field's own representation.
#pragma once
#include "core/job.h"
#include "fields/common.h"

// A caller's batch: `size` symbols an array, each `width` bytes.
struct Arrays {
  void* data;
  u32 size, width;
};

CC_INLINE Arrays arrays_of(const void* data, u32 size, u32 width) { return {const_cast<void*>(data), size, width}; }

template <class Team, class F>
CC_INLINE void load_symbols(const Team& team, const F& f, const Group& group, const Rectangle& rectangle,
                            const void* symbols, typename F::T* cells) {
  const Alphabet& alphabet = f.tables.symbols;
  const u32 size = rectangle.rows.value * rectangle.columns.value;
  team.load(group, rectangle, arrays_of(symbols, size, alphabet.width), cells, alphabet.inward);
}

// Stores the members whose `wanted` entry is not zero.
template <class Team, class F>
CC_INLINE void store_symbols(const Team& team, const F& f, const Group& group, const Rectangle& rectangle,
                             void* symbols, typename F::T* cells, const typename F::T* wanted) {
  const Alphabet& alphabet = f.tables.symbols;
  const u32 size = rectangle.rows.value * rectangle.columns.value;
  team.store(group, rectangle, arrays_of(symbols, size, alphabet.width), cells, alphabet, wanted);
}

template <class Team, class F>
CC_INLINE void load_erasures(const Team& team, const F& f, const Group& group, const Rectangle& rectangle,
                             const u8* erasures, typename F::T* cells) {
  team.load(group, rectangle, arrays_of(erasures, rectangle.rows.value * rectangle.columns.value, 1), cells,
            f.tables.identity);
}

template <class F, class Team>
CC_INLINE void copy_cells(const Team& team, const typename F::T* source, typename F::T* target, u32 count) {
  for (u32 x : team.lanes(count)) F::store(target + x, F::load(source + x), count - x);
  team.sync();
}

// Scalar access to one array of a caller's batch.
template <class T>
struct ArrayView {
  const Alphabet& alphabet;
  void* data;
  i64 start;

  CC_INLINE ArrayView(const Alphabet& alphabet, const void* data, i64 array, u64 size)
      : alphabet(alphabet), data(const_cast<void*>(data)), start(array * i64(size)) {}
  CC_INLINE u32 symbol(i64 index) const { return read_symbol<T>(data, start + index, alphabet.width); }
  CC_INLINE void set_symbol(i64 index, u32 value) const { write_symbol<T>(data, start + index, alphabet.width, value); }
  CC_INLINE u32 get(i64 index) const { return FieldBase<Single<T>>::map(alphabet.inward, symbol(index)); }
  CC_INLINE void set(i64 index, u32 value) const {
    set_symbol(index, FieldBase<Single<T>>::map(alphabet.outward, value));
  }
};
