// SPDX-License-Identifier: GPL-3.0-or-later
#include "bicm/pair_demapper.h"

#include <algorithm>
#include <limits>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bicm/pair_demapper.cc"
#include <hwy/foreach_target.h>

#include "simd/labels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

using Tables = PairDemapper::Tables;
using Mode = PairDemapper::Mode;

constexpr std::size_t kMaxPoints = std::size_t{1} << kMaxBitsPerSymbol;

HWY_INLINE Complex staged(const Rows& rows, std::size_t group, std::size_t lane) {
    return load_complex(reinterpret_cast<const Sample*>(rows.row(2 * group)) + lane);
}

/// One vector of symbols. Its likelihoods lie together, ordered by tile of B's points, A's point
/// and B's point in the tile. A tile has 2^kTileBits points, whose sums stay in registers.
template <std::size_t kTileBits>
struct Symbols {
    static constexpr std::size_t kTile = std::size_t{1} << kTileBits;

    /// Sun et al. 2017, eq. 11, over the likelihood of the nearest pair.
    static void observe(const Tables& tables, std::size_t group, std::size_t lane, Vec* table) {
        const Points points_a = tables.points[0];
        const Points points_b = tables.points[1];
        const Complex y = staged(tables.samples, group, lane);
        const Complex gain_a = staged(tables.gains[0], group, lane);
        const Complex gain_b = staged(tables.gains[1], group, lane);

        Vec* entry = table;
        Vec nearest = splat(std::numeric_limits<float>::max());
        for (std::size_t tile = 0; tile < points_b.size(); tile += kTile) {
            Complex rest[kTile];
#pragma GCC unroll 8
            for (std::size_t b = 0; b < kTile; ++b) {
                rest[b] = minus(y, times(gain_b, points_b[tile + b]));
            }
            for (const Sample point : points_a) {
                const Complex from_a = times(gain_a, point);
                Vec nearest_here;
#pragma GCC unroll 8
                for (std::size_t b = 0; b < kTile; ++b) {
                    const Vec distance = norm(minus(rest[b], from_a));
                    nearest_here = b == 0 ? distance : hn::Min(nearest_here, distance);
                    *entry++ = distance;
                }
                nearest = hn::Min(nearest, nearest_here);
            }
        }
        const Vec scale = splat(std::numbers::log2e_v<float> / tables.noise_power);
#pragma GCC unroll 4
        for (Vec* e = table; e != entry; ++e)
            *e = lifted_exp2<100>(hn::Mul(hn::Sub(nearest, *e), scale));
    }

    /// Sum the pairs' likelihoods by the XOR of their labels.
    static void fold(const Vec* table, std::size_t points, Vec* folded) {
        for (std::size_t c = 0; c < points; ++c) folded[c] = hn::Zero(kFloats);
        for (std::size_t c = 0; c < points; ++c) {
            for (std::size_t b = 0; b < points; ++b) {
                const Vec pair = table[(b / kTile * points + (b ^ c)) * kTile + b % kTile];
                folded[c] = hn::Add(folded[c], pair);
            }
        }
    }

    /// The evidence for each node's labels, given the other's prior: the table times a vector,
    /// and its transpose times another.
    static void weigh(const Vec* table, Pair<std::size_t> points, const Vec (&prior)[2][kMaxPoints],
                      Vec (&evidence)[2][kMaxPoints]) {
        for (std::size_t tile = 0; tile < points[1]; tile += kTile) {
            Vec prior_b[kTile];
            Vec for_b[kTile];
#pragma GCC unroll 8
            for (std::size_t b = 0; b < kTile; ++b) {
                prior_b[b] = prior[1][tile + b];
                for_b[b] = hn::Zero(kFloats);
            }
            for (std::size_t a = 0; a < points[0]; ++a) {
                const Vec prior_a = prior[0][a];
                Vec for_a = tile == 0 ? hn::Zero(kFloats) : evidence[0][a];
#pragma GCC unroll 8
                for (std::size_t b = 0; b < kTile; ++b) {
                    const Vec likelihood = *table++;
                    for_a = hn::MulAdd(likelihood, prior_b[b], for_a);
                    for_b[b] = hn::MulAdd(likelihood, prior_a, for_b[b]);
                }
                evidence[0][a] = for_a;
            }
#pragma GCC unroll 8
            for (std::size_t b = 0; b < kTile; ++b) evidence[1][tile + b] = for_b[b];
        }
    }
};

template <std::size_t kBits>
struct LabelPriors {
    static void run(const float* odds, Vec* weights) {
        const Label<kBits> label(odds);
#pragma GCC unroll 16
        for (std::size_t i = 0; i < Label<kBits>::kValues; ++i) weights[i] = label.weight(i);
    }
};

template <std::size_t kBits>
struct BitExtrinsics {
    static void run(const float* odds, const Vec* evidence, float* extrinsic) {
        Label<kBits>(odds).extrinsic(evidence, extrinsic);
    }
};

