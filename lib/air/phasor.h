// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/air.h>

#include <cmath>
#include <numbers>

#include "require.h"

namespace gr::pnc::air {

/// Without the standard product's search for infinities.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// Turns by equal steps.
class Phasor {
public:
    Phasor(double turns, double step, double size = 1)
        : value_(size * unit(turns)), step_(unit(step)) {}

    Sample turn(Sample x) {
        const Sample turned = times(x, Sample(value_));
        value_ = times(value_, step_);
        return turned;
    }

private:
    static std::complex<double> unit(double turns) {
        return std::polar(1.0, 2 * std::numbers::pi * std::remainder(turns, 1.0));
    }

    std::complex<double> value_;
    std::complex<double> step_;
};

inline void check(Placing placing) {
    require(std::abs(placing.start) < 1e9 && std::abs(placing.stretch - 1) < 0.01 &&
                std::isfinite(placing.frequency),
            "a burst needs a finite start and frequency, and a clock within 1 % of ours");
}

}  // namespace gr::pnc::air
