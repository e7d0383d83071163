// SPDX-License-Identifier: GPL-3.0-or-later
// Complex matrices laid out for the one product that all of the equaliser is made of, A^H B.

// Highway compiles this once for each instruction set.
#if defined(PNC_PANELS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PNC_PANELS_INL_H
#undef PNC_PANELS_INL_H
#else
#define PNC_PANELS_INL_H
#endif

#include <gnuradio/pnc/mimo.h>

#include "simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {

/// Rows that are worked on together.
inline constexpr std::size_t kBand = 4;

constexpr std::size_t round_up(std::size_t x, std::size_t step) {
    return (x + step - 1) / step * step;
}

/// Panels of kLanes columns. In a panel, each row has its real parts and then its imaginary parts.
template <class T>
class Panels {
public:
    using Tag = hn::CappedTag<T, kLanes>;
    using V = hn::Vec<Tag>;
    static constexpr Tag kTag{};
    static constexpr std::size_t kStep = hn::MaxLanes(kTag);
    static constexpr std::size_t kRow = 2 * kLanes;

    void resize(std::size_t rows, std::size_t columns) {
        rows_ = round_up(rows, kBand);
        columns_ = round_up(columns, std::max(kStep, kBand));
        panel_ = (rows_ + 1) * kRow;  // a power of two would crowd the panels in the cache
        memory_.resize(rows_for(columns) * panel_ * sizeof(T) / sizeof(float) / kLanes);
    }

    /// Both are padded.
    std::size_t rows() const { return rows_; }
    std::size_t columns() const { return columns_; }

    HWY_INLINE T* at(std::size_t row, std::size_t column) {
        return reinterpret_cast<T*>(memory_.row(0)) + column / kLanes * panel_ + row * kRow +
               column % kLanes;
    }
    HWY_INLINE std::complex<T> get(std::size_t row, std::size_t column) {
        const T* value = at(row, column);
        return {value[0], value[kLanes]};
    }

    void clear() { std::fill_n(at(0, 0), rows_for(columns_) * panel_, T{}); }

    void read(Matrix<const Sample> matrix) {
        const std::size_t length = matrix.columns();
        resize(matrix.rows, length);
        for (std::size_t row = 0; row < rows_; ++row) {
            const auto values = matrix.values.subspan(std::min(row, matrix.rows) * length,
                                                      row < matrix.rows ? length : 0);
            for (std::size_t first = 0; first < columns_; first += kLanes) {
                T* HWY_RESTRICT to = at(row, first);
                const Sample* HWY_RESTRICT from = values.data() + std::min(first, values.size());
                if (first + kLanes <= values.size()) {
                    deal(from, kLanes, to);
                } else {
                    std::fill_n(to, kRow, T{});
                    deal(from, values.data() + values.size() - from, to);
                }
            }
        }
    }

    void read_adjoint(Matrix<const Sample> matrix) {
        const std::size_t length = matrix.columns();
        resize(length, matrix.rows);
        clear();
        for (std::size_t row = 0; row < matrix.rows; ++row) {
            T* to = at(0, row);
            for (const Sample value : matrix.values.subspan(row * length, length)) {
                to[0] = value.real();
                to[kLanes] = -value.imag();
                to += kRow;
            }
        }
    }

    void write(Matrix<Sample> matrix) {
        const std::size_t length = matrix.columns();
        for (std::size_t row = 0; row < matrix.rows; ++row) {
            for (std::size_t first = 0; first < length; first += kLanes) {
                auto* to = reinterpret_cast<float*>(&matrix.values[row * length + first]);
                if (first + kLanes <= length) {
                    gather(at(row, first), kLanes, to);
                } else {
                    gather(at(row, first), length - first, to);
                }
            }
        }
    }

private:
    static HWY_INLINE void deal(const Sample* HWY_RESTRICT from, std::size_t count,
                                T* HWY_RESTRICT to) {
        std::size_t i = 0;
        if constexpr (std::is_same_v<T, float>) {
            for (; i + kWidth <= count; i += kWidth) {
                const Complex z = load_complex(from + i);
                store(z.re, to + i);
                store(z.im, to + i, 1);
            }
        }
        for (; i < count; ++i) {
            to[i] = from[i].real();
            to[kLanes + i] = from[i].imag();
        }
    }

    static HWY_INLINE void gather(const T* HWY_RESTRICT from, std::size_t count,
                                  float* HWY_RESTRICT to) {
        std::size_t i = 0;
        if constexpr (std::is_same_v<T, float>) {
            for (; i + kWidth <= count; i += kWidth) {
                hn::StoreInterleaved2(load(from + i), load(from + i, 1), kFloats, to + 2 * i);
            }
        }
        for (; i < count; ++i) {
            to[2 * i] = static_cast<float>(from[i]);
            to[2 * i + 1] = static_cast<float>(from[kLanes + i]);
        }
    }

    Rows memory_;
    std::size_t rows_ = 0;
    std::size_t columns_ = 0;
    std::size_t panel_ = 0;
};

struct Range {
    std::size_t begin;
    std::size_t end;
};

