// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pnc/bicm.h>
#include <gnuradio/pnc/random.h>

#include "bicm/pair_demapper.h"
#include "bicm/wiring.h"
#include "require.h"

namespace gr::pnc {
namespace {

constexpr std::size_t kMaxMessageBits = 1'000'000;

/// Coded bit i goes to plane i % planes, and plane p is shuffled by Stream{seed, 0, 0, p}.
std::vector<std::uint32_t> interleaver(std::size_t bits, std::uint32_t planes, std::uint64_t seed) {
    std::vector<std::uint32_t> order(bits);
    for (std::uint32_t plane = 0; plane < planes; ++plane) {
        const auto shuffle = random_permutation({.seed = seed, .purpose = plane}, bits / planes);
        for (std::size_t j = 0; j < shuffle.size(); ++j) {
            order[j * planes + plane] = shuffle[j] * planes + plane;
        }
    }
    return order;
}

Wiring wire(const Bicm& node) {
    const std::size_t bits = bits_per_symbol(node.points());
    const std::size_t coded_bits = node.code().coded_bits(node.message_bits());
    Wiring wiring;
    wiring.layout = TrellisLayout(node.code(), node.message_bits());
    wiring.deinterleave.assign(wiring.layout.cells(), PairDemapper::kKnownZeroCell);
    for (std::size_t bit = 0; bit < coded_bits; ++bit) {
        wiring.deinterleave[wiring.layout.coded_cell(bit)] = PairDemapper::kUnknownCell;
    }
    wiring.interleave.assign(rows_for(node.symbols()) * bits * kLanes, 0);
    for (std::size_t i = 0; i < node.order().size(); ++i) {
        const auto in_demapper = static_cast<std::int32_t>(label_cell(i, bits));
        if (node.order()[i] >= coded_bits) {
            wiring.filler.push_back(in_demapper);
            continue;
        }
        const auto in_decoder =
            static_cast<std::int32_t>(wiring.layout.coded_cell(node.order()[i]));
        wiring.deinterleave[in_decoder] = in_demapper;
        wiring.interleave[in_demapper] = in_decoder;
    }
    return wiring;
}

}  // namespace

Bicm::Bicm(ConvolutionalCode code, std::vector<Sample> points, std::size_t message_bits,
           Interleaving interleaving, std::uint64_t interleaver_seed)
    : Bicm(std::move(code), std::move(points), message_bits, interleaving, interleaver_seed, {1},
           TrellisRule::kExact) {}

Bicm::Bicm(ConvolutionalCode code, std::vector<Sample> points, std::size_t message_bits,
           Interleaving interleaving, std::uint64_t interleaver_seed, const std::vector<Bit>& sent,
           TrellisRule rule)
    : code_(std::move(code)), points_(std::move(points)), message_bits_(message_bits), rule_(rule) {
    require(message_bits >= 1 && message_bits <= kMaxMessageBits,
            "a message has 1 to 1,000,000 bits");
    const std::size_t bits = bits_per_symbol(points_);
    const std::size_t coded_bits = code_.coded_bits(message_bits);
    std::vector<std::uint32_t> kept;
    for (std::uint32_t i = 0; i < coded_bits && !sent.empty(); ++i) {
        if (sent[i % sent.size()] != 0) kept.push_back(i);
    }
    require(!kept.empty(), "puncturing leaves no bit to send");
    for (std::size_t zero = coded_bits; kept.size() % bits != 0; ++zero) kept.push_back(zero);

    const std::size_t planes = interleaving == Interleaving::kPlanes ? bits : 1;
    order_ = interleaver(kept.size(), static_cast<std::uint32_t>(planes), interleaver_seed);
    for (std::uint32_t& place : order_) place = kept[place];
    wiring_ = std::make_shared<const Wiring>(wire(*this));
}

void Bicm::transmit(std::span<const Bit> message, std::span<Sample> symbols) const {
    require(message.size() == message_bits_ && symbols.size() == this->symbols(),
            "the message or the burst has the wrong length");
    std::vector<Bit> coded(code_.coded_bits(message_bits_) + kMaxBitsPerSymbol);
    code_.encode(message, std::span(coded).first(code_.coded_bits(message_bits_)));
    const std::size_t bits = bits_per_symbol(points_);
    const std::uint32_t* source = order_.data();
    for (Sample& symbol : symbols) {
        std::size_t label = 0;
        for (std::size_t i = 0; i < bits; ++i) label = 2 * label + coded[*source++];
        symbol = points_[label];
    }
}

}  // namespace gr::pnc
