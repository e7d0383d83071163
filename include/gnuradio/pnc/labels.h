// SPDX-License-Identifier: GPL-3.0-or-later
// Hard decisions, symbol by symbol. A label is a group of bits.
#pragma once

#include <gnuradio/pnc/demapper.h>

namespace gr::pnc {

using LabelIndex = std::uint16_t;

/// Group `bits` into labels of 1 to 8 bits each, as the sizes imply.
void read_labels(std::span<const Bit> bits, std::span<LabelIndex> labels);

/// The bits of table[key] for each of `keys`, 1 to 8 of them as the sizes imply.
void spell_labels(std::span<const std::uint8_t> table, std::span<const LabelIndex> keys,
                  std::span<Bit> bits);

/// How many of the labels of `width` bits differ between `x` and `y`.
std::size_t count_differences(std::span<const Bit> x, std::span<const Bit> y, std::size_t width);

/// The points whose labels are `bits`.
void modulate(Points points, std::span<const Bit> bits, std::span<Sample> symbols);

/// The likeliest pair of points for each sample, as A's label followed by B's bits.
/// For one transmitter, leave B's points empty.
void nearest_pairs(Pair<Points> points, const Observation& observation,
                   std::span<LabelIndex> pairs);

}  // namespace gr::pnc
