// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/labels.h>
#include <gnuradio/pnc/plain.h>

#include "observations.h"

namespace gr::pnc::bindings {
namespace {

Array<LabelIndex> run_read(const Array<Bit>& bits, std::size_t width) {
    const auto in = frames_of(bits);
    const Output<LabelIndex> out(in.count(), in.length() / std::max<std::size_t>(width, 1));
    for_each_light_frame(in.count(), [&](std::size_t f) { read_labels(in[f], out[f]); });
    return out.array;
}

Array<Bit> run_spell(const Array<std::uint8_t>& tables, const Array<LabelIndex>& keys,
                     std::uint8_t width) {
    const auto table = frames_of(tables);
    const auto in = frames_of(keys);
    const Output<Bit> out(in.count(), in.length() * width);
    for_each_light_frame(in.count(), [&](std::size_t f) { spell_labels(table[f], in[f], out[f]); });
    return out.array;
}

Array<Sample> run_modulate(const std::vector<Sample>& points, const Array<Bit>& bits) {
    const auto in = frames_of(bits);
    const Output<Sample> out(in.count(), in.length() / bits_per_symbol(points));
    for_each_light_frame(in.count(), [&](std::size_t f) { modulate(points, in[f], out[f]); });
    return out.array;
}

Array<std::int64_t> run_count(const Array<Bit>& first, const Array<Bit>& second,
                              std::size_t width) {
    const auto x = frames_of(first);
    const auto y = frames_of(second);
    const Output<std::int64_t> out(x.count(), 1);
    for_each_light_frame(x.count(), [&](std::size_t f) {
        out[f][0] = static_cast<std::int64_t>(count_differences(x[f], y[f], width));
    });
    return out.array;
}

template <auto kNearest>
Array<LabelIndex> run_nearest(const std::vector<Sample>& points_a,
                              const std::vector<Sample>& points_b, const Array<Sample>& samples,
                              const Array<Sample>& gains) {
    const Observations in(samples, gains, 1, points_b.empty() ? 1 : 2);
    const Output<LabelIndex> out(in.count(), frames_of(samples).length());
    for_each_light_frame(in.count(), [&](std::size_t f) {
        kNearest({points_a, points_b}, in[f], out[f]);
    });
    return out.array;
}

template <auto kSoftLabels>
Array<float> run_soft(const std::vector<std::pair<float, std::uint8_t>>& pairs,
                      const Array<float>& values, const Array<float>& noise_powers,
                      std::uint8_t bits) {
    std::vector<Level> levels;
    levels.reserve(pairs.size());
    for (const auto& [value, label] : pairs) levels.push_back({value, label});
    const auto in = frames_of(values);
    const auto noise = frames_of(noise_powers);
    const Output<float> out(in.count(), in.length() * bits);
    for_each_light_frame(in.count(),
                         [&](std::size_t f) { kSoftLabels(levels, in[f], noise[f], out[f]); });
    return out.array;
}

}  // namespace

void bind_labels(py::module_& module, py::module_& plain) {
    module.def("read_labels", &run_read);
    module.def("spell_labels", &run_spell);
    module.def("count_differences", &run_count);
    module.def("modulate", &run_modulate);
    module.def("nearest_pairs", &run_nearest<nearest_pairs>);
    module.def("soft_labels", &run_soft<soft_labels>);
    plain.def("soft_labels", &run_soft<plain::soft_labels>);
    plain.def("nearest_pairs", &run_nearest<plain::nearest_pairs>);
}

}  // namespace gr::pnc::bindings
