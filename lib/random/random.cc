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

class Generator {
public:
    explicit Generator(const Stream& stream) {
        const auto key = spec::schedule(spec::key(stream));
        const auto counter = spec::counter(stream, 0);
        for (std::uint32_t n = 0; n < std::size(injections_); ++n) {
            for (std::size_t i = 0; i < 4; ++i) {
                injections_[n][i] = key[(n + i) % 5] + (i == 3 ? n : 0) + (n == 0 ? counter[i] : 0);
            }
        }
    }

    /// `blocks` times 4 rows of words, from block `first` of the stream on.
    void fill(std::size_t first, std::size_t blocks, std::uint32_t* words) const {
        for (std::size_t block = 0; block < blocks; block += kTogether) {
            for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                Words x[kTogether][4];
#pragma GCC unroll 4
                for (std::size_t k = 0; k < kTogether; ++k) {
                    const auto start = spec::low((first + block + k) * kLanes + lane);
                    x[k][0] = hn::Add(hn::Iota(kWords, 0), hn::Set(kWords, start));
                    x[k][1] = x[k][2] = x[k][3] = hn::Zero(kWords);
                }
                encrypt(x);
#pragma GCC unroll 16
                for (std::size_t row = 0; row < 4 * kTogether; ++row) {
                    hn::Store(x[row / 4][row % 4], kWords,
                              words + (4 * block + row) * kLanes + lane);
                }
            }
        }
    }

    /// Blocks that are encrypted side by side, since one alone waits on its own latency.
    static constexpr std::size_t kTogether = 2;

private:
    template <std::size_t kRound = 0>
    HWY_INLINE void encrypt(Words (&blocks)[kTogether][4]) const {
#pragma GCC unroll 4
        for (auto& x : blocks) {
            if constexpr (kRound % 4 == 0) {
#pragma GCC unroll 4
                for (std::size_t i = 0; i < 4; ++i)
                    x[i] = hn::Add(x[i], hn::Set(kWords, injections_[kRound / 4][i]));
            }
            if constexpr (kRound < spec::kRounds) {
                Words& first = x[kRound % 2 == 0 ? 1 : 3];
                Words& second = x[kRound % 2 == 0 ? 3 : 1];
                x[0] = hn::Add(x[0], first);
                first = hn::Xor(hn::RotateRight<32 - spec::kRotations[kRound % 8][0]>(first), x[0]);
                x[2] = hn::Add(x[2], second);
                second =
                    hn::Xor(hn::RotateRight<32 - spec::kRotations[kRound % 8][1]>(second), x[2]);
            }
        }
        if constexpr (kRound < spec::kRounds) encrypt<kRound + 1>(blocks);
    }

    std::uint32_t injections_[spec::kRounds / 4 + 1][4]{};
};

constexpr std::size_t kBlockWords = 4 * kLanes;
constexpr std::size_t kBatchWords = 8 * Generator::kTogether * kBlockWords;

/// Call `use(words, done)` with the stream's words from number `done` on, until `count` are used.
template <class Use>
HWY_INLINE void in_batches(const Stream& stream, std::size_t count, const Use& use) {
    const Generator generator(stream);
    HWY_ALIGN std::uint32_t words[kBatchWords];
    for (std::size_t done = 0; done < count; done += kBatchWords) {
        const std::size_t size = std::min(kBatchWords, count - done);
        generator.fill(done / kBlockWords, (size + kBlockWords - 1) / kBlockWords, words);
        use(std::span<const std::uint32_t>(words, size), done);
    }
}

HWY_INLINE auto scaled(Words words, float scale) {
    return hn::Mul(hn::ConvertTo(kFloats, hn::BitCast(kInts, words)), hn::Set(kFloats, scale));
}

template <class Floats, class... Higher>
HWY_INLINE Floats series(Floats x, float first, Higher... higher) {
    if constexpr (sizeof...(higher) == 0) {
        return hn::Set(kFloats, first);
    } else {
        return hn::MulAdd(series(x, higher...), x, hn::Set(kFloats, first));
    }
}

