// SPDX-License-Identifier: GPL-3.0-or-later
// Two nodes send a BICM frame at once, and the relay decodes both.
#include <gnuradio/pnc/bicm.h>
#include <gnuradio/pnc/channel.h>
#include <gnuradio/pnc/random.h>

#include <iostream>

using namespace gr::pnc;

int main() {
    constexpr std::size_t kBits = 1000;
    constexpr float kNoisePower = 0.1F;
    const ConvolutionalCode code({05, 07});
    const std::vector<Sample> qpsk = {{1, 0}, {0, 1}, {0, -1}, {-1, 0}};
    const Bicm nodes[] = {{code, qpsk, kBits, Interleaving::kWhole, 1},
                          {code, qpsk, kBits, Interleaving::kWhole, 2}};
    const Sample gains[2][1] = {{{1, 0}}, {{0.6F, 0.5F}}};

    std::vector<Sample> samples(nodes[0].symbols());
    random_gaussian({.seed = 1}, kNoisePower, samples);
    Pair<std::vector<Bit>> sent;
    for (const std::uint32_t n : {0, 1}) {
        std::vector<Sample> symbols(samples.size());
        sent[n].resize(kBits);
        random_bits({.seed = 2, .purpose = n}, sent[n]);
        nodes[n].transmit(sent[n], symbols);
        superimpose(gains[n], symbols, samples);
    }

    Pair<std::vector<Bit>> decoded = {std::vector<Bit>(kBits), std::vector<Bit>(kBits)};
    const Observation heard{samples, {gains[0], gains[1]}, kNoisePower};
    const int iterations = decode_pair(nodes[0], nodes[1], heard, {}, {decoded[0], decoded[1]});
    std::cout << (decoded == sent ? "both right" : "wrong") << " after " << iterations
              << " iterations\n";
    return decoded == sent ? 0 : 1;
}
