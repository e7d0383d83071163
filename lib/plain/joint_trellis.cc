// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include "plain/soft.h"
#include "require.h"

namespace gr::pnc::plain {
namespace {

/// A branch of the joint trellis is a branch of each code's.
struct Branch {
    Pair<std::size_t> own;
    std::size_t from;
    std::size_t to;
    double log_gamma;
};

/// The branches of step `t`. A code whose frame has ended stays in state zero.
std::vector<Branch> branches_at(std::size_t t, Pair<const ConvolutionalCode*> codes,
                                Pair<std::span<const float>> channel) {
    Pair<std::vector<double>> log_gamma;
    for (std::size_t n = 0; n < 2; ++n) {
        const std::size_t outputs = codes[n]->outputs();
        if (t * outputs >= channel[n].size()) {
            log_gamma[n] = {0};
            continue;
        }
        for (std::size_t b = 0; b < codes[n]->branches(); ++b) {
            log_gamma[n].push_back(
                log_prior(codes[n]->label(b), channel[n].subspan(t * outputs, outputs)));
        }
    }
    const std::size_t states_a = codes[0]->states();
    const std::size_t states_b = codes[1]->states();
    std::vector<Branch> branches;
    for (std::size_t a = 0; a < log_gamma[0].size(); ++a) {
        for (std::size_t b = 0; b < log_gamma[1].size(); ++b) {
            branches.push_back({.own = {a, b},
                                .from = a % states_a * states_b + b % states_b,
                                .to = a / 2 * states_b + b / 2,
                                .log_gamma = log_gamma[0][a] + log_gamma[1][b]});
        }
    }
    return branches;
}

}  // namespace

void joint_bcjr(Pair<const ConvolutionalCode*> codes, Pair<std::span<const float>> channel,
                Pair<std::span<float>> extrinsic, Pair<std::span<float>> message) {
    joint_bcjr(codes, TrellisRule::kExact, channel, extrinsic, message);
}

void joint_bcjr(Pair<const ConvolutionalCode*> codes, TrellisRule rule,
                Pair<std::span<const float>> channel, Pair<std::span<float>> extrinsic,
                Pair<std::span<float>> message) {
    const Sum sum = rule == TrellisRule::kMaxLog ? larger : log_sum;
    std::size_t steps = 0;
    for (std::size_t n = 0; n < 2; ++n) {
        require(channel[n].size() == codes[n]->coded_bits(message[n].size()) &&
                    extrinsic[n].size() == channel[n].size(),
                "the LLRs are not those of one terminated frame");
        steps = std::max(steps, message[n].size() + codes[n]->memory());
    }
    const std::vector<double> nowhere(codes[0]->states() * codes[1]->states(), kNever);

    std::vector<std::vector<double>> alpha(steps + 1, nowhere);
    alpha[0][0] = 0;
    for (std::size_t t = 0; t < steps; ++t) {
        for (const Branch& b : branches_at(t, codes, channel)) {
            alpha[t + 1][b.to] = sum(alpha[t + 1][b.to], alpha[t][b.from] + b.log_gamma);
        }
    }

    std::vector<double> beta = nowhere;
    beta[0] = 0;
    for (std::size_t t = steps; t-- > 0;) {
        const std::vector<Branch> branches = branches_at(t, codes, channel);
        for (std::size_t n = 0; n < 2; ++n) {
            const std::size_t outputs = codes[n]->outputs();
            Tally input(sum);
            std::vector<Tally> coded(outputs, input);
            for (const Branch& b : branches) {
                const double posterior = alpha[t][b.from] + b.log_gamma + beta[b.to];
                input.add(codes[n]->input(b.own[n]), posterior);
                for (std::size_t i = 0; i < outputs; ++i) {
                    coded[i].add(bit_of(codes[n]->label(b.own[n]), outputs, i), posterior);
                }
            }
            if (t < message[n].size()) message[n][t] = input.llr();
            for (std::size_t i = 0; i < outputs && t * outputs < channel[n].size(); ++i) {
                extrinsic[n][t * outputs + i] =
                    coded[i].llr(channel[n][t * outputs + i]);  // eq. 19
            }
        }
        std::vector<double> earlier = nowhere;
        for (const Branch& b : branches) {
            earlier[b.from] = sum(earlier[b.from], b.log_gamma + beta[b.to]);
        }
        beta = std::move(earlier);
    }
}

}  // namespace gr::pnc::plain
