// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>
#include <vector>

namespace gr::pnc {

/// A terminated convolutional code of rate 1/n.
///
/// A branch is the content of the shift register, newest bit highest: it leaves state
/// `branch % states()` and enters state `branch / 2`.
class ConvolutionalCode {
public:
    static constexpr std::size_t kMaxMemory = 6;
    static constexpr std::size_t kMaxOutputs = 8;

    /// The highest bit of the longest polynomial taps the newest bit. With a `feedback` polynomial
    /// the code is recursive, and a generator equal to it is a systematic output.
    explicit ConvolutionalCode(const std::vector<unsigned>& generators, unsigned feedback = 0);

    std::size_t memory() const { return memory_; }
    std::size_t states() const { return std::size_t{1} << memory_; }
    std::size_t branches() const { return 2 * states(); }
    std::size_t outputs() const { return outputs_; }
    std::size_t coded_bits(std::size_t message_bits) const {
        return (message_bits + memory_) * outputs_;
    }

    /// The coded bits on a branch, first output highest.
    unsigned label(std::size_t branch) const { return labels_[branch]; }
    /// The message bit that takes a branch.
    Bit input(std::size_t branch) const { return inputs_[branch]; }

    /// Encode one frame, with the tail that brings the register back to zero.
    void encode(std::span<const Bit> message, std::span<Bit> coded) const;

    bool operator==(const ConvolutionalCode&) const = default;

private:
    std::size_t memory_ = 0;
    std::size_t outputs_ = 0;
    std::vector<unsigned> labels_;
    std::vector<Bit> inputs_;
};

/// Whether a decoder adds up the probabilities of all paths, or takes only the likeliest.
/// Max-log works on LLRs rounded to 1/16; with over 2 or over 4 generators, to 1/8 or 1/4.
enum class TrellisRule { kExact, kMaxLog };

/// Sum-product soft-in soft-out decoding of one frame.
/// `channel` and `extrinsic` hold an LLR for each coded bit, `message` one for each message bit.
void bcjr(const ConvolutionalCode& code, std::span<const float> channel, std::span<float> extrinsic,
          std::span<float> message);

/// The same by either rule.
void bcjr(const ConvolutionalCode& code, TrellisRule rule, std::span<const float> channel,
          std::span<float> extrinsic, std::span<float> message);

/// Only the signs of the message's max-log LLRs, which spell the likeliest message.
void decide_max_log(const ConvolutionalCode& code, std::span<const float> channel,
                    std::span<Bit> message);

}  // namespace gr::pnc
