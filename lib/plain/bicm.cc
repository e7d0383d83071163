// SPDX-License-Identifier: GPL-3.0-or-later
// Equation numbers are those of Sun et al. 2017.
#include <gnuradio/pnc/plain.h>

#include "plain/soft.h"
#include "require.h"

namespace gr::pnc::plain {
namespace {

/// One node's soft values on their way round the loop of Fig. 2.
struct Side {
    const Bicm& node;
    std::vector<Sample> gains;
    std::vector<float> label_prior, label_extrinsic, coded_prior, coded_extrinsic, message;

    Side(const Bicm& bicm, const Observation& observation, std::size_t index, std::size_t symbols)
        : node(bicm),
          gains(symbols),
          label_prior(symbols * bits_per_symbol(bicm.points())),
          label_extrinsic(label_prior.size()),
          coded_prior(bicm.code().coded_bits(bicm.message_bits())),
          coded_extrinsic(coded_prior.size()),
          message(bicm.message_bits()) {
        for (std::size_t j = 0; j < node.symbols(); ++j) gains[j] = observation.gain(index, j);
    }

    void interleave() {  // eq. 20
        for (std::size_t i = 0; i < node.order().size(); ++i) {
            const std::size_t bit = node.order()[i];
            label_prior[i] = bit < coded_extrinsic.size() ? coded_extrinsic[bit] : kMaxLlr;
        }
    }

    void deinterleave() {  // eq. 18
        for (std::size_t i = 0; i < node.order().size(); ++i) {
            const std::size_t bit = node.order()[i];
            if (bit < coded_prior.size()) coded_prior[bit] = label_extrinsic[i];
        }
    }

    /// Eq. 21. True if every bit is sure, and as it was.
    bool decide(std::span<Bit> bits) const {
        bool settled = true;
        for (std::size_t t = 0; t < bits.size(); ++t) {
            const Bit bit = message[t] < 0 ? 1 : 0;
            settled = settled && bit == bits[t] && std::abs(message[t]) > std::log(1000.0);
            bits[t] = bit;
        }
        return settled;
    }
};

}  // namespace

void demap(Pair<Points> points, const Observation& observation, Pair<std::span<const float>> prior,
           Pair<std::span<float>> extrinsic) {
    check(observation, 2);
    const Pair<std::size_t> bits = {bits_per_symbol(points[0]), bits_per_symbol(points[1])};
    const std::size_t symbols = observation.samples.size();
    for (std::size_t n = 0; n < 2; ++n) {
        require(prior[n].size() == symbols * bits[n] && extrinsic[n].size() == prior[n].size(),
                "each bit of each symbol needs an LLR");
    }
    for (std::size_t j = 0; j < symbols; ++j) {
        Pair<std::vector<Tally>> tallies = {std::vector<Tally>(bits[0]),
                                            std::vector<Tally>(bits[1])};
        for (std::size_t pair = 0; pair < points[0].size() * points[1].size(); ++pair) {
            const Pair<std::size_t> label = {pair / points[1].size(), pair % points[1].size()};
            std::complex<double> noise = observation.samples[j];
            double posterior = 0;
            for (std::size_t n = 0; n < 2; ++n) {
                noise -= std::complex<double>(observation.gain(n, j)) *
                         std::complex<double>(points[n][label[n]]);
                posterior += log_prior(label[n], prior[n].subspan(j * bits[n], bits[n]));  // eq. 14
            }
            posterior -= std::norm(noise) / std::max(observation.noise_power, 1e-30F);  // eq. 11
            for (std::size_t n = 0; n < 2; ++n) {
                for (std::size_t i = 0; i < bits[n]; ++i) {
                    tallies[n][i].add(bit_of(label[n], bits[n], i), posterior);  // eq. 12
                }
            }
        }
        for (std::size_t n = 0; n < 2; ++n) {
            for (std::size_t i = 0; i < bits[n]; ++i) {
                extrinsic[n][j * bits[n] + i] =
                    tallies[n][i].llr(prior[n][j * bits[n] + i]);  // eq. 16
            }
        }
    }
}

int decode_pair(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
                Pair<std::span<Bit>> messages) {
    const std::size_t symbols = std::max(a.symbols(), b.symbols());
    check(observation, 2);
    require(schedule.iterations >= 1, "decoding takes at least one iteration");
    require(observation.samples.size() == symbols, "the samples are not those of one frame");
    require(messages[0].size() == a.message_bits() && messages[1].size() == b.message_bits(),
            "a message has the wrong length");
    Side x(a, observation, 0, symbols);
    Side y(b, observation, 1, symbols);
    for (const auto message : messages) std::ranges::fill(message, 0);

    for (int iteration = 1;; ++iteration) {
        x.interleave();
        y.interleave();
        plain::demap({a.points(), b.points()},
                     {observation.samples, {x.gains, y.gains}, observation.noise_power},
                     {x.label_prior, y.label_prior}, {x.label_extrinsic, y.label_extrinsic});
        x.deinterleave();
        y.deinterleave();
        joint_bcjr({&a.code(), &b.code()}, a.rule(), {x.coded_prior, y.coded_prior},
                   {x.coded_extrinsic, y.coded_extrinsic}, {x.message, y.message});
        const bool a_settled = x.decide(messages[0]);
        const bool b_settled = y.decide(messages[1]);
        const bool stop = schedule.early_stop && iteration > 1 && a_settled && b_settled;
        if (stop || iteration == schedule.iterations) return iteration;
    }
}

}  // namespace gr::pnc::plain
