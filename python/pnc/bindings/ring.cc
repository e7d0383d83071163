// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>
#include <gnuradio/pnc/ring.h>

#include "observations.h"

namespace gr::pnc::bindings {
namespace {

/// Run `work(observation, digits)` on each frame, of one transmitter or of two.
template <class Out = Digit, class Work>
Array<Out> digits_of(const Array<Sample>& samples, const Array<Sample>& gains, float noise_power,
                     std::size_t digits, const Work& work) {
    const Observations in(samples, gains, noise_power,
                          gains.ndim() == 3 && gains.shape(1) == 1 ? 1 : 2);
    const Output<Out> out(in.count(), digits);
    for_each_frame(in.count(), [&](std::size_t f) { work(in[f], out[f]); });
    return out.array;
}

template <auto kDetect>
Array<Digit> run_detect(const RingQam& qam, const Array<Sample>& samples,
                        const Array<Sample>& gains, float noise_power) {
    return digits_of(samples, gains, noise_power, frames_of(samples).length() * qam.axes(),
                     [&](const Observation& heard, auto sums) { kDetect(qam, heard, sums); });
}

Array<Digit> run_decode(const RepeatAccumulate& code, const Array<Sample>& samples,
                        const Array<Sample>& gains, float noise_power, Belief belief,
                        Schedule schedule, float damping, bool flooding, bool likeliest_belief) {
    const RaMethod method{damping, flooding, likeliest_belief};
    return digits_of(samples, gains, noise_power, 2 * code.length(),
                     [&](const Observation& heard, auto sums) {
                         decode(code, heard, belief, schedule, method, sums);
                     });
}

Array<float> run_weigh(const RepeatAccumulate& code, const Array<Sample>& samples,
                       const Array<Sample>& gains, float noise_power, Belief belief,
                       Schedule schedule, float damping, bool flooding, bool likeliest_belief) {
    const RaMethod method{damping, flooding, likeliest_belief};
    return digits_of<float>(samples, gains, noise_power, 2 * code.length() * code.qam().q(),
                            [&](const Observation& heard, auto probabilities) {
                                weigh(code, heard, belief, schedule, method, probabilities);
                            });
}

Array<Digit> run_plain_decode(const RepeatAccumulate& code, const Array<Sample>& samples,
                              const Array<Sample>& gains, float noise_power, Belief belief,
                              int iterations, double damping, std::size_t segments) {
    return digits_of(samples, gains, noise_power, 2 * code.length(),
                     [&](const Observation& heard, auto sums) {
                         plain::decode(code, heard, belief, iterations, damping, segments, sums);
                     });
}

Array<Sample> map(const RingQam& qam, const Array<Digit>& digits) {
    const auto in = frames_of(digits);
    const Output<Sample> out(in.count(), in.length() / qam.axes());
    for_each_light_frame(in.count(), [&](std::size_t f) { qam.map(in[f], out[f]); });
    return out.array;
}

Array<Sample> transmit(const RepeatAccumulate& code, const Array<Digit>& messages) {
    const auto in = frames_of(messages);
    const Output<Sample> out(in.count(), code.symbols());
    for_each_light_frame(in.count(), [&](std::size_t f) { code.transmit(in[f], out[f]); });
    return out.array;
}

}  // namespace

void bind_ring(py::module_& module, py::module_& plain) {
    py::enum_<Belief>(module, "Belief")
        .value("modular", Belief::kModular)
        .value("arithmetic", Belief::kArithmetic)
        .value("joint", Belief::kJoint);
    py::class_<RingQam>(module, "RingQam")
        .def(py::init<std::size_t, std::size_t>())
        .def_property_readonly("q", &RingQam::q)
        .def_property_readonly("axes", &RingQam::axes)
        .def("map", &map)
        .def("detect", &run_detect<detect>);
    py::class_<RepeatAccumulate>(module, "RepeatAccumulate")
        .def(py::init<std::size_t, std::size_t, std::size_t, std::uint64_t>())
        .def_property_readonly("order",
                               [](const RepeatAccumulate& code) {
                                   return Array<std::uint32_t>(std::ssize(code.order()),
                                                               code.order().data());
                               })
        .def("transmit", &transmit)
        .def("decode", &run_decode)
        .def("weigh", &run_weigh);
    plain.def("detect", &run_detect<plain::detect>);
    plain.def("decode", &run_plain_decode);
}

}  // namespace gr::pnc::bindings
