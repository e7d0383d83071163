// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/random.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>
#include <numeric>

#include "random/threefry.h"
#include "require.h"
#include "simd/rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "random/random.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
namespace spec = threefry_spec;

constexpr hn::CappedTag<std::uint32_t, kLanes> kWords;
constexpr hn::RebindToSigned<decltype(kWords)> kInts;
constexpr hn::RebindToFloat<decltype(kWords)> kFloats;
constexpr std::size_t kWidth = hn::MaxLanes(kWords);
using Words = hn::Vec<decltype(kWords)>;

template <std::size_t kRound = 0>
HWY_INLINE void encrypt(Words (&x)[4], const std::array<std::uint32_t, 5>& key) {
    if constexpr (kRound % 4 == 0) {
        constexpr std::uint32_t kInjection = kRound / 4;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i) {
            const std::uint32_t word = key[(kInjection + i) % 5] + (i == 3 ? kInjection : 0);
            x[i] = hn::Add(x[i], hn::Set(kWords, word));
        }
    }
    if constexpr (kRound < spec::kRounds) {
        Words& first = x[kRound % 2 == 0 ? 1 : 3];
        Words& second = x[kRound % 2 == 0 ? 3 : 1];
        x[0] = hn::Add(x[0], first);
        first = hn::Xor(hn::RotateRight<32 - spec::kRotations[kRound % 8][0]>(first), x[0]);
        x[2] = hn::Add(x[2], second);
        second = hn::Xor(hn::RotateRight<32 - spec::kRotations[kRound % 8][1]>(second), x[2]);
        encrypt<kRound + 1>(x, key);
    }
}

/// The outputs of counters `index` to `index + kWidth - 1`.
HWY_INLINE void generate(const Stream& stream, std::size_t index, Words (&x)[4]) {
    const auto counter = spec::counter(stream, index);
    x[0] = hn::Iota(kWords, counter[0]);
    for (std::size_t i = 1; i < 4; ++i) x[i] = hn::Set(kWords, counter[i]);
    encrypt(x, spec::schedule(spec::key(stream)));
}

HWY_INLINE auto scaled(Words words, float scale) {
    return hn::Mul(hn::ConvertTo(kFloats, hn::BitCast(kInts, words)), hn::Set(kFloats, scale));
}

/// Box-Muller. The angle needs only 24 bits, so its other 8 refine the radius's tail.
HWY_INLINE void gaussian(Words radial, Words angular, float power, Sample* out) {
    const Words spare = hn::And(angular, hn::Set(kWords, 0xFF));
    const auto fine = hn::Add(scaled(spare, 0x1p-39F), hn::Set(kFloats, 0x1p-40F));
    const auto uniform = hn::Add(scaled(hn::ShiftRight<1>(radial), 0x1p-31F), fine);
    const auto radius =
        hn::Sqrt(hn::Mul(hn::Abs(hn::Log(kFloats, uniform)), hn::Set(kFloats, power)));
    const auto angle = scaled(hn::Xor(angular, spare), std::numbers::pi_v<float> * 0x1p-31F);
    hn::StoreInterleaved2(hn::Mul(radius, hn::Cos(kFloats, angle)),
                          hn::Mul(radius, hn::Sin(kFloats, angle)), kFloats,
                          reinterpret_cast<float*>(out));
}

}  // namespace

void fill_words(const Stream& stream, std::span<std::uint32_t> words) {
    std::uint32_t block[4 * kLanes];
    for (std::size_t done = 0; done < words.size(); done += std::size(block)) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Words x[4];
            generate(stream, done / 4 + lane, x);
            for (std::size_t j = 0; j < 4; ++j) hn::StoreU(x[j], kWords, block + j * kLanes + lane);
        }
        std::copy_n(block, std::min(std::size(block), words.size() - done), &words[done]);
    }
}

void fill_gaussian(const Stream& stream, float power, std::span<Sample> samples) {
    Sample last[2 * kLanes];
    for (std::size_t done = 0; done < samples.size(); done += std::size(last)) {
        const std::size_t left = samples.size() - done;
        Sample* block = left < std::size(last) ? last : &samples[done];
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Words x[4];
            generate(stream, done / 2 + lane, x);
            gaussian(x[0], x[1], power, block + lane);
            gaussian(x[2], x[3], power, block + kLanes + lane);
        }
        if (block == last) std::copy_n(last, left, &samples[done]);
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(fill_words);
HWY_EXPORT(fill_gaussian);

void random_words(const Stream& stream, std::span<std::uint32_t> words) {
    HWY_DYNAMIC_DISPATCH(fill_words)(stream, words);
}

void random_gaussian(const Stream& stream, float power, std::span<Sample> samples) {
    require(power >= 0 && std::isfinite(power), "the power must be finite and not negative");
    HWY_DYNAMIC_DISPATCH(fill_gaussian)(stream, power, samples);
}

void random_bits(const Stream& stream, std::span<Bit> bits) {
    static constexpr auto kBitsOfByte = [] {
        std::array<std::array<Bit, 8>, 256> table{};
        for (unsigned byte = 0; byte < 256; ++byte) {
            for (unsigned i = 0; i < 8; ++i) table[byte][i] = (byte >> (7 - i)) & 1;
        }
        return table;
    }();
    std::vector<std::uint32_t> words((bits.size() + 31) / 32);
    random_words(stream, words);
    const auto byte_at = [&](std::size_t i) { return (words[i / 32] >> (24 - i % 32)) & 0xFF; };
    std::size_t i = 0;
    for (; i + 8 <= bits.size(); i += 8) std::memcpy(&bits[i], &kBitsOfByte[byte_at(i)], 8);
    if (i < bits.size()) std::memcpy(&bits[i], &kBitsOfByte[byte_at(i)], bits.size() - i);
}

std::vector<std::uint32_t> random_permutation(const Stream& stream, std::size_t size) {
    std::vector<std::uint32_t> words(size);
    random_words(stream, words);
    std::vector<std::uint32_t> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (std::uint64_t i = 0; i < size; ++i) std::swap(order[i], order[(words[i] * (i + 1)) >> 32]);
    return order;
}

}  // namespace gr::pnc
#endif
