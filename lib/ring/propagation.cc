// SPDX-License-Identifier: GPL-3.0-or-later
#include "ring/propagation.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ring/propagation.cc"
#include <hwy/foreach_target.h>

#include "ring/messages-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

constexpr float kSureShare = 0.999F;
constexpr std::size_t kAhead = 4;
constexpr std::size_t kTogether = std::min<std::size_t>(2, kWidth);

/// old^damping * fresh^(1 - damping), roughly: a float's bits are a piecewise-linear logarithm.
/// Equal messages pass unchanged, so the fixed points are exactly those without damping.
HWY_INLINE Vec damped(Vec fresh, Vec old, Vec damping) {
    constexpr hn::RebindToSigned<Floats> kInts;
    const auto apart = hn::Sub(hn::BitCast(kInts, old), hn::BitCast(kInts, fresh));
    const auto shift = hn::ConvertTo(kInts, hn::Mul(hn::ConvertTo(kFloats, apart), damping));
    return hn::BitCast(kFloats, hn::Add(hn::BitCast(kInts, fresh), shift));
}

template <class Rules>
class Decoder {
public:
    Decoder(Propagation& state, Rules rules)
        : state_(state), wiring_(*state.wiring), rules_(rules) {}

    int run() {
        begin();
        for (int iteration = 1;; ++iteration) {
            if (state_.method.flooding) {
                for (std::size_t lane = 0; lane < kLanes; lane += kWidth) flood(lane);
            } else {
                for (std::size_t lane = 0; lane < kLanes; lane += kAbreast * kWidth) sweep(lane);
            }
            pass_boundaries();
            fill_last_row();
            const bool last = iteration == state_.schedule.iterations;
            const bool settled = update_nodes(last || state_.schedule.early_stop, iteration > 1);
            if (last || settled) return iteration;
        }
    }

private:
    using Message = Vec[Rules::kMost];
    /// The vectors of a row that are swept side by side, where the registers hold their messages.
    static constexpr std::size_t kAbreast = Rules::kMost <= 3 && kWidth < kLanes ? 2 : 1;

    HWY_INLINE void get(const float* rows, std::size_t index, Vec* message) const {
        const std::size_t size = rules_.size();
#pragma GCC unroll 16
        for (std::size_t c = 0; c < size; ++c) message[c] = load(rows, index * size + c);
    }
    HWY_INLINE void put(const Vec* message, float* rows, std::size_t index) const {
        const std::size_t size = rules_.size();
#pragma GCC unroll 16
        for (std::size_t c = 0; c < size; ++c) store(message[c], rows, index * size + c);
    }

    void begin() {
        const std::size_t size = rules_.size();
        const std::size_t edges = wiring_.node_rows * wiring_.repetition + 1;
        state_.checks.resize(wiring_.steps * size);
        state_.saved.resize(wiring_.steps * size);
        state_.nodes.resize(edges * size);
        out_of_nodes().resize(edges * size);
        state_.decisions.resize(wiring_.node_rows);
        std::fill_n(state_.decisions.row(0), wiring_.node_rows * kLanes, -1.0F);
        std::fill_n(out_of_nodes().row(0), edges * size * kLanes, rules_.unknown());
        std::fill_n(before_, size * kLanes, rules_.unknown());
        std::fill_n(beyond_, size * kLanes, rules_.unknown());
        for (std::size_t c = 0; c < size; ++c) std::fill_n(before_ + c * kLanes, 2, rules_.zero(c));
        if (!state_.method.flooding) return;
        state_.flooded.resize(2 * wiring_.steps * size);
        std::fill_n(state_.flooded.row(0), 2 * wiring_.steps * size * kLanes, rules_.unknown());
    }

    Rows& out_of_nodes() const { return state_.method.damping > 0 ? state_.damped : state_.nodes; }

    /// Call `move(cell of a step's message, cell among the nodes')`. Both axes move together.
    template <class Move>
    HWY_INLINE void for_each_edge(const std::uint32_t* edges, std::size_t lane, Move move) const {
        const std::size_t size = rules_.size();
#pragma GCC unroll 8
        for (std::size_t cell = 0; cell < kWidth; cell += kTogether) {
            const std::size_t edge = edges[(lane + cell) / 2];
            const std::size_t first =
                2 * (edge + (edge & ~(kPlaces - 1)) * (size - 1)) + (kWidth == 1 ? lane % 2 : 0);
#pragma GCC unroll 4
            for (std::size_t c = 0; c < size * kLanes; c += kLanes) move(cell + c, first + c);
        }
    }

    /// Where one vector of lanes finds the nodes' messages, in locals that no store can change.
    struct Interleaver {
        std::size_t lane;
        const std::uint32_t* edges;
        float* checks;
        const float* from_nodes;
        float* to_nodes;

        Interleaver beside(std::size_t lanes) const {
            return {lane + lanes, edges, checks + lanes, from_nodes, to_nodes};
        }
    };

    Interleaver interleaver_of(std::size_t lane) const {
        return {lane, wiring_.edges.data(), state_.checks.row(0) + lane, out_of_nodes().row(0),
                state_.nodes.row(0)};
    }

