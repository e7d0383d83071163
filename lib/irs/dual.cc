// SPDX-License-Identifier: GPL-3.0-or-later
// For any multiplier m and aligned weights, Re sum a w <= sum |a + m d| + |m| slack. The right side
// is convex in m. Where it is smooth at its minimum, the weights that face the terms a + m d are
// aligned and meet it. On a kink one term vanishes, and its element would have to absorb. That
// element's phase is then searched for, with the others solved for as before.
#include <algorithm>
#include <numbers>

#include "irs/alignment.h"

namespace gr::pnc::irs {
namespace {

constexpr std::size_t kNone = -1;
constexpr int kMostSteps = 60;
constexpr int kPhasesTried = 16;
constexpr int kPhaseRefinements = 24;

/// The dual function of a problem, in which one element may have its weight held.
class Dual {
public:
    explicit Dual(const Scaled& problem) : a_(problem.a), d_(problem.d) {
        a_.emplace_back(0);  // the slack is one more term, of an element that may absorb
        d_.emplace_back(problem.slack);
    }

    void hold(std::size_t element, Complex weight) {
        held_ = element;
        held_weight_ = weight;
    }

    struct Point {
        Complex multiplier;
        double value = 0;
        Complex apart;  ///< the misalignment of the weights, and the conjugate of the gradient
        Curvature curvature;
        double absorbing = 0;         ///< the sum of |d| over the terms that vanish
        std::size_t nearest = kNone;  ///< the term that is nearest to vanishing
    };

    Point at(Complex multiplier) const {
        Point point;
        point.multiplier = multiplier;
        double most_bent = -1;
        for (std::size_t i = 0; i < a_.size(); ++i) {
            const Complex term = a_[i] + multiplier * d_[i];
            if (i == held_) {
                point.value += (term * held_weight_).real();
                point.apart += d_[i] * held_weight_;
                continue;
            }
            const double size = size_of(term);
            const bool vanishes = size <= 1e-13 * (1 + std::norm(a_[i]));
            const double bend = std::norm(d_[i]) / (size * size + 1e-100);
            if (bend > most_bent && d_[i] != 0.0) {
                most_bent = bend;
                point.nearest = i;
            }
            if (vanishes) {
                point.absorbing += size_of(d_[i]);
                continue;
            }
            const Complex pull = d_[i] * std::conj(term) / size;
            point.value += size;
            point.apart += pull;
            point.curvature.add({pull.imag(), pull.real()}, 1 / size);
        }
        return point;
    }

    Point minimum(Complex start) const {
        Point point = at(start);
        for (int step = 0; step < kMostSteps && !is_least(point) && point.nearest != kNone;
             ++step) {
            // Newton's method would creep towards a kink, so the nearest is looked at directly.
            const Point kink = at(-a_[point.nearest] / d_[point.nearest]);
            if (is_least(kink)) return kink;
            if (kink.value < point.value) point = kink;
            const Point next = descend(point);
            if (next.multiplier == point.multiplier) break;
            point = next;
        }
        return point;
    }

    std::vector<Complex> weights(Complex multiplier) const {
        std::vector<Complex> weights(a_.size() - 1);
        for (std::size_t i = 0; i < weights.size(); ++i) {
            weights[i] = i == held_ ? held_weight_ : facing(a_[i] + multiplier * d_[i]);
        }
        return weights;
    }

private:
    static bool is_least(const Point& point) {
        return size_of(point.apart) <= point.absorbing + 1e-11;
    }

    Point descend(const Point& from) const {
        const Complex downhill = -std::conj(from.apart);
        Complex move = from.curvature.solve(downhill, 1e-9);
        if (from.absorbing > 0) {
            const Complex unit = downhill / size_of(downhill);
            move =
                unit * (size_of(downhill) - from.absorbing) / (from.curvature.along(unit) + 1e-9);
        }
        move *= std::min(1.0, (1 + size_of(from.multiplier)) / size_of(move));
        for (int halving = 0; halving < 40; ++halving, move /= 2) {
            const Point next = at(from.multiplier + move);
            if (next.value <= from.value + 1e-14 * std::abs(from.value)) return next;
        }
        return from;
    }

    std::vector<Complex> a_;
    std::vector<Complex> d_;
    std::size_t held_ = kNone;
    Complex held_weight_;
};

/// The best aligned weights over the phases of the element on the kink.
std::vector<Complex> repaired(const Scaled& problem, Dual dual, const Dual::Point& kink) {
    std::vector<Complex> best;
    double best_amplitude = -1;
    double best_phase = 0;
    const auto try_phase = [&](double phase) {
        dual.hold(kink.nearest, std::polar(1.0, phase));
        std::vector<Complex> weights = dual.weights(dual.minimum(kink.multiplier).multiplier);
        problem.align(weights);
        const double amplitude = size_of(dot(problem.a, weights));
        if (amplitude <= best_amplitude) return;
        best = std::move(weights);
        best_amplitude = amplitude;
        best_phase = phase;
    };
    double step = 2 * std::numbers::pi / kPhasesTried;
    for (int i = 0; i < kPhasesTried; ++i) try_phase(i * step);
    for (int i = 0; i < kPhaseRefinements / 2; ++i) {
        const double centre = best_phase;
        step /= 2;
        try_phase(centre - step);
        try_phase(centre + step);
    }
    return best;
}

}  // namespace

Solution solve_dual(const Problem& problem) {
    const Scaled scaled(problem);
    if (const auto nearest = scaled.nearest_if_impossible()) return scaled.solution(*nearest);
    const Dual dual(scaled);
    const Dual::Point least = dual.minimum(-0.5);  // which favours neither node
    const bool on_a_kink = least.absorbing > 0 && least.nearest < scaled.size();
    std::vector<Complex> weights =
        on_a_kink ? repaired(scaled, dual, least) : dual.weights(least.multiplier);
    scaled.align(weights);

    Solution solution = scaled.solution(weights);
    solution.bound = scaled.scale * least.value;
    solution.multiplier = least.multiplier;
    return solution;
}

}  // namespace gr::pnc::irs
