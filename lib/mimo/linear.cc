// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/mimo.h>

#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "require.h"
#include "simd/flush_denormals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mimo/linear.cc"
#include <hwy/foreach_target.h>

#include "mimo/panels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pnc::HWY_NAMESPACE {
namespace {

/// Solves (H^H H + regulariser I) X = B. Cholesky's elimination takes that matrix to R, and the
/// same steps take I to W = R^-H and B to W B. Then C = W^H W, and X = W^H (W B).
template <class T>
class Solver {
    using P = Panels<T>;
    using V = typename P::V;
    static constexpr typename P::Tag kTag{};

public:
    P h, samples, b, x;

    static Solver& of_this_thread() {
        thread_local Solver solver;
        return solver;
    }

    /// From `h` and `b` to `x`. False if rounding may have added a hundredth of the noise.
    bool solve(std::size_t streams, double regulariser, double noise_power) {
        const double rounding = gram(streams, regulariser);
        w_.resize(streams, streams);
        w_.clear();
        for (std::size_t row = 0; row < r_.rows(); row += kBand) eliminate(row);
        // The variances' relative errors, and the noise that rounding adds, as measured on Rayleigh
        // channels of 4 to 256 antennas.
        const double doubt = rounding * add_up_variances(streams);
        const double added = doubt * rounding * (static_cast<double>(streams) / 16 + 0.5);
        const bool sound = doubt < 0.1 && added < 0.01 * noise_power;
        if (!sound && std::is_same_v<T, float>) return false;
        x.resize(streams, b.columns());
        product<Into::kSet>(w_, b, x, true);
        return true;
    }

    void report(Covariance covariance) {
        std::copy_n(own_.begin(), covariance.own.size(), covariance.own.begin());
        const std::size_t half = covariance.paired.size();
        for (std::size_t i = 0; i < half; ++i) {
            const T* p = w_.at(0, i);
            const T* q = w_.at(0, half + i);
            T re = 0;
            T im = 0;
            for (std::size_t k = (half + i) * P::kRow; k < w_.rows() * P::kRow; k += P::kRow) {
                re += p[k] * q[k] + p[k + kLanes] * q[k + kLanes];
                im += p[k] * q[k + kLanes] - p[k + kLanes] * q[k];
            }
            covariance.paired[i] = {re, im};
        }
    }

private:
    /// Its upper half. Gives the size of the rounding errors that are to come.
    double gram(std::size_t streams, double regulariser) {
        r_.resize(streams, streams);
        for (std::size_t row = 0; row < r_.rows(); row += kBand) {
            band<Into::kSet>(h, h, {0, h.rows()}, r_, row, {row, r_.columns()});
        }
        T largest = 0;
        for (std::size_t i = 0; i < streams; ++i) largest = std::max(largest, *r_.at(i, i));
        const double rounding = std::numeric_limits<T>::epsilon() * largest;
        least_pivot_ = static_cast<T>(std::max(rounding, 1e-30));
        // In double precision there is room to keep even a singular matrix clear of its rounding.
        if (std::is_same_v<T, double>) regulariser = std::max(regulariser, 1e3 * rounding + 1e-30);
        for (std::size_t i = 0; i < r_.rows(); ++i) {
            *r_.at(i, i) += i < streams ? static_cast<T>(regulariser) : 1;
        }
        return rounding;
    }

    void eliminate(std::size_t row) {
        band<Into::kSubtract>(r_, r_, {0, row}, r_, row, {row, r_.columns()});
        band<Into::kSubtract>(r_, b, {0, row}, b, row, {0, b.columns()});
        for (std::size_t first = 0; first < row; first += kTile<T>) {
            band<Into::kSubtract>(r_, w_, {first, row}, w_, row,
                                  {first, std::min(first + kTile<T>, row)});
        }
        for (std::size_t i = row; i < row + kBand; ++i) *w_.at(i, i) = 1;
        factorise_corner(row);
        finish_band(r_, row, {row, r_.columns()});
        finish_band(b, row, {0, b.columns()});
        finish_band(w_, row, {0, row + kBand});
    }

    HWY_INLINE void factorise_corner(std::size_t row) {
        for (std::size_t i = 0; i < kBand; ++i) {
            for (std::size_t j = i; j < kBand; ++j) {
                std::complex<T> sum = r_.get(row + i, row + j);
                for (std::size_t k = 0; k < i; ++k) {
                    const auto p = corner_[k][i];
                    const auto q = corner_[k][j];
                    sum -= std::complex<T>(p.real() * q.real() + p.imag() * q.imag(),
                                           p.real() * q.imag() - p.imag() * q.real());
                }
                if (j == i) scales_[i] = 1 / std::sqrt(std::max(sum.real(), least_pivot_));
                corner_[i][j] = sum * scales_[i];
            }
        }
    }

    /// The steps within a band.
    HWY_INLINE void finish_band(P& matrix, std::size_t row, Range columns) {
        for (std::size_t column = columns.begin / P::kStep * P::kStep; column < columns.end;
             column += P::kStep) {
            T* values = matrix.at(row, column);
            V re[kBand];
            V im[kBand];
#pragma GCC unroll 4
            for (std::size_t i = 0; i < kBand; ++i, values += P::kRow) {
                re[i] = hn::Load(kTag, values);
                im[i] = hn::Load(kTag, values + kLanes);
#pragma GCC unroll 4
                for (std::size_t k = 0; k < i; ++k) {
                    const V p = hn::Set(kTag, corner_[k][i].real());
                    const V q = hn::Set(kTag, corner_[k][i].imag());
                    re[i] = hn::NegMulAdd(q, im[k], hn::NegMulAdd(p, re[k], re[i]));
                    im[i] = hn::MulAdd(q, re[k], hn::NegMulAdd(p, im[k], im[i]));
                }
                re[i] = hn::Mul(re[i], hn::Set(kTag, scales_[i]));
                im[i] = hn::Mul(im[i], hn::Set(kTag, scales_[i]));
                hn::Store(re[i], kTag, values);
                hn::Store(im[i], kTag, values + kLanes);
            }
        }
    }

