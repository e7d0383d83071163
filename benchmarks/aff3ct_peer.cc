// SPDX-License-Identifier: GPL-3.0-or-later
// Times one of AFF3CT 3's decoders, for peers.py.
//
// Arguments: the decoder and its precision, such as bcjr-max:16; a file of float LLRs; the bits of
// a message and of a codeword; and then the code's numbers. Out: the seconds spent decoding, and
// the decided bits. For 8 or 16 bits the time includes AFF3CT's fast quantiser, so that all
// contenders go from floats to bits.
#include <Module/Decoder/LDPC/BP/Flooding/Decoder_LDPC_BP_flooding.hpp>
#include <Module/Decoder/LDPC/BP/Horizontal_layered/Decoder_LDPC_BP_horizontal_layered_inter.hpp>
#include <Module/Decoder/Polar/SC/Decoder_polar_SC_fast_sys.hpp>
#include <Module/Decoder/Polar/SCL/Decoder_polar_SCL_fast_sys.hpp>
#include <Module/Decoder/RSC/BCJR/Inter/Decoder_RSC_BCJR_inter_std.hpp>
#include <Module/Decoder/RSC/BCJR/Inter/Decoder_RSC_BCJR_inter_very_fast.hpp>
#include <Module/Decoder/RSC/BCJR/Seq/Decoder_RSC_BCJR_seq_std.hpp>
#include <Module/Encoder/RSC/Encoder_RSC_generic_sys.hpp>
#include <Module/Quantizer/Pow2/Quantizer_pow2_fast.hpp>
#include <Tools/Code/LDPC/Update_rule/NMS/Update_rule_NMS_simd.hpp>
#include <Tools/Code/LDPC/Update_rule/SPA/Update_rule_SPA.hpp>
#include <Tools/Code/LDPC/Update_rule/SPA/Update_rule_SPA_simd.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_inter.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_inter_8bit_bitpacking.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_intra.hpp>
#include <Tools/Code/Polar/API/API_polar_dynamic_seq.hpp>
#include <chrono>
#include <fstream>
#include <iostream>
#include <memory>
#include <numeric>

using namespace aff3ct;
using namespace aff3ct::module;

struct Job {
    std::string kind;
    int k, n;
    std::vector<int> numbers;
    std::vector<float> llrs;
};

template <class B, class Q>
Decoder_SIHO<B, Q>* bcjr(const Job& job) {
    const int k = job.k;
    const auto trellis = Encoder_RSC_generic_sys<int>(k, job.n, true, job.numbers).get_trellis();
    if constexpr (std::is_same_v<Q, float>) {
        if (job.kind == "bcjr-default") return new Decoder_RSC_BCJR_seq_std<B, Q>(k, trellis);
        if (job.kind == "bcjr-exact")
            return new Decoder_RSC_BCJR_inter_std<B, Q, tools::max_star_i>(k, trellis);
    }
    return new Decoder_RSC_BCJR_inter_very_fast<B, Q, tools::max_i>(k, trellis);
}

/// The numbers are each check's digit.
template <class B, class Q>
Decoder_SIHO<B, Q>* ra(const Job& job) {
    const int k = job.k, n = job.n;
    tools::Sparse_matrix graph(n, n - k);
    for (int check = 0; check < n - k; ++check) {
        graph.add_connection(job.numbers[check], check);
        graph.add_connection(k + check, check);
        if (check > 0) graph.add_connection(k + check - 1, check);
    }
    std::vector<unsigned> digits(k);
    std::iota(digits.begin(), digits.end(), 0);
    if constexpr (std::is_same_v<Q, float>) {
        using Plain = tools::Update_rule_SPA<Q>;
        using Exact = tools::Update_rule_SPA_simd<Q>;
        if (job.kind == "ra-default")
            return new Decoder_LDPC_BP_flooding<B, Q, Plain>(k, n, 20, graph, digits, Plain(3),
                                                             false);
        if (job.kind == "ra-exact")
            return new Decoder_LDPC_BP_horizontal_layered_inter<B, Q, Exact>(
                k, n, 20, graph, digits, Exact(3), false);
    }
    using Rule = tools::Update_rule_NMS_simd<Q, 7>;
    return new Decoder_LDPC_BP_horizontal_layered_inter<B, Q, Rule>(k, n, 20, graph, digits,
                                                                    Rule(0.875F), false);
}

