// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/random.h>
#include <gnuradio/pnc/ring.h>

#include "require.h"
#include "ring/axis_likelihoods.h"
#include "ring/propagation.h"
#include "simd/flush_denormals.h"

namespace gr::pnc {
namespace {

constexpr std::size_t kMaxLength = 1'000'000;

RaWiring wire(const RepeatAccumulate& code) {
    RaWiring wiring;
    wiring.steps = (code.symbols() + kPlaces - 1) / kPlaces;
    wiring.node_rows = (code.length() + kPlaces - 1) / kPlaces;
    wiring.repetition = code.repetition();
    wiring.symbol_at.resize(wiring.steps * kPlaces);
    wiring.last_nodes = (code.length() - 1) % kPlaces + 1;
    wiring.edges.resize(wiring.steps * kPlaces, wiring.node_rows * code.repetition() * kPlaces);
    for (std::uint32_t place = 0; place < wiring.symbol_at.size(); ++place) {
        const std::size_t symbol = place % kPlaces * wiring.steps + place / kPlaces;
        wiring.symbol_at[place] = symbol;
        if (symbol >= code.symbols()) continue;
        const std::size_t node = code.order()[symbol] % code.length();
        const std::size_t copy = code.order()[symbol] / code.length();
        const std::size_t row = node / kPlaces * code.repetition() + copy;
        wiring.edges[place] = row * kPlaces + node % kPlaces;
    }
    return wiring;
}

}  // namespace

RepeatAccumulate::RepeatAccumulate(std::size_t q, std::size_t length, std::size_t repetition,
                                   std::uint64_t seed)
    : qam_(q, 2), repetition_(repetition) {
    require(length >= 1 && length <= kMaxLength, "a message has 1 to 1,000,000 digits an axis");
    require(repetition >= 2 && repetition <= kMaxRepetition, "the repetition is from 2 to 16");
    order_ = random_permutation({.seed = seed}, length * repetition);
    wiring_ = std::make_shared<const RaWiring>(wire(*this));
}

void RepeatAccumulate::transmit(std::span<const Digit> message, std::span<Sample> symbols) const {
    require(message.size() == 2 * length() && symbols.size() == order_.size(),
            "the message or the burst has the wrong length");
    std::vector<Digit> repeated;
    for (std::size_t copy = 0; copy < repetition_; ++copy) {
        repeated.insert(repeated.end(), message.begin(), message.end());
    }
    const std::size_t mask = qam_.q() - 1;
    std::size_t re = 0;
    std::size_t im = 0;
    for (std::size_t n = 0; n < symbols.size(); ++n) {
        re += repeated[2 * order_[n]];
        im += repeated[2 * order_[n] + 1];
        symbols[n] = {qam_.level(re & mask), qam_.level(im & mask)};
    }
}

namespace {

int run(const RepeatAccumulate& code, const Observation& observation, Belief belief,
        Schedule schedule, const RaMethod& method, std::span<Digit> sums, float* shares) {
    require(schedule.iterations >= 1, "decoding takes at least one iteration");
    require(method.damping >= 0 && method.damping < 1, "the damping is from 0 to below 1");
    require(observation.samples.size() == code.symbols() && sums.size() == 2 * code.length(),
            "the samples or the digits are not those of one frame");
    require(belief == Belief::kModular || observation.transmitters() == 2,
            "a lone transmitter needs modular beliefs");
    const FlushDenormals flush;
    thread_local AxisLikelihoods likelihoods;
    thread_local Propagation state;
    state.wiring = &code.wiring();
    state.classes = &sum_classes(code.qam().q(), belief);
    state.schedule = schedule;
    state.method = method;
    state.shares = shares;
    likelihoods.observe(code.qam(), *state.classes, observation, code.wiring().symbol_at);
    state.channel = &likelihoods.likelihood();
    const int iterations = propagate(state, belief);
    const float* decisions = state.decisions.row(0);
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = static_cast<Digit>(decisions[i]);
    return iterations;
}

}  // namespace

int decode(const RepeatAccumulate& code, const Observation& observation, Belief belief,
           Schedule schedule, float damping, std::span<Digit> sums) {
    return decode(code, observation, belief, schedule, RaMethod{damping}, sums);
}

int decode(const RepeatAccumulate& code, const Observation& observation, Belief belief,
           Schedule schedule, const RaMethod& method, std::span<Digit> sums) {
    return run(code, observation, belief, schedule, method, sums, nullptr);
}

int weigh(const RepeatAccumulate& code, const Observation& observation, Belief belief,
          Schedule schedule, float damping, std::span<float> probabilities) {
    return weigh(code, observation, belief, schedule, RaMethod{damping}, probabilities);
}

int weigh(const RepeatAccumulate& code, const Observation& observation, Belief belief,
          Schedule schedule, const RaMethod& method, std::span<float> probabilities) {
    const std::size_t q = code.qam().q();
    std::vector<Digit> sums(2 * code.length());
    require(probabilities.size() == q * sums.size(), "a digit has q probabilities");
    Rows shares;
    shares.resize(code.wiring().node_rows * q);
    const int iterations = run(code, observation, belief, schedule, method, sums, shares.row(0));
    for (std::size_t i = 0; i < probabilities.size(); ++i) {
        probabilities[i] = shares.row(i / q / kLanes * q + i % q)[i / q % kLanes];
    }
    return iterations;
}

}  // namespace gr::pnc