    /// The diagonal of C. Gives its sum.
    double add_up_variances(std::size_t streams) {
        own_.resize(w_.columns());
        for (std::size_t column = 0; column < streams; column += P::kStep) {
            V sum = hn::Zero(kTag);
            for (std::size_t row = column; row < streams; ++row) {
                const V re = hn::Load(kTag, w_.at(row, column));
                const V im = hn::Load(kTag, w_.at(row, column) + kLanes);
                sum = hn::Add(sum, hn::MulAdd(re, re, hn::Mul(im, im)));
            }
            hn::StoreU(sum, kTag, &own_[column]);
        }
        return std::accumulate(own_.data(), own_.data() + streams, 0.0);
    }

    P r_, w_;
    std::vector<T> own_;
    std::complex<T> corner_[kBand][kBand];
    T scales_[kBand] = {};
    T least_pivot_ = 0;
};

template <class T>
bool equalise_in(Matrix<const Sample> h, Matrix<const Sample> samples, double regulariser,
                 double noise_power, Matrix<Sample> estimates, Covariance covariance) {
    auto& solver = Solver<T>::of_this_thread();
    solver.h.read(h);
    solver.samples.read(samples);
    solver.b.resize(h.columns(), samples.columns());
    product<Into::kSet>(solver.h, solver.samples, solver.b);
    if (!solver.solve(h.columns(), regulariser, noise_power)) return false;
    solver.x.write(estimates);
    solver.report(covariance);
    return true;
}

template <class T>
bool precode_in(Matrix<const Sample> h, Matrix<const Sample> symbols, double regulariser,
                double noise_power, Matrix<Sample> signals) {
    auto& solver = Solver<T>::of_this_thread();
    solver.h.read(h);
    solver.b.read(symbols);
    if (!solver.solve(h.columns(), regulariser, noise_power)) return false;
    solver.h.read_adjoint(h);
    solver.samples.resize(h.rows, symbols.columns());
    product<Into::kSet>(solver.h, solver.x, solver.samples);
    solver.samples.write(signals);
    return true;
}

}  // namespace

bool equalise_kernel(Matrix<const Sample> h, Matrix<const Sample> samples, double regulariser,
                     double noise_power, Matrix<Sample> estimates, Covariance covariance) {
    if (equalise_in<float>(h, samples, regulariser, noise_power, estimates, covariance))
        return true;
    return !equalise_in<double>(h, samples, regulariser, noise_power, estimates, covariance);
}

void precode_kernel(Matrix<const Sample> h, Matrix<const Sample> symbols, double regulariser,
                    double noise_power, Matrix<Sample> signals) {
    if (precode_in<float>(h, symbols, regulariser, noise_power, signals)) return;
    precode_in<double>(h, symbols, regulariser, noise_power, signals);
}

void multiply_kernel(Matrix<const Sample> a, Matrix<const Sample> b, Matrix<Sample> sum) {
    auto& room = Solver<float>::of_this_thread();
    room.h.read_adjoint(a);
    room.b.read(b);
    room.x.read({sum.values, sum.rows});
    product<Into::kAdd>(room.h, room.b, room.x);
    room.x.write(sum);
}

}  // namespace gr::pnc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pnc {
namespace {

/// Whether a b is a product, of the shape of c.
template <class A, class B, class C>
bool fit(Matrix<A> a, Matrix<B> b, Matrix<C> c) {
    const auto whole = [](auto m) {
        return !m.values.empty() && m.rows * m.columns() == m.values.size();
    };
    return whole(a) && whole(b) && whole(c) && a.columns() == b.rows && a.rows == c.rows &&
           b.columns() == c.columns();
}

}  // namespace

HWY_EXPORT(equalise_kernel);
HWY_EXPORT(precode_kernel);
HWY_EXPORT(multiply_kernel);

void multiply_add(Matrix<const Sample> a, Matrix<const Sample> b, Matrix<Sample> sum) {
    require(fit(a, b, sum), "the shapes of the matrices do not fit");
    HWY_DYNAMIC_DISPATCH(multiply_kernel)(a, b, sum);
}

bool equalise(Matrix<const Sample> h, Matrix<const Sample> samples, double regulariser,
              double noise_power, Matrix<Sample> estimates, Covariance covariance) {
    require(fit(h, estimates, samples) && covariance.own.size() == h.columns() &&
                covariance.paired.size() == h.columns() / 2,
            "the shapes of the gains, the samples and the results do not fit");
    const FlushDenormals flush;
    return HWY_DYNAMIC_DISPATCH(equalise_kernel)(h, samples, regulariser, noise_power, estimates,
                                                 covariance);
}

void precode(Matrix<const Sample> h, Matrix<const Sample> symbols, double regulariser,
             double noise_power, Matrix<Sample> signals) {
    require(fit(h, symbols, signals), "the shapes of the gains and the symbols do not fit");
    const FlushDenormals flush;
    HWY_DYNAMIC_DISPATCH(precode_kernel)(h, symbols, regulariser, noise_power, signals);
}

}  // namespace gr::pnc
#endif
