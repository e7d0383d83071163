// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/lattice.h>

#include <numbers>

#include "require.h"
#include "simd/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lattice/level.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

/// On one axis: the likelihoods of the integers at an even and an odd distance from the nearest.
struct Parities {
    Vec even;
    Vec odd;
    /// The nearest integer's lowest bit, as a sign.
    Vec sign;
};

/// The integer k away weighs exp((k offset - k^2) / N0), which is up^k (up down)^(k (k - 1) / 2).
struct Neighbours {
    Vec up;
    Vec down;
    /// The nearest integer, in the lowest bits.
    Vec rounded;
};

HWY_INLINE Neighbours neighbours(Vec value, Vec slope) {
    const Vec rounder = splat(0x1.8p23F);
    const Vec rounded = hn::Add(value, rounder);
    const Vec twice = hn::Mul(hn::Sub(value, hn::Sub(rounded, rounder)), splat(2));
    const Vec offset = hn::Min(hn::Abs(twice), splat(1));
    return {lifted_exp2<0>(hn::Mul(hn::Sub(offset, splat(1)), slope)),
            lifted_exp2<0>(hn::Mul(hn::Sub(splat(-1), offset), slope)), rounded};
}

/// Nine integers, which leaves out 5e-5 at the most noise, and 1e-9 at half of it.
HWY_INLINE Parities parities(const Neighbours& near) {
    constexpr hn::RebindToUnsigned<Floats> kWords;
    const auto& [up, down, rounded] = near;
    const Vec both = hn::Mul(up, down);
    const Vec both3 = hn::Mul(hn::Mul(both, both), both);
    const Vec up2 = hn::Mul(up, up);
    const Vec down2 = hn::Mul(down, down);
    const Vec second = hn::MulAdd(hn::Add(up2, down2), both, splat(1));
    const Vec third = hn::MulAdd(up2, up, hn::Mul(down2, down));
    const Vec fourth = hn::MulAdd(up2, up2, hn::Mul(down2, down2));
    return {hn::MulAdd(fourth, hn::Mul(both3, both3), second),
            hn::MulAdd(third, both3, hn::Add(up, down)),
            hn::BitCast(kFloats, hn::ShiftLeft<31>(hn::BitCast(kWords, rounded)))};
}

HWY_INLINE Vec slope_of(Vec noise_power) {
    const Vec held = hn::Min(hn::Max(noise_power, splat(1e-9F)), splat(kMaxWrappedNoise));
    return hn::Div(splat(std::numbers::log2e_v<float>), held);
}

}  // namespace

// A Gaussian integer is a multiple of phi when its two parts are both even or both odd.
void wrapped_kernel(std::span<const Sample> samples, std::span<const float> noise_powers,
                    std::span<float> llrs) {
    Vec slope = slope_of(splat(noise_powers[0]));
    // In three passes, whose chains of operations are short enough to overlap.
    constexpr std::size_t kTogether = 16;
    for (std::size_t start = 0; start < samples.size(); start += kTogether * kWidth) {
        const std::size_t count = std::min(kTogether, (samples.size() - start - 1) / kWidth + 1);
        Neighbours near[kTogether][2];
        Vec odds[kTogether];
        Vec signs[kTogether];
        for (std::size_t i = 0, first = start; i < count; ++i, first += kWidth) {
            if (noise_powers.size() > 1) slope = slope_of(fetch(noise_powers, first));
            const Complex y = fetch(samples, first);
            near[i][0] = neighbours(y.re, slope);
            near[i][1] = neighbours(y.im, slope);
        }
        for (std::size_t i = 0; i < count; ++i) {
            const Parities re = parities(near[i][0]);
            const Parities im = parities(near[i][1]);
            const Vec same = hn::MulAdd(re.even, im.even, hn::Mul(re.odd, im.odd));
            odds[i] = hn::Div(same, hn::MulAdd(re.even, im.odd, hn::Mul(re.odd, im.even)));
            signs[i] = hn::Xor(re.sign, im.sign);
        }
        for (std::size_t i = 0; i < count; ++i) {
            const Vec llr = hn::Mul(log2(odds[i]), splat(std::numbers::ln2_v<float>));
            put(hn::Xor(llr, signs[i]), llrs, start + i * kWidth);
        }
    }
}

void peel_kernel(std::span<const Sample> samples, std::span<const std::uint8_t> sums,
                 std::span<Sample> peeled) {
    const auto* HWY_RESTRICT in = reinterpret_cast<const float*>(samples.data());
    auto* HWY_RESTRICT out = reinterpret_cast<float*>(peeled.data());
    for (std::size_t i = 0; i < sums.size(); ++i) {
        const float re = in[2 * i] - static_cast<float>(sums[i]);
        out[2 * i] = (in[2 * i + 1] + re) / 2;
        out[2 * i + 1] = (in[2 * i + 1] - re) / 2;
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(wrapped_kernel);
HWY_EXPORT(peel_kernel);

void wrapped_llrs(std::span<const Sample> samples, std::span<const float> noise_powers,
                  std::span<float> llrs) {
    require(llrs.size() == samples.size() &&
                (noise_powers.size() == 1 || noise_powers.size() == samples.size()),
            "each sample needs a place for its LLR, and a noise power unless all share one");
    if (samples.empty()) return;
    const FlushDenormals flush;
    HWY_DYNAMIC_DISPATCH(wrapped_kernel)(samples, noise_powers, llrs);
}

void peel_level(std::span<const Sample> samples, std::span<const std::uint8_t> sums,
                std::span<Sample> peeled) {
    require(sums.size() == samples.size() && peeled.size() == samples.size(),
            "each sample needs a sum, and a place for the result");
    HWY_DYNAMIC_DISPATCH(peel_kernel)(samples, sums, peeled);
}

}  // namespace gr::pnc
#endif
