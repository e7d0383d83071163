// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/pam.h>

#include <bit>
#include <limits>

#include "require.h"
#include "simd/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pam/xor_labels.cc"
#include <hwy/foreach_target.h>

#include "pam/label_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

/// Scores are log-likelihoods to base 2: 2 Re(x^H pull) - x^H J x, where pull = J estimates.
template <std::size_t kBits>
class XorLabels {
    static constexpr std::size_t kLevels = 1 << kBits;

public:
    static void run(std::span<const float> levels, const PairEstimates& pairs,
                    std::span<std::uint16_t> labels, std::span<float> llrs) {
        const XorLabels rule(levels, pairs);
        const std::size_t count = labels.size();
        for (std::size_t first = 0; 2 * first < count; first += kWidth) {
            const Complex a = fetch(pairs.a, first);
            const Complex b = fetch(pairs.b, first);
            const Complex pull_a = minus(times(a, rule.aa_), times(b, -rule.ab_));
            const Complex pull_b = minus(times(b, rule.bb_), times(a, -std::conj(rule.ab_)));
            LabelSums re(kBits);
            LabelSums im(kBits);
            if (pairs.ab.imag() == 0) {
                rule.one_axis(pull_a.re, pull_b.re, re);
                rule.one_axis(pull_a.im, pull_b.im, im);
            } else {
                rule.both_axes(pull_a, pull_b, re, im);
            }
            write(re.likeliest(), im.likeliest(), labels.subspan(2 * first));
            for (std::size_t bit = 0; bit * count < llrs.size(); ++bit) {
                write(re.llr(bit), im.llr(bit),
                      llrs.subspan(bit * count, count).subspan(2 * first));
            }
        }
    }

private:
    XorLabels(std::span<const float> levels, const PairEstimates& pairs)
        : levels_(levels),
          aa_(pairs.aa * std::numbers::log2e_v<float>),
          bb_(pairs.bb * std::numbers::log2e_v<float>),
          ab_(pairs.ab * std::numbers::log2e_v<float>) {}

    template <class T>
    static HWY_INLINE void write(Vec re, Vec im, std::span<T> to) {
        float both[2 * kWidth];
        hn::StoreInterleaved2(re, im, kFloats, both);
        if (to.size() >= 2 * kWidth) {
            std::copy_n(both, 2 * kWidth, to.data());
        } else {
            std::copy_n(both, to.size(), to.data());
        }
    }

    HWY_INLINE Vec score(std::size_t label, Vec pull, float precision) const {
        const float level = levels_[label];
        return hn::MulSub(pull, splat(2 * level), splat(precision * level * level));
    }

    /// The score of each of b's levels on one axis, once a has taken its part of the pull.
    HWY_INLINE Vec best_of_b(Vec pull, float taken, Vec (&scores)[kLevels]) const {
        const Vec rest = hn::Sub(pull, splat(taken));
        Vec best = scores[0] = score(0, rest, bb_);
        for (std::size_t b = 1; b < kLevels; ++b)
            best = hn::Max(best, scores[b] = score(b, rest, bb_));
        return best;
    }

    HWY_INLINE void one_axis(Vec pull_a, Vec pull_b, LabelSums& sums) const {
        Vec scores[kLevels][kLevels];
        Vec best = splat(std::numeric_limits<float>::lowest());
        for (std::size_t a = 0; a < kLevels; ++a) {
            const Vec of_b = best_of_b(pull_b, ab_.real() * levels_[a], scores[a]);
            best = hn::Max(best, hn::Add(score(a, pull_a, aa_), of_b));
        }
        for (std::size_t a = 0; a < kLevels; ++a) {
            for (std::size_t b = 0; b < kLevels; ++b) {
                const Vec total = hn::Add(score(a, pull_a, aa_), scores[a][b]);
                sums.add(a ^ b, lifted_exp2<0>(hn::Sub(total, best)));
            }
        }
    }

    /// Given a, the axes of b are independent.
    HWY_INLINE void both_axes(Complex pull_a, Complex pull_b, LabelSums& re, LabelSums& im) const {
        Vec of_re[kLevels];
        Vec of_im[kLevels];
        Complex top;
        const auto best_with = [&](std::size_t a) HWY_ATTR {
            const float x = levels_[a / kLevels];
            const float y = levels_[a % kLevels];
            top = {best_of_b(pull_b.re, ab_.real() * x + ab_.imag() * y, of_re),
                   best_of_b(pull_b.im, ab_.real() * y - ab_.imag() * x, of_im)};
            const Vec own =
                hn::Add(score(a / kLevels, pull_a.re, aa_), score(a % kLevels, pull_a.im, aa_));
            return hn::Add(own, hn::Add(top.re, top.im));
        };
        Vec bests[kLevels * kLevels];
        Vec best = bests[0] = best_with(0);
        for (std::size_t a = 1; a < kLevels * kLevels; ++a)
            best = hn::Max(best, bests[a] = best_with(a));
        for (std::size_t a = 0; a < kLevels * kLevels; ++a) {
            const Vec behind = hn::Sub(bests[a], best);
            if (hn::AllTrue(kFloats, hn::Lt(behind, splat(-60)))) continue;  // beyond kMaxLlr
            best_with(a);
            Complex total = {splat(0), splat(0)};
            for (std::size_t b = 0; b < kLevels; ++b) {
                of_re[b] = lifted_exp2<0>(hn::Sub(of_re[b], top.re));
                of_im[b] = lifted_exp2<0>(hn::Sub(of_im[b], top.im));
                total = {hn::Add(total.re, of_re[b]), hn::Add(total.im, of_im[b])};
            }
            const Vec weight = lifted_exp2<0>(behind);
            total = {hn::Mul(total.re, weight), hn::Mul(total.im, weight)};
            for (std::size_t b = 0; b < kLevels; ++b) {
                re.add(a / kLevels ^ b, hn::Mul(of_re[b], total.im));
                im.add(a % kLevels ^ b, hn::Mul(of_im[b], total.re));
            }
        }
    }

    std::span<const float> levels_;
    float aa_;
    float bb_;
    Sample ab_;
};

void xor_labels_kernel(std::span<const float> levels, const PairEstimates& pairs,
                       std::span<std::uint16_t> labels, std::span<float> llrs) {
    run_sized<XorLabels, 1, 4>(std::countr_zero(levels.size()), levels, pairs, labels, llrs);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(xor_labels_kernel);

void xor_labels(std::span<const float> levels, const PairEstimates& pairs,
                std::span<std::uint16_t> labels, std::span<float> llrs) {
    const std::size_t bits = std::countr_zero(levels.size());
    require(std::has_single_bit(levels.size()) && bits >= 1 && bits <= 4,
            "there must be 2, 4, 8 or 16 levels");
    require(2 * pairs.a.size() == labels.size() && pairs.b.size() == pairs.a.size() &&
                (llrs.empty() || llrs.size() == bits * labels.size()),
            "each pair needs two estimates, and places for its results");
    const FlushDenormals flush;
    HWY_DYNAMIC_DISPATCH(xor_labels_kernel)(levels, pairs, labels, llrs);
}

}  // namespace gr::pnc
#endif
