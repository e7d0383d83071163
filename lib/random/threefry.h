// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/random.h>

#include <array>

/// What the vector generator and its twin share: Threefry's constants, and how a Stream keys it.
namespace gr::pnc::threefry_spec {

inline constexpr std::size_t kRounds = 20;
inline constexpr std::uint32_t kParity = 0x1BD11BDA;
inline constexpr int kRotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5},
                                         {6, 20},  {17, 11}, {25, 10}, {18, 20}};

constexpr std::uint32_t low(std::uint64_t value) { return static_cast<std::uint32_t>(value); }
constexpr std::uint32_t high(std::uint64_t value) { return low(value >> 32); }

constexpr std::array<std::uint32_t, 4> key(const Stream& stream) {
    return {low(stream.seed), high(stream.seed), low(stream.point), high(stream.point)};
}

constexpr std::array<std::uint32_t, 4> counter(const Stream& stream, std::size_t index) {
    return {low(index), stream.purpose, low(stream.frame), high(stream.frame)};
}

/// The key with its parity word.
constexpr std::array<std::uint32_t, 5> schedule(std::array<std::uint32_t, 4> k) {
    return {k[0], k[1], k[2], k[3], kParity ^ k[0] ^ k[1] ^ k[2] ^ k[3]};
}

}  // namespace gr::pnc::threefry_spec
