// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/types.h>

#include <array>
#include <span>

namespace gr::pnc {

/// One of a thing for node A and one for node B.
template <class T>
using Pair = std::array<T, 2>;

/// One frame as a receiver has it: sample = gain A * symbol A + gain B * symbol B + noise.
struct Observation {
    std::span<const Sample> samples;
    /// A gain for each sample, or one for all. B's are empty if there is only one transmitter.
    Pair<std::span<const Sample>> gains;
    float noise_power = 1;

    std::size_t transmitters() const { return gains[1].empty() ? 1 : 2; }
    Sample gain(std::size_t node, std::size_t symbol) const {
        return gains[node].empty() ? Sample{} : gains[node][gains[node].size() == 1 ? 0 : symbol];
    }
};

/// Refuses gains and a noise power that do not fit the samples.
void check(const Observation& observation, std::size_t transmitters);

/// How long to iterate. The early stop needs two iterations running to decide alike, with no symbol
/// in more doubt than one in a thousand.
struct Schedule {
    int iterations = 10;
    bool early_stop = true;
};

}  // namespace gr::pnc
