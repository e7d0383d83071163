// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/pam.h>

#include <algorithm>

#include "require.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "pam/soft_labels.cc"
#include <hwy/foreach_target.h>

#include "pam/label_sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

void soft_labels_kernel(std::span<const Level> levels, std::span<const float> values,
                        std::span<const float> noise_powers, std::span<float> llrs) {
    const std::size_t count = values.size();
    const std::size_t bits = llrs.size() / count;
    for (std::size_t first = 0; first < count; first += kWidth) {
        const Vec y = fetch(values, first);
        const Vec noise =
            noise_powers.size() > 1 ? fetch(noise_powers, first) : splat(noise_powers[0]);
        const Vec slope =
            hn::Div(splat(std::numbers::log2e_v<float>), hn::Max(noise, splat(1e-9F)));
        const auto distance = [&](const Level& level) HWY_ATTR {
            const Vec error = hn::Sub(y, splat(level.value));
            return hn::Mul(error, error);
        };
        Vec least = distance(levels[0]);
        for (const Level& level : levels) least = hn::Min(least, distance(level));
        LabelSums sums(bits);
        for (const Level& level : levels) {
            sums.add(level.label, lifted_exp2<0>(hn::Mul(hn::Sub(least, distance(level)), slope)));
        }
        for (std::size_t bit = 0; bit < bits; ++bit) {
            put(sums.llr(bit), llrs.subspan(bit * count, count), first);
        }
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(soft_labels_kernel);

void soft_labels(std::span<const Level> levels, std::span<const float> values,
                 std::span<const float> noise_powers, std::span<float> llrs) {
    if (values.empty()) return;
    const std::size_t bits = llrs.size() / values.size();
    require(bits <= 4 && llrs.size() == bits * values.size(), "a label has up to 4 bits");
    require(!levels.empty() && std::ranges::max(levels, {}, &Level::label).label >> bits == 0,
            "there must be levels, with labels of no more bits than there are LLRs");
    require(noise_powers.size() == 1 || noise_powers.size() == values.size(),
            "each value needs a noise power, unless all share one");
    HWY_DYNAMIC_DISPATCH(soft_labels_kernel)(levels, values, noise_powers, llrs);
}

}  // namespace gr::pnc
#endif
