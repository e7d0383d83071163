// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <cstddef>
#include <new>

namespace gr::pnc {

/// The kernels keep their data in rows of this many floats, whatever the width of the machine's
/// vectors, so that layouts and the order of every sum are the same everywhere.
inline constexpr std::size_t kLanes = 16;

/// The rows needed for `count` values.
constexpr std::size_t rows_for(std::size_t count) { return (count + kLanes - 1) / kLanes; }

/// Aligned working memory that is kept from frame to frame.
template <class T>
class RowsOf {
public:
    /// Make room for `rows` rows. Their content is undefined afterwards.
    void resize(std::size_t rows) {
        if (rows <= capacity_) return;
        capacity_ = 0;
        values_ = hwy::AllocateAligned<T>(rows * kLanes);
        if (!values_) throw std::bad_alloc();
        capacity_ = rows;
    }

    T* row(std::size_t index) { return values_.get() + index * kLanes; }
    const T* row(std::size_t index) const { return values_.get() + index * kLanes; }

private:
    hwy::AlignedFreeUniquePtr<T[]> values_;
    std::size_t capacity_ = 0;
};

using Rows = RowsOf<float>;

}  // namespace gr::pnc
