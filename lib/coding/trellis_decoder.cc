// SPDX-License-Identifier: GPL-3.0-or-later
//
// A segment's recursions need the result of its neighbour's. Each starts from a guess instead, and
// is then run again from the neighbour's result until it meets the values of its first run. A
// trellis step never moves two positive vectors apart (in Hilbert's projective metric), so the rest
// of the first run stands. Unlike a sliding window, that is exact for any code and any input.
#include "coding/trellis_decoder.h"

#include <algorithm>
#include <cmath>

#include "coding/segments.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/trellis_decoder.cc"
#include <hwy/foreach_target.h>

#include "simd/labels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

using Tables = TrellisDecoder::Tables;

// State weights sum to kTotal and stay above kFloor, so that alpha times beta fits a float.
constexpr float kTotal = 0x1p50F;
constexpr float kFloor = 0x1p-60F;
constexpr float kMeetingTolerance = 0x1p-16F;
constexpr std::size_t kStepsBetweenLooks = 8;
constexpr float kSureOdds = 1e-3F;

template <std::size_t kOutputs>
struct WeighLabels {
    static void run(Tables& tables) {
        constexpr std::size_t kLabels = Label<kOutputs>::kValues;
        const float* channel = tables.channel.row(0);
        float* gamma = tables.gamma.row(0);
        const std::size_t steps = tables.layout.steps;
        for (std::size_t t = 0; t < steps; ++t) {
            for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                const Label<kOutputs> label(channel + t * kOutputs * kLanes + lane);
#pragma GCC unroll 8
                for (std::size_t i = 0; i < kLabels; ++i) {
                    store(label.weight(i), gamma + lane, t * kLabels + i);
                }
            }
        }
    }
};

template <std::size_t kMemory>
class Recursions {
public:
    static void run(Tables& tables) { Recursions(tables).solve(); }

private:
    static constexpr std::size_t kStates = std::size_t{1} << kMemory;
    static constexpr std::size_t kColumn = kStates * kLanes;  // floats in one step's states

    explicit Recursions(Tables& tables)
        : steps_(tables.layout.steps),
          labels_(std::size_t{1} << tables.layout.outputs),
          gamma_(tables.gamma.row(0)),
          alpha_(tables.alpha.row(0)),
          beta_(tables.beta.row(0)) {
        for (std::size_t b = 0; b < 2 * kStates; ++b) label_[b] = tables.code->label(b);
    }

    float* alpha(std::size_t t) const { return alpha_ + t * kColumn; }
    float* beta(std::size_t t) const { return beta_ + t * kColumn; }

    void solve() const {
        std::fill_n(alpha(0), kColumn, kTotal / kStates);
        std::fill_n(beta(steps_), kColumn, kTotal / kStates);
        for (std::size_t s = 0; s < kStates; ++s) {
            alpha(0)[s * kLanes] = beta(steps_)[s * kLanes + kLanes - 1] = s == 0 ? kTotal : kFloor;
        }
        advance(0, steps_);
        // At worst each run makes one more segment right.
        for (std::size_t run = 1; run < kLanes; ++run) {
            for (std::size_t s = 0; s < kColumn; s += kLanes) {
                std::copy_n(alpha(steps_) + s, kLanes - 1, alpha(0) + s + 1);
                std::copy_n(beta(0) + s + 1, kLanes - 1, beta(steps_) + s);
            }
            if (rerun_until_met()) return;
        }
    }

    bool rerun_until_met() const {
        HWY_ALIGN float old_alpha[kColumn];
        HWY_ALIGN float old_beta[kColumn];
        for (std::size_t from = 0; from < steps_; from += kStepsBetweenLooks) {
            const std::size_t to = std::min(from + kStepsBetweenLooks, steps_);
            for (std::size_t i = 0; i < kColumn; i += kWidth) {
                store(load(alpha(to) + i), old_alpha + i);
                store(load(beta(steps_ - to) + i), old_beta + i);
            }
            advance(from, to);
            if (meet(old_alpha, alpha(to)) && meet(old_beta, beta(steps_ - to))) return true;
        }
        return false;
    }

    static bool meet(const float* a, const float* b) {
        for (std::size_t i = 0; i < kColumn; i += kWidth) {
            const Vec allowed = hn::Mul(load(a + i), splat(kMeetingTolerance));
            const Vec apart = hn::Abs(hn::Sub(load(a + i), load(b + i)));
            if (!hn::AllTrue(kFloats, hn::Le(apart, allowed))) return false;
        }
        return true;
    }

