// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/types.h>

#include <array>
#include <span>

namespace gr::pnc {

/// One of a thing for node A and one for node B.
template <class T>
using Pair = std::array<T, 2>;

/// A constellation: 2, 4, ... 256 points, indexed by label.
using Points = std::span<const Sample>;

inline constexpr std::size_t kMaxBitsPerSymbol = 8;

/// The bits in a label of `points`.
std::size_t bits_per_symbol(Points points);

/// One frame as a receiver has it: sample = gain A * symbol A + gain B * symbol B + noise.
struct Observation {
    std::span<const Sample> samples;
    /// A gain for each sample, or one for all. B's are empty if there is only one transmitter.
    Pair<std::span<const Sample>> gains;
    float noise_power = 1;
};

/// Extrinsic LLRs of both nodes' label bits, symbol after symbol, from their prior LLRs.
/// Sun et al. 2017, eq. 17. For one transmitter, leave all of B's spans empty.
void demap(Pair<Points> points, const Observation& observation, Pair<std::span<const float>> prior,
           Pair<std::span<float>> extrinsic);

}  // namespace gr::pnc
