// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/channel.h>
#include <gnuradio/pnc/mimo.h>

#include "arrays.h"

namespace gr::pnc::bindings {
namespace {

/// samples += gains @ symbols, with the shapes of a Reception.
void run_superimpose(py::array_t<Sample, py::array::c_style> samples, const Array<Sample>& gains,
                     const Array<Sample>& symbols) {
    if (samples.ndim() != 3 || gains.ndim() != 4 || symbols.ndim() != 3 ||
        gains.shape(0) != samples.shape(0) || symbols.shape(0) != samples.shape(0) ||
        gains.shape(1) != samples.shape(1) || gains.shape(2) != symbols.shape(1)) {
        throw py::value_error("the gains do not fit the symbols and the samples");
    }
    const std::size_t receivers = gains.shape(1);
    const std::size_t senders = gains.shape(2);
    const auto row = [](auto* data, const py::array& array, std::size_t index) {
        const std::size_t length = array.shape(array.ndim() - 1);
        return std::span(data + index * length, length);
    };
    const bool matrices = gains.shape(3) == 1 && receivers * senders >= 8 &&
                          symbols.shape(2) == samples.shape(2) && samples.shape(2) > 0;
    Sample* out = samples.mutable_data();
    for_each_light_frame(samples.shape(0), [&](std::size_t f) {
        if (matrices) {
            const std::size_t length = samples.shape(2);
            return multiply_add({{gains.data(f), receivers * senders}, receivers},
                                {{symbols.data(f), senders * length}, senders},
                                {{out + f * receivers * length, receivers * length}, receivers});
        }
        for (std::size_t link = 0; link < receivers * senders; ++link) {
            superimpose(row(gains.data(), gains, f * receivers * senders + link),
                        row(symbols.data(), symbols, f * senders + link % senders),
                        row(out, samples, f * receivers + link / senders));
        }
    });
}

/// weights @ basis, by the vector kernel: its sums, unlike BLAS's, do not depend on the batch.
Array<Sample> combine(const Array<Sample>& weights, const Array<Sample>& basis) {
    const auto in = frames_of(weights);
    const auto rows = frames_of(basis);
    if (in.length() != rows.count() || weights.size() == 0 || basis.size() == 0) {
        throw py::value_error("each row of the basis needs a weight");
    }
    const Output<Sample> out(in.count(), rows.length());
    std::ranges::fill(out.several(0, in.count()), 0);
    multiply_add({in.several(0, in.count()), in.count()},
                 {rows.several(0, rows.count()), rows.count()},
                 {out.several(0, in.count()), in.count()});
    return out.array;
}

}  // namespace

void bind_channel(py::module_& module) {
    module.def("superimpose", &run_superimpose, py::arg().noconvert(), py::arg(), py::arg());
    module.def("combine", &combine);
}

}  // namespace gr::pnc::bindings
