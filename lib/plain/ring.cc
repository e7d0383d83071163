// SPDX-License-Identifier: GPL-3.0-or-later
// Equation numbers are those of AlaaEldin et al.
#include <gnuradio/pnc/plain.h>

#include <numeric>

#include "plain/soft.h"
#include "require.h"

namespace gr::pnc::plain {
namespace {

/// A probability for each value of the sum, or for each pair.
using Pmf = std::vector<double>;

Pmf normalised(Pmf pmf) {
    const double total = std::accumulate(pmf.begin(), pmf.end(), 0.0);
    for (double& p : pmf) p = p / total + 1e-100;
    return pmf;
}

/// The rules of the factor graph, by going through every pair of digits. A pair is a q + b.
class Rules {
public:
    Rules(std::size_t q, Belief belief) : q_(q), belief_(belief), prior_(value_of(q * q - 1) + 1) {
        if (belief == Belief::kModular) prior_.resize(q);
        for (std::size_t pair = 0; pair < q * q; ++pair) prior_[value_of(pair)] += 1;
    }

    Pmf prior() const { return normalised(prior_); }
    Pmf zero() const {
        Pmf pmf(prior_.size());
        pmf[0] = 1;
        return pmf;
    }

    /// Eqs. 46 to 48 and 59, summed over the digits of the other axis.
    Pmf evidence(const RingQam& qam, const Observation& observation, std::size_t symbol,
                 std::size_t axis) const {
        Pmf logs(prior_.size(), kNever);
        for (std::size_t pair = 0; pair < q_ * q_; ++pair) {
            if (observation.transmitters() == 1 && pair % q_ != 0) continue;
            for (std::size_t other = 0; other < (qam.axes() == 2 ? q_ * q_ : 1); ++other) {
                std::complex<double> noise = observation.samples[symbol];
                for (std::size_t n = 0; n < 2; ++n) {
                    Pair<double> levels{};
                    levels[axis] = qam.level(n == 0 ? pair / q_ : pair % q_);
                    if (qam.axes() == 2)
                        levels[1 - axis] = qam.level(n == 0 ? other / q_ : other % q_);
                    noise -= std::complex<double>(observation.gain(n, symbol)) *
                             std::complex<double>(levels[0], levels[1]);
                }
                double& sum = logs[value_of(pair)];
                sum = log_sum(sum, -std::norm(noise) / std::max(observation.noise_power, 1e-30F));
            }
        }
        const double most = std::ranges::max(logs);
        for (double& value : logs) value = std::exp(value - most);
        return normalised(logs);
    }

    /// Eqs. 49 and 60.
    Pmf variable(Pmf x, const Pmf& y) const {
        for (std::size_t v = 0; v < x.size(); ++v) x[v] *= y[v] / prior_[v];
        return normalised(x);
    }

    /// Of x + y for a `sign` of 1 (eqs. 53 and 64), and of x - y for -1 (eqs. 51 and 63).
    Pmf check(const Pmf& x, int sign, const Pmf& y) const {
        const std::size_t factor = sign > 0 ? 1 : q_ - 1;
        Pmf out(prior_.size());
        for (std::size_t i = 0; i < q_ * q_; ++i) {
            for (std::size_t j = 0; j < q_ * q_; ++j) {
                const std::size_t pair =
                    (i / q_ + factor * (j / q_)) % q_ * q_ + (i + factor * j) % q_;
                out[value_of(pair)] += share(x, i) * share(y, j);
            }
        }
        return normalised(out);
    }

    Digit likeliest_sum(const Pmf& pmf) const {
        Pmf sums(q_);
        for (std::size_t pair = 0; pair < q_ * q_; ++pair)
            sums[(pair / q_ + pair) % q_] += share(pmf, pair);
        return static_cast<Digit>(std::ranges::max_element(sums) - sums.begin());
    }

private:
    std::size_t value_of(std::size_t pair) const {
        const std::size_t sum = pair / q_ + pair % q_;
        return belief_ == Belief::kJoint ? pair : belief_ == Belief::kModular ? sum % q_ : sum;
    }
    double share(const Pmf& pmf, std::size_t pair) const {
        return pmf[value_of(pair)] / prior_[value_of(pair)];
    }

    std::size_t q_;
    Belief belief_;
    Pmf prior_;
};

}  // namespace

void detect(const RingQam& qam, const Observation& observation, std::span<Digit> sums) {
    check(observation, observation.transmitters());
    require(sums.size() == observation.samples.size() * qam.axes(), "each axis needs a digit");
    const Rules rules(qam.q(), Belief::kModular);
    for (std::size_t i = 0; i < sums.size(); ++i) {
        sums[i] =
            rules.likeliest_sum(rules.evidence(qam, observation, i / qam.axes(), i % qam.axes()));
    }
}

void decode(const RepeatAccumulate& code, const Observation& observation, Belief belief,
            int iterations, double damping, std::size_t segments, std::span<Digit> sums) {
    check(observation, observation.transmitters());
    const std::size_t symbols = code.symbols();
    require(
        observation.samples.size() == symbols && sums.size() == 2 * code.length() && segments > 0,
        "the samples or the digits are not those of one frame");
    const Rules rules(code.qam().q(), belief);
    const std::size_t steps = (symbols - 1) / segments + 1;
    std::vector<std::vector<std::size_t>> checks_of(code.length());
    for (std::size_t n = 0; n < symbols; ++n)
        checks_of[code.order()[n] % code.length()].push_back(n);

    for (std::size_t axis = 0; axis < 2; ++axis) {
        std::vector<Pmf> evidence;
        for (std::size_t n = 0; n < symbols; ++n) {
            evidence.push_back(rules.evidence(code.qam(), observation, n, axis));
        }
        // Check n ties the accumulator before it (forward[n]) to that after it (backward[n + 1]).
        std::vector<Pmf> input(symbols, rules.prior());
        std::vector<Pmf> forward(symbols + 1, rules.prior());
        std::vector<Pmf> backward(symbols + 1, rules.prior());
        forward[0] = rules.zero();
        for (int iteration = 0; iteration < iterations; ++iteration) {
            const std::vector<Pmf> old_forward = forward;
            const std::vector<Pmf> old_backward = backward;
            const auto before = [&](std::size_t n) {
                return (n % steps == 0 ? old_forward : forward)[n];
            };
            for (std::size_t n = 0; n < symbols; ++n) {
                forward[n + 1] = rules.variable(rules.check(before(n), 1, input[n]), evidence[n]);
            }
            std::vector<Pmf> output(symbols);
            for (std::size_t n = symbols; n-- > 0;) {
                const Pmf& beyond = ((n + 1) % steps == 0 ? old_backward : backward)[n + 1];
                const Pmf after = rules.variable(beyond, evidence[n]);
                backward[n] = rules.check(after, -1, input[n]);
                output[n] = rules.check(after, -1, before(n));
            }
            for (std::size_t k = 0; k < code.length(); ++k) {
                for (const std::size_t n : checks_of[k]) {
                    Pmf others = rules.prior();
                    for (const std::size_t m : checks_of[k]) {
                        if (m != n) others = rules.variable(others, output[m]);
                    }
                    sums[2 * k + axis] = rules.likeliest_sum(rules.variable(others, output[n]));
                    for (std::size_t v = 0; iteration > 0 && v < others.size(); ++v) {
                        others[v] *= std::pow(input[n][v] / others[v], damping);
                    }
                    input[n] = normalised(others);
                }
            }
        }
    }
}

}  // namespace gr::pnc::plain
