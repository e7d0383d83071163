// SPDX-License-Identifier: GPL-3.0-or-later
// Many antennas: samples = H symbols + noise, with one H for a run of symbols.
#pragma once

#include <gnuradio/pnc/types.h>

#include <span>

namespace gr::pnc {

/// Row after row.
template <class T>
struct Matrix {
    std::span<T> values;
    std::size_t rows = 0;

    std::size_t columns() const { return rows == 0 ? 0 : values.size() / rows; }
};

/// sum += a b
void multiply_add(Matrix<const Sample> a, Matrix<const Sample> b, Matrix<Sample> sum);

/// Of C = (H^H H + regulariser I)^-1, which is the covariance of the errors over N0.
struct Covariance {
    /// C(i, i) for each of the n streams.
    std::span<double> own;
    /// C(i, i + n/2) for the first n/2.
    std::span<std::complex<double>> paired;
};

/// estimates = C H^H samples: zero forcing for a regulariser of 0, and MMSE for one of N0.
/// A singular H gives huge variances. Single precision is used unless its rounding would add more
/// than a hundredth to the noise; the result says whether it was.
bool equalise(Matrix<const Sample> h, Matrix<const Sample> samples, double regulariser,
              double noise_power, Matrix<Sample> estimates, Covariance covariance);

/// signals = H C symbols, which H^H takes back to the symbols.
void precode(Matrix<const Sample> h, Matrix<const Sample> symbols, double regulariser,
             double noise_power, Matrix<Sample> signals);

/// Finds the x that is nearest to z = R x, for an upper triangular real R and x of Gray PAM.
class SphereDecoder {
public:
    static constexpr std::size_t kMaxBits = 24;
    /// A soft search looks this far beyond the best, and at no more than so many nodes.
    static constexpr float kReach = 10;
    static constexpr std::size_t kMostNodes = 1 << 16;

    /// `levels` rise in even steps, and carry Gray labels. With `paired`, the bits that are
    /// sought are the XOR of the labels in the first half of x with those in the second.
    SphereDecoder(Matrix<const double> r, std::span<const float> levels, bool paired);

    std::size_t bits() const { return bits_; }

    /// The bits of the likeliest x as LLRs of plus or minus 1; or, if `soft`, their max-log LLRs.
    /// R and z must be scaled so that the likelihood is exp(-|z - R x|^2).
    void decode(std::span<const double> z, bool soft, std::span<float> llrs);

private:
    void search(std::size_t row, double distance, std::uint32_t labels);
    void reach_leaf(double distance, std::uint32_t labels);

    Matrix<const double> r_;
    std::span<const float> levels_;
    std::size_t width_;
    std::size_t bits_;
    bool paired_;

    std::span<const double> z_;
    double reach_ = 0;
    double least_ = 0;
    std::size_t nodes_ = 0;
    std::uint32_t best_ = 0;
    double x_[kMaxBits] = {};
    /// The least distance at which each bit is 0 and 1.
    double nearest_[kMaxBits][2] = {};
};

}  // namespace gr::pnc
