// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pnc/receiver.h>

#include "arrays.h"

namespace gr::pnc::bindings {

/// A batch of observations. Gains are (frames, transmitters, samples or 1).
class Observations {
public:
    Observations(const Array<Sample>& samples, const Array<Sample>& gains, float noise_power,
                 py::ssize_t transmitters)
        : samples_(frames_of(samples)), gains_(gains.data()), noise_power_(noise_power) {
        if (gains.ndim() != 3 || gains.shape(0) != samples.shape(0) ||
            gains.shape(1) != transmitters) {
            throw py::value_error("expected gains for each frame and transmitter");
        }
        transmitters_ = transmitters;
        length_ = gains.shape(2);
    }

    std::size_t count() const { return samples_.count(); }
    Observation operator[](std::size_t frame) const {
        Observation observation{samples_[frame], {}, noise_power_};
        for (std::size_t n = 0; n < transmitters_; ++n) {
            observation.gains[n] = {gains_ + (frame * transmitters_ + n) * length_, length_};
        }
        return observation;
    }

private:
    Frames<const Sample> samples_;
    const Sample* gains_;
    float noise_power_;
    std::size_t transmitters_ = 0;
    std::size_t length_ = 0;
};

}  // namespace gr::pnc::bindings
