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
    wiring.deinterleave.assign(wiring.layout.cells(), -1);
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
    : code_(std::move(code)), points_(std::move(points)), message_bits_(message_bits) {
    require(message_bits >= 1 && message_bits <= kMaxMessageBits,
            "a message has 1 to 1,000,000 bits");
    const std::size_t bits = bits_per_symbol(points_);
    const std::size_t symbols = (code_.coded_bits(message_bits) + bits - 1) / bits;
    const std::size_t planes = interleaving == Interleaving::kPlanes ? bits : 1;
    order_ = interleaver(symbols * bits, static_cast<std::uint32_t>(planes), interleaver_seed);
    wiring_ = std::make_shared<const Wiring>(wire(*this));
}

void Bicm::transmit(std::span<const Bit> message, std::span<Sample> symbols) const {
    require(message.size() == message_bits_ && symbols.size() == this->symbols(),
            "the message or the burst has the wrong length");
    std::vector<Bit> coded(order_.size());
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