    HWY_INLINE void fetch(const Interleaver& way, std::size_t t) const {
        float* cells = way.checks + t * rules_.size() * kLanes;
        for_each_edge(way.edges + t * kPlaces, way.lane, [&](std::size_t cell, std::size_t edge) {
            std::memcpy(cells + cell, way.from_nodes + edge, kTogether * sizeof(float));
        });
    }

    HWY_INLINE void reply(const Interleaver& way, const Vec* message, std::size_t t) const {
        put(message, way.checks, t);
        const float* cells = way.checks + t * rules_.size() * kLanes;
        for_each_edge(way.edges + t * kPlaces, way.lane, [&](std::size_t cell, std::size_t edge) {
            std::memcpy(way.to_nodes + edge, cells + cell, kTogether * sizeof(float));
        });
    }

    /// The last node also fills the rest of its row, so that the padding settles when it does.
    void fill_last_row() {
        const std::size_t rows = wiring_.repetition * rules_.size();
        for (std::size_t row = (wiring_.node_rows - 1) * rows; row < wiring_.node_rows * rows;
             ++row) {
            float* cells = state_.nodes.row(row);
            for (std::size_t i = 2 * wiring_.last_nodes; i < kLanes; ++i) cells[i] = cells[i - 2];
        }
    }

    /// `ahead` is what is known of the accumulator before a step, from the steps before; `after`
    /// what is known of it after a step, from its own sample and the steps after. Both ways run in
    /// one loop, so that each hides the other's latency, and past the middle each meets what the
    /// other has saved. The interleaver also fits into that latency: the first half fetches the
    /// nodes' messages a few steps ahead, and the second sends the replies.
    void sweep(std::size_t lane) {
        const std::size_t steps = wiring_.steps;
        const float* channel = state_.channel->row(0) + lane;
        float* saved = state_.saved.row(0) + lane;
        const Interleaver first = interleaver_of(lane);
        Message ahead[kAbreast], behind[kAbreast];
        for (std::size_t v = 0; v < kAbreast; ++v) {
            for (std::size_t t = 0; t < std::min(kAhead, steps); ++t) {
                fetch(first.beside(v * kWidth), t);
                fetch(first.beside(v * kWidth), steps - 1 - t);
            }
            get(before_ + lane + v * kWidth, 0, ahead[v]);
            get(beyond_ + lane + v * kWidth, 0, behind[v]);
        }
        for (std::size_t t = 0; t < steps; ++t) {
            const std::size_t back = steps - 1 - t;
#pragma GCC unroll 2
            for (std::size_t v = 0; v < kAbreast; ++v) {
                const std::size_t at = v * kWidth;
                const Interleaver way = first.beside(at);
                Message after, input, heard, sum, other;
                if (2 * (t + kAhead) < steps) {
                    fetch(way, t + kAhead);
                    fetch(way, back - kAhead);
                }
                get(way.checks, t, input);
                get(channel + at, t, heard);
                if (t <= back) {
                    put(ahead[v], saved + at, t);
                } else {
                    get(saved + at, t, other);
                    rules_.subtract(other, ahead[v], sum);
                    reply(way, sum, t);
                }
                rules_.add(ahead[v], input, sum);
                rules_.join(sum, heard, ahead[v]);

                get(way.checks, back, input);
                get(channel + at, back, heard);
                rules_.join(behind[v], heard, after);
                rules_.subtract(after, input, behind[v]);
                if (back > t) {
                    put(after, saved + at, back);
                } else {
                    get(saved + at, back, other);
                    rules_.subtract(after, other, sum);
                    reply(way, sum, back);
                }
            }
        }
        for (std::size_t v = 0; v < kAbreast; ++v) {
            put(ahead[v], ends_ + lane + v * kWidth, 0);
            put(behind[v], ends_ + lane + v * kWidth, 1);
        }
    }

    /// The same messages, each made from those of the iteration before.
    void flood(std::size_t lane) {
        const std::size_t steps = wiring_.steps;
        const Interleaver interleaver = interleaver_of(lane);
        float* told = state_.flooded.row(0) + lane;
        Message ahead, behind, after, input, heard, sum, onward;
        get(before_ + lane, 0, onward);
        put(onward, told, 0);
        get(beyond_ + lane, 0, behind);
        put(behind, told, 2 * steps - 1);
        for (std::size_t t = 0; t < steps; ++t) {
            fetch(interleaver, t);
            get(interleaver.checks, t, input);
            get(state_.channel->row(0) + lane, t, heard);
            get(told, 2 * t, ahead);
            get(told, 2 * t + 1, behind);
            put(onward, told, 2 * t);

            rules_.add(ahead, input, sum);
            rules_.join(sum, heard, onward);
            rules_.join(behind, heard, after);
            rules_.subtract(after, input, behind);
            t == 0 ? put(behind, ends_ + lane, 1) : put(behind, told, 2 * t - 1);
            rules_.subtract(after, ahead, sum);
            reply(interleaver, sum, t);
        }
        put(onward, ends_ + lane, 0);
    }

