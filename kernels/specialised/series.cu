// A whole series of Chase's or Forney's trials on the words of a 1-D code. A warp takes each array that is not proved
// yet, and a thread each trial, whose syndromes follow from those of the hard decisions.
//   Rows, Promise, SIZE        of the hard decoder
//   ERASES                     whether trials erase symbols, or else flip bits
//   RANKED                     how many of the least reliable places they choose from
//   FIRST_NUMBER, END_NUMBER   of the trials, as a TrialsPlan numbers them
//   IS_DOUBTFUL                so that a codeword counts only if it is proved
//   DISTANCE                   of the proof
#include "rules/reliabilities.h"
#include "specialised/line_decoder.h"

constexpr u32 BITS = SYMBOL_BITS, L = Rows::SYNDROMES, NUMBER_STEP = ERASES ? 2 : 1;

struct Member {
  u32 ranked[RANKED];            // symbols if trials erase them, and otherwise bits
  u32 changed[PARTS<SIZE, 32>];  // a bit for each symbol that the best candidate changes
  Element syndromes[PARTS<L, 4> * 4];
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
  } tables;
  Member members[MEMBERS];
  Staggered<LineMemory<Rows>> memories[THREADS];
};

struct Buffers {
  const u32* llrs;
  const Symbol* hard;
  const u32* summaries;
  Symbol* codewords;
  u8* status;
  i32* corrected;
  u64* metrics;
};

// Visits (place, reliability) of the least reliable places in turn. One whose reliability is NONE comes last.
template <class ReliabilityAt, class Visit>
CC_INLINE void for_least_reliable(u32 count, u32 places, ReliabilityAt reliability_at, Visit visit) {
  u64 floor = 0;
  CC_ROLLED
  for (u32 rank = 0; rank < count; ++rank) {
    u64 least = ~0ull;
    _Pragma("unroll 4") for (u32 place : whole_warp().each(places)) {
      const u64 key = u64(reliability_at(place)) << 32 | place;
      if (key >= floor && key < least) least = key;
    }
    least = least_of_warp(least), floor = least + (least != ~0ull);
    visit(rank, u32(least), u32(least >> 32));
  }
}

// One thread's trial.
class Trial {
 public:
  CC_INLINE Trial(Shared& shared, const Evaluator<Rows>& evaluator, const Member& member, u32 number)
      : field(shared.tables.field),
        subfield(shared.tables.subfield),
        member(member),
        number(number),
        decoder(field, evaluator, shared.memories[threadIdx.x].record) {}

  // `sum` is that of the hard decisions.
  CC_INLINE bool decodes(u32 sum) {
    CC_ROLLED
    for (u32 index = 0; index < L; ++index) {
      u32 syndrome = member.syndromes[index];
      for_flips(
          [&](u32 place, u32 flip) { syndrome ^= term_of_syndrome<Rows>(field, index, place, subfield.embed(flip)); });
      decoder.set_syndrome(index, syndrome);
    }
    if (IS_EXTENDED<Rows>) for_flips([&](u32, u32 flip) { sum ^= flip; });
    const u32 cost = decoder.decode_line(subfield, subfield.embed(sum), [&] {
      CC_ROLLED
      for (u32 rank = 0; ERASES && rank < number; ++rank) decoder.erase(member.ranked[rank]);
    });
    return cost <= COST_LIMIT<Rows> && status_of(Promise{}, decoder.damage(cost, ERASES)) != FAILED;
  }

  // Visits (place, the bits that differ) for each symbol in which its codeword may differ from the hard decisions.
  template <class Visit>
  CC_INLINE void for_differences(Visit visit) const {
    u32 left = ERASES ? 0 : number;
    const auto take_flips = [&](u32 place) {
      u32 flips = 0;
      for_bits(left, [&](u32 rank) {
        if (member.ranked[rank] / BITS == place) flips ^= flip_of(rank), left ^= 1u << rank;
      });
      return flips;
    };
    decoder.for_errors([&](u32 place, u32 error) { visit(place, subfield.restrict(error) ^ take_flips(place)); });
    CC_ROLLED
    while (left) {
      const u32 place = member.ranked[lowest_bit(left)] / BITS;
      visit(place, take_flips(place));
    }
  }

 private:
  CC_INLINE u32 flip_of(u32 rank) const { return 1u << (BITS - 1 - member.ranked[rank] % BITS); }

  template <class Visit>
  CC_INLINE void for_flips(Visit visit) const {
    for_bits(ERASES ? 0 : number, [&](u32 rank) { visit(member.ranked[rank] / BITS, flip_of(rank)); });
  }

  const Logarithms& field;
  const Subfield& subfield;
  const Member& member;
  const u32 number;
  LineDecoder<Rows> decoder;
};

// A warp's array.
struct Search {
  Shared& shared;
  const Evaluator<Rows>& evaluator;
  const Buffers& buffers;
  i64 array;

