// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/cpu.h>

#include <hwy/highway.h>

#include <algorithm>

#include "require.h"

namespace gr::pnc {
namespace {

// Read once, before use_instruction_set() narrows what Highway reports.
const std::vector<std::int64_t>& targets() {
    static const auto all = hwy::SupportedAndGeneratedTargets();
    return all;
}

}  // namespace

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const auto target : targets()) names.emplace_back(hwy::TargetName(target));
    return names;
}

void use_instruction_set(const std::string& name) {
    const auto found = std::ranges::find_if(
        targets(), [&](auto target) { return name == hwy::TargetName(target); });
    require(name.empty() || found != targets().end(), "no such instruction set on this machine");
    hwy::SetSupportedTargetsForTest(name.empty() ? 0 : *found);
}

}  // namespace gr::pnc
