// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include <bit>
#include <cmath>
#include <numbers>

#include "random/threefry.h"

namespace gr::pnc::plain {

namespace spec = threefry_spec;

Words threefry(Words counter, Words key) {
    const auto schedule = spec::schedule(key);
    Words x = counter;
    for (std::uint32_t round = 0;; ++round) {
        if (round % 4 == 0) {
            for (std::size_t i = 0; i < 4; ++i) x[i] += schedule[(round / 4 + i) % 5];
            x[3] += round / 4;
        }
        if (round == spec::kRounds) return x;
        x[0] += x[1];
        x[1] = std::rotl(x[1], spec::kRotations[round % 8][0]) ^ x[0];
        x[2] += x[3];
        x[3] = std::rotl(x[3], spec::kRotations[round % 8][1]) ^ x[2];
        std::swap(x[1], x[3]);
    }
}

void random_words(const Stream& stream, std::span<std::uint32_t> words) {
    for (std::size_t i = 0; i < words.size(); ++i) {
        const Words counter = spec::counter(stream, i / 64 * 16 + i % 16);
        words[i] = threefry(counter, spec::key(stream))[i % 64 / 16];
    }
}

void random_gaussian(const Stream& stream, float power, std::span<Sample> samples) {
    std::vector<std::uint32_t> words(2 * samples.size() + 16);
    plain::random_words(stream, words);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const std::uint32_t radial = words[i / 16 * 32 + i % 16];
        const std::uint32_t angular = words[i / 16 * 32 + i % 16 + 16];
        const double uniform = ((radial >> 1) + ((angular & 0xFF) + 0.5) / 256) * 0x1p-31;
        const double angle =
            static_cast<std::int32_t>(angular & ~0xFFU) * std::numbers::pi * 0x1p-31;
        samples[i] = Sample(std::polar(std::sqrt(-power * std::log(uniform)), angle));
    }
}

}  // namespace gr::pnc::plain
