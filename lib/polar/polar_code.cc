// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/polar.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "polar/decoders.h"
#include "require.h"

namespace gr::pnc {

PolarCode::PolarCode(std::size_t length, std::vector<std::uint16_t> rows)
    : length_(length), rows_(std::move(rows)) {
    require(length >= 1 && length <= kMaxLength, "a polar code has 1 to 32768 bits");
    used_before_.resize(std::bit_ceil(length) + 1);
    for (const std::size_t row : rows_) {
        require(row < length && !used_before_[row + 1], "each row must exist, and be used once");
        used_before_[row + 1] = 1;
    }
    std::partial_sum(used_before_.begin(), used_before_.end(), used_before_.begin());
}

void PolarCode::lift(std::span<const std::uint8_t> weights, std::span<std::uint8_t> sums) const {
    require(weights.size() == rows_.size() && sums.size() == length_,
            "each row needs a weight, and each bit a place for its sum");
    // Eight sums to a word, each of which has room for three more bits of carry.
    static_assert(std::endian::native == std::endian::little);
    constexpr std::uint64_t kModulo16 = 0x0F0F0F0F0F0F0F0F;
    std::uint64_t words[kMaxLength / 8];
    const std::size_t count = (full_length() + 7) / 8;
    std::fill_n(words, count, 0);
    auto* bytes = reinterpret_cast<std::uint8_t*>(words);
    const auto rows = this->rows();
    for (std::size_t j = 0; j < rows.size(); ++j) bytes[rows[j]] = weights[j];

    for (std::uint64_t& word : std::span(words, count)) {
        word &= kModulo16;
        word += word >> 8 & 0x00FF00FF00FF00FF;
        word += word >> 16 & 0x0000FFFF0000FFFF;
        word = (word + (word >> 32)) & kModulo16;
    }
    for (std::size_t half = 1; half < count; half *= 2) {
        for (std::uint64_t* low = words; low < words + count; low += 2 * half) {
            for (std::size_t i = 0; i < half; ++i) low[i] = (low[i] + low[i + half]) & kModulo16;
        }
    }
    std::memcpy(sums.data(), words, length_);
}

void PolarCode::decode(std::span<const float> llrs, std::size_t list_size,
                       std::span<Bit> messages) const {
    require(llrs.size() % length_ == 0 && messages.size() == llrs.size() / length_ * rows_.size(),
            "the LLRs and the messages must be of the same whole frames");
    require(std::has_single_bit(list_size) && list_size <= kMaxListSize,
            "the list size must be a power of two up to 32");
    if (rows_.empty()) return;
    // Without redundancy the likeliest codeword is the hard decision, which needs no list.
    if (list_size == 1 || rows_.size() == length_)
        return decode_successively(*this, llrs, messages);
    decode_list(*this, llrs, list_size, messages);
}

}  // namespace gr::pnc
