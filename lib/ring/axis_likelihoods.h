// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ring/sum_classes.h"
#include "simd/rows.h"

namespace gr::pnc {

/// The likelihoods of the classes of digit pairs on one axis, whatever the digits on the other
/// (eqs. 46 to 48 and 59, for any gains). Each axis of each symbol has a cell of its own.
class AxisLikelihoods {
public:
    /// What the vector kernel works on.
    struct Tables {
        const RingQam* qam = nullptr;
        const SumClasses* classes = nullptr;
        std::size_t rows = 0;
        bool alone = false;
        /// Whether B's other axis leaks into the wanted one.
        bool crossed = false;
        float noise_power = 1;
        Rows turned;      ///< [row][Field]
        Rows likelihood;  ///< [row][class], summing to one
    };

    /// A cell's problem, turned so that A's gain is real and the wanted axis is the real one.
    enum Field { kAlong, kAcross, kGainA, kGainBAlong, kGainBAcross, kFields };

    /// Symbol `symbol_at[p]` gets the cells from p * qam.axes() on. Other cells know nothing.
    /// With no `symbol_at`, the symbols are in order.
    void observe(const RingQam& qam, const SumClasses& classes, const Observation& observation,
                 std::span<const std::uint32_t> symbol_at = {});

    Rows& likelihood() { return tables_.likelihood; }
    /// The class with the highest likelihood in each cell.
    void likeliest(std::span<Digit> digits) const;

private:
    Tables tables_;
};

}  // namespace gr::pnc
