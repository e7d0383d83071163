// SPDX-License-Identifier: GPL-3.0-or-later
// Soft decisions on one real axis, such as either of a QAM's.
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>

namespace gr::pnc {

/// What may have been sent. Several levels may share a value or a label.
struct Level {
    float value;
    std::uint8_t label;
};

/// The exact LLRs of the label's bits, up to 4, for equally likely `levels`. They come plane
/// after plane: the first bit of every value, then the second. The noise on an axis is half of its
/// noise power, of which there is one for each value or one for all.
void soft_labels(std::span<const Level> levels, std::span<const float> values,
                 std::span<const float> noise_powers, std::span<float> llrs);

}  // namespace gr::pnc
