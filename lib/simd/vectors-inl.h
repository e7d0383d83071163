// SPDX-License-Identifier: GPL-3.0-or-later
// What all the vector kernels use.

// Highway compiles this once for each instruction set.
#if defined(PNC_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_VECTORS_INL_H
#undef PNC_VECTORS_INL_H
#else
#define PNC_VECTORS_INL_H
#endif

#include <gnuradio/pnc/types.h>

#include <hwy/highway.h>

#include <algorithm>
#include <span>

#include "simd/rows.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kLanes>;
using Vec = hn::Vec<Floats>;
inline constexpr Floats kFloats;
/// A row is kLanes / kWidth vectors.
inline constexpr std::size_t kWidth = hn::MaxLanes(kFloats);

HWY_INLINE Vec splat(float value) { return hn::Set(kFloats, value); }
HWY_INLINE Vec load(const float* from, std::size_t row = 0) {
    return hn::Load(kFloats, from + row * kLanes);
}
HWY_INLINE void store(Vec value, float* to, std::size_t row = 0) {
    hn::Store(value, kFloats, to + row * kLanes);
}

/// The values from `first` on, with zeros past the end.
HWY_INLINE Vec fetch(std::span<const float> values, std::size_t first) {
    if (first + kWidth <= values.size()) return hn::LoadU(kFloats, &values[first]);
    if (first >= values.size()) return hn::Zero(kFloats);
    HWY_ALIGN float padded[kWidth] = {};
    std::ranges::copy(values.subspan(first), padded);
    return load(padded);
}

/// Write from `first` on, as far as there is room.
HWY_INLINE void put(Vec value, std::span<float> values, std::size_t first) {
    if (first + kWidth <= values.size()) return hn::StoreU(value, kFloats, &values[first]);
    HWY_ALIGN float all[kWidth];
    store(value, all);
    std::copy_n(all, values.size() - first, &values[first]);
}

HWY_INLINE void transpose([[maybe_unused]] Vec (&block)[kWidth]) {
#if HWY_TARGET == HWY_AVX2  // with half the shuffles, since few of them cross the vector's middle
    constexpr hn::Repartition<double, Floats> kPairs;
    const auto pairs = [&](Vec v) HWY_ATTR { return hn::BitCast(kPairs, v); };
    Vec fours[kWidth];
#pragma GCC unroll 2
    for (std::size_t i = 0; i < kWidth; i += 4) {
        const Vec* x = block + i;
        const Vec twos[] = {
            hn::InterleaveLower(kFloats, x[0], x[1]), hn::InterleaveLower(kFloats, x[2], x[3]),
            hn::InterleaveUpper(kFloats, x[0], x[1]), hn::InterleaveUpper(kFloats, x[2], x[3])};
#pragma GCC unroll 2
        for (std::size_t j = 0; j < 4; j += 2) {
            fours[i + j] = hn::BitCast(
                kFloats, hn::InterleaveLower(kPairs, pairs(twos[j]), pairs(twos[j + 1])));
            fours[i + j + 1] = hn::BitCast(
                kFloats, hn::InterleaveUpper(kPairs, pairs(twos[j]), pairs(twos[j + 1])));
        }
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) {
        block[i] = hn::ConcatLowerLower(kFloats, fours[4 + i], fours[i]);
        block[4 + i] = hn::ConcatUpperUpper(kFloats, fours[4 + i], fours[i]);
    }
#elif HWY_TARGET != HWY_SCALAR
#pragma GCC unroll 4
    for (std::size_t pass = 1; pass < kWidth; pass *= 2) {
        Vec dealt[kWidth];
#pragma GCC unroll 8
        for (std::size_t i = 0; i < kWidth / 2; ++i) {
            dealt[i] = hn::ConcatEven(kFloats, block[2 * i + 1], block[2 * i]);
            dealt[kWidth / 2 + i] = hn::ConcatOdd(kFloats, block[2 * i + 1], block[2 * i]);
        }
#pragma GCC unroll 16
        for (std::size_t i = 0; i < kWidth; ++i) block[i] = dealt[i];
    }
#endif
}

struct Complex {
    Vec re;
    Vec im;
};

HWY_INLINE Complex load_complex(const Sample* from) {
    Complex z;
    hn::LoadInterleaved2(kFloats, reinterpret_cast<const float*>(from), z.re, z.im);
    return z;
}

