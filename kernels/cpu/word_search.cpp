// Finds runs of a row's bits that together are a multiple of a polynomial. cc2d_gpu/_backends/word_search.py has the
// rule. Scattered loads take most of the time, so one build serves every instruction set.
#include <stdlib.h>
#include <string.h>

#include "cpu/exports.h"  // first, as it declares what the sanitizers need

#include "core/types.h"

namespace {

struct Sweep {
  u32 first_start, first_end, middle_start, middle_end;
  u32 last_start, last_starts_end, step;
};

struct Hit {
  u32 modulus, row, sweep, last_start, last_end;
};

struct WordSearch {
  const u8* rows;
  const u64* moduli;
  const Sweep* sweeps;
  const u8* may_end;  // for each bit, whether a word may end with it
  Hit* hits;
  u32 row_count, bits, modulus_count, degree, sweep_count, most_hits;
};

template <class T>
struct Zeroed {
  T* const at;
  explicit Zeroed(u64 count) : at(static_cast<T*>(calloc(count + 1, sizeof(T)))) {}
  Zeroed(const Zeroed&) = delete;
  ~Zeroed() { free(at); }
  T& operator[](u64 index) const { return at[index]; }
};

// Arithmetic modulo one polynomial.
class Residues {
 public:
  Residues(u64 modulus, u32 degree) : modulus(modulus), degree(degree) {
    for (u64 nibble = 0; nibble < 16; ++nibble) {
      u64 value = nibble << (degree - 4);
      for (u32 bit = 0; bit < 4; ++bit) value = times_x(value);
      carries[nibble] = value ^ nibble << degree;
    }
  }
  u64 times_x(u64 value) const { return value << 1 ^ (-(value >> (degree - 1)) & modulus); }
  u64 moved_by_nibbles(u64 value, u32 nibbles) const {
    for (; nibbles; --nibbles) value = value << 4 ^ carries[value >> (degree - 4)];
    return value;
  }
  u64 product(u64 a, u64 b) const {
    u64 sum = 0;
    for (; b; b >>= 1, a = times_x(a)) sum ^= -(b & 1) & a;
    return sum;
  }

 private:
  const u64 modulus;
  const u32 degree;
  u64 carries[16];
};

class Searcher {
  static constexpr u32 MOST_LIMBS = 1 << 16, PATTERNS = 1 << 8, MOST_STEPPED = 128;
  const WordSearch& job;
  const u64 pitch;
  // For each row: the places of its ones, how many lie before each place, and which of them may end a word.
  Zeroed<u16> ones, ranks, ends;
  Zeroed<u32> end_counts;
  Zeroed<u64> powers, sums;  // sums[k] is of the first k ones
  Zeroed<u64> filter;        // a Bloom filter of the sums at the ends, with about a limb for each
  u64 patterns[PATTERNS], last_limb = 0;

 public:
  u32 hit_count = 0;

  explicit Searcher(const WordSearch& job)
      : job(job),
        pitch(job.bits + 1),
        ones(job.row_count * pitch),
        ranks(job.row_count * pitch),
        ends(job.row_count * pitch),
        end_counts(job.row_count),
        powers(pitch),
        sums(pitch),
        filter(MOST_LIMBS) {
    for (u32 k = 0; k < PATTERNS; ++k) patterns[k] = u64(1) << k % 64 | u64(1) << (k + 1 + 7 * (k / 64)) % 64;
  }

  bool has_memory() const {
    return ones.at && ranks.at && ends.at && end_counts.at && powers.at && sums.at && filter.at;
  }

  void run() {
    for (u32 row = 0; row < job.row_count; ++row) list_ones(row);
    for (u32 modulus = 0; modulus < job.modulus_count; ++modulus) {
      const Residues residues(job.moduli[modulus], job.degree);
      u64 power = 1;
      for (u32 place = 0; place < pitch; ++place, power = residues.times_x(power)) powers[place] = power;
      for (u32 row = 0; row < job.row_count && hit_count < job.most_hits; ++row) search(residues, modulus, row);
    }
  }

