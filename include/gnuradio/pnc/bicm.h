// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/convolutional.h>
#include <gnuradio/pnc/demapper.h>

#include <memory>
#include <vector>

namespace gr::pnc {

/// Whether each bit position of the labels has an interleaver of its own, or all share one.
enum class Interleaving { kPlanes, kWhole };

struct Wiring;

/// One node's bit-interleaved coded modulation. Zeros fill the codeword up to whole symbols.
class Bicm {
public:
    Bicm(ConvolutionalCode code, std::vector<Sample> points, std::size_t message_bits,
         Interleaving interleaving, std::uint64_t interleaver_seed);
    /// Coded bit i is sent only if sent[i % sent.size()] is 1. Its decoders follow the `rule`.
    Bicm(ConvolutionalCode code, std::vector<Sample> points, std::size_t message_bits,
         Interleaving interleaving, std::uint64_t interleaver_seed, const std::vector<Bit>& sent,
         TrellisRule rule);

    const ConvolutionalCode& code() const { return code_; }
    TrellisRule rule() const { return rule_; }
    Points points() const { return points_; }
    std::size_t message_bits() const { return message_bits_; }
    std::size_t symbols() const { return order_.size() / bits_per_symbol(points_); }

    /// Label bit i of the frame carries bit order()[i] of the filled codeword.
    std::span<const std::uint32_t> order() const { return order_; }
    /// The same permutation, as the decoder's internals need it.
    const Wiring& wiring() const { return *wiring_; }

    /// Encode, interleave and map one frame.
    void transmit(std::span<const Bit> message, std::span<Sample> symbols) const;

private:
    ConvolutionalCode code_;
    std::vector<Sample> points_;
    std::size_t message_bits_;
    TrellisRule rule_;
    std::vector<std::uint32_t> order_;
    std::shared_ptr<const Wiring> wiring_;
};

// Each decoder takes one frame and returns the number of iterations that it ran.

/// Decode a lone transmitter.
int decode_one(const Bicm& node, const Observation& observation, Schedule schedule,
               std::span<Bit> message);

/// Decode both messages from their superposition (Sun et al. 2017, Section III).
/// A node with fewer symbols than the observation is silent for the rest of it.
int decode_pair(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
                Pair<std::span<Bit>> messages);

/// Decode only the XOR of the messages, on a single trellis (Sun et al. 2017, Fig. 8).
/// The nodes may differ in their constellations' points, and in nothing else.
int decode_xor(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
               std::span<Bit> message);

// The same three, with each message bit's LLR in place of the bit.
int weigh_one(const Bicm& node, const Observation& observation, Schedule schedule,
              std::span<float> llrs);
int weigh_pair(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
               Pair<std::span<float>> llrs);
int weigh_xor(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
              std::span<float> llrs);

}  // namespace gr::pnc
