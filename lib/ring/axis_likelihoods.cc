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

/// The digits of A and of B, and the levels that matter on the other axis. As the argument of a
/// template they unroll its loops, unless they are zeros.
struct Sizes {
    std::size_t q = 0;
    std::size_t b_digits = 0;
    std::size_t across = 0;

    bool operator==(const Sizes&) const = default;
};

Sizes sizes_of(const Tables& tables) {
    const std::size_t q = tables.qam->q();
    return {q, tables.alone ? 1 : q, tables.crossed && tables.qam->axes() == 2 ? q : 1};
}

/// Once B's symbol is taken away, A's two axes are independent. So the q^4 likelihoods of a symbol
/// come from 2 q^3 exponentials, or from q^2 and a few when the gains are aligned.
template <Sizes kSizes>
class Cells {
public:
    HWY_INLINE Cells(const Tables& tables, const float* turned)
        : qam_(*tables.qam),
          q_(kSizes.q ? kSizes.q : qam_.q()),
          b_digits_(kSizes.q ? kSizes.b_digits : sizes_of(tables).b_digits),
          across_(kSizes.q ? kSizes.across : sizes_of(tables).across),
          alone_(b_digits_ == 1),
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
    std::size_t across_;
    bool alone_;
    Vec scale_;
    const float* turned_;
};

template <Sizes kSizes>
void weigh(Tables& tables) {
    const SumClasses& classes = *tables.classes;
    const std::size_t size = classes.size();
    float shares[SumClasses::kMost];
    for (std::size_t c = 0; c < size; ++c) shares[c] = 1 / classes.pairs[c];
    for (std::size_t row = 0; row < tables.rows; ++row) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Vec sums[SumClasses::kMost];
            for (std::size_t c = 0; c < size; ++c) sums[c] = splat(0x1p-60F);
            Cells<kSizes>(tables, tables.turned.row(row * kFields) + lane).add_to(classes, sums);
            Vec total = hn::Zero(kFloats);
            for (std::size_t c = 0; c < size; ++c) {
                sums[c] = hn::Mul(sums[c], splat(shares[c]));
                total = hn::Add(total, sums[c]);
            }
            const Vec scale = hn::Div(splat(1), total);
            for (std::size_t c = 0; c < size; ++c) {
                store(hn::Mul(sums[c], scale), tables.likelihood.row(row * size + c) + lane);
            }
        }
    }
}

template <Sizes kFirst, Sizes... kOthers>
void weigh_by_size(Tables& tables) {
    if constexpr (sizeof...(kOthers) > 0) {
        if (sizes_of(tables) != kFirst) return weigh_by_size<kOthers...>(tables);
    }
    weigh<kFirst>(tables);
}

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

    /// Into the cells of one symbol.
    template <std::size_t kAxes>
    HWY_INLINE void apply(Sample y, float* cells) const {
        const float re = y.real() * by.real() - y.imag() * by.imag();
        const float im = y.real() * by.imag() + y.imag() * by.real();
        cells[kAlong * kLanes] = re;
        cells[kAcross * kLanes] = im;
        if constexpr (kAxes == 2) {
            cells[kAlong * kLanes + 1] = im;
            cells[kAcross * kLanes + 1] = -re;
        }
    }

    HWY_INLINE void spread(float* cells, std::size_t count) const {
        std::fill_n(cells + kGainA * kLanes, count, gain_a);
        std::fill_n(cells + kGainBAlong * kLanes, count, gain_b.real());
        std::fill_n(cells + kGainBAcross * kLanes, count, gain_b.imag());
    }
};

/// A whole row's symbols, under the same gains.
template <std::size_t kAxes>
HWY_INLINE void turn_row(const Sample* HWY_RESTRICT y, const Turn& turn,
                         float* HWY_RESTRICT fields) {
    if constexpr (kAxes == 1) {
        const Vec re = splat(turn.by.real());
        const Vec im = splat(turn.by.imag());
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            const Complex z = load_complex(y + lane);
            store(hn::Sub(hn::Mul(z.re, re), hn::Mul(z.im, im)), fields + lane, kAlong);
            store(hn::Add(hn::Mul(z.re, im), hn::Mul(z.im, re)), fields + lane, kAcross);
        }
    } else {
        for (std::size_t i = 0; i < kLanes / 2; ++i) turn.apply<2>(y[i], fields + 2 * i);
    }
    turn.spread(fields, kLanes);
}

