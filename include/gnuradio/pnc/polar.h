// SPDX-License-Identifier: GPL-3.0-or-later
// Codes made of rows of Arikan's matrix, the Kronecker power of [[1, 0], [1, 1]] without bit
// reversal: polar codes and Reed-Muller codes.
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>
#include <vector>

namespace gr::pnc {

class PolarCode {
public:
    static constexpr std::size_t kMaxLength = 32768;
    static constexpr std::size_t kMaxListSize = 32;

    /// Message bit j selects row `rows[j]`. A length that is no power of two shortens the code:
    /// the rows from `length` on are unused, so the bits from there on are zero and are not sent.
    PolarCode(std::size_t length, std::vector<std::uint16_t> rows);

    std::size_t length() const { return length_; }
    /// The length before shortening.
    std::size_t full_length() const { return used_before_.size() - 1; }
    std::span<const std::uint16_t> rows() const { return rows_; }
    /// How many of the `count` rows from `first` on carry a message bit.
    std::size_t used(std::size_t first, std::size_t count) const {
        return used_before_[first + count] - used_before_[first];
    }

    /// The sum of the rows times their `weights`, in the integers modulo 16.
    /// Its lowest bit is the codeword.
    void lift(std::span<const std::uint8_t> weights, std::span<std::uint8_t> sums) const;

    /// Exact successive cancellation, or list decoding for a `list_size` of 2, 4, ... 32.
    /// `llrs` and `messages` hold frame after frame.
    void decode(std::span<const float> llrs, std::size_t list_size, std::span<Bit> messages) const;

private:
    std::size_t length_;
    std::vector<std::uint16_t> rows_;
    std::vector<std::uint16_t> used_before_;
};

/// What `guess_rows` is told of a row, besides 0 or 1 for its value.
inline constexpr std::uint8_t kAsGuessed = 2;
inline constexpr std::uint8_t kNotAsGuessed = 3;

/// Successive cancellation on a word whose bits are 1 with chance `p`, and that is known only by
/// `hints` on its rows (Cronie and Korada 2010). Gives the guess at each row, and its value.
/// The result is the same on every machine.
void guess_rows(double p, std::span<const std::uint8_t> hints, std::span<Bit> guesses,
                std::span<Bit> values);

}  // namespace gr::pnc
