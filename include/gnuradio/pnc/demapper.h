// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/receiver.h>

#include <span>

namespace gr::pnc {

/// A constellation: 2, 4, ... 256 points, indexed by label.
using Points = std::span<const Sample>;

inline constexpr std::size_t kMaxBitsPerSymbol = 8;

/// The bits in a label of `points`.
std::size_t bits_per_symbol(Points points);

/// Extrinsic LLRs of both nodes' label bits, symbol after symbol, from their prior LLRs.
/// Sun et al. 2017, eq. 17. For one transmitter, leave all of B's spans empty.
void demap(Pair<Points> points, const Observation& observation, Pair<std::span<const float>> prior,
           Pair<std::span<float>> extrinsic);

}  // namespace gr::pnc
