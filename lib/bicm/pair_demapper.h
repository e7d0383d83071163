// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/demapper.h>

#include "simd/rows.h"

namespace gr::pnc {

/// Where label bit `index` of a frame lies in the demapper: each symbol has a lane of a group.
constexpr std::size_t label_cell(std::size_t index, std::size_t bits_per_symbol) {
    const std::size_t symbol = index / bits_per_symbol;
    return (symbol / kLanes * bits_per_symbol + index % bits_per_symbol) * kLanes + symbol % kLanes;
}

/// The soft demapper of one frame, which keeps its likelihoods from one iteration to the next.
/// Soft bits are signed odds.
class PairDemapper {
public:
    /// Whose bits are wanted: A's when it is alone, both nodes', or their XOR (in A's place).
    enum class Mode { kOne, kPair, kXor };

    /// What the vector kernels work on.
    struct Tables {
        Mode mode = Mode::kOne;
        Pair<Points> points;
        Pair<std::size_t> bits{};
        std::size_t groups = 0;
        float noise_power = 1;
        Rows samples;          ///< [group], as interleaved complex values in two rows
        Pair<Rows> gains;      ///< as samples
        Rows pairs;            ///< one group's likelihoods on their way to those of the XOR
        Rows likelihood;       ///< [group][label or pair of labels]
        Pair<Rows> prior;      ///< [group][bit]
        Pair<Rows> extrinsic;  ///< a row for the cells before, then as prior
    };

    /// Begin a frame, with all priors unknown. A node is silent after its `symbols`.
    /// `points` must outlive the frame.
    void prepare(Mode mode, Pair<Points> points, const Observation& observation,
                 Pair<std::size_t> symbols);

    float* prior(std::size_t node) { return tables_.prior[node].row(0); }
    /// Cells before its first, for a bit that is known and for one that was not sent.
    static constexpr std::int32_t kKnownZeroCell = -1, kUnknownCell = -2;
    const float* extrinsic(std::size_t node) const { return tables_.extrinsic[node].row(1); }

    /// Fill extrinsic() from prior().
    void demap();

private:
    Tables tables_;
    std::size_t passes_ = 0;
};

}  // namespace gr::pnc
