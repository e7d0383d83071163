// SPDX-License-Identifier: GPL-3.0-or-later
//
// The segments are mended as in trellis_decoder.cc: each is run again from its neighbour's result,
// until it meets its first run. Metrics are whole numbers, so here they meet exactly.
#include "coding/max_log.h"

#include <algorithm>
#include <bit>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coding/max_log.cc"
#include <hwy/foreach_target.h>

#include "coding/metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

using Tables = MaxLogDecoder::Tables;

/// After so many steps the metrics are taken relative to that of state zero, and compared.
constexpr std::size_t kStretch = 8;
constexpr Metric kLeast = std::numeric_limits<Metric>::min();

/// The metric of each label, from a row of LLRs for each of its bits.
HWY_INLINE void weigh_labels(const Metric* llrs, std::size_t outputs, Metrics* gamma) {
    gamma[0] = hn::Zero(kMetrics);
    for (std::size_t bit = 0; bit < outputs; ++bit) {
        const Metrics llr = load(llrs, outputs - 1 - bit);
        const std::size_t half = std::size_t{1} << bit;
        for (std::size_t i = 0; i < half; ++i) gamma[half + i] = hn::Sub(gamma[i], llr);
    }
}

/// Any trellis of so much memory, by tables.
template <std::size_t kBits>
class AnyTrellis {
public:
    static constexpr std::size_t kMemory = kBits;
    static constexpr std::size_t kLabels = std::size_t{1} << ConvolutionalCode::kMaxOutputs;

    explicit AnyTrellis(const ConvolutionalCode& code) : outputs_(code.outputs()) {
        for (std::size_t b = 0; b < code.branches(); ++b) labels_[b] = code.label(b);
        for (std::size_t s = 0; s < code.states(); ++s) inputs_[s] = code.input(s);
    }
    std::size_t outputs() const { return outputs_; }
    std::size_t label(std::size_t branch) const { return labels_[branch]; }
    /// The message bit that shifts in a zero.
    bool input(std::size_t state) const { return inputs_[state]; }

private:
    std::size_t outputs_;
    std::uint8_t labels_[std::size_t{2} << kMemory]{};
    bool inputs_[std::size_t{1} << kMemory]{};
};

/// One that the compiler knows, so that the metrics of its labels stay in registers.
template <unsigned kFirst, unsigned kSecond, unsigned kFeedback = 0>
struct KnownTrellis {
    static constexpr std::size_t kMemory = std::bit_width(kFirst) - 1;
    static constexpr std::size_t kLabels = 4;

    explicit KnownTrellis(const ConvolutionalCode&) {}
    static bool is(const ConvolutionalCode& code) {
        static const ConvolutionalCode kCode({kFirst, kSecond}, kFeedback);
        return code == kCode;
    }
    static constexpr std::size_t outputs() { return 2; }
    HWY_INLINE static std::size_t label(std::size_t branch) {
        return std::popcount(branch & kFirst) % 2 * 2 + std::popcount(branch & kSecond) % 2;
    }
    HWY_INLINE static bool input(std::size_t state) { return std::popcount(state & kFeedback) % 2; }
};

template <class Trellis>
class Recursions {
public:
    /// Fills the message. All of beta is kept only for `extrinsic` values.
    static void run(Tables& tables, bool extrinsic) {
        const Recursions self(tables, extrinsic);
        self.solve<true>();
        self.solve<false>();
    }

private:
    static constexpr std::size_t kStates = std::size_t{1} << Trellis::kMemory;
    static constexpr std::size_t kColumn = kStates * kLanes;
    using States = Metrics[kStates];

    Recursions(Tables& tables, bool keep_beta)
        : trellis_(*tables.code),
          steps_(tables.layout.steps),
          // More than any path can make up before it joins one from state zero.
          never_(static_cast<Metric>(
              -tables.limit() * static_cast<int>((Trellis::kMemory + 1) * trellis_.outputs()))),
          keep_beta_(keep_beta),
          channel_(tables.channel.row(0)),
          alpha_(tables.alpha.row(0)),
          beta_(tables.beta.row(0)),
          message_(tables.message.row(0)) {}