    /// Steps `from` to `to` of both recursions, in one loop so that each hides the other's latency.
    void advance(std::size_t from, std::size_t to) const {
        const Recursions self = *this;  // a copy that the stores below cannot alias
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            Vec forward[kStates];
            Vec backward[kStates];
#pragma GCC unroll 8
            for (std::size_t s = 0; s < kStates; ++s) {
                forward[s] = load(alpha(from) + lane, s);
                backward[s] = load(beta(steps_ - from) + lane, s);
            }
            for (std::size_t t = from; t < to; ++t) {
                const std::size_t back = self.steps_ - 1 - t;
                self.step<true>(forward, t, lane, self.alpha(t + 1));
                self.step<false>(backward, back, lane, self.beta(back));
            }
        }
    }

    template <bool kForward>
    HWY_INLINE void step(Vec (&weights)[kStates], std::size_t t, std::size_t lane,
                         float* column) const {
        const float* gamma = gamma_ + t * labels_ * kLanes + lane;
        Vec next[kStates];
        Vec sums[2] = {splat(kTotal * 0x1p-120F), hn::Zero(kFloats)};  // never zero in total
#pragma GCC unroll 64
        for (std::size_t s = 0; s < kStates; ++s) {
            const std::size_t first = kForward ? 2 * s : s;
            const std::size_t second = kForward ? 2 * s + 1 : s + kStates;
            const Vec by_first = weights[kForward ? first % kStates : first / 2];
            const Vec by_second = weights[kForward ? second % kStates : second / 2];
            next[s] = hn::MulAdd(by_first, load(gamma, label_[first]),
                                 hn::Mul(by_second, load(gamma, label_[second])));
            sums[s % 2] = s == 1 ? next[s] : hn::Add(sums[s % 2], next[s]);
        }
        const Vec scale = hn::Div(splat(kTotal), hn::Add(sums[0], sums[1]));
#pragma GCC unroll 64
        for (std::size_t s = 0; s < kStates; ++s) {
            weights[s] = hn::MulAdd(next[s], scale, splat(kFloor));
            store(weights[s], column + lane, s);
        }
    }

    std::size_t steps_;
    std::size_t labels_;
    const float* gamma_;
    float* alpha_;
    float* beta_;
    std::size_t label_[2 * kStates]{};
};

/// Sun et al. 2017, eq. 19, without the division: the bit's own prior is left out of the sum.
template <std::size_t kOutputs>
struct FindExtrinsic {
    static constexpr std::size_t kLabels = Label<kOutputs>::kValues;

    static void run(Tables& tables) {
        const BranchesByLabel& by_label = tables.by_label;
        const std::size_t states = tables.code->states();
        const std::size_t steps = tables.layout.steps;
        const float* channel = tables.channel.row(0);
        const float* alphas = tables.alpha.row(0);
        const float* betas = tables.beta.row(states);
        float* extrinsic = tables.extrinsic.row(0);
        for (std::size_t t = 0; t < steps; ++t) {
            for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
                const float* alpha = alphas + t * states * kLanes + lane;
                const float* beta = betas + t * states * kLanes + lane;
                Vec evidence[kLabels];
#pragma GCC unroll 8
                for (std::size_t label = 0; label < kLabels; ++label) {
                    Vec sum = hn::Zero(kFloats);
                    for (const auto& [from, to] : by_label[label]) {
                        sum = hn::MulAdd(load(alpha + from), load(beta + to), sum);
                    }
                    evidence[label] = sum;
                }
                const std::size_t cell = t * kOutputs * kLanes + lane;
                Label<kOutputs>(channel + cell).extrinsic(evidence, extrinsic + cell);
            }
        }
    }
};

}  // namespace

void recurse_kernel(Tables& tables) {
    run_sized<WeighLabels, 1, ConvolutionalCode::kMaxOutputs>(tables.layout.outputs, tables);
    run_sized<Recursions, 0, ConvolutionalCode::kMaxMemory>(tables.code->memory(), tables);
}

void extrinsic_kernel(Tables& tables) {
    run_sized<FindExtrinsic, 1, ConvolutionalCode::kMaxOutputs>(tables.layout.outputs, tables);
}

