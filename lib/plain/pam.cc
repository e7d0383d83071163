// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include <algorithm>
#include <cmath>

#include "require.h"

namespace gr::pnc::plain {

void soft_labels(std::span<const Level> levels, std::span<const float> values,
                 std::span<const float> noise_powers, std::span<float> llrs) {
    require(noise_powers.size() == 1 || noise_powers.size() == values.size(), "noise powers");
    require(llrs.size() <= 8 * values.size(), "a label has up to 8 bits");
    for (std::size_t at = 0; at < llrs.size(); ++at) {
        const std::size_t i = at % values.size();
        const std::size_t place = llrs.size() / values.size() - 1 - at / values.size();
        long double of[2] = {};
        for (const Level& level : levels) {
            const long double error = values[i] - level.value;
            of[level.label >> place & 1] +=
                std::exp(-error * error / noise_powers[i % noise_powers.size()]);
        }
        llrs[at] = std::clamp(static_cast<float>(std::log(of[0] / of[1])), -kMaxLlr, kMaxLlr);
    }
}

}  // namespace gr::pnc::plain
