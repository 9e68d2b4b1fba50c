// Gauss-Jordan elimination over a field of up to 256 elements. A thread holds one equation in registers, four symbols
// to each. It multiplies the pivot's equation with byte permutations, whose tables are those of its own factor.
//   EQUATIONS, UNKNOWNS   of a system
#include "specialised/logarithms.h"

constexpr u32 TEAM = THREADS / MEMBERS;                                    // a part of a warp, or the whole block
constexpr u32 WORDS = UNKNOWNS / 4 + 1;                                    // the right side follows the coefficients
constexpr u32 DIGITS = PARTS<FIELD_BITS, 3>;                               // a permutation chooses among eight bytes
[[maybe_unused]] constexpr u32 UNROLLED_COLUMNS = UNKNOWNS <= 48 ? 4 : 1;  // more would be slow to compile

struct System {
  u64 selectors[WORDS];  // 16 bits for each octal digit of a word of the pivot's equation
  u32 pivot_equation[WORDS], pivot_log;
  u32 election;  // the latest column that had a candidate, above a candidate's number
};

struct Shared {
  struct {
    Logarithms field;
    Multiples<DIGITS> digits;  // limb d holds the values of digit d
  } tables;
  System systems[MEMBERS];
};

// Four of the eight bytes. Unlike __byte_perm, it spends nothing on clearing the top bit of each selector.
CC_INLINE u32 permuted(u64 bytes, u32 selectors) {
#ifdef __CUDA_ARCH__
  u32 chosen;
  asm("{ .reg .b32 low, high; mov.b64 {low, high}, %1; prmt.b32 %0, low, high, %2; }"
      : "=r"(chosen)
      : "l"(bytes), "r"(selectors));
  return chosen;
#else
  return __byte_perm(u32(bytes), u32(bytes >> 32), selectors);
#endif
}

CC_INLINE u64 selectors_of(u32 symbols) {
  const u32 shuffled = permuted(symbols, 0x3120);  // folding swaps the middle two back
  u64 selectors = 0;
  CC_UNROLL
  for (u32 digit = 0; digit < DIGITS; ++digit) {
    const u32 digits = shuffled >> 3 * digit & (digit < 2 ? 0x07070707 : 0x03030303);
    selectors |= u64(u16(digits | digits >> 12)) << 16 * digit;
  }
  return selectors;
}

// An aligned word that holds some of an equation's coefficients. Its other bytes are not read, and are zero.
CC_INLINE u32 word_of(const u8* coefficients, u32 number, u32 skipped) {
  const u8* const bytes = coefficients - skipped + 4 * number;
  const u32 first = number ? 0 : skipped;
  const i32 end = i32(UNKNOWNS + skipped - 4 * number);
  if (!first && end >= 4) return *reinterpret_cast<const u32*>(bytes);
  u32 word = 0;
  CC_ROLLED
  for (i32 byte = first; byte < end && byte < 4; ++byte) word |= u32(bytes[byte]) << 8 * byte;
  return word;
}

class Equation {
 public:
  CC_INLINE Equation(Shared& shared) : shared(shared), system(shared.systems[threadIdx.x / TEAM]) {}

  static CC_INLINE u32 number() { return threadIdx.x % TEAM; }

  // Loads an equation from the aligned words that hold the coefficients.
  CC_INLINE void load(const u8* coefficients, u32 right_side) {
    const u32 skipped = reinterpret_cast<u64>(coefficients) % 4;
    u32 low = word_of(coefficients, 0, skipped);
    CC_UNROLL
    for (u32 word = 0; word < WORDS; ++word) {
      const u32 high = word_of(coefficients, word + 1, skipped);
      words[word] = __funnelshift_r(low, high, 8 * skipped);
      low = high;
    }
    constexpr u32 shift = UNKNOWNS % 4 * 8;
    words[WORDS - 1] = (words[WORDS - 1] & ((1u << shift) - 1)) | right_side << shift;
  }

