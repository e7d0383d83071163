// SPDX-License-Identifier: GPL-3.0-or-later
// Times IT++'s LDPC decoder on a repeat-accumulate graph, for ra_decoder.py.
//
// In: digits, checks, codewords and iterations; each check's digit; then each codeword's LLRs.
// Out: the seconds spent decoding, and the decided digits.
#include <itpp/itcomm.h>

#include <chrono>
#include <iostream>

int main() {
    int digits = 0, checks = 0, codewords = 0, iterations = 0;
    std::cin >> digits >> checks >> codewords >> iterations;
    itpp::LDPC_Parity graph(checks, digits + checks);
    for (int n = 0; n < checks; ++n) {
        int digit = 0;
        std::cin >> digit;
        graph.set(n, digit, 1);
        graph.set(n, digits + n, 1);
        if (n > 0) graph.set(n, digits + n - 1, 1);
    }
    itpp::LDPC_Code code(&graph, nullptr, false);
    code.set_exit_conditions(iterations, false, false);

    std::chrono::duration<double> spent{};
    std::string decided;
    for (int word = 0; word < codewords; ++word) {
        itpp::vec llrs = itpp::zeros(digits + checks);
        for (int n = 0; n < checks; ++n) std::cin >> llrs[digits + n];
        const itpp::QLLRvec in = code.get_llrcalc().to_qllr(llrs);
        itpp::QLLRvec out;
        const auto started = std::chrono::steady_clock::now();
        code.bp_decode(in, out);
        spent += std::chrono::steady_clock::now() - started;
        for (int k = 0; k < digits; ++k) decided += out[k] < 0 ? '1' : '0';
    }
    std::cout << spent.count() << '\n' << decided << '\n';
}
