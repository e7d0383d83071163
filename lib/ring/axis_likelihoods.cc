// SPDX-License-Identifier: GPL-3.0-or-later
#include "ring/axis_likelihoods.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ring/axis_likelihoods.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

using Tables = AxisLikelihoods::Tables;
using enum AxisLikelihoods::Field;

/// Once B's symbol is taken away, A's two axes are independent. So the q^4 likelihoods of a symbol
/// come from 2 q^3 exponentials, or from q^2 and a few when the gains are aligned.
/// `kAlignedQ` is q for two senders with aligned gains, which unrolls the loops, or else 0.
template <std::size_t kAlignedQ>
class Cells {
public:
    HWY_INLINE Cells(const Tables& tables, const float* turned)
        : qam_(*tables.qam),
          q_(kAlignedQ ? kAlignedQ : qam_.q()),
          b_digits_(!kAlignedQ && tables.alone ? 1 : q_),
          across_(!kAlignedQ && tables.crossed && qam_.axes() == 2 ? q_ : 1),
          alone_(tables.alone),
          scale_(splat(std::numbers::log2e_v<float> / tables.noise_power)),
          turned_(turned) {}

    HWY_INLINE void add_to(const SumClasses& classes, Vec* sums) const {
        Vec least = splat(std::numeric_limits<float>::max());
        for (std::size_t b = 0; b < b_digits_ * across_; ++b) {
            const Distances d = distances(b);
            least = hn::Min(least, hn::Add(d.least_along, d.least_across));
        }
        for (std::size_t b = 0; b < b_digits_ * across_; ++b) {
            const Distances d = distances(b);
            Vec across = splat(across_ == 1 ? 1 : 0);
            for (std::size_t a = 0; across_ > 1 && a < across_; ++a) {
                across = hn::Add(across, likelihood(d.across[a], d.least_across));
            }
            for (std::size_t a = 0; a < q_; ++a) {
                Vec& sum = sums[classes.of_pair[a * q_ + (b & (b_digits_ - 1))]];
                sum =
                    hn::MulAdd(likelihood(hn::Add(d.along[a], d.least_across), least), across, sum);
            }
        }
    }

private:
    /// Squared, from what is left of the sample to each of A's levels.
    struct Distances {
        Vec along[RingQam::kMaxQ];
        Vec across[RingQam::kMaxQ];
        Vec least_along;
        Vec least_across;
    };

    HWY_INLINE Distances distances(std::size_t b) const {
        const Vec b_along = splat(alone_ ? 0 : qam_.level(b & (b_digits_ - 1)));
        const Vec b_across = splat(across_ == 1 ? 0 : qam_.level(b >> std::countr_zero(b_digits_)));
        const Vec re = load(turned_, kGainBAlong);
        const Vec im = load(turned_, kGainBAcross);
        const Vec along =
            hn::MulAdd(im, b_across, hn::NegMulAdd(re, b_along, load(turned_, kAlong)));
        const Vec across =
            hn::NegMulAdd(im, b_along, hn::NegMulAdd(re, b_across, load(turned_, kAcross)));
        Distances d;
        d.least_along = squares(along, q_, d.along);
        d.least_across = squares(across, across_, d.across);
        return d;
    }

    HWY_INLINE Vec squares(Vec rest, std::size_t levels, Vec* out) const {
        Vec least = splat(std::numeric_limits<float>::max());
        for (std::size_t a = 0; a < levels; ++a) {
            const Vec level = splat(levels == 1 ? 0 : qam_.level(a));
            const Vec error = hn::NegMulAdd(load(turned_, kGainA), level, rest);
            out[a] = hn::Mul(error, error);
            least = hn::Min(least, out[a]);
        }
        return least;
    }

    HWY_INLINE Vec likelihood(Vec distance, Vec least) const {
        return lifted_exp2<0>(hn::Mul(hn::Sub(least, distance), scale_));
    }

    const RingQam& qam_;
    std::size_t q_;
    std::size_t b_digits_;
    std::size_t across_;  ///< the levels that matter on the other axis
    bool alone_;
    Vec scale_;
    const float* turned_;
};

