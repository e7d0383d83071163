// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>
#include <gnuradio/pnc/random.h>

#include "arrays.h"

namespace gr::pnc::bindings {
namespace {

/// Bind `fill(stream, extras..., row)` as a function of consecutive frames.
template <class T, class... Extras, class Fill>
auto by_frame(Fill fill) {
    return [fill](std::uint64_t seed, std::uint64_t point, std::uint64_t first, std::size_t frames,
                  std::uint32_t purpose, std::size_t length, Extras... extras) {
        const Output<T> out(frames, length);
        for_each_light_frame(frames, [&](std::size_t f) {
            fill(Stream{seed, point, first + f, purpose}, extras..., out[f]);
        });
        return out.array;
    };
}

}  // namespace

void bind_random(py::module_& module, py::module_& plain) {
    module.def("random_words", by_frame<std::uint32_t>(&random_words));
    module.def("random_bits", by_frame<Bit>(&random_bits));
    module.def("random_gaussian", by_frame<Sample, float>(&random_gaussian));
    plain.def("threefry", &plain::threefry);
    plain.def("random_words", by_frame<std::uint32_t>(&plain::random_words));
    plain.def("random_gaussian", by_frame<Sample, float>(&plain::random_gaussian));
}

}  // namespace gr::pnc::bindings
