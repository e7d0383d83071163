// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <vector>

#include "polar/decoders.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "polar/successive.cc"
#include <hwy/foreach_target.h>

#include "polar/ratios-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

/// One bit for each frame.
using Slice = std::uint16_t;

HWY_INLINE Slice slice_of(hn::Mask<Floats> mask) {
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(kFloats, mask, bytes);
    return static_cast<Slice>(bytes[0] | bytes[1] << 8);
}

HWY_INLINE hn::Mask<Floats> mask_of(const Slice* slice) {
    return hn::LoadMaskBits(kFloats, reinterpret_cast<const std::uint8_t*>(slice));
}

/// The `size` ratios of a node of the tree lie in the vectors from `size` on.
class Successive {
public:
    explicit Successive(const PolarCode& code)
        : code_(code), size_(code.full_length()), word_(size_ + 4), message_(code.rows().size()) {
        ratios_.resize(2 * size_ + kWidth);
    }

    /// Up to kWidth frames.
    void decode(std::span<const float> llrs, std::span<const float> following,
                std::span<Bit> messages) {
        read(llrs, following);
        descend(0, size_);
        arikan(word_.data(), size_);
        const std::size_t bits = message_.size();
        Slice* HWY_RESTRICT message = message_.data();
        for (std::size_t j = 0; j < bits; ++j) message[j] = word_[code_.rows()[j]];
        for (std::size_t frame = 0; frame * bits < messages.size(); ++frame) {
            Bit* HWY_RESTRICT out = &messages[frame * bits];
            const auto own = static_cast<Slice>(1 << frame);
            for (std::size_t j = 0; j < bits; ++j) out[j] = (message[j] & own) != 0;
        }
    }

private:
    /// Nodes of up to this size are decided in code without loops.
    static constexpr std::size_t kUnrolled = 16;

    Vec* ratios() { return reinterpret_cast<Vec*>(ratios_.row(0)); }

    /// Meanwhile the `following` frames come from memory.
    void read(std::span<const float> llrs, std::span<const float> following) {
        const std::size_t length = code_.length();
        Vec* root = ratios() + size_;
        for (std::size_t first = 0; first < length; first += kWidth) {
            Vec block[kWidth];
            if (first + (kWidth - 1) * length + kWidth <= llrs.size()) {
#pragma GCC unroll 16
                for (std::size_t frame = 0; frame < kWidth; ++frame) {
                    block[frame] = hn::LoadU(kFloats, &llrs[frame * length + first]);
                }
            } else {
                for (std::size_t frame = 0; frame < kWidth; ++frame) {
                    block[frame] = fetch(llrs, frame * length + first);
                }
            }
            transpose(block);
#pragma GCC unroll 16
            for (std::size_t i = 0; i < kWidth; ++i) {
                root[first + i] = ratio::from_llr(block[i]);
                const std::size_t next = (first + i) * kWidth;
                if (next < following.size()) __builtin_prefetch(&following[next], 0, 2);
            }
        }
        for (std::size_t i = length; i < size_; ++i) root[i] = splat(ratio::kSureZero);
    }

    /// Decide the node's part of the codeword.
    void descend(std::size_t first, std::size_t size) {
        if (size == kUnrolled) return unrolled<kUnrolled>(first);
        decide(first, size, [&](std::size_t from) HWY_ATTR { descend(from, size / 2); });
    }

    template <std::size_t kSize>
    HWY_INLINE void unrolled(std::size_t first) {
        decide(first, kSize, [&](std::size_t from) HWY_ATTR {
            if constexpr (kSize > 1) unrolled<kSize / 2>(from);
        });
    }

    /// `below(first)` decides a half.
    template <class Below>
    HWY_INLINE void decide(std::size_t first, std::size_t size, const Below& below) {
        const std::size_t used = code_.used(first, size);
        const std::size_t half = size / 2;
        const Vec* in = ratios() + size;
        Vec* out = ratios() + half;
        Slice* word = &word_[first];
        if (used == 0) {
            std::fill_n(word, size, 0);
        } else if (used == size) {
            for (std::size_t i = 0; i < size; ++i) word[i] = slice_of(hn::Gt(in[i], splat(1)));
        } else if (code_.used(first, half) == 0) {
            for (std::size_t i = 0; i < half; ++i) out[i] = ratio::of_second(in[i], in[half + i]);
            below(first + half);
            std::copy_n(word + half, half, word);
        } else {
            for (std::size_t i = 0; i < half; ++i) out[i] = ratio::of_xor(in[i], in[half + i]);
            below(first);
            for (std::size_t i = 0; i < half; ++i) {
                out[i] = ratio::of_second(in[i], in[half + i], mask_of(word + i));
            }
            below(first + half);
            for (std::size_t i = 0; i < half; ++i) word[i] ^= word[half + i];
        }
    }

    const PolarCode& code_;
    std::size_t size_;
    Rows ratios_;
    std::vector<Slice> word_;  // with room for a load of eight bytes at its end
    std::vector<Slice> message_;
};

}  // namespace

void successive_kernel(const PolarCode& code, std::span<const float> llrs,
                       std::span<Bit> messages) {
    Successive decoder(code);
    const std::size_t length = code.length();
    const std::size_t bits = code.rows().size();
    for (std::size_t first = 0; first * length < llrs.size(); first += kWidth) {
        const std::size_t frames = std::min(kWidth, llrs.size() / length - first);
        const auto rest = llrs.subspan((first + frames) * length);
        decoder.decode(llrs.subspan(first * length, frames * length),
                       rest.first(std::min(rest.size(), kWidth * length)),
                       messages.subspan(first * bits, frames * bits));
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(successive_kernel);

void decode_successively(const PolarCode& code, std::span<const float> llrs,
                         std::span<Bit> messages) {
    HWY_DYNAMIC_DISPATCH(successive_kernel)(code, llrs, messages);
}

}  // namespace gr::pnc
#endif
