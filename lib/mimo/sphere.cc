// SPDX-License-Identifier: GPL-3.0-or-later
// Depth first, with the nearest level first (Schnorr and Euchner).
#include <gnuradio/pnc/mimo.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "require.h"

namespace gr::pnc {

SphereDecoder::SphereDecoder(Matrix<const double> r, std::span<const float> levels, bool paired)
    : r_(r),
      levels_(levels),
      width_(std::countr_zero(levels.size())),
      bits_(r.rows * width_ / (paired ? 2 : 1)),
      paired_(paired) {
    require(levels.size() >= 2 && std::has_single_bit(levels.size()) && r.rows > 0 &&
                r.rows * width_ <= kMaxBits,
            "the levels must be a power of two, and all labels together 1 to 24 bits");
    require(r.values.size() == r.rows * r.rows && !(paired && r.rows % 2),
            "R must be square, and of an even size for pairs");
}

void SphereDecoder::decode(std::span<const double> z, bool soft, std::span<float> llrs) {
    require(z.size() == r_.rows && llrs.size() == bits_, "z and the LLRs must fit R");
    z_ = z;
    least_ = std::numeric_limits<double>::infinity();
    best_ = 0;
    reach_ = 0;
    search(r_.rows - 1, 0, 0);
    if (soft) {
        reach_ = kReach;
        nodes_ = 0;
        for (auto& distances : nearest_) distances[0] = distances[1] = least_ + kReach;
        search(r_.rows - 1, 0, 0);
    }
    for (std::size_t bit = 0; bit < bits_; ++bit) {
        const std::uint32_t value = best_ >> (bits_ - 1 - bit) & 1;
        // A search that was cut short has not shown that there is no rival.
        const double lead = !soft                 ? 1
                            : nodes_ > kMostNodes ? std::min(nearest_[bit][!value] - least_, 1.0)
                                                  : nearest_[bit][!value] - least_;
        llrs[bit] = std::isnan(lead) ? 0 : static_cast<float>(value ? -lead : lead);
    }
}

void SphereDecoder::search(std::size_t row, double distance, std::uint32_t labels) {
    const double* gains = &r_.values[row * r_.rows];
    double rest = z_[row];
    for (std::size_t k = row + 1; k < r_.rows; ++k) rest -= gains[k] * x_[k];
    const auto cost = [&](std::size_t level) {
        if (level >= levels_.size()) return std::numeric_limits<double>::infinity();
        const double error = rest - gains[row] * levels_[level];
        return error * error;
    };
    // The cost is a parabola, so the levels are taken outwards from its lowest point.
    std::size_t above = 0;
    while (cost(above + 1) < cost(above)) ++above;
    std::size_t below = above - 1;
    while (true) {
        const std::size_t level = cost(below) < cost(above) ? below-- : above++;
        const double further = distance + cost(level);
        if (!(further < least_ + reach_) || (reach_ > 0 && ++nodes_ > kMostNodes)) return;
        x_[row] = levels_[level];
        const std::uint32_t more = labels | (level ^ level >> 1) << (r_.rows - 1 - row) * width_;
        if (row == 0) {
            reach_leaf(further, more);
        } else {
            search(row - 1, further, more);
        }
    }
}

void SphereDecoder::reach_leaf(double distance, std::uint32_t labels) {
    const std::uint32_t sought = paired_ ? labels ^ labels >> bits_ : labels;
    if (reach_ == 0) {
        least_ = distance;
        best_ = sought;
        return;
    }
    for (std::size_t bit = 0; bit < bits_; ++bit) {
        double& nearest = nearest_[bit][sought >> (bits_ - 1 - bit) & 1];
        nearest = std::min(nearest, distance);
    }
}

}  // namespace gr::pnc