  // `x` is null for a team without a system, which only keeps step.
  CC_INLINE void solve(u8* x, i32* rank, u8* consistent) {
    if (TEAM > WARP && number() == 0) system.election = 0;
    for (u32 unknown = number(); x && unknown < UNKNOWNS; unknown += TEAM) x[unknown] = 0;  // in case it is free
    sync();
    u32 pivots = 0;
    CC_UNROLL
    for (u32 word = 0; word < PARTS<UNKNOWNS, 4>; ++word) {
#pragma unroll UNROLLED_COLUMNS
      for (u32 column = 4 * word; column < lesser(4 * word + 4, UNKNOWNS); ++column) pivots += eliminate(word, column);
    }
    const u32 right_side = words[WORDS - 1] >> UNKNOWNS % 4 * 8 & 0xFF;
    const bool contradicts = own_column == NONE && right_side;
    const bool is_solvable = TEAM > WARP ? !__syncthreads_or(contradicts) : !votes(contradicts);
    if (!x) return;
    if (own_column != NONE && is_solvable) x[own_column] = u8(shared.tables.field.scaled(right_side, negated(own_log)));
    if (number() == 0) *rank = i32(pivots), *consistent = is_solvable;
  }

 private:
  static CC_INLINE void sync() { TEAM > WARP ? __syncthreads() : __syncwarp(); }

  // The votes of this team's threads in this warp.
  static CC_INLINE u32 votes(bool vote) {
    const u32 all = __ballot_sync(WHOLE_WARP, vote);
    return TEAM >= WARP ? all : all >> (threadIdx.x % WARP - number()) & ((1u << TEAM % WARP) - 1);
  }

  // The number of one of the candidates, or NONE.
  CC_INLINE u32 elect(bool is_candidate, u32 column) const {
    const u32 first = lowest_bit(votes(is_candidate));
    if (TEAM <= WARP) return first;
    if (number() % WARP == first) atomicMax(&system.election, (column + 1) << 16 | number());
    __syncthreads();
    return system.election >> 16 == column + 1 ? system.election & 0xFFFF : NONE;
  }

  // Returns whether the column has a pivot. Words before `first_word` are not needed any more.
  CC_INLINE bool eliminate(u32 first_word, u32 column) {
    const Logarithms& field = shared.tables.field;
    const u32 log = field.log(words[first_word] >> column % 4 * 8 & 0xFF);
    const u32 pivot = elect(own_column == NONE && log != ZERO_LOG, column);
    if (pivot == number()) {
      own_column = column, own_log = log, system.pivot_log = log;
      CC_UNROLL
      for (u32 word = first_word; word < WORDS; ++word) system.pivot_equation[word] = words[word];
    }
    sync();
    CC_UNROLL
    for (u32 start = first_word; start < WORDS; start += TEAM) {
      const u32 word = start + number();
      if (word < WORDS) system.selectors[word] = selectors_of(system.pivot_equation[word]);
    }
    const bool changes = pivot != NONE && pivot != number();
    const u32 factor = field.power(changes ? log + GROUP - system.pivot_log : ZERO_LOG);
    sync();
    add_multiple(first_word, factor);
    return pivot != NONE;
  }

  CC_INLINE void add_multiple(u32 first_word, u32 factor) {
    Vector<DIGITS> products;
    shared.tables.digits.add_to(products, factor);
    CC_UNROLL
    for (u32 word = first_word; word < WORDS; ++word) {
      const u64 selectors = system.selectors[word];
      CC_UNROLL
      for (u32 digit = 0; digit < DIGITS; ++digit)
        words[word] ^= permuted(products.limbs[digit], u32(selectors >> 16 * digit));
    }
  }

  Shared& shared;
  System& system;
  u32 words[WORDS] = {};
  u32 own_column = NONE, own_log = 0;  // where this equation is the pivot
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_solve(const u8* tables, const u32* chosen, const u8* a, const u8* b, u8* x, i32* rank, u8* consistent,
                      i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  for_groups(chosen, arrays, [&](const Group& group) {
    const bool has_system = threadIdx.x / TEAM < group.count;
    const i64 system = group.array(has_system ? threadIdx.x / TEAM : 0), row = system * EQUATIONS + Equation::number();
    Equation equation(shared);
    if (has_system && Equation::number() < EQUATIONS) equation.load(a + row * UNKNOWNS, b[row]);
    equation.solve(has_system ? x + system * UNKNOWNS : nullptr, rank + system, consistent + system);
  });
}