    void pass_boundaries() {
        const std::size_t all = rules_.size() * kLanes;
        for (std::size_t c = 0; c < all; c += kLanes) {
            std::copy_n(ends_ + c, kLanes - 2, before_ + c + 2);
            std::copy_n(ends_ + all + c + 2, kLanes - 2, beyond_ + c);
        }
    }

    /// True if it was to `decide`, and the decisions are settled.
    bool update_nodes(bool decide, bool damp) {
        const std::size_t copies = wiring_.repetition;
        const std::size_t node_rows = wiring_.node_rows;
        const Vec damping = splat(state_.method.damping);
        damp = damp && state_.method.damping > 0;
        bool settled = decide;
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            const float* in = state_.nodes.row(0) + lane;
            float* out = out_of_nodes().row(0) + lane;
            const auto send = [&](Vec* message, std::size_t edge) HWY_ATTR {
                for (std::size_t c = 0; damp && c < rules_.size(); ++c) {
                    message[c] = damped(message[c], load(out, edge * rules_.size() + c), damping);
                }
                put(message, out, edge);
            };
            for (std::size_t row = 0; row < node_rows; ++row) {
                // before[i] joins the messages of copies 0 to i, and `after` those past the one in
                // hand.
                const std::size_t first = row * copies;
                Message before[RepeatAccumulate::kMaxRepetition], after, own, others;
                get(in, first, before[0]);
                for (std::size_t i = 1; i + 1 < copies; ++i) {
                    get(in, first + i, own);
                    rules_.join(before[i - 1], own, before[i]);
                }
                get(in, first + copies - 1, after);
                if (decide) {
                    rules_.join(before[copies - 2], after, others);
                    settled = choose(others, row, lane) && settled;
                }
                send(before[copies - 2], first + copies - 1);
                for (std::size_t i = copies - 2; i > 0; --i) {
                    rules_.join(before[i - 1], after, others);
                    get(in, first + i, own);
                    send(others, first + i);
                    rules_.join(after, own, after);
                }
                send(after, first);
            }
        }
        return settled;
    }

    HWY_INLINE bool choose(const Vec* belief, std::size_t row, std::size_t lane) const {
        float* decisions = state_.decisions.row(row) + lane;
        Vec sums[RingQam::kMaxQ];
        sums[0] = hn::Zero(kFloats);
        rules_.weigh_sums(belief, state_.method.likeliest_belief && !state_.shares, sums);
        Vec best = sums[0];
        Vec total = sums[0];
        Vec choice = hn::Zero(kFloats);
        for (std::size_t digit = 1; digit < rules_.q(); ++digit) {
            choice =
                hn::IfThenElse(hn::Gt(sums[digit], best), splat(static_cast<float>(digit)), choice);
            best = hn::Max(best, sums[digit]);
            total = hn::Add(total, sums[digit]);
        }
        for (std::size_t digit = 0; state_.shares && digit < rules_.q(); ++digit) {
            store(hn::Div(sums[digit], total), state_.shares + lane, row * rules_.q() + digit);
        }
        const auto sure = hn::Gt(best, hn::Mul(total, splat(kSureShare)));
        const bool settled = hn::AllTrue(kFloats, hn::And(sure, hn::Eq(choice, load(decisions))));
        store(choice, decisions);
        return settled;
    }

    Propagation& state_;
    const RaWiring& wiring_;
    const Rules rules_;
    /// What each segment found at its two ends, and what it is told of them by its neighbours.
    HWY_ALIGN float ends_[2 * Rules::kMost * kLanes]{};
    HWY_ALIGN float before_[Rules::kMost * kLanes]{};
    HWY_ALIGN float beyond_[Rules::kMost * kLanes]{};
};

int decode_binary(Propagation& state) {
    float* channel = state.channel->row(0);
    for (std::size_t t = 0; t < state.wiring->steps; ++t) {
        for (std::size_t lane = 0; lane < kLanes; lane += kWidth) {
            store(hn::Sub(load(channel + lane, 2 * t), load(channel + lane, 2 * t + 1)),
                  channel + lane, t);
        }
    }
    return Decoder(state, BinaryRules()).run();
}

}  // namespace

int propagation_kernel(Propagation& state, Belief belief) {
    if (belief == Belief::kArithmetic && state.classes->q == 2) {
        return Decoder(state, BinaryArithmeticRules()).run();
    }
    if (belief != Belief::kModular) return Decoder(state, TabledRules{*state.classes}).run();
    switch (state.classes->q) {
        case 2:
            return state.method.damping == 0 ? decode_binary(state)
                                             : Decoder(state, ModularRules<2>()).run();
        case 4:
            return Decoder(state, ModularRules<4>()).run();
        case 8:
            return Decoder(state, ModularRules<8>()).run();
        default:
            return Decoder(state, ModularRules<16>()).run();
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(propagation_kernel);

int propagate(Propagation& state, Belief belief) {
    return HWY_DYNAMIC_DISPATCH(propagation_kernel)(state, belief);
}

}  // namespace gr::pnc
#endif
