// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

/// Conventions of every kernel: one bit a byte, most significant first; LLR = ln P(0)/P(1);
/// arguments that do not fit together throw std::invalid_argument.
namespace gr::pnc {

using Bit = std::uint8_t;
using Sample = std::complex<float>;

/// The soft kernels saturate an LLR here, at odds of 2^40 to one.
inline constexpr float kMaxLlr = 27.725887F;

}  // namespace gr::pnc
