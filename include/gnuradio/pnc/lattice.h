// SPDX-License-Identifier: GPL-3.0-or-later
// One level of a lattice over the Gaussian integers, with phi = 1 + j (Wang et al., Section III-B).
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>

namespace gr::pnc {

/// Beyond this noise power a sample says next to nothing of its point: LLRs are below 0.001.
inline constexpr float kMaxWrappedNoise = 2;

/// The LLR of each sample's Gaussian integer modulo phi, summed over all the integers (eq. 23).
/// There is a noise power for each sample, or one for all.
void wrapped_llrs(std::span<const Sample> samples, std::span<const float> noise_powers,
                  std::span<float> llrs);

/// (samples - sums) / phi, which brings the next level down to the first (eq. 24).
void peel_level(std::span<const Sample> samples, std::span<const std::uint8_t> sums,
                std::span<Sample> peeled);

}  // namespace gr::pnc
