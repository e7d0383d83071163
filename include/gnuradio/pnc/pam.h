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

/// What is known of pairs x = (a, b) of QAM symbols: their estimates are x plus Gaussian noise,
/// whose covariance has the inverse [[aa, ab], [conj(ab), bb]].
struct PairEstimates {
    std::span<const Sample> a, b;
    float aa, bb;
    Sample ab;
};

/// The MAP rule for the XOR of the two labels on each axis (Okyere et al., eqs. 22 to 24), where
/// `levels` has the value of each label. Gives the likeliest XOR for the real and the imaginary
/// axis of each pair in turn, and unless `llrs` is empty, its bits' in planes as above.
/// It is quicker where `ab` is real, since the axes are then independent.
void xor_labels(std::span<const float> levels, const PairEstimates& pairs,
                std::span<std::uint16_t> labels, std::span<float> llrs);

}  // namespace gr::pnc
