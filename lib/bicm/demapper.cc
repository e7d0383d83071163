// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/demapper.h>

#include <bit>

#include "bicm/pair_demapper.h"
#include "require.h"
#include "simd/flush_denormals.h"
#include "simd/odds.h"

namespace gr::pnc {

std::size_t bits_per_symbol(Points points) {
    const std::size_t bits = std::countr_zero(points.size());
    require(std::has_single_bit(points.size()) && bits >= 1 && bits <= kMaxBitsPerSymbol,
            "a constellation has 2, 4, 8, ... or 256 points");
    return bits;
}

void demap(Pair<Points> points, const Observation& observation, Pair<std::span<const float>> prior,
           Pair<std::span<float>> extrinsic) {
    const std::size_t nodes = points[1].empty() ? 1 : 2;
    const std::size_t symbols = observation.samples.size();
    const FlushDenormals flush;
    thread_local PairDemapper demapper;
    demapper.prepare(nodes == 1 ? PairDemapper::Mode::kOne : PairDemapper::Mode::kPair, points,
                     observation, {symbols, symbols});
    for (std::size_t node = 0; node < nodes; ++node) {
        const std::size_t bits = bits_per_symbol(points[node]);
        require(prior[node].size() == symbols * bits && extrinsic[node].size() == symbols * bits,
                "each bit of each symbol needs an LLR");
        for (std::size_t i = 0; i < symbols * bits; ++i) {
            demapper.prior(node)[label_cell(i, bits)] = odds::from_llr(prior[node][i]);
        }
    }
    demapper.demap();
    for (std::size_t node = 0; node < nodes; ++node) {
        const std::size_t bits = bits_per_symbol(points[node]);
        for (std::size_t i = 0; i < symbols * bits; ++i) {
            extrinsic[node][i] = odds::to_llr(demapper.extrinsic(node)[label_cell(i, bits)]);
        }
    }
}

}  // namespace gr::pnc