    template <bool kForward>
    void solve() const {
        Metric* first = kForward ? alpha_ : beta_ + steps_ * kColumn;
        const Metric* last = kForward ? alpha_ + steps_ * kColumn : beta_;
        std::fill_n(first, kColumn, 0);
        for (std::size_t s = 1; s < kStates; ++s) {
            first[s * kLanes + (kForward ? 0 : kLanes - 1)] = never_;
        }
        for (std::size_t run = 0; run < kLanes; ++run) {
            bool met = true;
            for (std::size_t lane = 0; lane < kLanes; lane += kMetricWidth) {
                met = pass<kForward>(first + lane, lane, run > 0) && met;
            }
            if (met) return;
            for (std::size_t s = 0; s < kColumn; s += kLanes) {
                std::copy_n(last + s + !kForward, kLanes - 1, first + s + kForward);
            }
        }
    }

    /// True if it ran `again`, and met the run before.
    template <bool kForward>
    HWY_NOINLINE bool pass(const Metric* first, std::size_t lane, bool again) const {
        const Recursions self = *this;  // a copy that the stores below cannot alias
        const std::size_t outputs = trellis_.outputs();
        const std::size_t stretches = (steps_ + kStretch - 1) / kStretch;
        Metric* table = (kForward ? alpha_ : beta_) + lane;
        Metrics gamma[Trellis::kLabels];
        States metrics;
#pragma GCC unroll 8
        for (std::size_t s = 0; s < kStates; ++s) metrics[s] = load(first, s);

        for (std::size_t i = 0; i < stretches; ++i) {
            const std::size_t from = (kForward ? i : stretches - 1 - i) * kStretch;
            const std::size_t to = std::min(from + kStretch, self.steps_);
            for (std::size_t k = from; k < to; ++k) {
                const std::size_t t = kForward ? k : from + to - 1 - k;
                if (k > from && (kForward || self.keep_beta_)) {
                    keep(metrics, table + (kForward ? t : t + 1) * kColumn);
                }
                weigh_labels(self.channel_ + t * outputs * kLanes + lane, outputs, gamma);
                if constexpr (kForward) {
                    self.forward(metrics, gamma);
                } else {
                    const Metric* alpha = self.alpha_ + t * kColumn + lane;
                    store(self.backward(metrics, gamma, alpha), self.message_ + lane, t);
                }
            }
            if (renew(metrics, table + (kForward ? to : from) * kColumn, again)) return true;
        }
        return false;
    }

    HWY_INLINE static void keep(const States& metrics, Metric* column) {
#pragma GCC unroll 8
        for (std::size_t s = 0; s < kStates; ++s) store(metrics[s], column, s);
    }

    /// Make the metrics relative, and keep them. True if it was to `compare`, and they were there.
    HWY_INLINE static bool renew(States& metrics, Metric* column, bool compare) {
        Metrics apart = hn::Zero(kMetrics);
#pragma GCC unroll 8
        for (std::size_t s = 1; s <= kStates; ++s) {
            Metrics& metric = metrics[s % kStates];
            metric = hn::Sub(metric, metrics[0]);
            if (compare) apart = hn::Or(apart, hn::Xor(metric, load(column, s % kStates)));
        }
        keep(metrics, column);
        return compare && hn::AllTrue(kMetrics, hn::Eq(apart, hn::Zero(kMetrics)));
    }

