// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/ring.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "require.h"
#include "ring/axis_likelihoods.h"
#include "simd/flush_denormals.h"

namespace gr::pnc {

RingQam::RingQam(std::size_t q, std::size_t axes) : q_(q), axes_(axes) {
    require(std::has_single_bit(q) && q >= 2 && q <= kMaxQ, "q must be 2, 4, 8 or 16");
    require(axes == 1 || axes == 2, "a symbol has one axis or two");
    const double spacing = std::sqrt(12 / static_cast<double>(axes * (q * q - 1)));
    for (std::size_t digit = 0; digit < q; ++digit) {
        const double offset = static_cast<double>(digit) - static_cast<double>(q - 1) / 2;
        levels_[digit] = static_cast<float>(spacing * offset);
    }
}

void RingQam::map(std::span<const Digit> digits, std::span<Sample> symbols) const {
    require(digits.size() == symbols.size() * axes_, "the digits do not fill the symbols");
    const std::size_t mask = q_ - 1;
    if (axes_ == 2) {
        auto* values = reinterpret_cast<float*>(symbols.data());
        for (const Digit digit : digits) *values++ = levels_[digit & mask];
        return;
    }
    Sample points[kMaxQ];
    std::copy_n(std::begin(levels_), q_, points);
    Sample* symbol = symbols.data();
#pragma GCC unroll 8
    for (const Digit digit : digits) std::memcpy(symbol++, &points[digit & mask], sizeof(Sample));
}

void detect(const RingQam& qam, const Observation& observation, std::span<Digit> sums) {
    require(sums.size() == observation.samples.size() * qam.axes(), "each axis needs a digit");
    const FlushDenormals flush;
    thread_local AxisLikelihoods likelihoods;
    likelihoods.observe(qam, sum_classes(qam.q(), Belief::kModular), observation);
    likelihoods.likeliest(sums);
}

}  // namespace gr::pnc
