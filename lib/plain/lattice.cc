// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include <cmath>

#include "require.h"

namespace gr::pnc::plain {

void wrapped_llrs(std::span<const Sample> samples, std::span<const float> noise_powers,
                  std::span<float> llrs) {
    require(llrs.size() == samples.size() && !noise_powers.empty(), "the sizes do not fit");
    constexpr int kReach = 12;
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const std::complex<double> y = samples[i];
        double of[2] = {};
        for (int re = -kReach; re <= kReach; ++re) {
            for (int im = -kReach; im <= kReach; ++im) {
                const std::complex point(std::round(y.real()) + re, std::round(y.imag()) + im);
                const bool odd = std::fmod(point.real() + point.imag(), 2) != 0;
                of[odd] += std::exp(-std::norm(y - point) / noise_powers[i % noise_powers.size()]);
            }
        }
        llrs[i] = static_cast<float>(std::log(of[0] / of[1]));
    }
}

}  // namespace gr::pnc::plain