template <std::size_t kAxes>
void stage(Tables& t, const Observation& observation, std::span<const std::uint32_t> symbol_at) {
    constexpr std::size_t kPlaces = kLanes / kAxes;
    const auto samples = observation.samples;
    const std::size_t places = symbol_at.empty() ? samples.size() : symbol_at.size();
    const bool fading = observation.gains[0].size() > 1 || observation.gains[1].size() > 1;
    const Turn steady(observation, 0);
    t.crossed = steady.gain_b.imag() != 0;
    for (std::size_t row = 0; row < t.rows; ++row) {
        float* fields = t.turned.row(row * kFields);
        const std::size_t first = row * kPlaces;
        const bool whole = !fading && first + kPlaces <= places;
        if (whole && symbol_at.empty()) {
            turn_row<kAxes>(&samples[first], steady, fields);
        } else if (whole && std::ranges::max(symbol_at.subspan(first, kPlaces)) < samples.size()) {
            Sample y[kPlaces];
            for (std::size_t i = 0; i < kPlaces; ++i) y[i] = samples[symbol_at[first + i]];
            turn_row<kAxes>(y, steady, fields);
        } else {
            for (std::size_t place = first; place < first + kPlaces; ++place, fields += kAxes) {
                const std::size_t symbol =
                    symbol_at.empty() || place >= places ? place : symbol_at[place];
                const bool padding = place >= places || symbol >= samples.size();
                const Turn turn = padding ? Turn() : fading ? Turn(observation, symbol) : steady;
                turn.apply<kAxes>(padding ? 0 : samples[symbol], fields);
                turn.spread(fields, kAxes);
                t.crossed = t.crossed || turn.gain_b.imag() != 0;
            }
        }
    }
    // With aligned gains the other axis says nothing, and at a high SNR would swamp the sums.
    for (std::size_t row = 0; !t.crossed && row < t.rows; ++row) {
        std::fill_n(t.turned.row(row * kFields + kAcross), kLanes, 0.0F);
    }
}

}  // namespace

void axis_kernel(Tables& tables, const Observation& observation,
                 std::span<const std::uint32_t> symbol_at) {
    (tables.qam->axes() == 1 ? stage<1> : stage<2>)(tables, observation, symbol_at);
    weigh_by_size<Sizes{2, 1, 1}, Sizes{2, 2, 1}, Sizes{2, 2, 2}, Sizes{4, 1, 1}, Sizes{4, 4, 1},
                  Sizes{}>(tables);
}

void likeliest_kernel(const Tables& tables, std::span<Digit> digits) {
    constexpr hn::RebindToSigned<Floats> kInts;
    constexpr hn::Rebind<Digit, Floats> kDigits;
    const std::size_t size = tables.classes->size();
    for (std::size_t first = 0; first < digits.size(); first += kWidth) {
        const float* likelihood = tables.likelihood.row(first / kLanes * size) + first % kLanes;
        Vec best = load(likelihood);
        Vec choice = hn::Zero(kFloats);
        for (std::size_t c = 1; c < size; ++c) {
            const Vec own = load(likelihood, c);
            choice = hn::IfThenElse(hn::Gt(own, best), splat(static_cast<float>(c)), choice);
            best = hn::Max(best, own);
        }
        Digit last[kWidth];
        Digit* out = first + kWidth <= digits.size() ? &digits[first] : last;
        hn::StoreU(hn::DemoteTo(kDigits, hn::ConvertTo(kInts, choice)), kDigits, out);
        if (out == last) std::copy_n(last, digits.size() - first, &digits[first]);
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(axis_kernel);
HWY_EXPORT(likeliest_kernel);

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
    t.noise_power = std::max(observation.noise_power, 1e-30F);
    t.turned.resize(t.rows * kFields);
    t.likelihood.resize(t.rows * classes.size());
    HWY_DYNAMIC_DISPATCH(axis_kernel)(t, observation, symbol_at);
}

void AxisLikelihoods::likeliest(std::span<Digit> digits) const {
    HWY_DYNAMIC_DISPATCH(likeliest_kernel)(tables_, digits);
}

}  // namespace gr::pnc
#endif
