// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::pnc {

/// The instruction sets that this build and this processor share, best first.
std::vector<std::string> instruction_sets();

/// Run the kernels on one of them, or on the best again if `name` is empty.
/// For tests and benchmarks: no kernel may be running meanwhile.
void use_instruction_set(const std::string& name);

}  // namespace gr::pnc
