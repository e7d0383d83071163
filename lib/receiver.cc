// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/receiver.h>

#include "require.h"

namespace gr::pnc {

void check(const Observation& observation, std::size_t transmitters) {
    require(!observation.samples.empty(), "a frame has at least one sample");
    require(observation.noise_power >= 0, "the noise power must be a number and not negative");
    for (std::size_t node = 0; node < transmitters; ++node) {
        const std::size_t gains = observation.gains[node].size();
        require(gains == 1 || gains == observation.samples.size(),
                "each transmitter needs one gain, or one for each sample");
    }
}

}  // namespace gr::pnc
