// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/labels.h>

#include <algorithm>
#include <cstring>
#include <type_traits>
#include <vector>

#include "require.h"

namespace gr::pnc {
namespace {

/// Call `work(width)` with the bits in a label as a constant, so that its loops unroll.
template <std::size_t kWidth = 1, class Work>
void with_width(std::size_t bits, std::size_t labels, const Work& work) {
    if (bits == kWidth * labels) return work(std::integral_constant<std::size_t, kWidth>());
    if constexpr (kWidth < kMaxBitsPerSymbol) return with_width<kWidth + 1>(bits, labels, work);
    require(false, "a label has 1 to 8 bits, and the bits must fill the labels");
}

template <std::size_t kWidth>
std::size_t label_at(const Bit* bits) {
    std::size_t label = 0;
    for (std::size_t i = 0; i < kWidth; ++i) label = 2 * label + (bits[i] & 1);
    return label;
}

}  // namespace

void read_labels(std::span<const Bit> bits, std::span<LabelIndex> labels) {
    with_width(bits.size(), labels.size(), [=](auto width) {
        for (std::size_t i = 0; i < labels.size(); ++i)
            labels[i] = label_at<width>(&bits[i * width]);
    });
}

void spell_labels(std::span<const std::uint8_t> table, std::span<const LabelIndex> keys,
                  std::span<Bit> bits) {
    LabelIndex most = 0;
    for (const LabelIndex key : keys) most = std::max(most, key);
    require(most < table.size(), "a key is beyond the table");
    with_width(bits.size(), keys.size(), [=](auto width) {
        std::vector<Bit> spelt(table.size() * width);
        for (std::size_t i = 0; i < spelt.size(); ++i) {
            spelt[i] = (table[i / width] >> (width - 1 - i % width)) & 1;
        }
        const Bit* words = spelt.data();
        Bit* out = bits.data();
#pragma GCC unroll 4
        for (const LabelIndex key : keys) {
            std::memcpy(out, words + key * width, width);
            out += width;
        }
    });
}

std::size_t count_differences(std::span<const Bit> x, std::span<const Bit> y, std::size_t width) {
    require(x.size() == y.size() && width > 0, "the messages differ in length");
    std::size_t count = 0;
    with_width(x.size(), x.size() / width, [&, x, y](auto bits) {
        std::uint32_t found = 0;
        for (std::size_t i = 0; i < x.size(); i += bits) {
            Bit differ = 0;
            for (std::size_t k = 0; k < bits; ++k) differ |= x[i + k] ^ y[i + k];
            found += differ & 1;
        }
        count = found;
    });
    return count;
}

void modulate(Points points, std::span<const Bit> bits, std::span<Sample> symbols) {
    require(bits.size() == symbols.size() * bits_per_symbol(points),
            "the bits must fill the symbols");
    with_width(bits.size(), symbols.size(), [=](auto width) {
        const Bit* in = bits.data();
        const Sample* table = points.data();
#pragma GCC unroll 4
        for (Sample& symbol : symbols) {
            std::memcpy(&symbol, table + label_at<width>(in), sizeof symbol);  // as one word
            in += width;
        }
    });
}

}  // namespace gr::pnc