template <std::size_t kAlignedQ>
void weigh(Tables& tables) {
    const SumClasses& classes = *tables.classes;
    for (std::size_t row = 0; row < tables.rows; ++row) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Vec sums[SumClasses::kMost];
            for (std::size_t c = 0; c < classes.size(); ++c) sums[c] = splat(0x1p-60F);
            Cells<kAlignedQ>(tables, tables.turned.row(row * kFields) + lane).add_to(classes, sums);
            Vec total = hn::Zero(kFloats);
            for (std::size_t c = 0; c < classes.size(); ++c) {
                sums[c] = hn::Mul(sums[c], splat(1 / classes.pairs[c]));
                total = hn::Add(total, sums[c]);
            }
            const Vec scale = hn::Div(splat(1), total);
            for (std::size_t c = 0; c < classes.size(); ++c) {
                store(hn::Mul(sums[c], scale),
                      tables.likelihood.row(row * classes.size() + c) + lane);
            }
        }
    }
}

}  // namespace

void axis_kernel(Tables& tables) {
    const std::size_t q = tables.alone || tables.crossed ? 0 : tables.qam->q();
    q == 2 ? weigh<2>(tables) : q == 4 ? weigh<4>(tables) : weigh<0>(tables);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {
namespace {

/// A rotation that makes A's gain real, and both gains after it.
struct Turn {
    Sample by;
    float gain_a = 0;
    Sample gain_b;

    Turn() = default;
    Turn(const Observation& observation, std::size_t symbol) {
        const std::complex<double> a = observation.gain(0, symbol);
        const std::complex<double> b = observation.gain(1, symbol);
        const double size = std::sqrt(std::norm(a));
        by = size > 0 ? Sample(std::conj(a) / size) : 1;
        gain_a = static_cast<float>(size);
        // Equal gains give an imaginary part of exactly zero.
        gain_b = Sample(size > 0 ? b * std::conj(a) / size : b);
    }
};

}  // namespace

HWY_EXPORT(axis_kernel);

void AxisLikelihoods::observe(const RingQam& qam, const SumClasses& classes,
                              const Observation& observation,
                              std::span<const std::uint32_t> symbol_at) {
    check(observation, observation.transmitters());
    const std::size_t symbols = observation.samples.size();
    const std::size_t places = symbol_at.empty() ? symbols : symbol_at.size();
    const std::size_t axes = qam.axes();
    Tables& t = tables_;
    t.qam = &qam;
    t.classes = &classes;
    t.rows = rows_for(places * axes);
    t.alone = observation.transmitters() == 1;
    t.crossed = false;
    t.noise_power = std::max(observation.noise_power, 1e-30F);
    t.turned.resize(t.rows * kFields);
    t.likelihood.resize(t.rows * classes.size());

    const bool fading = observation.gains[0].size() > 1 || observation.gains[1].size() > 1;
    Turn turn(observation, 0);
    const std::size_t per_row = kLanes / axes;
    for (std::size_t row = 0; row < t.rows; ++row) {
        float* fields = t.turned.row(row * kFields);
        const auto set = [&](std::size_t first, std::size_t count, const Turn& to) {
            std::fill_n(fields + kGainA * kLanes + first, count, to.gain_a);
            std::fill_n(fields + kGainBAlong * kLanes + first, count, to.gain_b.real());
            std::fill_n(fields + kGainBAcross * kLanes + first, count, to.gain_b.imag());
            t.crossed = t.crossed || to.gain_b.imag() != 0;
        };
        if (!fading) set(0, kLanes, turn);
        for (std::size_t cell = 0, place = row * per_row; cell < kLanes; cell += axes, ++place) {
            const std::size_t symbol =
                symbol_at.empty() || place >= places ? place : symbol_at[place];
            const bool padding = place >= places || symbol >= symbols;
            if (padding || fading)
                set(cell, axes, padding ? Turn() : turn = Turn(observation, symbol));
            const Sample y = padding ? 0 : observation.samples[symbol];
            const float re = y.real() * turn.by.real() - y.imag() * turn.by.imag();
            const float im = y.real() * turn.by.imag() + y.imag() * turn.by.real();
            fields[kAlong * kLanes + cell] = re;
            fields[kAcross * kLanes + cell] = im;
            if (axes == 1) continue;
            fields[kAlong * kLanes + cell + 1] = im;
            fields[kAcross * kLanes + cell + 1] = -re;
        }
    }
    // With aligned gains the other axis says nothing, and at a high SNR would swamp the sums.
    for (std::size_t row = 0; !t.crossed && row < t.rows; ++row) {
        std::fill_n(t.turned.row(row * kFields + kAcross), kLanes, 0.0F);
    }
    HWY_DYNAMIC_DISPATCH(axis_kernel)(t);
}

}  // namespace gr::pnc
#endif
