// SPDX-License-Identifier: GPL-3.0-or-later
// The signal is compared with itself a period later (Schmidl and Cox), a period at a time.
#include <volk/volk.h>

#include "air/phasor.h"

namespace gr::pnc::air {
namespace {

constexpr std::size_t kPeriods = 9;
/// Noise passes this once in 10^9 tries, and a preamble does from an SNR of -1 dB.
constexpr double kThreshold = 0.38;
constexpr std::size_t kLongestRun = 3 * kPeriods;

}  // namespace

std::vector<Placing> find_preambles(std::span<const Sample> samples) {
    const std::size_t periods = samples.size() / kPreamblePeriod;
    std::vector<Sample> matches(periods);
    std::vector<float> energies(periods);
    for (std::size_t p = 0; p < periods; ++p) {
        const Sample* now = &samples[p * kPreamblePeriod];
        Sample energy;
        volk_32fc_x2_conjugate_dot_prod_32fc(&energy, now, now, kPreamblePeriod);
        energies[p] = energy.real();
        if (p + 1 == periods) break;
        volk_32fc_x2_conjugate_dot_prod_32fc(&matches[p], now + kPreamblePeriod, now,
                                             kPreamblePeriod);
    }

    std::vector<Placing> found;
    Placing best;
    double peak = 0;
    std::size_t run = 0;
    for (std::size_t p = 0; p + kPeriods < periods; ++p) {
        std::complex<double> match;
        double energy = 1e-30;
        for (std::size_t k = p; k < p + kPeriods; ++k) {
            match += matches[k];
            energy += (energies[k] + energies[k + 1]) / 2;
        }
        const double likeness = std::norm(match) / (energy * energy);
        if (likeness > kThreshold * kThreshold) {
            ++run;
            if (likeness <= peak) continue;
            peak = likeness;
            best.start = static_cast<double>(p * kPreamblePeriod);
            best.frequency = std::arg(match) / (2 * std::numbers::pi * kPreamblePeriod);
        } else if (run > 0) {
            if (run <= kLongestRun) found.push_back(best);
            peak = 0;
            run = 0;
        }
    }
    return found;
}

}  // namespace gr::pnc::air
