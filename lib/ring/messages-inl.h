// SPDX-License-Identifier: GPL-3.0-or-later
// The kinds of message for belief propagation over Z/qZ. Each has the rules of a check node
// (add, subtract) and of a variable node (join), and gives the weights of the q sums: each that of
// all beliefs with this sum, or of the `likeliest` one.

// Highway compiles this once for each instruction set.
#if defined(PNC_MESSAGES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_MESSAGES_INL_H
#undef PNC_MESSAGES_INL_H
#else
#define PNC_MESSAGES_INL_H
#endif

#include "ring/sum_classes.h"
#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

/// A bit as P(0) - P(1), for which a check node is one product. It saturates near an LLR of 16.
struct BinaryRules {
    static constexpr std::size_t kMost = 1;
    static constexpr std::size_t size() { return 1; }
    static constexpr std::size_t q() { return 2; }
    static constexpr float unknown() { return 0; }
    static constexpr float zero(std::size_t) { return 1; }

    HWY_INLINE static void add(const Vec* x, const Vec* y, Vec* out) { *out = hn::Mul(*x, *y); }
    HWY_INLINE static void subtract(const Vec* x, const Vec* y, Vec* out) { add(x, y, out); }
    HWY_INLINE static void join(const Vec* x, const Vec* y, Vec* out) {
        // A shade over one keeps the divisor positive when certainties disagree.
        *out = hn::Div(hn::Add(*x, *y), hn::MulAdd(*x, *y, splat(1 + 0x1p-22F)));
    }
    HWY_INLINE static void weigh_sums(const Vec* belief, bool, Vec* sums) {
        sums[0] = hn::Add(splat(1), *belief);
        sums[1] = hn::Sub(splat(1), *belief);
    }
};

/// A likelihood for each of `size` classes, which sum to one.
HWY_INLINE void join_likelihoods(std::size_t size, const Vec* x, const Vec* y, Vec* out) {
    Vec total = splat(0x1p-120F);
#pragma GCC unroll 16
    for (std::size_t c = 0; c < size; ++c) {
        out[c] = hn::Mul(x[c], y[c]);
        total = hn::Add(total, out[c]);
    }
    const Vec scale = hn::Div(splat(1), total);
#pragma GCC unroll 16
    for (std::size_t c = 0; c < size; ++c) out[c] = hn::MulAdd(out[c], scale, splat(0x1p-40F));
}

/// The sum modulo q, for which a check node is a cyclic convolution.
template <std::size_t kQ>
struct ModularRules {
    static constexpr std::size_t kMost = kQ;
    static constexpr std::size_t size() { return kQ; }
    static constexpr std::size_t q() { return kQ; }
    static constexpr float unknown() { return 1.0F / kQ; }
    static constexpr float zero(std::size_t c) { return c == 0 ? 1 : 0; }

    HWY_INLINE static void add(const Vec* x, const Vec* y, Vec* out) {
        convolve<kQ - 1>(x, y, out);
    }
    HWY_INLINE static void subtract(const Vec* x, const Vec* y, Vec* out) {
        convolve<1>(x, y, out);
    }
    HWY_INLINE static void join(const Vec* x, const Vec* y, Vec* out) {
        join_likelihoods(kQ, x, y, out);
    }
    HWY_INLINE static void weigh_sums(const Vec* belief, bool, Vec* sums) {
        for (std::size_t c = 0; c < kQ; ++c) sums[c] = belief[c];
    }

private:
    template <std::size_t kSign>
    HWY_INLINE static void convolve(const Vec* x, const Vec* y, Vec* out) {
#pragma GCC unroll 8
        for (std::size_t c = 0; c < kQ; ++c) {
            Vec sum = hn::Mul(x[c], y[0]);
#pragma GCC unroll 16
            for (std::size_t i = 1; i < kQ; ++i)
                sum = hn::MulAdd(x[(c + kSign * i) % kQ], y[i], sum);
            out[c] = sum;
        }
    }
};

/// The arithmetic sum of two bits: 0, 1 (in two ways) or 2.
struct BinaryArithmeticRules {
    static constexpr std::size_t kMost = 3;
    static constexpr std::size_t size() { return 3; }
    static constexpr std::size_t q() { return 2; }
    static constexpr float unknown() { return 1.0F / 3; }
    static constexpr float zero(std::size_t c) { return c == 0 ? 1 : 0; }

    HWY_INLINE static void add(const Vec* x, const Vec* y, Vec* out) {
        const Vec ones = hn::Mul(hn::Add(x[1], x[1]), y[1]);
        out[0] = hn::MulAdd(x[0], y[0], hn::MulAdd(x[2], y[2], ones));
        out[1] = hn::MulAdd(hn::Add(x[0], x[2]), y[1], hn::Mul(x[1], hn::Add(y[0], y[2])));
        out[2] = hn::MulAdd(x[0], y[2], hn::MulAdd(x[2], y[0], ones));
    }
    HWY_INLINE static void subtract(const Vec* x, const Vec* y, Vec* out) { add(x, y, out); }
    HWY_INLINE static void join(const Vec* x, const Vec* y, Vec* out) {
        join_likelihoods(3, x, y, out);
    }
    HWY_INLINE static void weigh_sums(const Vec* belief, bool likeliest, Vec* sums) {
        sums[0] = likeliest ? hn::Max(belief[0], belief[2]) : hn::Add(belief[0], belief[2]);
        sums[1] = hn::Add(belief[1], belief[1]);
    }
};

/// Any classes, by their tables.
struct TabledRules {
    static constexpr std::size_t kMost = SumClasses::kMost;
    const SumClasses& classes;

    std::size_t size() const { return classes.size(); }
    std::size_t q() const { return classes.q; }
    float unknown() const { return 1 / static_cast<float>(size()); }
    static constexpr float zero(std::size_t c) { return c == 0 ? 1 : 0; }

    void add(const Vec* x, const Vec* y, Vec* out) const { apply(classes.add, x, y, out); }
    void subtract(const Vec* x, const Vec* y, Vec* out) const {
        apply(classes.subtract, x, y, out);
    }
    void join(const Vec* x, const Vec* y, Vec* out) const { join_likelihoods(size(), x, y, out); }
    void weigh_sums(const Vec* belief, bool likeliest, Vec* sums) const {
        for (std::size_t c = 0; c < q(); ++c) sums[c] = hn::Zero(kFloats);
        for (std::size_t c = 0; c < size(); ++c) {
            Vec& sum = sums[classes.residue[c]];
            const Vec pairs = splat(classes.pairs[c]);
            sum = likeliest ? hn::Max(hn::Mul(belief[c], pairs), sum)
                            : hn::MulAdd(belief[c], pairs, sum);
        }
    }

private:
    static void apply(const SumClasses::Rule& rule, const Vec* x, const Vec* y, Vec* out) {
        for (const auto& terms : rule) {
            Vec sum = hn::Zero(kFloats);
            for (const auto& term : terms) {
                sum = hn::MulAdd(hn::Mul(x[term.first], y[term.second]), splat(term.weight), sum);
            }
            *out++ = sum;
        }
    }
};

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