/// Sun et al. 2017, eq. 17, for a whole frame.
template <std::size_t kTileBits>
struct Pass {
    using Kernel = Symbols<kTileBits>;

    static void run(Tables& tables, std::size_t pass) {
        const std::size_t entries =
            tables.points[0].size() * (tables.mode == Mode::kPair ? tables.points[1].size() : 1);
        for (std::size_t i = 0; i < tables.groups; ++i) {
            // To and fro, so that a pass starts on the likelihoods that are still in the cache.
            const std::size_t group = pass % 2 == 0 ? i : tables.groups - 1 - i;
            for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                auto* table =
                    reinterpret_cast<Vec*>(tables.likelihood.row(group * entries) + lane * entries);
                if (pass == 0) observe(tables, group, lane, table);
                demap(tables, group, lane, table);
            }
        }
    }

    static void observe(Tables& tables, std::size_t group, std::size_t lane, Vec* table) {
        if (tables.mode != Mode::kXor) return Kernel::observe(tables, group, lane, table);
        auto* pairs = reinterpret_cast<Vec*>(tables.pairs.row(0));
        Kernel::observe(tables, group, lane, pairs);
        Kernel::fold(pairs, tables.points[0].size(), table);
    }

    static void demap(Tables& tables, std::size_t group, std::size_t lane, const Vec* table) {
        const bool both = tables.mode == Mode::kPair;
        Vec prior[2][kMaxPoints];
        Vec evidence[2][kMaxPoints];
        if (both) {
            for (std::size_t node = 0; node < 2; ++node) {
                const float* odds = tables.prior[node].row(group * tables.bits[node]) + lane;
                run_sized<LabelPriors, 1, kMaxBitsPerSymbol>(tables.bits[node], odds, prior[node]);
            }
            Kernel::weigh(table, {tables.points[0].size(), tables.points[1].size()}, prior,
                          evidence);
        }
        for (std::size_t node = 0; node < (both ? 2 : 1); ++node) {
            const std::size_t row = group * tables.bits[node];
            run_sized<BitExtrinsics, 1, kMaxBitsPerSymbol>(
                tables.bits[node], tables.prior[node].row(row) + lane,
                both ? evidence[node] : table, tables.extrinsic[node].row(1 + row) + lane);
        }
    }
};

}  // namespace

void demap_kernel(Tables& tables, std::size_t pass) {
    constexpr std::size_t kMostTileBits = kWidth == 16 || HWY_ARCH_ARM_A64 ? 3 : 2;  // by registers
    run_sized<Pass, 0, kMostTileBits>(std::min(tables.bits[1], kMostTileBits), tables, pass);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {
namespace {

/// The first `count` values, or as many copies of a single one, then zeros up to `groups` groups.
void stage(std::span<const Sample> values, std::size_t count, std::size_t groups, Rows& rows) {
    rows.resize(2 * groups);
    auto* out = reinterpret_cast<Sample*>(rows.row(0));
    if (values.size() == 1) {
        std::fill_n(out, count, values[0]);
    } else {
        std::copy_n(values.begin(), count, out);
    }
    std::fill(out + count, out + groups * kLanes, Sample{});
}

}  // namespace

HWY_EXPORT(demap_kernel);

void PairDemapper::prepare(Mode mode, Pair<Points> points, const Observation& observation,
                           Pair<std::size_t> symbols) {
    static constexpr Sample kSilence[1] = {};
    const bool alone = mode == Mode::kOne;
    check(observation, alone ? 1 : 2);
    Tables& t = tables_;
    passes_ = 0;
    t.mode = mode;
    t.points = {points[0], alone ? kSilence : points[1]};
    t.bits = {bits_per_symbol(points[0]), alone ? 0 : bits_per_symbol(points[1])};
    t.groups = rows_for(observation.samples.size());
    t.noise_power = std::max(observation.noise_power, 1e-30F);

    const std::size_t pairs = t.points[0].size() * t.points[1].size();
    t.pairs.resize(pairs);
    t.likelihood.resize(t.groups * (mode == Mode::kXor ? t.points[0].size() : pairs));
    stage(observation.samples, observation.samples.size(), t.groups, t.samples);
    for (std::size_t node = 0; node < 2; ++node) {
        stage(observation.gains[node], t.bits[node] == 0 ? 0 : symbols[node], t.groups,
              t.gains[node]);
        const std::size_t rows = t.groups * t.bits[node];
        t.prior[node].resize(rows);
        t.extrinsic[node].resize(1 + rows);
        std::fill_n(t.prior[node].row(0), rows * kLanes, odds::kUnknown);
        std::fill_n(t.extrinsic[node].row(0), kLanes, odds::kKnownZero);
        t.extrinsic[node].row(1)[kUnknownCell] = odds::kUnknown;
    }
}

void PairDemapper::demap() { HWY_DYNAMIC_DISPATCH(demap_kernel)(tables_, passes_++); }

}  // namespace gr::pnc
#endif