    HWY_INLINE void forward(States& alpha, const Metrics* gamma) const {
        States next;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < kStates; ++i) {
            const std::size_t s = i / 2 + i % 2 * kStates / 2;  // neighbours share their sources
            next[s] =
                hn::Max(hn::Add(alpha[2 * s % kStates], gamma[trellis_.label(2 * s)]),
                        hn::Add(alpha[(2 * s + 1) % kStates], gamma[trellis_.label(2 * s + 1)]));
        }
#pragma GCC unroll 8
        for (std::size_t s = 0; s < kStates; ++s) alpha[s] = next[s];
    }

    /// Gives the LLR of the step's message bit.
    HWY_INLINE Metrics backward(States& beta, const Metrics* gamma, const Metric* alpha) const {
        States next;
        Metrics zero = hn::Set(kMetrics, kLeast);
        Metrics one = zero;
#pragma GCC unroll 8
        for (std::size_t s = 0; s < kStates; ++s) {
            const Metrics low = hn::Add(beta[s / 2], gamma[trellis_.label(s)]);
            const Metrics high =
                hn::Add(beta[(s + kStates) / 2], gamma[trellis_.label(s + kStates)]);
            next[s] = hn::Max(low, high);
            const bool swapped = trellis_.input(s);
            zero = hn::Max(zero, hn::Add(load(alpha, s), swapped ? high : low));
            one = hn::Max(one, hn::Add(load(alpha, s), swapped ? low : high));
        }
#pragma GCC unroll 8
        for (std::size_t s = 0; s < kStates; ++s) beta[s] = next[s];
        return hn::SaturatedSub(zero, one);
    }

    Trellis trellis_;
    std::size_t steps_;
    Metric never_;
    bool keep_beta_;
    const Metric* channel_;
    Metric* alpha_;
    Metric* beta_;
    Metric* message_;
};

template <std::size_t kMemory>
using AnyRecursions = Recursions<AnyTrellis<kMemory>>;

template <class... Known>
void recurse_among(Tables& tables, bool extrinsic) {
    if (((Known::is(*tables.code) && (Recursions<Known>::run(tables, extrinsic), true)) || ...))
        return;
    run_sized<AnyRecursions, 0, ConvolutionalCode::kMaxMemory>(tables.code->memory(), tables,
                                                               extrinsic);
}

/// The codes of Sun et al. 2017 and that of LTE's turbo code are the known ones.
void recurse(Tables& tables, bool extrinsic) {
    recurse_among<KnownTrellis<05, 07>, KnownTrellis<013, 015>, KnownTrellis<013, 015, 013>>(
        tables, extrinsic);
}

template <std::size_t kOutputs>
struct FindExtrinsic {
    static constexpr std::size_t kLabels = std::size_t{1} << kOutputs;

    static void run(Tables& tables) {
        const ConvolutionalCode& code = *tables.code;
        const std::size_t states = code.states();
        for (std::size_t t = 0; t < tables.layout.steps; ++t) {
            for (std::size_t lane = 0; lane < kLanes; lane += kMetricWidth) {
                const Metric* alpha = tables.alpha.row(t * states) + lane;
                const Metric* beta = tables.beta.row((t + 1) * states) + lane;
                Metrics best[kLabels];
                for (Metrics& metric : best) metric = hn::Set(kMetrics, kLeast);
                for (std::size_t b = 0; b < 2 * states; ++b) {
                    const Metrics ends = hn::Add(load(alpha, b & (states - 1)), load(beta, b / 2));
                    best[code.label(b)] = hn::Max(best[code.label(b)], ends);
                }
                to_bits(best, tables.channel.row(t * kOutputs) + lane,
                        tables.extrinsic.row(t * kOutputs) + lane);
            }
        }
    }

    HWY_INLINE static void to_bits(const Metrics* best, const Metric* channel, Metric* extrinsic) {
        Metrics gamma[kLabels];
        weigh_labels(channel, kOutputs, gamma);
        for (std::size_t i = 0; i < kOutputs; ++i) {
            const std::size_t mask = kLabels / 2 >> i;
            Metrics by_value[2] = {hn::Set(kMetrics, kLeast), hn::Set(kMetrics, kLeast)};
#pragma GCC unroll 4
            for (std::size_t label = 0; label < kLabels; ++label) {
                Metrics& metric = by_value[(label & mask) != 0];  // without the bit's own LLR
                metric = hn::Max(metric, hn::SaturatedAdd(best[label], gamma[label & ~mask]));
            }
            store(hn::SaturatedSub(by_value[0], by_value[1]), extrinsic, i);
        }
    }
};

}  // namespace