 private:
  void list_ones(u32 row) {
    const u8* const bytes = job.rows + u64(row) * (job.bits / 8);
    const u8* const may_end = job.may_end;
    u16 *const one = &ones[row * pitch], *const rank = &ranks[row * pitch], *const end = &ends[row * pitch];
    u32 count = 0, end_count = 0;
    for (u32 place = 0, bits = job.bits; place < bits; ++place) {
      const u32 bit = bytes[place / 8] >> (7 - place % 8) & 1;
      one[count] = u16(place);
      count += bit;
      rank[place + 1] = end[end_count] = u16(count);
      end_count += bit & may_end[place];
    }
    end_counts[row] = end_count;
  }

  void search(const Residues& residues, u32 modulus, u32 row) {
    const u16 *const one = &ones[row * pitch], *const rank = &ranks[row * pitch], *const end = &ends[row * pitch];
    const u32 count = rank[job.bits], end_count = end_counts[row];
    const u64* const power = powers.at;
    u64 *const sum = sums.at, *const seen = filter.at, total = 0;
    CC_UNROLL_FOUR
    for (u64 k = 0; k < count; ++k) sum[k + 1] = total ^= power[one[k]];
    const u64 last = last_limb = (u64(2) << highest_bit(end_count | 1)) - 1;
    memset(seen, 0, sizeof(u64) * (last + 1));
    CC_UNROLL_FOUR
    for (u64 index = 0; index < end_count; ++index) {
      const u64 value = sum[end[index]];
      seen[value & last] |= bits_of(value);
    }
    for (u32 sweep = 0; sweep < job.sweep_count; ++sweep) look_up(residues, Hit{modulus, row, sweep, 0, 0}, rank);
  }

  // Each value has a limb of the filter, and up to four of its bits.
  CC_INLINE u64 bits_of(u64 value) const {
    return patterns[value / MOST_LIMBS % PATTERNS] | patterns[value / MOST_LIMBS / PATTERNS % PATTERNS];
  }

  // Few of the values that pass the filter are there.
  CC_OUTLINE void confirm(Hit hit, u64 wanted) {
    const u16 *const one = &ones[hit.row * pitch], *const end = &ends[hit.row * pitch];
    for (u32 index = 0, count = end_counts[hit.row]; index < count; ++index) {
      if (sums[end[index]] != wanted) continue;
      hit.last_end = one[end[index] - 1] + 1u;
      if (hit.last_end > hit.last_start && hit_count < job.most_hits) job.hits[hit_count++] = hit;
    }
  }

  void look_up(const Residues& residues, Hit hit, const u16* rank) {
    const Sweep sweep = job.sweeps[hit.sweep];
    const u64 *const sum = sums.at, *const seen = filter.at, last = last_limb;
    const auto before = [&](u32 place) { return sum[rank[place]]; };
    const auto moved = [&](u64 value, u32 bits) {
      return bits % 4 || bits > MOST_STEPPED ? residues.product(value, powers[bits])
                                             : residues.moved_by_nibbles(value, bits / 4);
    };
    u64 head = moved(before(sweep.first_start) ^ before(sweep.first_end), sweep.middle_start - sweep.first_end);
    head ^= before(sweep.middle_start) ^ before(sweep.middle_end);
    if (!head && sweep.last_start > sweep.first_end) return;  // the last run would be a word by itself
    head = moved(head, sweep.last_start - sweep.middle_end);
    for (u32 start = sweep.last_start; start < sweep.last_starts_end; start += sweep.step) {
      const u64 wanted = head ^ before(start);
      hit.last_start = start;
      if (!(bits_of(wanted) & ~seen[wanted & last])) confirm(hit, wanted);
      head = residues.moved_by_nibbles(head, sweep.step / 4);
    }
  }
};

}  // namespace

// Returns the number of hits, or -1 if memory runs out.
extern "C" __attribute__((visibility("default"))) int cc2d_find_words(const void* job) {
  Searcher searcher(*static_cast<const WordSearch*>(job));
  if (!searcher.has_memory()) return -1;
  searcher.run();
  return int(searcher.hit_count);
}
