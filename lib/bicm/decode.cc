// SPDX-License-Identifier: GPL-3.0-or-later
// The iterative receiver of Sun et al. 2017, Fig. 2. The demapper hands the joint trellis
// independent bits, so its BCJR falls apart exactly into one for each node.
#include <gnuradio/pnc/bicm.h>

#include <algorithm>

#include "bicm/pair_demapper.h"
#include "bicm/wiring.h"
#include "require.h"
#include "simd/flush_denormals.h"
#include "simd/odds.h"

namespace gr::pnc {
namespace {

using Mode = PairDemapper::Mode;

void gather(const float* from, const std::vector<std::int32_t>& cells, float* __restrict to) {
#pragma GCC unroll 8
    for (const std::int32_t cell : cells) *to++ = from[cell];
}

template <class Out>
int iterate(Mode mode, const Bicm& a, const Bicm& b, const Observation& observation,
            Schedule schedule, Pair<std::span<Out>> messages) {
    require(mode != Mode::kXor || (a.code() == b.code() && a.message_bits() == b.message_bits() &&
                                   a.points().size() == b.points().size() &&
                                   std::ranges::equal(a.order(), b.order())),
            "a single trellis needs one code, length, interleaver and constellation size");
    require(schedule.iterations >= 1, "decoding takes at least one iteration");
    require(observation.samples.size() == std::max(a.symbols(), b.symbols()),
            "the samples are not those of one frame");
    const Pair<const Bicm*> nodes = {&a, &b};
    const std::size_t count = mode == Mode::kPair ? 2 : 1;
    const FlushDenormals flush;
    thread_local PairDemapper demapper;
    thread_local Pair<TrellisDecoder> decoders;

    demapper.prepare(mode, {a.points(), b.points()}, observation, {a.symbols(), b.symbols()});
    for (std::size_t n = 0; n < count; ++n) {
        require(messages[n].size() == nodes[n]->message_bits(), "a message has the wrong length");
        decoders[n].prepare(nodes[n]->code(), nodes[n]->wiring().layout, nodes[n]->rule());
    }

    int iteration = 0;
    for (bool done = false; !done;) {
        const bool last = ++iteration == schedule.iterations;
        for (std::size_t n = 0; n < count; ++n) {
            for (const auto cell : nodes[n]->wiring().filler) {
                demapper.prior(n)[cell] = odds::kKnownZero;
            }
        }
        demapper.demap();
        bool settled = schedule.early_stop;
        for (std::size_t n = 0; n < count; ++n) {
            const Wiring& wiring = nodes[n]->wiring();
            TrellisDecoder& decoder = decoders[n];
            gather(demapper.extrinsic(n), wiring.deinterleave, decoder.channel());
            decoder.recurse();
            if (last || schedule.early_stop) settled = decoder.decide() && settled;
            if (last || (settled && n + 1 == count)) continue;
            decoder.find_extrinsic();
            gather(decoder.extrinsic(), wiring.interleave, demapper.prior(n));
        }
        done = last || settled;
    }
    for (std::size_t n = 0; n < count; ++n) decoders[n].read(messages[n]);
    return iteration;
}

}  // namespace

int decode_one(const Bicm& node, const Observation& observation, Schedule schedule,
               std::span<Bit> message) {
    return iterate<Bit>(Mode::kOne, node, node, observation, schedule, {message, {}});
}

int decode_pair(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
                Pair<std::span<Bit>> messages) {
    return iterate(Mode::kPair, a, b, observation, schedule, messages);
}

int decode_xor(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
               std::span<Bit> message) {
    return iterate<Bit>(Mode::kXor, a, b, observation, schedule, {message, {}});
}

int weigh_one(const Bicm& node, const Observation& observation, Schedule schedule,
              std::span<float> llrs) {
    return iterate<float>(Mode::kOne, node, node, observation, schedule, {llrs, {}});
}

int weigh_pair(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
               Pair<std::span<float>> llrs) {
    return iterate(Mode::kPair, a, b, observation, schedule, llrs);
}

int weigh_xor(const Bicm& a, const Bicm& b, const Observation& observation, Schedule schedule,
              std::span<float> llrs) {
    return iterate<float>(Mode::kXor, a, b, observation, schedule, {llrs, {}});
}

}  // namespace gr::pnc
