// SPDX-License-Identifier: GPL-3.0-or-later
// Between LLRs in their order and signed odds in `rows` rows, with a segment in each lane.
#pragma once

#include <span>

namespace gr::pnc {

/// The LLRs end with the last segment. Known zeros come before them.
void odds_from_llrs(std::span<const float> llrs, std::size_t rows, float* odds);

/// The LLRs begin after the first `skipped`.
void llrs_from_odds(const float* odds, std::size_t rows, std::size_t skipped,
                    std::span<float> llrs);

}  // namespace gr::pnc
