// SPDX-License-Identifier: GPL-3.0-or-later
// Network coding over the ring Z/qZ: AlaaEldin, Alsusa and Seddik, "IRS-Assisted Physical Layer
// Network Coding over Two-Way Relay Fading Channels".
#pragma once

#include <gnuradio/pnc/receiver.h>

#include <memory>
#include <vector>

namespace gr::pnc {

/// An element of Z/qZ.
using Digit = std::uint8_t;

/// A digit as q-PAM on the real axis, or one on each axis, with unit mean energy (eq. 44).
class RingQam {
public:
    static constexpr std::size_t kMaxQ = 16;

    RingQam(std::size_t q, std::size_t axes);

    std::size_t q() const { return q_; }
    std::size_t axes() const { return axes_; }
    float level(std::size_t digit) const { return levels_[digit]; }

    /// The digits of a symbol are neighbours in `digits`, the real axis first.
    void map(std::span<const Digit> digits, std::span<Sample> symbols) const;

private:
    std::size_t q_;
    std::size_t axes_;
    std::array<float, kMaxQ> levels_{};
};

/// The likeliest sum of the nodes' digits, modulo q, on each axis of each symbol (eq. 8).
/// The gains need not be aligned. From a lone transmitter, it gives that one's digits.
void detect(const RingQam& qam, const Observation& observation, std::span<Digit> sums);

struct RaWiring;

/// A repeat-accumulate code on each axis of q^2-QAM. Both have the same interleaver.
class RepeatAccumulate {
public:
    static constexpr std::size_t kMaxRepetition = 16;

    RepeatAccumulate(std::size_t q, std::size_t length, std::size_t repetition, std::uint64_t seed);

    const RingQam& qam() const { return qam_; }
    /// The message digits on one axis.
    std::size_t length() const { return order_.size() / repetition_; }
    std::size_t repetition() const { return repetition_; }
    std::size_t symbols() const { return order_.size(); }

    /// Step n of the accumulator adds message digit order()[n] % length().
    std::span<const std::uint32_t> order() const { return order_; }
    const RaWiring& wiring() const { return *wiring_; }

    /// Encode and map one frame. Digit k of axis x is message[2 k + x].
    void transmit(std::span<const Digit> message, std::span<Sample> symbols) const;

private:
    RingQam qam_;
    std::size_t repetition_;
    std::vector<std::uint32_t> order_;
    std::shared_ptr<const RaWiring> wiring_;
};

/// What the decoder's beliefs are about: the sum of the nodes' digits modulo q, their sum as
/// integers, or the pair itself (for q up to 8).
enum class Belief { kModular, kArithmetic, kJoint };

/// Decode the sum of both messages, modulo q, by belief propagation; or with kModular, a lone
/// transmitter's message. `damping` is the weight of the old message in the geometric mean that
/// leaves an information node. Returns the iterations that were run.
int decode(const RepeatAccumulate& code, const Observation& observation, Belief belief,
           Schedule schedule, float damping, std::span<Digit> sums);

/// The same, with the q probabilities of each digit in place of the digit.
int weigh(const RepeatAccumulate& code, const Observation& observation, Belief belief,
          Schedule schedule, float damping, std::span<float> probabilities);

/// How the decoder goes about it.
struct RaMethod {
    float damping = 0;
    /// In an iteration a message crosses one check, and does not sweep the accumulator.
    bool flooding = false;
    /// Decide by the likeliest belief (eq. 54), and not by all beliefs that have the same sum.
    bool likeliest_belief = false;
};

int decode(const RepeatAccumulate& code, const Observation& observation, Belief belief,
           Schedule schedule, const RaMethod& method, std::span<Digit> sums);
int weigh(const RepeatAccumulate& code, const Observation& observation, Belief belief,
          Schedule schedule, const RaMethod& method, std::span<float> probabilities);

}  // namespace gr::pnc
