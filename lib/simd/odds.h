// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

/// Between kernels a soft bit travels as its signed odds: the smaller of P(0) and P(1) over the
/// larger, negative if 1 is the likelier. That is sign(LLR) exp(-|LLR|), from which sum-product
/// needs neither exp nor log.
namespace gr::pnc::odds {

inline constexpr float kUnknown = 1;
inline constexpr float kKnownZero = 0;
inline constexpr float kSurest = 0x1p-40F;

inline float from_llr(float llr) {
    if (std::isnan(llr)) return kUnknown;
    return std::copysign(std::max(std::exp(-std::abs(llr)), kSurest), llr);
}

inline float to_llr(float odds) { return std::copysign(std::log(std::abs(odds)), odds); }

}  // namespace gr::pnc::odds
