// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <numbers>

#include "irs/alignment.h"
#include "require.h"

namespace gr::pnc::irs {
namespace {

// A misalignment of m moves the sums of 4-PAM by up to 3 m, where the amplitude keeps them apart.
constexpr double kMisalignmentCost = 3;
constexpr std::size_t kMostMovesPaired = 160;
constexpr std::size_t kMostBitsEnumerated = 16;
// The panel's common phase is nearly free, so rounding starts from these shares of a step.
constexpr double kOffsets[] = {0, 0.25, -0.25, 0.5};

/// Turning one element by one step, and what that adds to the sum and the difference of the gains.
struct Move {
    std::size_t element = 0;
    int by = 0;
    Complex sum;
    Complex apart;
};

class Search {
public:
    Search(const Scaled& problem, std::span<const Complex> weights, int bits, double offset)
        : problem_(&problem), levels_(problem.size()) {
        const int count = 1 << bits;
        for (int i = 0; i < count; ++i)
            phases_.push_back(std::polar(1.0, 2 * std::numbers::pi * i / count));
        for (std::size_t i = 0; i < levels_.size(); ++i) {
            const double turns =
                std::arg(weights[i] * std::conj(weights[0])) / (2 * std::numbers::pi);
            levels_[i] = static_cast<int>(i == 0 ? 0 : std::lround(turns * count + offset));
            sum_ += sum_of(i) * phase(levels_[i]);
            apart_ += problem.d[i] * phase(levels_[i]);
        }
    }

    /// Make the best move, or the best two, that raise the merit. False if there are none.
    bool improve() {
        std::vector<Move> moves = all_moves();
        // Pairs are tried among the moves that cost the least amplitude.
        std::ranges::sort(moves, std::greater(),
                          [&](const Move& m) { return (m.sum * std::conj(sum_)).real(); });
        const Move none;
        std::pair<const Move*, const Move*> best = {&none, &none};
        double best_merit = merit() + 1e-9;
        const auto consider = [&](const Move& x, const Move& y) {
            if (const double value = merit(x, y); value > best_merit) {
                best_merit = value;
                best = {&x, &y};
            }
        };
        for (std::size_t i = 0; i < moves.size(); ++i) {
            consider(moves[i], none);
            for (std::size_t j = 0; i < kMostMovesPaired && j < i; ++j) {
                if (moves[i].element != moves[j].element) consider(moves[i], moves[j]);
            }
        }
        make(*best.first);
        make(*best.second);
        return best.first != &none;
    }

    /// Go through all settings, like an odometer, and stay at the best.
    void enumerate() {
        Search best = *this;
        const std::vector<int> start = levels_;
        for (std::size_t i = 1; i < levels_.size();) {
            make(move(i, 1));
            if (merit() > best.merit()) best = *this;
            i = phase(levels_[i]) == phase(start[i]) ? i + 1 : 1;
        }
        *this = best;
    }

    double merit(const Move& x = {}, const Move& y = {}) const {
        const double excess = std::max(size_of(apart_ + x.apart + y.apart) - problem_->slack, 0.0);
        return size_of(sum_ + x.sum + y.sum) / 2 - kMisalignmentCost * excess;
    }

    std::vector<Complex> weights() const {
        std::vector<Complex> weights(levels_.size());
        std::ranges::transform(levels_, weights.begin(), [&](int level) { return phase(level); });
        return weights;
    }

private:
    Complex phase(int level) const { return phases_[level & (phases_.size() - 1)]; }
    Complex sum_of(std::size_t i) const { return 2.0 * problem_->a[i] - problem_->d[i]; }

    std::vector<Move> all_moves() const {
        std::vector<Move> moves;
        for (std::size_t i = 1; i < levels_.size(); ++i) {
            moves.push_back(move(i, 1));
            if (phases_.size() > 2) moves.push_back(move(i, -1));
        }
        return moves;
    }

    Move move(std::size_t i, int by) const {
        const Complex change = phase(levels_[i] + by) - phase(levels_[i]);
        return {i, by, sum_of(i) * change, problem_->d[i] * change};
    }

    void make(const Move& move) {
        levels_[move.element] += move.by;
        sum_ += move.sum;
        apart_ += move.apart;
    }

    const Scaled* problem_;
    std::vector<Complex> phases_;
    std::vector<int> levels_;
    Complex sum_;
    Complex apart_;
};

}  // namespace

Solution quantise(const Problem& problem, std::span<const Complex> weights, int bits) {
    const Scaled scaled(problem);
    require(weights.size() == scaled.size(), "each element needs a weight");
    require(std::isfinite(std::norm(dot(weights, weights))), "the weights must be finite");
    require(bits >= 1 && bits <= 8, "a phase has 1 to 8 bits");
    Search best(scaled, weights, bits, 0);
    if (bits * (scaled.size() - 1) <= kMostBitsEnumerated) {
        best.enumerate();
        return scaled.solution(best.weights());
    }
    for (const double offset : kOffsets) {
        Search search(scaled, weights, bits, offset);
        while (search.improve()) {
        }
        if (search.merit() > best.merit()) best = search;
    }
    return scaled.solution(best.weights());
}

}  // namespace gr::pnc::irs
