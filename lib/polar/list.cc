// SPDX-License-Identifier: GPL-3.0-or-later
// Tal and Vardy's list decoder. No path is ever copied: a node of the tree hands back where each
// of its paths came from, and its parent reads its own rows in that order.
#include <algorithm>
#include <bit>
#include <vector>

#include "polar/decoders.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "polar/list.cc"
#include <hwy/foreach_target.h>

#include "polar/ratios-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

template <std::size_t kPaths>
class List {
    using Tag = hn::CappedTag<float, std::min(kPaths, kLanes)>;
    using V = hn::Vec<Tag>;
    static constexpr Tag kTag{};
    static constexpr hn::RebindToSigned<Tag> kInts{};
    static constexpr std::size_t kStep = hn::MaxLanes(kTag);
    static constexpr std::size_t kParts = kPaths / kStep;
    static constexpr float kNever = 1e30F;

    /// A value for each path. A bit is a mask of all ones or none; a path's number is an integer.
    struct Row {
        V part[kParts];
    };

public:
    explicit List(const PolarCode& code) : code_(code), size_(code.full_length()), bits_(size_) {
        memory_.resize(rows_for(3 * size_ * sizeof(Row) / sizeof(float)));
        ratios_ = reinterpret_cast<Row*>(memory_.row(0));
        word_ = ratios_ + 2 * size_;
    }

    void decode(std::span<const float> llrs, std::span<Bit> message) {
        read(llrs);
        for (std::size_t p = 0; p < kParts; ++p) {
            const auto first = hn::Eq(hn::BitCast(kInts, own_numbers(p)), hn::Zero(kInts));
            // From 1, since a path's number in the last bits of 0 would make a denormal.
            costs_.part[p] = hn::IfThenElse(hn::RebindMask(kTag, first), all(1), all(kNever));
        }
        descend(0, size_);
        const float* costs = lanes(costs_);
        const auto best = std::min_element(costs, costs + kPaths) - costs;
        for (std::size_t i = 0; i < size_; ++i) bits_[i] = std::signbit(lanes(word_[i])[best]);
        arikan(bits_.data(), size_);
        std::ranges::transform(code_.rows(), message.begin(), [&](auto row) { return bits_[row]; });
    }

private:
    static HWY_INLINE V all(float value) { return hn::Set(kTag, value); }
    static HWY_INLINE const float* lanes(const Row& row) {
        return reinterpret_cast<const float*>(&row);
    }
    static HWY_INLINE V own_numbers(std::size_t part) {
        return hn::BitCast(kTag, hn::Iota(kInts, static_cast<int>(part * kStep)));
    }
    /// The values in `row` of the paths with these `numbers`.
    static HWY_INLINE V pick(const Row& row, V numbers) {
        const auto indices = hn::BitCast(kInts, numbers);
        if constexpr (kParts == 1) {
            return hn::TableLookupLanes(row.part[0], hn::IndicesFromVec(kTag, indices));
        } else {
            return hn::GatherIndex(kTag, lanes(row), indices);
        }
    }

    void read(std::span<const float> llrs) {
        for (std::size_t first = 0; first < size_; first += kWidth) {
            HWY_ALIGN float ratios[kWidth];
            store(ratio::from_llr(fetch(llrs, first)), ratios);
            for (std::size_t i = first; i < std::min(first + kWidth, size_); ++i) {
                const V same = all(i < llrs.size() ? ratios[i - first] : ratio::kSureZero);
                for (V& part : ratios_[size_ + i].part) part = same;
            }
        }
    }

    /// Decide the node's part of each path's codeword. Gives the path that each one continues.
    Row descend(std::size_t first, std::size_t size) {
        if (code_.used(first, size) == 0) return freeze(first, size);
        if (size == 1) return fork(first);
        const std::size_t half = size / 2;
        const Row* in = ratios_ + size;
        Row* out = ratios_ + half;
        Row* word = word_ + first;
        for (std::size_t i = 0; i < half; ++i) {
            for (std::size_t p = 0; p < kParts; ++p) {
                out[i].part[p] = ratio::of_xor(in[i].part[p], in[half + i].part[p]);
            }
        }
        const Row left = descend(first, half);
        for (std::size_t i = 0; i < half; ++i) {
            for (std::size_t p = 0; p < kParts; ++p) {
                out[i].part[p] =
                    ratio::of_second(pick(in[i], left.part[p]), pick(in[half + i], left.part[p]),
                                     hn::MaskFromVec(word[i].part[p]));
            }
        }
        Row right = descend(first + half, half);
        for (std::size_t i = 0; i < half; ++i) {
            const Row before = word[i];
            for (std::size_t p = 0; p < kParts; ++p) {
                word[i].part[p] = hn::Xor(pick(before, right.part[p]), word[half + i].part[p]);
            }
        }
        for (V& part : right.part) part = pick(left, part);
        return right;
    }

