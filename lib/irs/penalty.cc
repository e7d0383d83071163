// SPDX-License-Identifier: GPL-3.0-or-later
// Algorithm 1. The complex circle manifold is flat, so its coordinates are simply the phases.
// The paper gives no constants. Ours are for elements of unit mean energy.
#include <algorithm>
#include <numbers>
#include <utility>
#include <valarray>

#include "irs/alignment.h"

namespace gr::pnc::irs {
namespace {

constexpr double kFirstPenalty = 1;
constexpr double kPenaltyGrowth = 2;
constexpr double kFirstSmoothing = 1;
constexpr double kLeastSmoothing = 1e-6;
constexpr double kSmoothingDecay = 0.25;
constexpr double kTolerance = 1e-6;      // tau
constexpr double kLeastStep = 1e-8;      // d_min
constexpr double kLeastGradient = 1e-6;  // delta
constexpr int kMostRounds = 60;
constexpr int kMostSteps = 200;

using Phases = std::valarray<double>;

double inner(const Phases& x, const Phases& y) { return (x * y).sum(); }

/// |sum of x w|^2 and its derivatives by the phases of w.
class Energy {
public:
    Energy(std::span<const Complex> x, std::span<const Complex> weights) : gradient(x.size()) {
        for (std::size_t i = 0; i < x.size(); ++i) sum_ += terms_.emplace_back(x[i] * weights[i]);
        value = std::norm(sum_);
        for (std::size_t i = 0; i < x.size(); ++i)
            gradient[i] = -2 * (std::conj(sum_) * terms_[i]).imag();
    }

    Phases hessian_times(const Phases& v) const {
        Complex change = 0;
        for (std::size_t i = 0; i < v.size(); ++i) change += terms_[i] * v[i];
        Phases out(v.size());
        for (std::size_t i = 0; i < v.size(); ++i) {
            out[i] = 2 * (std::conj(change - sum_ * v[i]) * terms_[i]).real();
        }
        return out;
    }

    double value = 0;
    Phases gradient;

private:
    std::vector<Complex> terms_;
    Complex sum_;
};

/// Eq. 39 at one point.
class Cost {
public:
    Cost(const Scaled& problem, std::span<const Complex> weights, double penalty, double smoothing)
        : gain_(problem.a, weights), apart_(problem.d, weights) {
        const double excess = apart_.value - problem.slack * problem.slack;  // eq. 37
        const double curved = std::clamp(excess, 0.0, smoothing);            // eq. 38
        value = -gain_.value + penalty * curved / smoothing * (excess - curved / 2);
        slope_ = penalty * curved / smoothing;
        bend_ = curved == excess ? penalty / smoothing : 0;
        gradient = slope_ * apart_.gradient - gain_.gradient;
    }

    Phases hessian_times(const Phases& v) const {
        return slope_ * apart_.hessian_times(v) - gain_.hessian_times(v) +
               bend_ * inner(apart_.gradient, v) * apart_.gradient;
    }

    double value;
    Phases gradient;

private:
    Energy gain_;
    Energy apart_;
    double slope_;
    double bend_;
};

/// Steihaug's truncated conjugate gradients: a step that lowers the quadratic model within
/// `radius`.
Phases trusted_step(const Cost& cost, double radius) {
    Phases step(cost.gradient.size());
    Phases residual = cost.gradient;
    Phases direction = -residual;
    double left = inner(residual, residual);
    const double enough = left * std::min(0.01, left);
    for (std::size_t i = 0; i < step.size() && left > enough; ++i) {
        const Phases bent = cost.hessian_times(direction);
        const double curvature = inner(direction, bent);
        const double dd = inner(direction, direction);
        const double sd = inner(step, direction);
        const double to_edge =
            (std::sqrt(sd * sd + dd * (radius * radius - inner(step, step))) - sd) / dd;
        if (curvature <= 0 || left / curvature >= to_edge) return step + to_edge * direction;
        step += left / curvature * direction;
        residual += left / curvature * bent;
        const double before = std::exchange(left, inner(residual, residual));
        direction = left / before * direction - residual;
    }
    return step;
}

void minimise(const Scaled& problem, double penalty, double smoothing,
              std::vector<Complex>& weights) {
    const double widest = std::numbers::pi * std::sqrt(static_cast<double>(weights.size()));
    double radius = widest / 8;
    Cost cost(problem, weights, penalty, smoothing);
    for (int i = 0; i < kMostSteps && radius > kLeastStep / 100; ++i) {
        if (std::sqrt(inner(cost.gradient, cost.gradient)) <= kLeastGradient) return;
        const Phases step = trusted_step(cost, radius);
        std::vector<Complex> moved = weights;
        for (std::size_t k = 0; k < moved.size(); ++k) moved[k] *= std::polar(1.0, step[k]);
        Cost there(problem, moved, penalty, smoothing);
        const double promised = -inner(step, cost.gradient + 0.5 * cost.hessian_times(step));
        const double kept = (cost.value - there.value) / promised;
        if (kept > 0.1) {
            weights = std::move(moved);
            cost = std::move(there);
        }
        const double length = std::sqrt(inner(step, step));
        radius = kept > 0.75   ? std::clamp(2 * length, radius, widest)
                 : kept > 0.25 ? radius
                               : length / 4;
    }
}

}  // namespace

Solution solve_penalty(const Problem& problem, const Stream& stream) {
    const Scaled scaled(problem);
    if (const auto nearest = scaled.nearest_if_impossible()) return scaled.solution(*nearest);
    std::vector<Complex> weights = random_weights(stream, scaled.size());
    double penalty = kFirstPenalty;
    double smoothing = kFirstSmoothing;
    for (int round = 0; round < kMostRounds; ++round) {
        const std::vector<Complex> before = weights;
        minimise(scaled, penalty, smoothing, weights);
        double moved = 0;
        for (std::size_t i = 0; i < weights.size(); ++i) moved += std::norm(weights[i] - before[i]);
        const double excess = std::norm(dot(scaled.d, weights)) - scaled.slack * scaled.slack;
        const bool still = std::sqrt(moved) < kLeastStep || smoothing <= kLeastSmoothing;
        if (still && excess < kTolerance) break;
        smoothing = std::max(kLeastSmoothing, kSmoothingDecay * smoothing);
        if (round == 0 || excess >= kTolerance) penalty *= kPenaltyGrowth;
    }
    scaled.align(weights);  // takes out the last tau
    return scaled.solution(weights);
}

}  // namespace gr::pnc::irs