/// The values from `first` on, with zeros past the end; or a lone value in every lane.
HWY_INLINE Complex fetch(std::span<const Sample> values, std::size_t first) {
    if (values.size() <= 1) {
        const Sample value = values.empty() ? 0 : values[0];
        return {splat(value.real()), splat(value.imag())};
    }
    if (first + kWidth <= values.size()) return load_complex(&values[first]);
    Sample padded[kWidth] = {};
    std::ranges::copy(values.subspan(first), padded);
    return load_complex(padded);
}

HWY_INLINE Complex minus(Complex x, Complex y) {
    return {hn::Sub(x.re, y.re), hn::Sub(x.im, y.im)};
}

HWY_INLINE Vec norm(Complex z) { return hn::MulAdd(z.re, z.re, hn::Mul(z.im, z.im)); }

HWY_INLINE Complex times_conjugate(Complex x, Complex y) {
    return {hn::MulAdd(x.re, y.re, hn::Mul(x.im, y.im)),
            hn::NegMulAdd(x.re, y.im, hn::Mul(x.im, y.re))};
}

HWY_INLINE Complex times(Complex z, Sample point) {
    const Vec re = splat(point.real());
    const Vec im = splat(point.imag());
    return {hn::NegMulAdd(z.im, im, hn::Mul(z.re, re)), hn::MulAdd(z.im, re, hn::Mul(z.re, im))};
}

/// 2^(x + kLift) for x <= 0, within 3e-6. A lift puts more of a float's range to use.
template <int kLift>
HWY_INLINE Vec lifted_exp2(Vec x) {
    constexpr hn::RebindToUnsigned<Floats> kWords;
    const Vec rounder = splat(0x1.8p23F + kLift);  // leaves round(x) + kLift in the lowest bits
    x = hn::Max(x, splat(-125 - kLift));           // also replaces a NaN
    const Vec rounded = hn::Add(x, rounder);
    const Vec fraction = hn::Sub(x, hn::Sub(rounded, rounder));
    Vec power = splat(0.00957010188F);  // the minimax quartic for 2^f on [-1/2, 1/2]
    power = hn::MulAdd(power, fraction, splat(0.0559178618F));
    power = hn::MulAdd(power, fraction, splat(0.240247448F));
    power = hn::MulAdd(power, fraction, splat(0.693121815F));
    power = hn::MulAdd(power, fraction, splat(0.999999261F));
    const auto exponent = hn::ShiftLeft<23>(hn::BitCast(kWords, rounded));
    return hn::BitCast(kFloats, hn::Add(hn::BitCast(kWords, power), exponent));
}

/// The logarithm of a positive normal float to base 2, within 1e-6 and rounding.
template <class V>
HWY_INLINE V log2(V x) {
    constexpr hn::DFromV<V> kTag;
    constexpr hn::RebindToSigned<decltype(kTag)> kInts;
    const auto word = hn::BitCast(kInts, x);
    const auto exponent = hn::ShiftRight<23>(hn::Sub(word, hn::Set(kInts, 0x3F3504F3)));  // 2^-0.5
    const V mantissa = hn::BitCast(kTag, hn::Sub(word, hn::ShiftLeft<23>(exponent)));
    const V rest = hn::Sub(mantissa, hn::Set(kTag, 1));
    V sum = hn::Set(kTag, 0.165175347F);  // a Chebyshev fit of log2(1 + r) / r
    for (const float term :
         {-0.270926707F, 0.298260398F, -0.359203948F, 0.480402376F, -0.721368393F, 1.44270101F}) {
        sum = hn::MulAdd(sum, rest, hn::Set(kTag, term));
    }
    return hn::MulAdd(sum, rest, hn::ConvertTo(kTag, exponent));
}

/// Call `Kernel<size>::run(args...)`, for a size from `kFirst` to `kLast` known only at run time.
template <template <std::size_t> class Kernel, std::size_t kFirst, std::size_t kLast, class... Args>
HWY_INLINE void run_sized(std::size_t size, Args&&... args) {
    if constexpr (kFirst < kLast) {
        if (size != kFirst) return run_sized<Kernel, kFirst + 1, kLast>(size, args...);
    }
    Kernel<kFirst>::run(args...);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
