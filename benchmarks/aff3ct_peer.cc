// SPDX-License-Identifier: GPL-3.0-or-later
// Times one of AFF3CT 3's decoders in single precision, for peers.py.
//
// Arguments: the decoder, a file of float LLRs, the bits of a message and of a codeword, and then
// the code's numbers. Out: the seconds spent decoding, and the decided bits.
#include <Module/Decoder/LDPC/BP/Horizontal_layered/Decoder_LDPC_BP_horizontal_layered_inter.hpp>
#include <Module/Decoder/Polar/SC/Decoder_polar_SC_fast_sys.hpp>
#include <Module/Decoder/Polar/SCL/Decoder_polar_SCL_fast_sys.hpp>
#include <Module/Decoder/RSC/BCJR/Inter/Decoder_RSC_BCJR_inter_std.hpp>
#include <Module/Encoder/RSC/Encoder_RSC_generic_sys.hpp>
#include <Tools/Code/LDPC/Update_rule/SPA/Update_rule_SPA_simd.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_inter.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_intra.hpp>
#include <chrono>
#include <fstream>
#include <iostream>
#include <memory>
#include <numeric>

using namespace aff3ct;
using Decoder = module::Decoder_SIHO<int, float>;

Decoder* make(const std::string& kind, int k, int n, const std::vector<int>& numbers) {
    if (kind == "bcjr") {
        const auto trellis =
            module::Encoder_RSC_generic_sys<int>(k, n, false, numbers).get_trellis();
        return new module::Decoder_RSC_BCJR_inter_std<int, float, tools::max_star_i>(k, trellis,
                                                                                     false);
    }
    if (kind == "ra") {  // the numbers are each check's digit
        tools::Sparse_matrix graph(n, n - k);
        for (int check = 0; check < n - k; ++check) {
            graph.add_connection(numbers[check], check);
            graph.add_connection(k + check, check);
            if (check > 0) graph.add_connection(k + check - 1, check);
        }
        std::vector<unsigned> digits(k);
        std::iota(digits.begin(), digits.end(), 0);
        using Rule = tools::Update_rule_SPA_simd<float>;
        return new module::Decoder_LDPC_BP_horizontal_layered_inter<int, float, Rule>(
            k, n, 20, graph, digits, Rule(3), false);
    }
    std::vector<bool> frozen(n, true);
    for (const int row : numbers) frozen[row] = false;
    using Across = tools::API_polar_dynamic_inter<int, float>;
    using Along = tools::API_polar_dynamic_intra<int, float>;
    if (kind == "sc")
        return new module::Decoder_polar_SC_fast_sys<int, float, Across>(k, n, frozen);
    return new module::Decoder_polar_SCL_fast_sys<int, float, Along>(k, n, 8, frozen);
}

int main(int count, char** words) {
    const int k = std::stoi(words[3]);
    const int n = std::stoi(words[4]);
    std::vector<int> numbers;
    for (int i = 5; i < count; ++i) numbers.push_back(std::stoi(words[i]));
    std::ifstream file(words[2], std::ios::binary | std::ios::ate);
    mipp::vector<float> llrs(file.tellg() / sizeof(float));
    file.seekg(0).read(reinterpret_cast<char*>(llrs.data()), llrs.size() * sizeof(float));

    const std::unique_ptr<Decoder> decoder(make(words[1], k, n, numbers));
    const std::size_t frames = llrs.size() / n;
    const std::size_t together = mipp::N<float>();
    decoder->set_n_frames(together);
    for (const auto& task : decoder->tasks) task->set_fast(true);
    mipp::vector<int> bits(frames * k);
    const auto started = std::chrono::steady_clock::now();
    for (std::size_t f = 0; f + together <= frames; f += together) {
        decoder->decode_siho(&llrs[f * n], &bits[f * k]);
        decoder->reset();
    }
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - started;
    std::cout << spent.count() << '\n';
    for (const int bit : bits) std::cout << (bit ? '1' : '0');
}
