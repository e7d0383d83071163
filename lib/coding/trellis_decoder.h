// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/max_log.h"
#include "coding/trellis_layout.h"

namespace gr::pnc {

/// For each label, the cells of the states that its branches leave and enter.
using BranchesByLabel = std::vector<std::vector<std::pair<std::size_t, std::size_t>>>;

/// The BCJR algorithm on one frame, all of its segments at once. Soft bits are signed odds.
class TrellisDecoder {
public:
    /// What the vector kernels work on.
    struct Tables {
        const ConvolutionalCode* code = nullptr;
        TrellisLayout layout;
        BranchesByLabel by_label;
        Rows channel;    ///< [step][output]
        Rows gamma;      ///< [step][label]
        Rows alpha;      ///< [step, and one more][state]
        Rows beta;       ///< as alpha
        Rows extrinsic;  ///< as channel
        Rows message;    ///< [step]
        Rows earlier;    ///< the message of the time before
    };

    /// Begin a frame. `code` must outlive it.
    void prepare(const ConvolutionalCode& code, const TrellisLayout& layout, TrellisRule rule);

    float* channel() { return tables_.channel.row(0); }
    const float* extrinsic() const { return tables_.extrinsic.row(0); }
    const float* message() const { return tables_.message.row(0); }

    /// Run the forward and backward recursions over channel().
    void recurse();
    /// Fill extrinsic() from the recursions.
    void find_extrinsic();
    /// Fill message() from the recursions. True if it is sure, and as it was the time before.
    bool decide();
    /// The hard decisions in message().
    void read(std::span<Bit> bits) const;
    /// Or their LLRs.
    void read(std::span<float> llrs) const;

private:
    Tables tables_;
    TrellisRule rule_ = TrellisRule::kExact;
    MaxLogDecoder max_log_;
};

}  // namespace gr::pnc