template <class B, class Q>
Decoder_SIHO<B, Q>* polar(const Job& job) {
    const int k = job.k, n = job.n;
    std::vector<bool> frozen(n, true);
    for (const int row : job.numbers) frozen[row] = false;
    using Plain = tools::API_polar_dynamic_seq<B, Q>;
    using Across =
        std::conditional_t<sizeof(Q) == 1, tools::API_polar_dynamic_inter_8bit_bitpacking<B, Q>,
                           tools::API_polar_dynamic_inter<B, Q>>;
    using Along = tools::API_polar_dynamic_intra<B, Q>;
    if (job.kind == "sc-default") return new Decoder_polar_SC_fast_sys<B, Q, Plain>(k, n, frozen);
    if (job.kind == "sc") return new Decoder_polar_SC_fast_sys<B, Q, Across>(k, n, frozen);
    if (job.kind == "list-default")
        return new Decoder_polar_SCL_fast_sys<B, Q, Plain>(k, n, 8, frozen);
    return new Decoder_polar_SCL_fast_sys<B, Q, Along>(k, n, 8, frozen);
}

/// Whole numbers have so many `bits`, of which some are after the `point`.
template <class B, class Q>
void run(const Job& job, short bits = 0, short point = 0) {
    const bool trellis = job.kind.rfind("bcjr", 0) == 0;
    const std::unique_ptr<Decoder_SIHO<B, Q>> decoder(trellis ? bcjr<B, Q>(job)
                                                      : job.kind.rfind("ra", 0) == 0
                                                          ? ra<B, Q>(job)
                                                          : polar<B, Q>(job));
    const std::size_t k = job.k, n = job.n, frames = job.llrs.size() / n;
    mipp::vector<float> llrs(job.llrs.size());
    for (std::size_t i = 0; i < llrs.size(); ++i) {
        // Its trellis decoders are fastest with all systematic bits first.
        llrs[trellis ? i / n * n + i % 2 * n / 2 + i % n / 2 : i] = job.llrs[i];
    }
    const std::size_t together = mipp::N<Q>();
    decoder->set_n_frames(together);
    for (const auto& task : decoder->tasks) task->set_fast(true);
    Quantizer_pow2_fast<float, Q> quantiser(together * n, point, bits);
    for (const auto& task : quantiser.tasks) task->set_fast(true);
    mipp::vector<Q> rounded(together * n);
    mipp::vector<B> decided(frames * k);
    const auto started = std::chrono::steady_clock::now();
    for (std::size_t f = 0; f + together <= frames; f += together) {
        if constexpr (std::is_same_v<Q, float>) {
            decoder->decode_siho(&llrs[f * n], &decided[f * k]);
        } else {
            quantiser.process(&llrs[f * n], rounded.data());
            decoder->decode_siho(rounded.data(), &decided[f * k]);
        }
        decoder->reset();
    }
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - started;
    std::cout << spent.count() << '\n';
    for (const B bit : decided) std::cout << (bit ? '1' : '0');
}

int main(int count, char** words) {
    const std::string name = words[1], precision = name.substr(name.find(':') + 1);
    Job job{name.substr(0, name.find(':')), std::stoi(words[3]), std::stoi(words[4])};
    for (int i = 5; i < count; ++i) job.numbers.push_back(std::stoi(words[i]));
    std::ifstream file(words[2], std::ios::binary | std::ios::ate);
    job.llrs.resize(file.tellg() / sizeof(float));
    file.seekg(0).read(reinterpret_cast<char*>(job.llrs.data()), job.llrs.size() * sizeof(float));

    if (precision == "8") {
        run<std::int8_t, std::int8_t>(job, 6, 2);
    } else if (precision == "16") {
        run<std::int16_t, std::int16_t>(job, 8, 3);
    } else {
        run<int, float>(job);
    }
}