/// Sun et al. 2017, eq. 21.
void message_kernel(Tables& tables) {
    const ConvolutionalCode& code = *tables.code;
    const std::size_t states = code.states();
    std::size_t branch_on_zero[std::size_t{1} << ConvolutionalCode::kMaxMemory];
    for (std::size_t s = 0; s < states; ++s) branch_on_zero[s] = s + code.input(s) * states;

    for (std::size_t t = 0; t < tables.layout.steps; ++t) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            const float* alpha = tables.alpha.row(t * states) + lane;
            const float* beta = tables.beta.row((t + 1) * states) + lane;
            const float* gamma = tables.gamma.row(t << tables.layout.outputs) + lane;
            Vec weight[2] = {hn::Zero(kFloats), hn::Zero(kFloats)};
            for (std::size_t s = 0; s < states; ++s) {
#pragma GCC unroll 2
                for (std::size_t bit = 0; bit < 2; ++bit) {
                    const std::size_t b = branch_on_zero[s] ^ (bit * states);
                    const Vec ends = hn::Mul(load(alpha, s), load(beta, b / 2));
                    weight[bit] = hn::MulAdd(ends, load(gamma, code.label(b)), weight[bit]);
                }
            }
            store(odds_of(weight[0], weight[1]), tables.message.row(t) + lane);
        }
    }
}

bool settled_kernel(const Tables& tables) {
    auto settled = hn::FirstN(kFloats, kWidth);
    for (std::size_t i = 0; i < tables.layout.steps * kLanes; i += kWidth) {
        const Vec now = load(tables.message.row(0) + i);
        const auto same = hn::Gt(hn::Mul(now, load(tables.earlier.row(0) + i)), hn::Zero(kFloats));
        settled = hn::And(settled, hn::And(same, hn::Lt(hn::Abs(now), splat(kSureOdds))));
    }
    return hn::AllTrue(kFloats, settled);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(recurse_kernel);
HWY_EXPORT(extrinsic_kernel);
HWY_EXPORT(message_kernel);
HWY_EXPORT(settled_kernel);

void TrellisDecoder::prepare(const ConvolutionalCode& code, const TrellisLayout& layout,
                             TrellisRule rule) {
    rule_ = rule;
    tables_.code = &code;
    tables_.layout = layout;
    tables_.channel.resize(layout.steps * layout.outputs);
    tables_.extrinsic.resize(layout.steps * layout.outputs);
    tables_.message.resize(layout.steps);
    tables_.earlier.resize(layout.steps);
    // No decision has the sign of zero, so the first is never taken for settled.
    std::fill_n(tables_.message.row(0), layout.steps * kLanes, 0.0F);
    if (rule == TrellisRule::kMaxLog) return max_log_.prepare(code, layout);

    tables_.by_label.resize(std::size_t{1} << code.outputs());
    for (auto& branches : tables_.by_label) branches.clear();
    for (std::size_t b = 0; b < code.branches(); ++b) {
        tables_.by_label[code.label(b)].emplace_back(b % code.states() * kLanes, b / 2 * kLanes);
    }
    tables_.gamma.resize(layout.steps << layout.outputs);
    tables_.alpha.resize((layout.steps + 1) * code.states());
    tables_.beta.resize((layout.steps + 1) * code.states());
}

void TrellisDecoder::recurse() {
    if (rule_ == TrellisRule::kMaxLog) return max_log_.recurse(channel());
    HWY_DYNAMIC_DISPATCH(recurse_kernel)(tables_);
}

void TrellisDecoder::find_extrinsic() {
    if (rule_ == TrellisRule::kMaxLog) return max_log_.find_extrinsic(tables_.extrinsic.row(0));
    HWY_DYNAMIC_DISPATCH(extrinsic_kernel)(tables_);
}

bool TrellisDecoder::decide() {
    std::swap(tables_.message, tables_.earlier);
    if (rule_ == TrellisRule::kMaxLog) {
        max_log_.read_message(tables_.message.row(0));
    } else {
        HWY_DYNAMIC_DISPATCH(message_kernel)(tables_);
    }
    return HWY_DYNAMIC_DISPATCH(settled_kernel)(tables_);
}

void TrellisDecoder::read(std::span<float> llrs) const {
    llrs_from_odds(message(), tables_.layout.steps, tables_.layout.lead, llrs);
}

void TrellisDecoder::read(std::span<Bit> bits) const {
    const std::size_t steps = tables_.layout.steps;
    const float* odds = message();
    std::size_t step = tables_.layout.lead % steps;
    std::size_t lane = tables_.layout.lead / steps;
    for (Bit& bit : bits) {
        bit = std::signbit(odds[step * kLanes + lane]) ? 1 : 0;
        if (++step == steps) {
            step = 0;
            ++lane;
        }
    }
}

}  // namespace gr::pnc
#endif
