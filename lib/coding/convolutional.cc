// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/convolutional.h>

#include <algorithm>
#include <bit>

#include "coding/segments.h"
#include "coding/trellis_decoder.h"
#include "require.h"
#include "simd/flush_denormals.h"

namespace gr::pnc {
namespace {

Bit parity(std::size_t bits) { return std::popcount(bits) & 1; }

void check_frame(const ConvolutionalCode& code, std::size_t coded_bits, std::size_t message_bits) {
    require(coded_bits == code.coded_bits(message_bits),
            "the LLRs are not those of one terminated frame");
    require(message_bits > 0, "a frame has at least one message bit");
}

}  // namespace

ConvolutionalCode::ConvolutionalCode(const std::vector<unsigned>& generators, unsigned feedback)
    : outputs_(generators.size()) {
    require(outputs_ >= 1 && outputs_ <= kMaxOutputs, "a code has 1 to 8 generators");
    require(std::ranges::min(generators) > 0, "a generator cannot be zero");
    memory_ = std::bit_width(std::ranges::max(generators)) - 1;
    require(memory_ <= kMaxMemory, "a code has at most 64 states");
    require(feedback == 0 || feedback >> memory_ == 1,
            "the feedback polynomial must be as long as the longest generator");

    for (std::size_t branch = 0; branch < branches(); ++branch) {
        unsigned label = 0;
        for (const unsigned generator : generators) label = 2 * label + parity(branch & generator);
        labels_.push_back(label);
        inputs_.push_back(parity(branch & (feedback | states())));
    }
}

void ConvolutionalCode::encode(std::span<const Bit> message, std::span<Bit> coded) const {
    require(coded.size() == coded_bits(message.size()), "the codeword has the wrong length");
    // Locals, because a store to a byte could change any member for all the compiler knows.
    const std::size_t memory = memory_;
    const std::size_t outputs = outputs_;
    const unsigned* labels = labels_.data();
    const Bit* inputs = inputs_.data();

    Bit* out = coded.data();
    std::size_t state = 0;
    for (std::size_t t = 0; t < message.size() + memory; ++t) {
        const std::size_t newest = t < message.size() ? (message[t] & 1) ^ inputs[state] : 0;
        const std::size_t branch = newest << memory | state;
        const unsigned label = labels[branch];
        for (std::size_t i = outputs; i-- > 0;) *out++ = (label >> i) & 1;
        state = branch / 2;
    }
}

void bcjr(const ConvolutionalCode& code, std::span<const float> channel, std::span<float> extrinsic,
          std::span<float> message) {
    bcjr(code, TrellisRule::kExact, channel, extrinsic, message);
}

void decide_max_log(const ConvolutionalCode& code, std::span<const float> channel,
                    std::span<Bit> message) {
    check_frame(code, channel.size(), message.size());
    thread_local MaxLogDecoder decoder;
    decoder.prepare(code, TrellisLayout(code, message.size()));
    decoder.decide(channel, message);
}

void bcjr(const ConvolutionalCode& code, TrellisRule rule, std::span<const float> channel,
          std::span<float> extrinsic, std::span<float> message) {
    check_frame(code, channel.size(), message.size());
    check_frame(code, extrinsic.size(), message.size());
    const FlushDenormals flush;
    thread_local TrellisDecoder decoder;
    const TrellisLayout layout(code, message.size());
    decoder.prepare(code, layout, rule);

    odds_from_llrs(channel, layout.steps * layout.outputs, decoder.channel());
    decoder.recurse();
    decoder.find_extrinsic();
    decoder.decide();
    llrs_from_odds(decoder.extrinsic(), layout.steps * layout.outputs, layout.lead * layout.outputs,
                   extrinsic);
    decoder.read(message);
}

}  // namespace gr::pnc
