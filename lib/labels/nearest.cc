// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/labels.h>

#include <algorithm>
#include <limits>

#include "require.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "labels/nearest.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

constexpr hn::RebindToSigned<Floats> kInts;
constexpr hn::Rebind<LabelIndex, Floats> kLabels;

/// One transmitter, under a gain that holds for the frame. Gives how many samples it has decided.
template <std::size_t kPoints>
std::size_t alone(Points points, const Observation& observation, std::span<LabelIndex> labels) {
    Complex heard[kPoints];
    for (std::size_t i = 0; i < kPoints; ++i)
        heard[i] = times(fetch(observation.gains[0], 0), points[i]);
    const Sample* samples = observation.samples.data();
    std::size_t first = 0;
    for (; first + kWidth <= labels.size(); first += kWidth) {
        const Complex y = load_complex(samples + first);
        Vec least = norm(minus(y, heard[0]));
        Vec best = hn::Zero(kFloats);
#pragma GCC unroll 8
        for (std::size_t i = 1; i < kPoints; ++i) {
            const Vec distance = norm(minus(y, heard[i]));
            best = hn::IfThenElse(hn::Lt(distance, least), splat(static_cast<float>(i)), best);
            least = hn::Min(least, distance);
        }
        hn::StoreU(hn::DemoteTo(kLabels, hn::ConvertTo(kInts, best)), kLabels, &labels[first]);
    }
    return first;
}

}  // namespace

void nearest_kernel(Pair<Points> points, const Observation& observation,
                    std::span<LabelIndex> pairs) {
    std::size_t first = 0;
    if (observation.transmitters() == 1 && observation.gains[0].size() == 1) {
        if (points[0].size() == 2) first = alone<2>(points[0], observation, pairs);
        if (points[0].size() == 4) first = alone<4>(points[0], observation, pairs);
    }
    for (; first < pairs.size(); first += kWidth) {
        const Complex y = fetch(observation.samples, first);
        const Complex gain_a = fetch(observation.gains[0], first);
        const Complex gain_b = fetch(observation.gains[1], first);
        Vec least = splat(std::numeric_limits<float>::max());
        Vec best = hn::Zero(kFloats);
        for (std::size_t b = 0; b < points[1].size(); ++b) {
            const Complex rest = minus(y, times(gain_b, points[1][b]));
            for (std::size_t a = 0; a < points[0].size(); ++a) {
                const Vec distance = norm(minus(rest, times(gain_a, points[0][a])));
                const auto pair = static_cast<int>(a * points[1].size() + b);
                best = hn::IfThenElse(hn::Lt(distance, least),
                                      hn::BitCast(kFloats, hn::Set(kInts, pair)), best);
                least = hn::Min(least, distance);
            }
        }
        const auto found = hn::DemoteTo(kLabels, hn::BitCast(kInts, best));
        if (first + kWidth <= pairs.size()) {
            hn::StoreU(found, kLabels, &pairs[first]);
        } else {
            LabelIndex last[kWidth];
            hn::StoreU(found, kLabels, last);
            std::copy_n(last, pairs.size() - first, &pairs[first]);
        }
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(nearest_kernel);

void nearest_pairs(Pair<Points> points, const Observation& observation,
                   std::span<LabelIndex> pairs) {
    static constexpr Sample kSilence[1] = {};
    check(observation, points[1].empty() ? 1 : 2);
    require(pairs.size() == observation.samples.size(), "each sample needs a place for its pair");
    if (points[1].empty()) points[1] = kSilence;
    require(points[0].size() * points[1].size() <= 65536, "there are too many pairs of points");
    HWY_DYNAMIC_DISPATCH(nearest_kernel)(points, observation, pairs);
}

}  // namespace gr::pnc
#endif
