// SPDX-License-Identifier: GPL-3.0-or-later
// The phases of a reflecting panel that both nodes see: AlaaEldin, Alsusa and Seddik, "IRS-Assisted
// Physical Layer Network Coding over Two-Way Relay Fading Channels", Section IV.
#pragma once

#include <gnuradio/pnc/random.h>

#include <limits>

namespace gr::pnc::irs {

using Complex = std::complex<double>;

/// Problem 32: with unit weights w, make A's gain, the sum of a[i] w[i], as large as it can be
/// while its squared distance from B's is at most `epsilon`. Element 0 is the direct path, whose
/// weight is 1.
struct Problem {
    std::span<const Complex> a;
    std::span<const Complex> b;
    double epsilon = 0;
};

struct Solution {
    std::vector<Complex> weights;
    /// The size of A's gain, and its distance from B's.
    double amplitude = 0;
    double misalignment = 0;
    /// If no weights can align the gains, this is false and `weights` come nearest.
    bool aligned = false;
    /// The certificate, from solve_dual only. No aligned weights have an amplitude over
    /// bound = sum |a[i] + multiplier (a[i] - b[i])| + |multiplier| sqrt(epsilon).
    double bound = std::numeric_limits<double>::infinity();
    Complex multiplier;
};

/// Through the convex dual, which has one complex variable. The amplitude meets the bound, unless
/// the dual's minimum is on a kink.
Solution solve_dual(const Problem& problem);

/// Algorithm 1: an exact penalty with smoothing, and trust regions, from random phases.
Solution solve_penalty(const Problem& problem, const Stream& stream);

/// The paper's baseline: random phases, moved only as far as alignment needs.
Solution solve_random(const Problem& problem, const Stream& stream);

/// Weights with phases of `bits` bits, from the continuous `weights`. They maximise the amplitude
/// less three times the misalignment: exactly for up to 16 bits in all, and else by local search.
Solution quantise(const Problem& problem, std::span<const Complex> weights, int bits);

}  // namespace gr::pnc::irs
