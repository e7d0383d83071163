// SPDX-License-Identifier: GPL-3.0-or-later
// A symbol that lies between samples is moved to the nearest, and the rest of the delay is a
// phase that grows from carrier to carrier.
#include <gnuradio/fft/fft.h>

#include <algorithm>

#include "air/phasor.h"

namespace gr::pnc::air {
namespace {

constexpr int kEdge = kCarriers / 2;
constexpr double kUnitary = 1.0 / 8;

double start_of(std::size_t symbol, Placing placing) {
    return placing.start + static_cast<double>(symbol * (kBody + kPrefix)) * placing.stretch;
}

/// Call `visit(cell, bin, ramp)` for each carrier, with the phase of a shift by `samples`.
template <class Visit>
void for_each_carrier(double samples, const Visit& visit) {
    Phasor ramp(-kEdge * samples / kBody, samples / kBody, kUnitary);
    for (int k = -kEdge; k <= kEdge; ++k) {
        const Sample turn = ramp.turn(1);
        if (k != 0) visit(k + kEdge - (k > 0), k & (kBody - 1), turn);
    }
}

}  // namespace

std::vector<Sample> synthesise(std::span<const Sample> cells, Placing placing) {
    check(placing);
    require(cells.size() % kCarriers == 0 && placing.start >= 0 && placing.start < 1e6,
            "the cells must be whole symbols, and begin within a million samples");
    thread_local gr::fft::fft_complex_rev fft(kBody);
    const auto first_sample = [&](std::size_t s) { return std::lround(start_of(s, placing)); };
    const std::size_t symbols = cells.size() / kCarriers;
    std::vector<Sample> samples(first_sample(symbols));
    Sample* bins = fft.get_inbuf();
    const Sample* body = fft.get_outbuf();
    std::fill_n(bins, kBody, 0);
    Phasor carrier(0, placing.frequency);
    for (std::size_t s = 0; s < symbols; ++s) {
        const long first = first_sample(s);
        const double early = static_cast<double>(first) - start_of(s, placing);
        for_each_carrier(early, [&](int cell, int bin, Sample turn) {
            bins[bin] = times(cells[s * kCarriers + cell], turn);
        });
        fft.execute();
        for (long n = first, end = first_sample(s + 1); n < end; ++n) {
            samples[n] = carrier.turn(body[(n - first - kPrefix) & (kBody - 1)]);
        }
    }
    return samples;
}

void analyse(std::span<const Sample> samples, Placing placing, std::span<Sample> cells) {
    check(placing);
    require(cells.size() % kCarriers == 0, "the cells must be whole symbols");
    thread_local gr::fft::fft_complex_fwd fft(kBody);
    Sample* window = fft.get_inbuf();
    const Sample* bins = fft.get_outbuf();
    for (std::size_t s = 0; s < cells.size() / kCarriers; ++s) {
        const double body = start_of(s, placing) + kPrefix;
        const long first = std::lround(body) - kPrefix / 2;
        Phasor carrier(-placing.frequency * static_cast<double>(first), -placing.frequency);
        for (long n = first; n < first + kBody; ++n) {
            window[n - first] = carrier.turn(n >= 0 && n < std::ssize(samples) ? samples[n] : 0);
        }
        fft.execute();
        for_each_carrier(body - static_cast<double>(first), [&](int cell, int bin, Sample turn) {
            cells[s * kCarriers + cell] = times(bins[bin], turn);
        });
    }
}

}  // namespace gr::pnc::air
