// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of 16-bit metrics, and the ways between them and floats.

// Highway compiles this once for each instruction set.
#if defined(PNC_METRICS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_METRICS_INL_H
#undef PNC_METRICS_INL_H
#else
#define PNC_METRICS_INL_H
#endif

#include <numbers>

#include "coding/max_log.h"
#include "simd/odds.h"
#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

inline constexpr hn::CappedTag<Metric, kLanes> kMetrics;
using Metrics = hn::Vec<decltype(kMetrics)>;
inline constexpr std::size_t kMetricWidth = hn::MaxLanes(kMetrics);
/// As many as a vector has floats.
inline constexpr hn::Rebind<Metric, Floats> kFewMetrics;

HWY_INLINE Metrics load(const Metric* from, std::size_t row = 0) {
    return hn::Load(kMetrics, from + row * kLanes);
}
HWY_INLINE void store(Metrics value, Metric* to, std::size_t row = 0) {
    hn::Store(value, kMetrics, to + row * kLanes);
}

/// Fill `metrics` with the nearest to `value(i)` times `scale`, up to whole vectors and at most
/// `limit` in size. A NaN says nothing.
template <class Value>
HWY_INLINE void round_all(std::size_t count, float scale, Metric limit, Metric* metrics,
                          Value value) {
    constexpr float kRounder = 0x1.8p23F;  // leaves the nearest integer in the lowest 16 bits
    const auto most = static_cast<float>(limit);
    const auto rounded = [&](std::size_t i) HWY_ATTR {
        const Vec x = value(i);
        const Vec whole =
            hn::MulAdd(hn::IfThenZeroElse(hn::IsNaN(x), x), splat(scale), splat(kRounder));
        return hn::Min(hn::Max(whole, splat(kRounder - most)), splat(kRounder + most));
    };
#if HWY_TARGET == HWY_SCALAR
    for (std::size_t i = 0; i < count; ++i)
        metrics[i] = static_cast<Metric>(hn::GetLane(rounded(i)) - kRounder);
#else
    constexpr hn::Repartition<Metric, Floats> kHalves;
    for (std::size_t i = 0; i < count; i += 2 * kWidth) {
        const auto first = hn::BitCast(kHalves, rounded(i));
        const auto second = hn::BitCast(kHalves, rounded(i + kWidth));
        hn::StoreU(hn::ConcatEven(kHalves, second, first), kHalves, metrics + i);
    }
#endif
}

inline void metrics_from_llrs(std::span<const float> llrs, float scale, Metric limit,
                              Metric* metrics) {
    const std::size_t whole = llrs.size() / (2 * kWidth) * (2 * kWidth);
    const float* from = llrs.data();
    round_all(whole, scale, limit, metrics,
              [from](std::size_t i) HWY_ATTR { return hn::LoadU(kFloats, from + i); });
    round_all(llrs.size() - whole, scale, limit, metrics + whole,
              [&](std::size_t i) HWY_ATTR { return fetch(llrs, whole + i); });
}

inline void metrics_from_odds(const float* odds, std::size_t count, float scale, Metric limit,
                              Metric* metrics) {
    round_all(count, scale * std::numbers::ln2_v<float>, limit, metrics,
              [=](std::size_t i) HWY_ATTR {
                  const Vec signed_odds = load(odds + std::min(i, count - kWidth));
                  return hn::CopySign(log2(hn::Max(hn::Abs(signed_odds), splat(odds::kSurest))),
                                      signed_odds);
              });
}

inline void signs_of(const Metric* __restrict metrics, std::size_t count, Bit* __restrict bits) {
    for (std::size_t i = 0; i < count; ++i) bits[i] = static_cast<std::uint16_t>(metrics[i]) >> 15;
}

inline void odds_from_metrics(const Metric* metrics, std::size_t count, float scale, float* odds) {
    constexpr hn::RebindToSigned<Floats> kInts;
    for (std::size_t i = 0; i < count; i += kWidth) {
        const Vec llr =
            hn::ConvertTo(kFloats, hn::PromoteTo(kInts, hn::LoadU(kFewMetrics, metrics + i)));
        const Vec size =
            lifted_exp2<0>(hn::Mul(hn::Abs(llr), splat(-std::numbers::log2e_v<float> / scale)));
        store(hn::CopySignToAbs(hn::Max(size, splat(odds::kSurest)), llr), odds + i);
    }
}

inline constexpr std::size_t kSquare = 8;

/// Transpose a square of metrics, whose rows are so many cells apart.
HWY_INLINE void transpose(const Metric* from, std::size_t from_apart, Metric* to,
                          std::size_t to_apart) {
#if HWY_TARGET == HWY_SCALAR
    for (std::size_t i = 0; i < kSquare * kSquare; ++i) {
        to[i / kSquare * to_apart + i % kSquare] = from[i % kSquare * from_apart + i / kSquare];
    }
#else
    constexpr hn::FixedTag<Metric, kSquare> kRow;
    using Row = hn::Vec<decltype(kRow)>;
    Row rows[kSquare];
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kSquare; ++i) rows[i] = hn::LoadU(kRow, from + i * from_apart);
#pragma GCC unroll 3
    for (std::size_t pass = 1; pass < kSquare; pass *= 2) {
        Row zipped[kSquare];
#pragma GCC unroll 4
        for (std::size_t i = 0; i < kSquare / 2; ++i) {
            zipped[2 * i] = hn::InterleaveLower(kRow, rows[i], rows[i + kSquare / 2]);
            zipped[2 * i + 1] = hn::InterleaveUpper(kRow, rows[i], rows[i + kSquare / 2]);
        }
#pragma GCC unroll 8
        for (std::size_t i = 0; i < kSquare; ++i) rows[i] = zipped[i];
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kSquare; ++i) hn::StoreU(rows[i], kRow, to + i * to_apart);
#endif
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