/// -ln x for 0 < x <= 1, from its exponent and the series of atanh for the rest.
template <class Floats>
HWY_INLINE Floats minus_log(Floats x) {
    const auto root_half = hn::BitCast(kInts, hn::Set(kFloats, std::numbers::sqrt2_v<float> / 2));
    const auto exponent = hn::ShiftRight<23>(hn::Sub(hn::BitCast(kInts, x), root_half));
    const Floats rest =
        hn::BitCast(kFloats, hn::Sub(hn::BitCast(kInts, x), hn::ShiftLeft<23>(exponent)));
    const Floats one = hn::Set(kFloats, 1);
    const Floats z = hn::Div(hn::Sub(one, rest), hn::Add(one, rest));
    const Floats of_rest = hn::Mul(z, series(hn::Mul(z, z), 2, 2.0F / 3, 2.0F / 5, 2.0F / 7));
    return hn::NegMulAdd(hn::ConvertTo(kFloats, exponent),
                         hn::Set(kFloats, std::numbers::ln2_v<float>), of_rest);
}

/// Box-Muller. The angle needs only 24 bits, so its other 8 refine the radius's tail.
HWY_INLINE auto squared_radius(Words radial, Words angular, float power) {
    const Words spare = hn::And(angular, hn::Set(kWords, 0xFF));
    const auto fine = hn::Add(scaled(spare, 0x1p-39F), hn::Set(kFloats, 0x1p-40F));
    const auto uniform = hn::Add(scaled(hn::ShiftRight<1>(radial), 0x1p-31F), fine);
    return hn::Mul(minus_log(uniform), hn::Set(kFloats, power));
}

/// The nearest quarter turn, and Taylor series for what is left of the angle.
template <class Floats>
HWY_INLINE void turn(Floats radius, Words angular, Sample* out) {
    const Words angle = hn::AndNot(hn::Set(kWords, 0xFF), angular);
    const Words quarters = hn::Add(angle, hn::Set(kWords, 1U << 29));
    const auto x = scaled(hn::ShiftLeft<2>(angle), std::numbers::pi_v<float> * 0x1p-33F);
    const auto xx = hn::Mul(x, x);
    const auto sine = hn::Mul(x, series(xx, 1, -1.0F / 6, 1.0F / 120, -1.0F / 5040));
    const auto cosine = series(xx, 1, -1.0F / 2, 1.0F / 24, -1.0F / 720, 1.0F / 40320);
    const auto odd = hn::RebindMask(kFloats, hn::TestBit(quarters, hn::Set(kWords, 1U << 30)));
    const auto sign = hn::BitCast(kFloats, hn::And(quarters, hn::Set(kWords, 1U << 31)));
    const auto size = hn::Xor(radius, sign);
    hn::StoreInterleaved2(hn::Mul(size, hn::IfThenElse(odd, hn::Neg(sine), cosine)),
                          hn::Mul(size, hn::IfThenElse(odd, cosine, sine)), kFloats,
                          reinterpret_cast<float*>(out));
}

}  // namespace

void fill_words(const Stream& stream, std::span<std::uint32_t> words) {
    in_batches(stream, words.size(),
               [&](auto batch, std::size_t done) { std::ranges::copy(batch, &words[done]); });
}

void fill_gaussian(const Stream& stream, float power, std::span<Sample> samples) {
    Sample last[kLanes];
    HWY_ALIGN float squares[kBatchWords / 2];
    in_batches(
        stream, 2 * kLanes * rows_for(samples.size()), [&](auto batch, std::size_t done) HWY_ATTR {
            // In two passes, whose chains of operations are short enough to overlap.
            for (std::size_t i = 0; i < batch.size(); i += 2 * kLanes) {
                for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                    hn::Store(squared_radius(hn::Load(kWords, &batch[i + lane]),
                                             hn::Load(kWords, &batch[i + kLanes + lane]), power),
                              kFloats, &squares[i / 2 + lane]);
                }
            }
            for (std::size_t i = 0; i < batch.size(); i += 2 * kLanes) {
                const std::size_t first = (done + i) / 2;
                Sample* row = first + kLanes <= samples.size() ? &samples[first] : last;
                for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                    turn(hn::Sqrt(hn::Load(kFloats, &squares[i / 2 + lane])),
                         hn::Load(kWords, &batch[i + kLanes + lane]), row + lane);
                }
                if (row == last) std::copy_n(last, samples.size() - first, &samples[first]);
            }
        });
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
