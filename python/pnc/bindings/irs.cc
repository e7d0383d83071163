// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/irs.h>

#include "arrays.h"

namespace gr::pnc::bindings {
namespace {

using irs::Complex;

/// Run `solve(problem, frame)` on each frame, and gather the parts of the solutions into arrays.
template <class Solve>
py::dict solve_each(const Array<Complex>& gains_a, const Array<Complex>& gains_b, double epsilon,
                    const Solve& solve) {
    const auto a = frames_of(gains_a);
    const auto b = frames_of(gains_b);
    const Output<Complex> weights(a.count(), a.length());
    std::vector<irs::Solution> solutions(a.count());
    for_each_frame(a.count(), [&](std::size_t f) {
        solutions[f] = solve(irs::Problem{a[f], b[f], epsilon}, f);
        std::ranges::copy(std::exchange(solutions[f].weights, {}), weights[f].begin());
    });
    const auto column = [&]<class T>(T irs::Solution::*part) {
        Array<T> values(std::ssize(solutions));
        for (std::size_t f = 0; f < solutions.size(); ++f)
            values.mutable_data()[f] = solutions[f].*part;
        return values;
    };
    py::dict parts;
    parts["weights"] = weights.array;
    parts["amplitude"] = column(&irs::Solution::amplitude);
    parts["misalignment"] = column(&irs::Solution::misalignment);
    parts["aligned"] = column(&irs::Solution::aligned);
    parts["bound"] = column(&irs::Solution::bound);
    parts["multiplier"] = column(&irs::Solution::multiplier);
    return parts;
}

template <auto kSolve>
py::dict from_random_phases(const Array<Complex>& a, const Array<Complex>& b, double epsilon,
                            std::uint64_t seed, std::uint64_t point, std::uint64_t first,
                            std::uint32_t purpose) {
    return solve_each(a, b, epsilon, [&](const irs::Problem& problem, std::size_t f) {
        return kSolve(problem, Stream{seed, point, first + f, purpose});
    });
}

py::dict dual(const Array<Complex>& a, const Array<Complex>& b, double epsilon) {
    return solve_each(a, b, epsilon, [](const irs::Problem& problem, std::size_t) {
        return irs::solve_dual(problem);
    });
}

py::dict quantise(const Array<Complex>& a, const Array<Complex>& b, double epsilon,
                  const Array<Complex>& weights, int bits) {
    const auto continuous = frames_of(weights);
    return solve_each(a, b, epsilon, [&](const irs::Problem& problem, std::size_t f) {
        return irs::quantise(problem, continuous[f], bits);
    });
}

}  // namespace

void bind_irs(py::module_& module) {
    module.def("irs_dual", &dual);
    module.def("irs_penalty", &from_random_phases<irs::solve_penalty>);
    module.def("irs_random", &from_random_phases<irs::solve_random>);
    module.def("irs_quantise", &quantise);
}

}  // namespace gr::pnc::bindings
