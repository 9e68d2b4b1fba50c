// Finds the words of flash that were never written. One thread takes a block, as its words may share bytes.
#pragma once
#include "blocks/common.h"

// The bits from `first` up to `end`.
struct BitSpan {
  u32 first, end;

  // Those that lie in this byte.
  CC_INLINE u8 within(u32 byte) const {
    return u8((byte == first / 8 ? 0xFF >> first % 8 : 0xFF) & (byte == end / 8 ? 0xFF00 >> end % 8 : 0xFF));
  }
};

template <class Team, class F>
struct ErasedKernel : KernelBase<Team, F, ErasedJob> {
  CC_KERNEL_MEMBERS(ErasedJob);
  CC_INLINE ErasedKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      const i64 block = group.array(member);
      const u8* const source = job.source + block * plan.place.size;
      u8* const target = job.blocks + block * plan.place.size;
      for (u32 word = 0; word < plan.place.words; ++word) {
        const u32 zeros = count_differences(word, source, plan.erased.data(), plan.most_zeros);
        if (zeros > plan.most_zeros || !count_differences(word, source, plan.written.data(), 0)) continue;
        if (zeros || target != source) erase(word, target);
        job.parts[block * plan.place.parts + plan.place.first_part + word] = zeros ? CORRECTED : CLEAN;
      }
    }
  }

 private:
  CC_INLINE BitSpan span(u32 run) const { return plan.runs.template data<BitSpan>()[run]; }

  // It stops once there are more than `most`, which in a written word is at once.
  CC_INLINE u32 count_differences(u32 word, const u8* a, const u8* b, u32 most) const {
    u32 count = 0;
    for (u32 run = plan.starts[word]; run < plan.starts[word + 1] && count <= most; ++run) {
      const BitSpan bits = span(run);
      u32 byte = bits.first / 8;
      count += count_ones((a[byte] ^ b[byte]) & bits.within(byte));
      for (++byte; byte + 8 <= bits.end / 8 && count <= most; byte += 8)
        count += count_ones(load_little_endian(a + byte) ^ load_little_endian(b + byte));
      for (; 8 * byte < bits.end && count <= most; ++byte) count += count_ones((a[byte] ^ b[byte]) & bits.within(byte));
    }
    return count;
  }

  CC_INLINE void erase(u32 word, u8* block) const {
    const u8* const erased = plan.erased.data();
    for (u32 run = plan.starts[word]; run < plan.starts[word + 1]; ++run) {
      const BitSpan bits = span(run);
      const u32 first = bits.first / 8, last = (bits.end - 1) / 8;
      block[first] ^= (block[first] ^ erased[first]) & bits.within(first);
      for (u64 byte = first + 1; byte < last; ++byte) block[byte] = erased[byte];
      block[last] ^= (block[last] ^ erased[last]) & bits.within(last);
    }
  }
};
