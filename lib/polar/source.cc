// SPDX-License-Identifier: GPL-3.0-or-later
// Encoder and decoder must guess alike, so this keeps to arithmetic that IEEE 754 fixes.
#include <gnuradio/pnc/polar.h>

#include <algorithm>
#include <bit>

#include "require.h"

namespace gr::pnc {
namespace {

struct Guesser {
    std::span<const std::uint8_t> hints;
    std::span<Bit> guesses;
    std::span<Bit> values;
    /// P(1)/P(0). Those of a node of `size` bits lie from `size` on.
    std::vector<double> ratios;
    std::vector<Bit> word;

    void descend(std::size_t first, std::size_t size) {
        if (size == 1) {
            const std::uint8_t hint = hints[first];
            guesses[first] = ratios[1] > 1;
            word[first] = values[first] = (hint & 1) ^ (hint >= kAsGuessed ? guesses[first] : 0);
            return;
        }
        const std::size_t half = size / 2;
        const double* a = &ratios[size];
        const double* b = a + half;
        double* out = &ratios[half];
        Bit* bits = &word[first];
        for (std::size_t i = 0; i < half; ++i) out[i] = (a[i] + b[i]) / (1 + a[i] * b[i]);
        descend(first, half);
        for (std::size_t i = 0; i < half; ++i) {
            out[i] = std::clamp(bits[i] ? b[i] / a[i] : b[i] * a[i], 1e-150, 1e150);
        }
        descend(first + half, half);
        for (std::size_t i = 0; i < half; ++i) bits[i] ^= bits[half + i];
    }
};

}  // namespace

void guess_rows(double p, std::span<const std::uint8_t> hints, std::span<Bit> guesses,
                std::span<Bit> values) {
    const std::size_t size = hints.size();
    require(p > 0 && p < 1, "the chance of a 1 must lie between 0 and 1");
    require(std::has_single_bit(size) && guesses.size() == size && values.size() == size,
            "the rows must be a power of two, each with a hint and places for the results");
    Guesser{hints, guesses, values, std::vector(2 * size, p / (1 - p)), std::vector<Bit>(size)}
        .descend(0, size);
}

}  // namespace gr::pnc
