// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/segments.h"

#include <numbers>

#include "simd/odds.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/segments.cc"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

void from_llrs_kernel(std::span<const float> llrs, std::size_t rows, float* line, float* odds) {
    const std::size_t lead = rows * kLanes - llrs.size();
    std::fill_n(line, lead, odds::kKnownZero);
    for (std::size_t i = 0; i < llrs.size(); i += kWidth) {
        const Vec given = fetch(llrs, i);
        const Vec llr = hn::IfThenZeroElse(hn::IsNaN(given), given);
        const Vec size =
            lifted_exp2<0>(hn::Mul(hn::Abs(llr), splat(-std::numbers::log2e_v<float>)));
        hn::StoreU(hn::CopySignToAbs(hn::Max(size, splat(odds::kSurest)), llr), kFloats,
                   line + lead + i);
    }
    for (std::size_t row = 0; row < rows; row += kWidth) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Vec block[kWidth];
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kWidth; ++i) {
                block[i] = hn::LoadU(kFloats, line + (lane + i) * rows + row);
            }
            transpose(block);
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kWidth; ++i) {
                if (row + i < rows) store(block[i], odds + lane, row + i);
            }
        }
    }
}

void to_llrs_kernel(const float* odds, std::size_t rows, std::size_t skipped, float* line,
                    std::span<float> llrs) {
    // Last rows first: what they spill into the next segment is then written over.
    for (std::size_t end = (rows + kWidth - 1) / kWidth * kWidth; end > 0; end -= kWidth) {
        const std::size_t row = end - kWidth;
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Vec block[kWidth];
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kWidth; ++i)
                block[i] = load(odds + lane, std::min(row + i, rows - 1));
            transpose(block);
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kWidth; ++i) {
                hn::StoreU(block[i], kFloats, line + (lane + i) * rows + row);
            }
        }
    }
    for (std::size_t i = 0; i < llrs.size(); i += kWidth) {
        const Vec signed_odds = hn::LoadU(kFloats, line + skipped + i);
        const Vec size = hn::Mul(log2(hn::Abs(signed_odds)), splat(std::numbers::ln2_v<float>));
        put(hn::CopySign(size, signed_odds), llrs, i);
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {
namespace {

/// Room for all the values in their order, and for a vector beyond them.
float* line_for(std::size_t rows) {
    thread_local Rows line;
    line.resize(rows + 1);
    std::fill_n(line.row(rows), kLanes, 1.0F);
    return line.row(0);
}

}  // namespace

HWY_EXPORT(from_llrs_kernel);
HWY_EXPORT(to_llrs_kernel);

void odds_from_llrs(std::span<const float> llrs, std::size_t rows, float* odds) {
    HWY_DYNAMIC_DISPATCH(from_llrs_kernel)(llrs, rows, line_for(rows), odds);
}

void llrs_from_odds(const float* odds, std::size_t rows, std::size_t skipped,
                    std::span<float> llrs) {
    HWY_DYNAMIC_DISPATCH(to_llrs_kernel)(odds, rows, skipped, line_for(rows), llrs);
}

}  // namespace gr::pnc
#endif
