// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/bicm.h>
#include <gnuradio/pnc/plain.h>

#include "observations.h"

namespace gr::pnc::bindings {
namespace {

std::size_t message_bits(const ConvolutionalCode& code, std::size_t coded_bits) {
    if (coded_bits < code.coded_bits(1)) throw py::value_error("too few LLRs for a frame");
    return coded_bits / code.outputs() - code.memory();
}

Array<Bit> encode(const ConvolutionalCode& code, const Array<Bit>& messages) {
    const auto in = frames_of(messages);
    const Output<Bit> out(in.count(), code.coded_bits(in.length()));
    for_each_light_frame(in.count(), [&](std::size_t f) { code.encode(in[f], out[f]); });
    return out.array;
}

Array<Bit> run_decide(const ConvolutionalCode& code, const Array<float>& channel) {
    const auto in = frames_of(channel);
    const Output<Bit> out(in.count(), message_bits(code, in.length()));
    for_each_light_frame(in.count(), [&](std::size_t f) { decide_max_log(code, in[f], out[f]); });
    return out.array;
}

/// For each branch, its label and its message bit.
std::vector<std::pair<unsigned, Bit>> branches(const ConvolutionalCode& code) {
    std::vector<std::pair<unsigned, Bit>> all;
    for (std::size_t b = 0; b < code.branches(); ++b)
        all.emplace_back(code.label(b), code.input(b));
    return all;
}

template <TrellisRule kRule>
py::tuple run_bcjr(const ConvolutionalCode& code, const Array<float>& channel) {
    const auto in = frames_of(channel);
    const Output<float> extrinsic(in.count(), in.length());
    const Output<float> message(in.count(), message_bits(code, in.length()));
    for_each_frame(in.count(),
                   [&](std::size_t f) { bcjr(code, kRule, in[f], extrinsic[f], message[f]); });
    return py::make_tuple(extrinsic.array, message.array);
}

template <TrellisRule kRule>
py::tuple run_joint_bcjr(const ConvolutionalCode& code_a, const ConvolutionalCode& code_b,
                         const Array<float>& channel_a, const Array<float>& channel_b) {
    const auto a = frames_of(channel_a);
    const auto b = frames_of(channel_b);
    const Output<float> extrinsic_a(a.count(), a.length());
    const Output<float> extrinsic_b(a.count(), b.length());
    const Output<float> message_a(a.count(), message_bits(code_a, a.length()));
    const Output<float> message_b(a.count(), message_bits(code_b, b.length()));
    for_each_frame(a.count(), [&](std::size_t f) {
        plain::joint_bcjr({&code_a, &code_b}, kRule, {a[f], b[f]}, {extrinsic_a[f], extrinsic_b[f]},
                          {message_a[f], message_b[f]});
    });
    return py::make_tuple(py::make_tuple(extrinsic_a.array, message_a.array),
                          py::make_tuple(extrinsic_b.array, message_b.array));
}

template <auto kDemap>
py::tuple run_demap(const std::vector<Sample>& points_a, const std::vector<Sample>& points_b,
                    const Array<Sample>& samples, const Array<Sample>& gains, float noise_power,
                    const Array<float>& prior_a, const Array<float>& prior_b) {
    const Observations in(samples, gains, noise_power, points_b.empty() ? 1 : 2);
    const auto a = frames_of(prior_a);
    const auto b = frames_of(prior_b);
    const Output<float> out_a(in.count(), a.length());
    const Output<float> out_b(in.count(), b.length());
    for_each_frame(in.count(), [&](std::size_t f) {
        kDemap({points_a, points_b}, in[f], {a[f], b[f]}, {out_a[f], out_b[f]});
    });
    return py::make_tuple(out_a.array, out_b.array);
}

Array<Sample> transmit(const Bicm& node, const Array<Bit>& messages) {
    const auto in = frames_of(messages);
    const Output<Sample> out(in.count(), node.symbols());
    for_each_light_frame(in.count(), [&](std::size_t f) { node.transmit(in[f], out[f]); });
    return out.array;
}

template <class Out, auto kDecode>
Array<Out> run_decode_one(const Bicm& node, const Array<Sample>& samples,
                          const Array<Sample>& gains, float noise_power, Schedule schedule) {
    const Observations in(samples, gains, noise_power, 1);
    const Output<Out> out(in.count(), node.message_bits());
    for_each_frame(in.count(), [&](std::size_t f) { kDecode(node, in[f], schedule, out[f]); });
    return out.array;
}

template <class Out, auto kDecode>
Array<Out> run_decode_xor(const Bicm& a, const Bicm& b, const Array<Sample>& samples,
                          const Array<Sample>& gains, float noise_power, Schedule schedule) {
    const Observations in(samples, gains, noise_power, 2);
    const Output<Out> out(in.count(), a.message_bits());
    for_each_frame(in.count(), [&](std::size_t f) { kDecode(a, b, in[f], schedule, out[f]); });
    return out.array;
}

template <class Out, auto kDecode>
py::tuple run_decode_pair(const Bicm& a, const Bicm& b, const Array<Sample>& samples,
                          const Array<Sample>& gains, float noise_power, Schedule schedule) {
    const Observations in(samples, gains, noise_power, 2);
    const Output<Out> out_a(in.count(), a.message_bits());
    const Output<Out> out_b(in.count(), b.message_bits());
    std::vector<int> iterations(in.count());
    for_each_frame(in.count(), [&](std::size_t f) {
        iterations[f] = kDecode(a, b, in[f], schedule, {out_a[f], out_b[f]});
    });
    return py::make_tuple(out_a.array, out_b.array, iterations);
}

}  // namespace

void bind_bicm(py::module_& module, py::module_& plain) {
    py::class_<ConvolutionalCode>(module, "ConvolutionalCode")
        .def(py::init<const std::vector<unsigned>&, unsigned>())
        .def_property_readonly("memory", &ConvolutionalCode::memory)
        .def_property_readonly("outputs", &ConvolutionalCode::outputs)
        .def_property_readonly("branches", &branches)
        .def("encode", &encode)
        .def("bcjr", &run_bcjr<TrellisRule::kExact>)
        .def("max_log", &run_bcjr<TrellisRule::kMaxLog>)
        .def("decide", &run_decide);
    py::enum_<Interleaving>(module, "Interleaving")
        .value("planes", Interleaving::kPlanes)
        .value("whole", Interleaving::kWhole);
    py::class_<Schedule>(module, "Schedule").def(py::init<int, bool>());
    py::class_<Bicm>(module, "Bicm")
        .def(py::init([](const ConvolutionalCode& code, const std::vector<Sample>& points,
                         std::size_t bits, Interleaving interleaving, std::uint64_t seed,
                         const std::vector<Bit>& sent, bool max_log) {
            return Bicm(code, points, bits, interleaving, seed, sent,
                        max_log ? TrellisRule::kMaxLog : TrellisRule::kExact);
        }))
        .def_property_readonly("code", &Bicm::code)
        .def_property_readonly("message_bits", &Bicm::message_bits)
        .def_property_readonly("symbols", &Bicm::symbols)
        .def_property_readonly("order",
                               [](const Bicm& node) {
                                   return Array<std::uint32_t>(std::ssize(node.order()),
                                                               node.order().data());
                               })
        .def("transmit", &transmit);
    module.def("demap", &run_demap<demap>);
    module.def("decode_one", &run_decode_one<Bit, decode_one>);
    module.def("decode_xor", &run_decode_xor<Bit, decode_xor>);
    module.def("decode_pair", &run_decode_pair<Bit, decode_pair>);
    module.def("weigh_one", &run_decode_one<float, weigh_one>);
    module.def("weigh_xor", &run_decode_xor<float, weigh_xor>);
    module.def("weigh_pair", &run_decode_pair<float, weigh_pair>);
    plain.def("demap", &run_demap<plain::demap>);
    plain.def("joint_bcjr", &run_joint_bcjr<TrellisRule::kExact>);
    plain.def("joint_max_log", &run_joint_bcjr<TrellisRule::kMaxLog>);
    plain.def("decode_pair", &run_decode_pair<Bit, plain::decode_pair>);
}

}  // namespace gr::pnc::bindings
