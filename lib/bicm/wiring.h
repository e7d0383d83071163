// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

#include "coding/trellis_decoder.h"

namespace gr::pnc {

/// A node's interleaver, between the cells of the demapper and those of the trellis decoder.
struct Wiring {
    TrellisLayout layout;
    /// For each cell of the decoder, its source in the demapper.
    std::vector<std::int32_t> deinterleave;
    /// For each cell of the demapper, its source in the decoder.
    std::vector<std::int32_t> interleave;
    /// The demapper's cells for the zeros that fill the last symbol.
    std::vector<std::int32_t> filler;
};

}  // namespace gr::pnc
