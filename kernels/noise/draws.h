// Numbered random draws, from Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011).
#pragma once
#include "core/job.h"
#include "core/reals.h"
#include "core/signed.h"

// The key of one row of the batch.
struct Stream {
  u32 key[5];

  CC_INLINE Stream(const u32* streams, i64 row) {
    const u32* const own = streams + 4 * row;
    key[0] = own[0], key[1] = own[1], key[2] = own[2], key[3] = own[3];
    key[4] = THREEFRY_PARITY ^ own[0] ^ own[1] ^ own[2] ^ own[3];
  }

  // Turns each counter of four words into its block.
  template <class U, u32 Count>
  CC_INLINE void encrypt(U (&blocks)[Count][4]) const {
    CC_UNROLL
    for (u32 step = 0; step < 6; ++step) {
      CC_UNROLL
      for (U(&x)[4] : blocks) {
        if (step % 2) four_rounds<10, 26, 11, 21, 13, 27, 23, 5>(x);
        if (step && step % 2 == 0) four_rounds<6, 20, 17, 11, 25, 10, 18, 20>(x);
        x[0] += key[step % 5], x[1] += key[(step + 1) % 5], x[2] += key[(step + 2) % 5];
        x[3] += key[(step + 3) % 5] + step;
      }
    }
  }

 private:
  template <u32 Rotation, class U>
  static CC_INLINE void mix(U& a, U& b) {
    a += b;
    b = (b << Rotation | b >> (32 - Rotation)) ^ a;
  }
  template <u32 A, u32 B, u32 C, u32 D, u32 E, u32 F, u32 G, u32 H, class U>
  static CC_INLINE void four_rounds(U (&x)[4]) {
    mix<A>(x[0], x[1]), mix<B>(x[2], x[3]), mix<C>(x[0], x[3]), mix<D>(x[2], x[1]);
    mix<E>(x[0], x[1]), mix<F>(x[2], x[3]), mix<G>(x[0], x[3]), mix<H>(x[2], x[1]);
  }
};

// The 64-bit draws of one purpose. Draw i is half of the block for the counter (i / 2, purpose, i / 2^33, 0).
// A whole batch of neighbouring blocks is made at once, and kept.
template <class I>
class Draws {
 public:
  CC_INLINE Draws(const Stream& stream, u32 purpose) : stream(stream), purpose(purpose) {}

  CC_INLINE u64 at(u64 number) {
    const u64 block = number / 2;
    if (block / BATCH != held) make(block / BATCH);
    if constexpr (BATCH == 1) {  // an index into registers would put them in memory
      return number % 2 ? u64(words[3][0]) << 32 | words[2][0] : u64(words[1][0]) << 32 | words[0][0];
    } else {
      return u64(words[number % 2 * 2 + 1][block % BATCH]) << 32 | words[number % 2 * 2][block % BATCH];
    }
  }

 private:
  using U = typename I::Unsigned;
  static constexpr u32 BATCH = I::width * I::vectors_in_flight;

  CC_OUTLINE void make(u64 batch) {
    const u64 first = batch * BATCH;
    U blocks[I::vectors_in_flight][4];
    CC_UNROLL
    for (u32 part = 0; part < I::vectors_in_flight; ++part) {
      blocks[part][0] = U(I::numbers()) + (u32(first) + part * I::width);
      blocks[part][1] = U{} + purpose, blocks[part][2] = U{} + u32(first >> 32), blocks[part][3] = U{};
    }
    stream.encrypt(blocks);
    CC_UNROLL
    for (u32 word = 0; word < 4 * I::vectors_in_flight; ++word)
      I::store(words[word % 4] + word / 4 * I::width, typename I::V(blocks[word / 4][word % 4]));
    held = batch;
  }

  const Stream stream;
  const u32 purpose;
  u64 held = ~0ull;
  u32 words[4][BATCH];
};

// A draw as a number below the bound.
CC_INLINE u32 below(u64 draw, u32 bound) { return u32(((draw >> 32) * bound + (u64(u32(draw)) * bound >> 32)) >> 32); }

// How many of the rising thresholds, a power of two of them, are at most the draw.
CC_INLINE u32 rank_among(const u64* thresholds, u32 size, u64 draw) {
  if (thresholds[size - 1] <= draw) return size;
  u32 rank = 0;
  CC_ROLLED
  for (u32 step = size / 2; step; step /= 2) rank += step & -u32(thresholds[rank + step - 1] <= draw);
  return rank;
}

// Visits the cells that are hit, from the draw with this `number` on. The visitor also gets the draw with its bytes
// reversed, which serves as a second one: a gap depends on the high bits, and all but never on the low.
template <class I, class Visit>
CC_INLINE void for_hits(Draws<I>& draws, u64 number, const Gaps& gaps, u64 cells, Visit visit) {
  const u64* const thresholds = gaps.thresholds.data();
  const u32* const guide = gaps.guide.data();
  const u32 size = gaps.thresholds.size, shift = gaps.shift;
  const u64 last = thresholds[size - 1];
  for (u64 cell = 0; cell < cells; ++number) {
    const u64 draw = draws.at(number);
    if (draw >= last) {
      cell += size;
      continue;
    }
    const u32* const piece = guide + (draw << shift >> (64 - GUIDE_BITS));
    const u64 along = draw << shift << GUIDE_BITS >> 32;
    u32 gap = lesser((piece[0] + u32((piece[1] - piece[0]) * along >> 32)) >> 16, size - 1);
    while (thresholds[gap] <= draw) ++gap;
    while ((thresholds[gap - (gap != 0)] > draw) & (gap != 0)) --gap;
    cell += gap;
    if (cell < cells) visit(cell++, reversed_bytes(draw));
  }
}

// One array, as a channel changes it.
struct Damaged {
  void* const symbols;
  u8* const erasures;
  const u32 order, width;

  template <class Job>
  CC_INLINE Damaged(const Job& job, const Medium& medium, i64 array)
      : symbols(static_cast<u8*>(job.symbols) + array * medium.rows * medium.columns * medium.width),
        erasures(job.erasures + array * medium.rows * medium.columns),
        order(medium.order),
        width(medium.width) {}

  CC_INLINE u32 get(u32 place) const { return read_symbol<u32>(symbols, place, width); }
  CC_INLINE void set(u32 place, u32 symbol) const { write_symbol<u32>(symbols, place, width, symbol); }
  CC_INLINE void harm(u32 kind, u32 place, u64 draw) const {
    if (kind == CORRUPT) {
      const u32 other = below(draw, order - 1);
      return set(place, other + (other >= get(place)));
    }
    set(place, below(draw, order));
    if (kind == ERASE) erasures[place] = 1;
  }
};
