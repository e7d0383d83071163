// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

#include "coding/trellis_layout.h"

namespace gr::pnc {

/// A logarithm of a probability, or an LLR, in whole steps.
using Metric = std::int16_t;

/// The max-log BCJR algorithm on one frame, all of its segments at once.
class MaxLogDecoder {
public:
    /// What the vector kernels work on.
    struct Tables {
        const ConvolutionalCode* code = nullptr;
        TrellisLayout layout;
        RowsOf<Metric> line;       ///< values in the order of the frame
        RowsOf<Metric> channel;    ///< [step][output]
        RowsOf<Metric> alpha;      ///< [step, and one more][state]
        RowsOf<Metric> beta;       ///< as alpha
        RowsOf<Metric> extrinsic;  ///< as channel
        RowsOf<Metric> message;    ///< [step]

        /// The steps in an LLR of one. With these, no sum along any trellis leaves 16 bits.
        float scale() const {
            return layout.outputs <= 2 ? 16.0F : layout.outputs <= 4 ? 8.0F : 4.0F;
        }
        /// The largest LLR.
        Metric limit() const { return static_cast<Metric>(kMaxLlr * scale() + 1); }
    };

    /// Begin a frame. `code` must outlive it.
    void prepare(const ConvolutionalCode& code, const TrellisLayout& layout);

    // Inside an iterative receiver, between signed odds in the cells of the layout.
    void recurse(const float* channel);
    void find_extrinsic(float* extrinsic);
    void read_message(float* message) const;

    /// On its own, from LLRs to bits.
    void decide(std::span<const float> channel, std::span<Bit> message);

private:
    Tables tables_;
};

}  // namespace gr::pnc