  CC_INLINE void run() const {
    const u8 status = buffers.status[array];
    if (status != BEYOND_RADIUS && status != FAILED) return;
    u64 best = status == FAILED ? ~0ull : buffers.metrics[array];
    rank();
    const u32 sum = find_syndromes();
    __syncwarp();
    CC_ROLLED
    for (u32 first = FIRST_NUMBER; first < END_NUMBER; first += WARP * NUMBER_STEP) {
      const u32 number = first + threadIdx.x % WARP * NUMBER_STEP;
      Trial trial(shared, evaluator, member(), number);
      Metric metric;
      const bool decodes = number < END_NUMBER && trial.decodes(sum);
      if (decodes) {
        trial.for_differences(
            [&](u32 place, u32 difference) { metric.add(llrs() + (place + 1) * BITS, difference, mean_exponent()); });
      }
      const u64 own = decodes && !metric.changes_a_known_bit() ? metric.sum : ~0ull, least = least_of_warp(own);
      if (least >= best) continue;
      best = least;
      const bool is_best = threadIdx.x % WARP == lowest_bit(__ballot_sync(WHOLE_WARP, own == least));
      const u32 changed = sum_of_warp(is_best ? metric.changed : 0);
      const bool is_proved = proves(trial, is_best, least, changed);
      if (is_proved || !IS_DOUBTFUL)
        take(trial, is_best, is_proved ? (changed ? CORRECTED : CLEAN) : BEYOND_RADIUS, metric);
      if (is_proved) return;
    }
  }

 private:
  CC_INLINE Member& member() const { return shared.members[threadIdx.x / WARP]; }
  CC_INLINE const u32* llrs() const { return buffers.llrs + array * SIZE * BITS; }
  CC_INLINE const Symbol* hard() const { return buffers.hard + array * SIZE; }
  CC_INLINE u32 mean_exponent() const { return buffers.summaries[2 * array]; }

  CC_INLINE void rank() const {
    constexpr u32 together = ERASES ? BITS : 1;
    for_least_reliable(
        RANKED, SIZE * BITS / together,
        [&](u64 place) { return least_reliability(llrs() + place * together, together); },
        [&](u32 rank, u32 place, u32) {
          if (leads_warp()) member().ranked[rank] = place;
        });
  }

  // Of the hard decisions. Returns their sum.
  CC_INLINE u32 find_syndromes() const {
    const auto add = [](u32 a, u32 b) { return a ^ b; };
    u32 sum = 0;
    CC_ROLLED
    for (u32 first = 0; first < L; first += 4) {
      u32 pairs[2] = {};
      CC_ROLLED
      for (u32 place : whole_warp().each(SIZE)) {
        const u32 symbol = hard()[place], element = shared.tables.subfield.embed(symbol);
        if (IS_EXTENDED<Rows> && !first) sum ^= symbol;
        CC_UNROLL
        for (u32 next = 0; next < 4; ++next)
          pairs[next / 2] ^= term_of_syndrome<Rows>(shared.tables.field, first + next, place, element) << next % 2 * 16;
      }
      for (u32& pair : pairs) pair = fold_warp(pair, add);
      const u32 lane = threadIdx.x % WARP;
      if (lane < 4) member().syndromes[first + lane] = Element((lane < 2 ? pairs[0] : pairs[1]) >> lane % 2 * 16);
    }
    return IS_EXTENDED<Rows> ? fold_warp(sum, add) : 0;
  }

  CC_INLINE bool proves(const Trial& trial, bool is_best, u64 metric, u32 changed) const {
    return is_nearest(metric, changed, buffers.summaries[2 * array + 1], DISTANCE, [&](u32 others) {
      u32* const is_changed = member().changed;
      for (u32 word : whole_warp().each(PARTS<SIZE, 32>)) is_changed[word] = 0;
      __syncwarp();
      if (is_best)
        trial.for_differences(
            [&](u32 place, u32 difference) { is_changed[place / 32] |= u32(difference != 0) << place % 32; });
      __syncwarp();
      u64 sum = 0;
      for_least_reliable(
          others, SIZE,
          [&](u64 place) {
            return is_changed[place / 32] >> place % 32 & 1 ? NONE : least_reliability(llrs() + place * BITS, BITS);
          },
          [&](u32, u32, u32 reliability) {
            sum += weight_of(lesser(reliability, INFINITE_RELIABILITY), mean_exponent());
          });
      return sum;
    });
  }

  CC_INLINE void take(const Trial& trial, bool is_best, u8 status, const Metric& metric) const {
    Symbol* const codeword = buffers.codewords + array * SIZE;
    __syncwarp();
    for (u32 place : whole_warp().each(SIZE)) codeword[place] = hard()[place];
    __syncwarp();
    if (!is_best) return;
    trial.for_differences([&](u32 place, u32 difference) { codeword[place] ^= Symbol(difference); });
    buffers.status[array] = status, buffers.metrics[array] = metric.sum, buffers.corrected[array] = i32(metric.changed);
  }
};

// Warps do not wait for each other, as most arrays need no trial.
extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_series(const u8* tables, const u32* chosen, const u32* llrs, const Symbol* hard, const u32* summaries,
                       Symbol* codewords, u8* status, i32* corrected, u64* metrics, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Buffers buffers{llrs, hard, summaries, codewords, status, corrected, metrics};
  CC_ROLLED
  for (i64 array = i64(blockIdx.x) * MEMBERS + threadIdx.x / WARP; array < arrays; array += i64(gridDim.x) * MEMBERS) {
    Search{shared, maps_among<Evaluator<Rows>>(tables), buffers, array}.run();
    __syncwarp();
  }
}
