// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include <algorithm>
#include <cmath>

#include "require.h"

namespace gr::pnc::plain {
namespace {

/// ln(1 + e^x)
double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

/// Bit i of a codeword is the XOR of the rows whose numbers have all the binary ones of i.
Bit codeword_bit(std::span<const Bit> rows, std::size_t i) {
    Bit sum = 0;
    for (std::size_t row = 0; row < rows.size(); ++row) sum ^= (row & i) == i ? rows[row] : 0;
    return sum;
}

/// The LLR of the row that follows the `decided` ones.
double next_llr(const std::vector<double>& llrs, std::span<const Bit> decided) {
    const std::size_t half = llrs.size() / 2;
    if (half == 0) return llrs[0];
    const bool left = decided.size() < half;
    std::vector<double> below(half);
    for (std::size_t i = 0; i < half; ++i) {
        const double a = llrs[i];
        const double b = llrs[half + i];
        below[i] = left ? softplus(a + b) - softplus(a - b) - b
                        : b + (codeword_bit(decided.first(half), i) ? -a : a);
    }
    return next_llr(below, left ? decided : decided.subspan(half));
}

struct Path {
    std::vector<Bit> rows;
    double cost = 0;
};

}  // namespace

void decode(const PolarCode& code, std::span<const float> llrs, std::size_t list_size,
            std::span<Bit> message) {
    require(llrs.size() == code.length() && message.size() == code.rows().size() && list_size > 0,
            "the sizes do not fit the code");
    std::vector<double> channel(llrs.begin(), llrs.end());
    channel.resize(code.full_length(), 1e3);
    std::vector<Path> paths(1);
    for (std::size_t row = 0; row < code.full_length(); ++row) {
        std::vector<Path> longer;
        for (const Path& path : paths) {
            const double llr = next_llr(channel, path.rows);
            for (std::size_t bit = 0; bit <= code.used(row, 1); ++bit) {
                longer.push_back({path.rows, path.cost + softplus(bit ? llr : -llr)});
                longer.back().rows.push_back(bit);
            }
        }
        std::ranges::stable_sort(longer, {}, &Path::cost);
        longer.resize(std::min(longer.size(), list_size));
        paths = longer;
    }
    std::ranges::transform(code.rows(), message.begin(),
                           [&](auto row) { return paths[0].rows[row]; });
}

}  // namespace gr::pnc::plain
