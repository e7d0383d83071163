// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>
#include <vector>

namespace gr::pnc {

/// Names one endless sequence of 32-bit words, the same on every machine.
///
/// The generator is Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw, "Parallel Random Numbers: As
/// Easy as 1, 2, 3"), with key (seed, point) and counter (c, purpose, frame), low halves first.
/// Output j of counter c is word 64 (c / 16) + 16 j + c % 16 of the sequence.
struct Stream {
    std::uint64_t seed = 0;
    std::uint64_t point = 0;
    std::uint64_t frame = 0;
    std::uint32_t purpose = 0;
};

/// The first words of `stream`.
void random_words(const Stream& stream, std::span<std::uint32_t> words);

/// Fair bits: those of the words, most significant first.
void random_bits(const Stream& stream, std::span<Bit> bits);

/// Circular Gaussian samples of mean energy `power`. The tails reach 7.4 standard deviations.
void random_gaussian(const Stream& stream, float power, std::span<Sample> samples);

/// A shuffle of 0 .. size - 1: for i rising from 0, element i swaps with element
/// (word[i] * (i + 1)) >> 32.
std::vector<std::uint32_t> random_permutation(const Stream& stream, std::size_t size);

}  // namespace gr::pnc
