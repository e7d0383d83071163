// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/types.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

/// The twins work on logarithms of probabilities, where nothing underflows.
namespace gr::pnc::plain {

inline constexpr double kNever = -std::numeric_limits<double>::infinity();

/// ln(e^a + e^b)
inline double log_sum(double a, double b) {
    if (a < b) std::swap(a, b);
    return b == kNever ? a : a + std::log1p(std::exp(b - a));
}

/// Max-log takes this in its place.
inline double larger(double a, double b) { return std::max(a, b); }
using Sum = double (*)(double, double);

inline float saturated(double llr) {
    return static_cast<float>(std::clamp<double>(llr, -kMaxLlr, kMaxLlr));
}

/// Bit `i` of a label of `bits` bits.
inline std::size_t bit_of(std::size_t label, std::size_t bits, std::size_t i) {
    return (label >> (bits - 1 - i)) & 1;
}

/// ln P(label) but for a constant, from an LLR for each of its bits.
inline double log_prior(std::size_t label, std::span<const float> llrs) {
    double sum = 0;
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        if (bit_of(label, llrs.size(), i) == 1) sum -= saturated(llrs[i]);
    }
    return sum;
}

/// Adds up the probability of each value of one bit.
class Tally {
public:
    Tally() = default;
    explicit Tally(Sum sum) : sum_(sum) {}

    void add(std::size_t bit, double log_probability) {
        sums_[bit] = sum_(sums_[bit], log_probability);
    }
    /// The bit's LLR, less what its `prior` put in.
    float llr(float prior = 0) const { return saturated(sums_[0] - sums_[1] - saturated(prior)); }

private:
    Sum sum_ = log_sum;
    double sums_[2] = {kNever, kNever};
};

}  // namespace gr::pnc::plain