    /// All of the node's bits are zero. A path's cost is -log2 of its probability.
    HWY_INLINE Row freeze(std::size_t first, std::size_t size) {
        Row same;
        for (std::size_t p = 0; p < kParts; ++p) {
            V cost = costs_.part[p];
            for (std::size_t i = 0; i < size; ++i) {
                cost = hn::Add(cost, log2(hn::Add(ratios_[size + i].part[p], all(1))));
                word_[first + i].part[p] = hn::Zero(kTag);
            }
            costs_.part[p] = cost;
            same.part[p] = own_numbers(p);
        }
        return same;
    }

    /// Each path takes its likelier bit. Then the best of the other choices take the places of
    /// the worst paths, for as long as they are better.
    HWY_INLINE Row fork(std::size_t row) {
        const V number = hn::BitCast(kTag, hn::Set(kInts, kPaths - 1));
        Row likely, unlikely, bits, from;  // a cost's last bits name its path, so no two are equal
        for (std::size_t p = 0; p < kParts; ++p) {
            const V ratio = ratios_[1].part[p];
            const V of_zero = hn::Add(costs_.part[p], log2(hn::Add(ratio, all(1))));
            const V of_one = hn::Sub(of_zero, log2(ratio));
            from.part[p] = own_numbers(p);
            likely.part[p] = hn::Or(hn::AndNot(number, hn::Min(of_zero, of_one)), from.part[p]);
            unlikely.part[p] = hn::Or(hn::AndNot(number, hn::Max(of_zero, of_one)), from.part[p]);
            bits.part[p] = hn::VecFromMask(kTag, hn::Gt(ratio, all(1)));
        }
        word_[row] = bits;
        while (true) {
            V worst = likely.part[0];
            V best = unlikely.part[0];
            for (std::size_t p = 1; p < kParts; ++p) {
                worst = hn::Max(worst, likely.part[p]);
                best = hn::Min(best, unlikely.part[p]);
            }
            worst = hn::MaxOfLanes(kTag, worst);
            best = hn::MinOfLanes(kTag, best);
            if (!(hn::GetLane(best) < hn::GetLane(worst))) break;
            const V parent = hn::And(best, number);
            for (std::size_t p = 0; p < kParts; ++p) {
                const auto replaced = hn::Eq(likely.part[p], worst);
                const V cost = hn::Or(hn::AndNot(number, best), own_numbers(p));
                likely.part[p] = hn::IfThenElse(replaced, cost, likely.part[p]);
                from.part[p] = hn::IfThenElse(replaced, parent, from.part[p]);
                V& bit = word_[row].part[p];
                bit = hn::IfThenElse(replaced, hn::Not(pick(bits, parent)), bit);
                V& other = unlikely.part[p];
                other = hn::IfThenElse(hn::Eq(other, best), all(2 * kNever), other);
            }
        }
        costs_ = likely;
        return from;
    }

    const PolarCode& code_;
    std::size_t size_;
    std::vector<Bit> bits_;
    Rows memory_;
    Row* ratios_;  // those of a node of `size` bits lie from `size` on
    Row* word_;
    Row costs_;
};

template <std::size_t kDoublings>
struct ListKernel {
    static void run(const PolarCode& code, std::span<const float> llrs, std::span<Bit> messages) {
        List<std::size_t{1} << kDoublings> list(code);
        const std::size_t length = code.length();
        const std::size_t bits = code.rows().size();
        for (std::size_t frame = 0; frame * length < llrs.size(); ++frame) {
            list.decode(llrs.subspan(frame * length, length), messages.subspan(frame * bits, bits));
        }
    }
};

}  // namespace

void list_kernel(const PolarCode& code, std::span<const float> llrs, std::size_t list_size,
                 std::span<Bit> messages) {
    run_sized<ListKernel, 1, 5>(std::countr_zero(list_size), code, llrs, messages);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {

HWY_EXPORT(list_kernel);

void decode_list(const PolarCode& code, std::span<const float> llrs, std::size_t list_size,
                 std::span<Bit> messages) {
    HWY_DYNAMIC_DISPATCH(list_kernel)(code, llrs, list_size, messages);
}

}  // namespace gr::pnc
#endif
