// SPDX-License-Identifier: GPL-3.0-or-later
#include "ring/sum_classes.h"

#include <map>
#include <mutex>

#include "require.h"

namespace gr::pnc {
namespace {

SumClasses enumerate(std::size_t q, Belief belief) {
    SumClasses classes;
    classes.q = q;
    for (std::size_t pair = 0; pair < q * q; ++pair) {
        const std::size_t sum = pair / q + pair % q;
        const std::size_t of = belief == Belief::kJoint     ? pair
                               : belief == Belief::kModular ? sum % q
                                                            : sum;
        classes.of_pair.push_back(of);
        classes.pairs.resize(std::max(classes.size(), of + 1));
        classes.residue.resize(classes.size());
        classes.pairs[of] += 1;
        classes.residue[of] = sum % q;
    }

    std::map<std::array<std::uint32_t, 3>, float> ways;  // by the classes of x, y and x + y
    for (std::size_t x = 0; x < q * q; ++x) {
        for (std::size_t y = 0; y < q * q; ++y) {
            const std::size_t sum = (x / q + y / q) % q * q + (x + y) % q;
            ways[{classes.of_pair[x], classes.of_pair[y], classes.of_pair[sum]}] += 1;
        }
    }
    classes.add.resize(classes.size());
    classes.subtract.resize(classes.size());
    for (const auto& [key, count] : ways) {
        const auto [x, y, sum] = key;
        classes.add[sum].push_back({x, y, count / classes.pairs[sum]});
        classes.subtract[x].push_back({sum, y, count / classes.pairs[x]});
    }
    return classes;
}

}  // namespace

const SumClasses& sum_classes(std::size_t q, Belief belief) {
    require(belief != Belief::kJoint || q * q <= SumClasses::kMost, "joint beliefs need q <= 8");
    static std::mutex mutex;
    static std::map<std::pair<std::size_t, Belief>, SumClasses> made;
    const std::scoped_lock lock(mutex);
    SumClasses& classes = made[{q, belief}];
    if (classes.q == 0) classes = enumerate(q, belief);
    return classes;
}

}  // namespace gr::pnc