/// Keeps GCC from subtracting two scalars and spreading the result, which takes a multiplier's
/// port.
template <class V>
HWY_INLINE V opaque(V vector) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(vector.raw));
#endif
    return vector;
}

/// With 16 registers a tile needs one too many, and GCC would keep one of its sums in memory.
/// Reading an input again for each row costs far less.
template <class V, class T>
HWY_INLINE V again([[maybe_unused]] V held, [[maybe_unused]] const T*& from,
                   [[maybe_unused]] std::size_t offset) {
#if HWY_TARGET == HWY_AVX2
    asm volatile("" : "+r"(from));
    return hn::Load(hn::DFromV<V>(), from + offset);
#else
    return held;
#endif
}

enum class Into { kSet, kAdd, kSubtract };

/// kBand rows from `row` on and kVectors vectors from `column` on of A^H B, summed over `terms`.
/// It takes three real products for each complex one, as Gauss did.
template <Into kInto, std::size_t kVectors, class T>
HWY_INLINE void tile(Panels<T>& a, Panels<T>& b, Range terms, Panels<T>& c, std::size_t row,
                     std::size_t column) {
    using P = Panels<T>;
    constexpr typename P::Tag kTag;
    typename P::V sums[kBand][kVectors][3];
    const T* from[kVectors];
#pragma GCC unroll 2
    for (std::size_t v = 0; v < kVectors; ++v) {
        from[v] = b.at(0, column + v * P::kStep);
#pragma GCC unroll 4
        for (auto& band : sums) band[v][0] = band[v][1] = band[v][2] = hn::Zero(kTag);
    }
    const T* factors = a.at(0, row);
    for (std::size_t k = terms.begin * P::kRow; k < terms.end * P::kRow; k += P::kRow) {
        typename P::V y[kVectors][3];
#pragma GCC unroll 2
        for (std::size_t v = 0; v < kVectors; ++v) {
            y[v][0] = hn::Load(kTag, from[v] + k);
            y[v][1] = hn::Load(kTag, from[v] + k + kLanes);
            y[v][2] = hn::Add(y[v][0], y[v][1]);
        }
#pragma GCC unroll 4
        for (std::size_t i = 0; i < kBand; ++i) {
            const auto re = opaque(hn::Set(kTag, factors[k + i]));
            const auto im = hn::Set(kTag, factors[k + kLanes + i]);
#pragma GCC unroll 2
            for (std::size_t v = 0; v < kVectors; ++v) {
                sums[i][v][0] = hn::MulAdd(re, y[v][0], sums[i][v][0]);
                sums[i][v][1] = hn::MulAdd(im, again(y[v][1], from[v], k + kLanes), sums[i][v][1]);
            }
            const auto difference = hn::Sub(re, im);
#pragma GCC unroll 2
            for (std::size_t v = 0; v < kVectors; ++v) {
                sums[i][v][2] = hn::MulAdd(difference, y[v][2], sums[i][v][2]);
            }
        }
    }
#pragma GCC unroll 2
    for (std::size_t v = 0; v < kVectors; ++v) {
        T* to = c.at(row, column + v * P::kStep);
#pragma GCC unroll 8
        for (std::size_t part = 0; part < 2 * kBand; ++part, to += kLanes) {
            const auto& s = sums[part / 2][v];
            auto value = part % 2 ? hn::Add(hn::Sub(s[2], s[0]), s[1]) : hn::Add(s[0], s[1]);
            if constexpr (kInto == Into::kAdd) value = hn::Add(hn::Load(kTag, to), value);
            if constexpr (kInto == Into::kSubtract) value = hn::Sub(hn::Load(kTag, to), value);
            hn::Store(value, kTag, to);
        }
    }
}

/// The columns that a tile spans: two vectors where there are 32 registers.
template <class T>
inline constexpr std::size_t kTile = (kWidth == 16 ? 2 : 1) * Panels<T>::kStep;

/// The band of A^H B at `row`, over these `columns`.
template <Into kInto, class T>
HWY_NOINLINE void band(Panels<T>& a, Panels<T>& b, Range terms, Panels<T>& c, std::size_t row,
                       Range columns) {
    constexpr std::size_t kStep = Panels<T>::kStep;
    std::size_t column = columns.begin / kStep * kStep;
    for (; column + kTile<T> - kStep < columns.end; column += kTile<T>) {
        tile<kInto, kTile<T> / kStep>(a, b, terms, c, row, column);
    }
    if (column < columns.end) tile<kInto, 1>(a, b, terms, c, row, column);
}

/// All of A^H B. If A is `lower` triangular, its zeros are skipped.
template <Into kInto, class T>
void product(Panels<T>& a, Panels<T>& b, Panels<T>& c, bool lower = false) {
    for (std::size_t first = 0; first < c.columns(); first += kTile<T>) {
        const Range columns{first, std::min(first + kTile<T>, c.columns())};
        for (std::size_t row = 0; row < c.rows(); row += kBand) {
            band<kInto>(a, b, {lower ? row : 0, b.rows()}, c, row, columns);
        }
    }
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
