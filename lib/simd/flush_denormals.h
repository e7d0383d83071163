// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::pnc {

/// While this lives, the thread rounds denormal floats to zero. Products of small probabilities
/// underflow all the time, and many x86 cores take a hundred cycles over each.
#if defined(__x86_64__)
class FlushDenormals {
public:
    FlushDenormals() { __builtin_ia32_ldmxcsr(saved_ | kFlushToZero | kDenormalsAreZero); }
    ~FlushDenormals() { __builtin_ia32_ldmxcsr(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
    static constexpr unsigned kFlushToZero = 0x8000;
    static constexpr unsigned kDenormalsAreZero = 0x40;
    unsigned saved_ = __builtin_ia32_stmxcsr();
};
#else
class [[maybe_unused]] FlushDenormals {};
#endif

}  // namespace gr::pnc
