// SPDX-License-Identifier: GPL-3.0-or-later
#include "irs/alignment.h"

#include <algorithm>
#include <numbers>

#include "require.h"

namespace gr::pnc::irs {
namespace {

// In units of an element's gain.
constexpr double kAligned = 1e-10;
constexpr double kCountsAsAligned = 1e-7;
constexpr int kMostSteps = 500;

}  // namespace

Complex dot(std::span<const Complex> x, std::span<const Complex> weights) {
    Complex sum = 0;
    for (std::size_t i = 0; i < x.size(); ++i) sum += x[i] * weights[i];
    return sum;
}

std::vector<Complex> random_weights(const Stream& stream, std::size_t count) {
    std::vector<std::uint32_t> words(count);
    random_words(stream, words);
    std::vector<Complex> weights;
    weights.reserve(count);
    for (const auto word : words)
        weights.push_back(std::polar(1.0, word * std::numbers::pi * 0x1p-31));
    return weights;
}

Scaled::Scaled(const Problem& problem) {
    require(problem.a.size() >= 2 && problem.a.size() == problem.b.size(),
            "each node needs a gain for the direct path and for at least one element");
    require(problem.epsilon >= 0 && std::isfinite(problem.epsilon),
            "epsilon must be finite and not negative");
    double energy = 0;
    for (std::size_t i = 0; i < problem.a.size(); ++i) {
        energy += std::norm(problem.a[i]) + std::norm(problem.b[i]);
    }
    require(std::isfinite(energy), "the gains must be finite");
    if (energy > 0) scale = std::sqrt(energy / static_cast<double>(2 * problem.a.size()));
    slack = std::sqrt(problem.epsilon) / scale;
    for (std::size_t i = 0; i < problem.a.size(); ++i) {
        a.push_back(problem.a[i] / scale);
        d.push_back((problem.a[i] - problem.b[i]) / scale);
    }
}

std::optional<std::vector<Complex>> Scaled::nearest_if_impossible() const {
    const auto largest = std::ranges::max_element(d, {}, size_of);
    double total = 0;
    for (const Complex value : d) total += size_of(value);
    if (2 * size_of(*largest) - total <= slack) return std::nullopt;
    std::vector<Complex> weights(size());
    std::ranges::transform(d, weights.begin(), facing);
    weights[largest - d.begin()] *= -1;
    return weights;
}

void Scaled::align(std::vector<Complex>& weights) const {
    double ridge = 1e-9;  // Levenberg and Marquardt's
    for (int step = 0; step < kMostSteps; ++step) {
        const Complex apart = dot(d, weights);
        const double excess = size_of(apart) - slack;
        if (excess <= kAligned) return;
        Curvature reach;
        for (std::size_t i = 0; i < size(); ++i) reach.add(Complex(0, 1) * d[i] * weights[i], 1);
        const Complex pull = reach.solve(-apart * (excess / size_of(apart)), ridge);
        std::vector<Complex> moved = weights;
        for (std::size_t i = 0; i < size(); ++i) {
            moved[i] *=
                std::polar(1.0, (std::conj(pull) * Complex(0, 1) * d[i] * weights[i]).real());
        }
        if (size_of(dot(d, moved)) < size_of(apart)) {
            weights = std::move(moved);
            ridge = std::max(ridge / 4, 1e-12);
        } else if ((ridge *= 8) > 1e6) {
            // All terms lie on one line, where no small move helps. Bend it.
            for (std::size_t i = 0; i < size(); ++i)
                weights[i] *= std::polar(1.0, std::sin(i + step));
            ridge = 1e-3;
        }
    }
}

Solution Scaled::solution(std::vector<Complex> weights) const {
    const Complex turn = std::conj(weights[0]);
    for (Complex& weight : weights) weight *= turn;
    weights[0] = 1;
    const double apart = size_of(dot(d, weights));
    Solution solution;
    solution.amplitude = scale * size_of(dot(a, weights));
    solution.misalignment = scale * apart;
    solution.aligned = apart <= slack + kCountsAsAligned;
    solution.weights = std::move(weights);
    return solution;
}

Solution solve_random(const Problem& problem, const Stream& stream) {
    const Scaled scaled(problem);
    if (const auto nearest = scaled.nearest_if_impossible()) return scaled.solution(*nearest);
    std::vector<Complex> weights = random_weights(stream, scaled.size());
    scaled.align(weights);
    return scaled.solution(weights);
}

}  // namespace gr::pnc::irs
