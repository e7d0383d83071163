// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/plain.h>

#include <limits>

#include "require.h"

namespace gr::pnc::plain {

void nearest_pairs(Pair<Points> points, const Observation& observation,
                   std::span<LabelIndex> pairs) {
    check(observation, points[1].empty() ? 1 : 2);
    require(pairs.size() == observation.samples.size(), "each sample needs a place for its pair");
    const std::size_t points_b = std::max<std::size_t>(points[1].size(), 1);
    for (std::size_t j = 0; j < pairs.size(); ++j) {
        double least = std::numeric_limits<double>::infinity();
        pairs[j] = 0;
        for (std::size_t pair = 0; pair < points[0].size() * points_b; ++pair) {
            const Sample b = points[1].empty() ? 0 : points[1][pair % points_b];
            const Sample sum =
                observation.gain(0, j) * points[0][pair / points_b] + observation.gain(1, j) * b;
            if (const double distance = std::norm(observation.samples[j] - sum); distance < least) {
                least = distance;
                pairs[j] = static_cast<LabelIndex>(pair);
            }
        }
    }
}

}  // namespace gr::pnc::plain
