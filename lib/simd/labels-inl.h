// SPDX-License-Identifier: GPL-3.0-or-later
// Between the probabilities of a label's bits and those of whole labels. A label is a symbol's
// bits to the demapper and a branch's to the decoder.

// Highway compiles this once for each instruction set.
#if defined(PNC_LABELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_LABELS_INL_H
#undef PNC_LABELS_INL_H
#else
#define PNC_LABELS_INL_H
#endif

#include "simd/odds.h"
#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

/// The signed odds of a bit whose values weigh `zero` and `one`. If both underflowed it is unknown.
HWY_INLINE Vec odds_of(Vec zero, Vec one) {
    const Vec tiny = splat(0x1p-126F);
    const Vec ratio = hn::Div(hn::Add(hn::Min(zero, one), tiny), hn::Add(hn::Max(zero, one), tiny));
    return hn::CopySignToAbs(hn::Max(ratio, splat(odds::kSurest)), hn::Sub(zero, one));
}

/// The prior of a label of `kBits` independent bits, as a tree of halves.
template <std::size_t kBits>
struct Label {
    static constexpr std::size_t kHighBits = kBits / 2;
    static constexpr std::size_t kHighs = std::size_t{1} << kHighBits;
    static constexpr std::size_t kLows = std::size_t{1} << (kBits - kHighBits);
    static constexpr std::size_t kValues = kHighs * kLows;

    Label<kHighBits> high;
    Label<kBits - kHighBits> low;

    /// From a row of odds for each bit.
    HWY_INLINE explicit Label(const float* odds) : high(odds), low(odds + kHighBits * kLanes) {}

    HWY_INLINE Vec weight(std::size_t value) const {
        return hn::Mul(high.weight(value / kLows), low.weight(value % kLows));
    }

    /// Write a row of odds for each bit, given the evidence for each label and the other bits.
    HWY_INLINE void extrinsic(const Vec* evidence, float* odds) const {
        Vec for_high[kHighs];
        Vec for_low[kLows];
#pragma GCC unroll 16
        for (std::size_t h = 0; h < kHighs; ++h) {
#pragma GCC unroll 16
            for (std::size_t l = 0; l < kLows; ++l) {
                const Vec e = evidence[h * kLows + l];
                for_high[h] =
                    l == 0 ? hn::Mul(e, low.weight(l)) : hn::MulAdd(e, low.weight(l), for_high[h]);
                for_low[l] =
                    h == 0 ? hn::Mul(e, high.weight(h)) : hn::MulAdd(e, high.weight(h), for_low[l]);
            }
        }
        high.extrinsic(for_high, odds);
        low.extrinsic(for_low, odds + kHighBits * kLanes);
    }
};

template <>
struct Label<1> {
    static constexpr std::size_t kValues = 2;

    Vec weights[2];

    HWY_INLINE explicit Label(const float* odds) {
        const Vec signed_odds = load(odds);
        const auto one_is_likelier = hn::Lt(signed_odds, hn::Zero(kFloats));
        weights[0] = hn::IfThenElse(one_is_likelier, hn::Abs(signed_odds), splat(1));
        weights[1] = hn::IfThenElse(one_is_likelier, splat(1), signed_odds);
    }

    HWY_INLINE Vec weight(std::size_t value) const { return weights[value]; }

    HWY_INLINE static void extrinsic(const Vec* evidence, float* odds) {
        store(odds_of(evidence[0], evidence[1]), odds);
    }
};

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
