// SPDX-License-Identifier: GPL-3.0-or-later
#include <volk/volk.h>

#include "air/phasor.h"

namespace gr::pnc::air {

void propagate(std::span<const Sample> input, Placing placing, double turns,
               std::span<const Sample> filters, std::size_t taps, std::span<Sample> output) {
    check(placing);
    const double last = placing.start + static_cast<double>(output.size()) * placing.stretch;
    require(taps > 0 && filters.size() >= 2 * taps && placing.start >= 0 &&
                last + static_cast<double>(taps) <= static_cast<double>(input.size()),
            "the filters must be whole, and stay within the input");
    const std::size_t steps = filters.size() / taps - 1;
    Phasor carrier(turns, placing.frequency);
    for (std::size_t n = 0; n < output.size(); ++n) {
        const double position = placing.start + static_cast<double>(n) * placing.stretch;
        const auto whole = static_cast<std::size_t>(position);
        const double fraction = position - static_cast<double>(whole);
        const auto step =
            static_cast<std::size_t>(2 * fraction * static_cast<double>(steps) + 1) / 2;
        Sample sum;
        volk_32fc_x2_dot_prod_32fc(&sum, &input[whole], &filters[step * taps], taps);
        output[n] += carrier.turn(sum);
    }
}

}  // namespace gr::pnc::air
