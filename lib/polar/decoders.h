// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/polar.h>

namespace gr::pnc {

/// A frame in each lane.
void decode_successively(const PolarCode& code, std::span<const float> llrs,
                         std::span<Bit> messages);

/// A path in each lane.
void decode_list(const PolarCode& code, std::span<const float> llrs, std::size_t list_size,
                 std::span<Bit> messages);

/// Multiply by Arikan's matrix modulo 2, which is its own inverse. Each bit of a T is on its own.
template <class T>
inline void arikan(T* bits, std::size_t size) {
    std::size_t half = 1;
    if (size >= 8) {  // loops this short would cost more than their work
        for (T* b = bits; b < bits + size; b += 8) {
            for (std::size_t i = 0; i < 8; i += 2) b[i] ^= b[i + 1];
            for (const std::size_t i : {0, 1, 4, 5}) b[i] ^= b[i + 2];
            for (std::size_t i = 0; i < 4; ++i) b[i] ^= b[i + 4];
        }
        half = 8;
    }
    for (; half < size; half *= 2) {
        for (T* low = bits; low < bits + size; low += 2 * half) {
            for (std::size_t i = 0; i < half; ++i) low[i] ^= low[i + half];
        }
    }
}

}  // namespace gr::pnc
