// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/irs.h>

#include <optional>

namespace gr::pnc::irs {

/// A problem as the solvers take it: scaled so that an element's mean energy is one, and with the
/// direct path as free to turn as any element, since turning all of them changes nothing.
struct Scaled {
    explicit Scaled(const Problem& problem);

    std::vector<Complex> a;
    std::vector<Complex> d;  ///< a - b
    double scale = 1;
    double slack = 0;  ///< the root of epsilon

    std::size_t size() const { return a.size(); }

    /// If one element's d outweighs all the rest, nothing aligns the gains. These come nearest.
    std::optional<std::vector<Complex>> nearest_if_impossible() const;

    /// Move `weights` until the gains are aligned, by the least phase changes at each step.
    void align(std::vector<Complex>& weights) const;

    /// In the problem's own units, with the direct path's weight turned to one.
    Solution solution(std::vector<Complex> weights) const;
};

Complex dot(std::span<const Complex> x, std::span<const Complex> weights);

inline double size_of(Complex z) { return std::sqrt(std::norm(z)); }

/// The weight that turns `z` onto the positive real axis.
inline Complex facing(Complex z) {
    const double size = size_of(z);
    return size > 0 ? std::conj(z) / size : 1;
}

std::vector<Complex> random_weights(const Stream& stream, std::size_t count);

/// The second derivatives of a real function of a complex variable.
struct Curvature {
    double xx = 0;
    double xy = 0;
    double yy = 0;

    /// Add weight * v v', for v = (x, y).
    void add(Complex v, double weight) {
        xx += weight * v.real() * v.real();
        xy += weight * v.real() * v.imag();
        yy += weight * v.imag() * v.imag();
    }
    double along(Complex v) const {
        return xx * v.real() * v.real() + 2 * xy * v.real() * v.imag() + yy * v.imag() * v.imag();
    }
    /// The solution z of (this + ridge) z = v.
    Complex solve(Complex v, double ridge) const {
        const double x = xx + ridge;
        const double y = yy + ridge;
        return Complex(y * v.real() - xy * v.imag(), x * v.imag() - xy * v.real()) /
               (x * y - xy * xy);
    }
};

}  // namespace gr::pnc::irs
