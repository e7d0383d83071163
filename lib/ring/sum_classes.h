// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/ring.h>

namespace gr::pnc {

/// The pairs of digits, grouped into the classes that a belief tells apart.
///
/// A message holds one likelihood for each class: that of any one of its pairs. Unlike the paper's
/// mass functions (eq. 60), such messages simply multiply at a variable node.
struct SumClasses {
    static constexpr std::size_t kMost = 64;

    /// out[class] is the sum of weight * x[first] * y[second] over the class's terms.
    struct Term {
        std::uint32_t first;
        std::uint32_t second;
        float weight;
    };
    using Rule = std::vector<std::vector<Term>>;

    std::size_t q = 0;
    std::vector<std::uint32_t> of_pair;  ///< [a * q + b]
    std::vector<float> pairs;            ///< how many each class has
    std::vector<std::uint32_t> residue;  ///< each class's sum modulo q
    /// A check node, from its two inputs to its output (eqs. 53 and 64), and from its output and
    /// one input to the other (eqs. 51 and 63).
    Rule add;
    Rule subtract;

    std::size_t size() const { return pairs.size(); }
};

/// Made once for each q and belief.
const SumClasses& sum_classes(std::size_t q, Belief belief);

}  // namespace gr::pnc
