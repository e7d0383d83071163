// SPDX-License-Identifier: GPL-3.0-or-later

// Highway compiles this once for each instruction set.
#if defined(PNC_LABEL_SUMS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_LABEL_SUMS_INL_H
#undef PNC_LABEL_SUMS_INL_H
#else
#define PNC_LABEL_SUMS_INL_H
#endif

#include <numbers>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

/// The likelihood of each label of `bits` bits, summed over the ways in which it can come about.
class LabelSums {
public:
    explicit HWY_INLINE LabelSums(std::size_t bits) : bits_(bits) {
        for (std::size_t label = 0; label < 1U << bits; ++label) sums_[label] = splat(0x1p-120F);
    }

    HWY_INLINE void add(std::size_t label, Vec likelihood) {
        sums_[label] = hn::Add(sums_[label], likelihood);
    }

    HWY_INLINE Vec likeliest() const {
        Vec best = splat(0);
        Vec most = sums_[0];
        for (std::size_t label = 1; label < 1U << bits_; ++label) {
            best =
                hn::IfThenElse(hn::Gt(sums_[label], most), splat(static_cast<float>(label)), best);
            most = hn::Max(most, sums_[label]);
        }
        return best;
    }

    /// Bit 0 is the most significant.
    HWY_INLINE Vec llr(std::size_t bit) const {
        Vec of[2] = {splat(0), splat(0)};
        const std::size_t place = 1U << (bits_ - 1 - bit);
        for (std::size_t label = 0; label < 1U << bits_; label = (label + place + 1) & ~place) {
            of[0] = hn::Add(of[0], sums_[label]);
            of[1] = hn::Add(of[1], sums_[label + place]);
        }
        const Vec llr = hn::Mul(log2(hn::Div(of[0], of[1])), splat(std::numbers::ln2_v<float>));
        return hn::Min(hn::Max(llr, splat(-kMaxLlr)), splat(kMaxLlr));
    }

private:
    std::size_t bits_;
    Vec sums_[16];
};

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
