// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ring/sum_classes.h"
#include "simd/rows.h"

namespace gr::pnc {

/// A row holds both axes of this many places: segments of the accumulator, or information nodes.
inline constexpr std::size_t kPlaces = kLanes / 2;

/// The interleaver of a repeat-accumulate code, between the places of the two sides.
struct RaWiring {
    std::size_t steps = 0;       ///< in one segment of the accumulator
    std::size_t node_rows = 0;   ///< of information nodes
    std::size_t last_nodes = 0;  ///< in the last of those rows
    std::size_t repetition = 0;
    /// [step][segment]: the symbol, which is past the frame's end for padding.
    std::vector<std::uint32_t> symbol_at;
    /// [step][segment]: the place of that check's edge among the nodes' [node row][copy][node].
    /// Padding has a row of its own after them.
    std::vector<std::uint32_t> edges;
};

/// Belief propagation over one frame. An iteration sweeps each segment of the accumulator both
/// ways, and then updates all information nodes. A segment hears of its neighbours an iteration
/// late. With flooding, so does every step.
struct Propagation {
    const RaWiring* wiring = nullptr;
    const SumClasses* classes = nullptr;
    Schedule schedule;
    RaMethod method;
    /// Each of these is rows of messages, and a message is a row for each class.
    Rows* channel = nullptr;  ///< [step]; it is used up
    Rows checks;              ///< [step]: into them, and then out of them
    Rows saved;               ///< [step]: from the sweep that comes by first
    Rows flooded;             ///< [step][way]: with flooding, what the neighbours last told it
    Rows nodes;               ///< [node row][copy]: into them, and without damping then out of them
    Rows damped;              ///< the same: out of them, with damping
    /// The result: a digit in each cell of [node row].
    Rows decisions;
    /// If they are wanted, [node row][digit]: the probabilities behind those.
    float* shares = nullptr;
};

/// Returns the iterations that were run.
int propagate(Propagation& state, Belief belief);

}  // namespace gr::pnc
