// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/convolutional.h>

#include "simd/rows.h"

namespace gr::pnc {

/// Where a frame's bits lie in the decoder. The trellis is cut into kLanes segments of equal
/// length, one to a lane. Steps of known zeros before the frame make the lengths come out even.
struct TrellisLayout {
    std::size_t outputs = 0;
    std::size_t steps = 0;  ///< in one segment
    std::size_t lead = 0;   ///< steps before the frame

    TrellisLayout() = default;
    TrellisLayout(const ConvolutionalCode& code, std::size_t message_bits)
        : outputs(code.outputs()),
          steps(rows_for(message_bits + code.memory())),
          lead(steps * kLanes - message_bits - code.memory()) {}

    std::size_t cells() const { return steps * outputs * kLanes; }

    std::size_t message_cell(std::size_t bit) const {
        return (lead + bit) % steps * kLanes + (lead + bit) / steps;
    }
    std::size_t coded_cell(std::size_t bit) const {
        const std::size_t step = lead + bit / outputs;
        return (step % steps * outputs + bit % outputs) * kLanes + step / steps;
    }
};

}  // namespace gr::pnc
