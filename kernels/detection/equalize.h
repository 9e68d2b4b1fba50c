// Turbo equalisation: the detector and the decoder take turns, and each passes on what the other does not know.
#pragma once
#include "detection/trellis.h"
#include "soft/turbo.h"

// A team takes each page.
template <class Team, class F>
struct EqualizeKernel : KernelBase<Team, F, EqualizeJob> {
  CC_KERNEL_MEMBERS(EqualizeJob);
  TrellisDetector<Team> detector;
  TurboDecoder<Team> decoder;

  CC_INLINE EqualizeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), detector(team, plan.detector, arena), decoder(team, plan.decoder, arena) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    detector.load(job.samples + array * plan.detector.rows.count * plan.detector.columns.count, nullptr);
    bool is_codeword = false;
    u32 decoded = 0;
    CC_ROLLED
    for (u32 detected = 0;; ++detected) {
      detector.pass(detected);
      if (detected + 1 < plan.detector.passes) continue;
      give_channel_values(detected, decoded);
      is_codeword = decoder.pass(decoded, alpha_of(decoded, plan.decoder.alphas));
      if (++decoded == plan.decoder.passes || is_codeword) break;
      give_priors(decoded, detected + 1);
    }
    decoder.store(job.decisions, array, decoded);
    if (team.leads()) job.status[array] = is_codeword ? BEYOND_RADIUS : FAILED;
  }

 private:
  // The share of the decoder's last pass stays on top of the new value.
  CC_INLINE void give_channel_values(u32 last_detection, u32 next_decoding) const {
    const auto page = detector.side(last_detection);
    const auto columns = decoder.side(0), rows = decoder.side(1), next = decoder.side(next_decoding);
    const u32 *const page_rows = plan.page_rows.data(), *const page_columns = plan.page_columns.data();
    decoder.for_bits([&](u32 bit, u32 in_columns, u32 in_rows) CC_LAMBDA {
      const i32 llr = detector.output(page, page_rows[bit], page_columns[bit]);
      const u16 cell = channel_cell((u32(magnitude(llr)) + SIXTEENTHS_A_LEVEL / 2) / SIXTEENTHS_A_LEVEL, llr < 0);
      const u32 in_next = next_decoding % 2 ? in_rows : in_columns;
      if (next_decoding) next.latest[in_next] = u16(cell + 2 * next.share(in_next));
      columns.channel[in_columns] = rows.channel[in_rows] = cell;
    });
  }

  CC_INLINE void give_priors(u32 next_decoding, u32 next_detection) const {
    const auto page = detector.side(next_detection);
    const auto next = decoder.side(next_decoding);
    const u32 *const page_rows = plan.page_rows.data(), *const page_columns = plan.page_columns.data();
    decoder.for_bits([&](u32 bit, u32 in_columns, u32 in_rows) CC_LAMBDA {
      page.priors()[page.index_of_cell(page_rows[bit], page_columns[bit])] =
          i32(SIXTEENTHS_A_LEVEL) * next.share(next_decoding % 2 ? in_rows : in_columns);
    });
  }
};
