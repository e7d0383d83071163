// SPDX-License-Identifier: GPL-3.0-or-later
// Times IT++'s LDPC decoder on a repeat-accumulate graph, for peers.py.
// Its arguments and its output are those of aff3ct_peer.cc.
#include <itpp/itcomm.h>

#include <chrono>
#include <fstream>
#include <iostream>

int main(int, char** words) {
    const int digits = std::stoi(words[3]);
    const int checks = std::stoi(words[4]) - digits;
    itpp::LDPC_Parity graph(checks, digits + checks);
    for (int n = 0; n < checks; ++n) {
        graph.set(n, std::stoi(words[5 + n]), 1);
        graph.set(n, digits + n, 1);
        if (n > 0) graph.set(n, digits + n - 1, 1);
    }
    itpp::LDPC_Code code(&graph, nullptr, false);
    code.set_exit_conditions(20, false, false);

    std::chrono::duration<double> spent{};
    std::string decided;
    std::ifstream file(words[2], std::ios::binary);
    std::vector<float> word(digits + checks);
    while (file.read(reinterpret_cast<char*>(word.data()), word.size() * sizeof(float))) {
        itpp::vec llrs(digits + checks);
        std::copy(word.begin(), word.end(), llrs._data());
        const itpp::QLLRvec in = code.get_llrcalc().to_qllr(llrs);
        itpp::QLLRvec out;
        const auto started = std::chrono::steady_clock::now();
        code.bp_decode(in, out);
        spent += std::chrono::steady_clock::now() - started;
        for (int k = 0; k < digits; ++k) decided += out[k] < 0 ? '1' : '0';
    }
    std::cout << spent.count() << '\n' << decided << '\n';
}