void odds_in_kernel(Tables& tables, const float* channel) {
    metrics_from_odds(channel, tables.layout.cells(), tables.scale(), tables.limit(),
                      tables.channel.row(0));
    recurse(tables, true);
}

void extrinsic_out_kernel(Tables& tables, float* odds) {
    run_sized<FindExtrinsic, 1, ConvolutionalCode::kMaxOutputs>(tables.layout.outputs, tables);
    odds_from_metrics(tables.extrinsic.row(0), tables.layout.cells(), tables.scale(), odds);
}

void message_out_kernel(const Tables& tables, float* odds) {
    odds_from_metrics(tables.message.row(0), tables.layout.steps * kLanes, tables.scale(), odds);
}

void bits_kernel(Tables& tables, std::span<const float> channel, std::span<Bit> message) {
    const std::size_t steps = tables.layout.steps;
    const std::size_t rows = steps * tables.layout.outputs;
    Metric* line = tables.line.row(0);
    Metric* frame = std::fill_n(line, tables.layout.lead * tables.layout.outputs, tables.limit());
    metrics_from_llrs(channel, tables.scale(), tables.limit(), frame);
    Metric* cells = tables.channel.row(0);
    for (std::size_t lane = 0; lane < kLanes; lane += kSquare) {
        for (std::size_t row = 0; row < rows; row += kSquare) {
            transpose(line + lane * rows + row, rows, cells + row * kLanes + lane, kLanes);
        }
    }
    recurse(tables, false);
    const Metric* llrs = tables.message.row(0);
    // Last rows first: what they spill into the next segment is then written over.
    for (std::size_t square = (steps + kSquare - 1) / kSquare; square-- > 0;) {
        for (std::size_t lane = 0; lane < kLanes; lane += kSquare) {
            const std::size_t row = square * kSquare;
            transpose(llrs + row * kLanes + lane, kLanes, line + lane * steps + row, steps);
        }
    }
    signs_of(line + tables.layout.lead, message.size(), message.data());
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(odds_in_kernel);
HWY_EXPORT(extrinsic_out_kernel);
HWY_EXPORT(message_out_kernel);
HWY_EXPORT(bits_kernel);

void MaxLogDecoder::prepare(const ConvolutionalCode& code, const TrellisLayout& layout) {
    constexpr std::size_t kSpare = 8;  // for the last square of a transposition
    const std::size_t rows = layout.steps * layout.outputs + kSpare;
    tables_.code = &code;
    tables_.layout = layout;
    tables_.line.resize(rows);
    tables_.channel.resize(rows);
    tables_.extrinsic.resize(rows);
    tables_.alpha.resize((layout.steps + 1) * code.states());
    tables_.beta.resize((layout.steps + 1) * code.states());
    tables_.message.resize(layout.steps + kSpare);
}

void MaxLogDecoder::recurse(const float* channel) {
    HWY_DYNAMIC_DISPATCH(odds_in_kernel)(tables_, channel);
}

void MaxLogDecoder::find_extrinsic(float* extrinsic) {
    HWY_DYNAMIC_DISPATCH(extrinsic_out_kernel)(tables_, extrinsic);
}

void MaxLogDecoder::read_message(float* message) const {
    HWY_DYNAMIC_DISPATCH(message_out_kernel)(tables_, message);
}

void MaxLogDecoder::decide(std::span<const float> channel, std::span<Bit> message) {
    HWY_DYNAMIC_DISPATCH(bits_kernel)(tables_, channel, message);
}

}  // namespace gr::pnc
#endif
