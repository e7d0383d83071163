// SPDX-License-Identifier: GPL-3.0-or-later
// The two rules of successive cancellation on ratios P(1)/P(0), where they are exact and need
// neither exp nor log. A ratio stays within 2^-60 and 2^60, so that the product of two is a float.

// Highway compiles this once for each instruction set.
#if defined(PNC_RATIOS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_RATIOS_INL_H
#undef PNC_RATIOS_INL_H
#else
#define PNC_RATIOS_INL_H
#endif

#include <numbers>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE::ratio {

inline constexpr float kSureZero = 0x1p-60F;
inline constexpr float kSureOne = 0x1p60F;

HWY_INLINE Vec from_llr(Vec llr) {
    const Vec known = hn::IfThenZeroElse(hn::IsNaN(llr), llr);
    const Vec exponent = hn::MulSub(known, splat(-std::numbers::log2e_v<float>), splat(60));
    return lifted_exp2<60>(hn::Min(hn::Max(exponent, splat(-120)), splat(0)));
}

/// Of the XOR of two bits.
template <class V>
HWY_INLINE V of_xor(V a, V b) {
    return hn::Div(hn::Add(a, b), hn::MulAdd(a, b, hn::Set(hn::DFromV<V>(), 1)));
}

template <class V>
HWY_INLINE V bounded(V x) {
    constexpr hn::DFromV<V> kTag;
    return hn::Min(hn::Max(x, hn::Set(kTag, kSureZero)), hn::Set(kTag, kSureOne));
}

/// Of the second of two bits that are known to be equal.
template <class V>
HWY_INLINE V of_second(V a, V b) {
    return bounded(hn::Mul(a, b));
}

/// Of the second of two bits that are known to `differ` or not.
template <class V, class Mask>
HWY_INLINE V of_second(V a, V b, Mask differ) {
    return bounded(hn::IfThenElse(differ, hn::Div(b, a), hn::Mul(a, b)));
}

}  // namespace gr::pnc::HWY_NAMESPACE::ratio
HWY_AFTER_NAMESPACE();

#endif
